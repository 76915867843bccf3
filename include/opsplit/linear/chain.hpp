#pragma once

#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/linear/operator_spaces.hpp"
#include "opsplit/linear/record.hpp"
#include "opsplit/spaces/own.hpp"

namespace opsplit {
namespace detail {

/// x -> K (L x).
template <class Outer, class Inner>
struct Chain {
  Outer K;
  Inner L;

  template <HilbertVector X, HilbertVector Y>
  void apply(const X& x, Y& out) const {
    auto between = range_zero(L, x);
    members(L).apply(x, between);
    members(K).apply(std::as_const(between), out);
  }

  template <HilbertVector Y, HilbertVector X>
  void apply_adjoint(const Y& y, X& out) const {
    auto between = range_zero(L, out);
    members(K).apply_adjoint(y, between);
    members(L).apply_adjoint(std::as_const(between), out);
  }

  double norm_bound() const
    requires HasNormBound<Outer> && HasNormBound<Inner>
  {
    return static_cast<double>(members(K).norm_bound()) * static_cast<double>(members(L).norm_bound());
  }

  void validate(const HilbertVector auto& x) const { validate_domain(L, x); }

  void validate_entries() const {
    detail::validate_entries(K);
    detail::validate_entries(L);
  }

  template <HilbertVector X>
  auto range_for(const X& x) const {
    return range_zero(K, range_zero(L, x));
  }

  template <Evidence Allowed, class Y>
  auto domain_for(const Y& y) const {
    return domain_zero<Allowed>(L, domain_zero<Allowed>(K, y));
  }

  template <class X, class Y>
  Form<Y> record(const Form<X>& x, const Y& like) const {
    return applied(K, applied(L, x, x.plan().adopt(range_zero(L, x.like()))), like);
  }

  template <class Y, class X>
  Form<X> record_adjoint(const Form<Y>& y, const X& like) const {
    return adjoint_applied(L, adjoint_applied(K, y, y.plan().adopt(range_zero(L, like))), like);
  }
};

}  // namespace detail

/// The product K L.
template <AnyLinearOperator Outer, AnyLinearOperator Inner>
auto compose(Outer&& K, Inner&& L) {
  if constexpr (detail::IsIdentity<Outer>)
    return detail::own(std::forward<Inner>(L));
  else if constexpr (detail::IsIdentity<Inner>)
    return detail::own(std::forward<Outer>(K));
  else
    return detail::Chain<detail::Owned<Outer>, detail::Owned<Inner>>{detail::own(std::forward<Outer>(K)),
                                                                     detail::own(std::forward<Inner>(L))};
}

}  // namespace opsplit
