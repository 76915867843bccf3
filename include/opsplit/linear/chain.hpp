#pragma once

#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/application.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/spaces/own.hpp"

namespace opsplit {
namespace detail {

/// x -> K (L x).
template <class Outer, class Inner>
struct Chain {
  using OpsplitCombination = void;

  Outer K;
  Inner L;

  template <HilbertVector X, HilbertVector Y>
  void apply(const X& x, Y& out) const {
    out = express(Computed<X>(x), std::as_const(out)).value();
  }

  template <HilbertVector Y, HilbertVector X>
  void apply_adjoint(const Y& y, X& out) const {
    out = express_adjoint(Computed<Y>(y), std::as_const(out)).value();
  }

  double norm_bound() const
    requires HasNormBound<Outer> && HasNormBound<Inner>
  {
    return static_cast<double>(members(K).norm_bound()) * static_cast<double>(members(L).norm_bound());
  }

  template <TiledVector X>
    requires ListsEntries<Inner, X> && TiledVector<decltype(range_zero(L, std::declval<const X&>()))> &&
             ListsEntries<Outer, decltype(range_zero(L, std::declval<const X&>()))>
  bool list_entries(const X& x, EntrySink& sink) const {
    const auto middle = range_zero(L, x);
    return list_product([&](EntrySink& to) { return detail::list_entries(K, middle, to); },
                        [&](EntrySink& to) { return detail::list_entries(L, x, to); }, size_of(middle), {}, sink);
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

  template <template <class> class Expr, class X, class Y>
  Expr<Y> express(const Expr<X>& x, const Y& like) const {
    return applied(K, applied(L, x, *range_in(x, L, x.like())), like);
  }

  template <template <class> class Expr, class Y, class X>
  Expr<X> express_adjoint(const Expr<Y>& y, const X& like) const {
    return adjoint_applied(L, adjoint_applied(K, y, *range_in(y, L, like)), like);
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
