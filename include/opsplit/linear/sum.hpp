#pragma once

#include <type_traits>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/linear/multiple.hpp"
#include "opsplit/linear/operator_spaces.hpp"
#include "opsplit/linear/record.hpp"
#include "opsplit/linear/sizes.hpp"
#include "opsplit/spaces/own.hpp"

namespace opsplit {
namespace detail {

/// x -> K x + L x.
template <class Left, class Right>
struct OperatorSum {
  Left K;
  Right L;

  template <class X, class Y>
    requires LinearOperator<Left, X, Y> && LinearOperator<Right, X, Y>
  void apply(const X& x, Y& out) const {
    Y other = zero_like(out);
    members(K).apply(x, out);
    members(L).apply(x, other);
    axpby(1, other, 1, out);
  }

  template <class Y, class X>
    requires LinearOperator<Left, X, Y> && LinearOperator<Right, X, Y>
  void apply_adjoint(const Y& y, X& out) const {
    X other = zero_like(out);
    members(K).apply_adjoint(y, out);
    members(L).apply_adjoint(y, other);
    axpby(1, other, 1, out);
  }

  double norm_bound() const
    requires HasNormBound<Left> && HasNormBound<Right>
  {
    return static_cast<double>(members(K).norm_bound()) + static_cast<double>(members(L).norm_bound());
  }

  void validate(const HilbertVector auto& x) const {
    validate_domain(K, x);
    validate_domain(L, x);
  }

  void validate_entries() const {
    detail::validate_entries(K);
    detail::validate_entries(L);
  }

  template <HilbertVector X>
  auto range_for(const X& x) const {
    auto range = range_zero(K, x);
    require_same_range(range, range_zero(L, x));
    return range;
  }

  template <Evidence Allowed, class Y>
  auto domain_for(const Y& y) const {
    if constexpr (Present<decltype(domain_zero<Allowed>(K, y))>)
      return domain_zero<Allowed>(K, y);
    else
      return domain_zero<Allowed>(L, y);
  }

  template <class X, class Y>
  Form<Y> record(const Form<X>& x, const Y& like) const {
    const Form<X> input = hold(x);
    Form<Y> sum = applied(K, input, like);
    return sum += applied(L, input, like);
  }

  template <class Y, class X>
  Form<X> record_adjoint(const Form<Y>& y, const X& like) const {
    const Form<Y> input = hold(y);
    Form<X> sum = adjoint_applied(K, input, like);
    return sum += adjoint_applied(L, input, like);
  }
};

/// Not one of Eigen's, which has arithmetic of its own.
template <class L>
concept NonEigenOperator = AnyLinearOperator<L> && !EigenObject<std::remove_cvref_t<L>>;

}  // namespace detail

template <AnyLinearOperator Left, AnyLinearOperator Right>
  requires detail::NonEigenOperator<Left> || detail::NonEigenOperator<Right>
auto operator+(Left&& K, Right&& L) {
  using namespace detail;
  return OperatorSum<Owned<Left>, Owned<Right>>{own(std::forward<Left>(K)), own(std::forward<Right>(L))};
}

template <detail::NonEigenOperator Operator>
auto operator-(Operator&& L) {
  return -1 * std::forward<Operator>(L);
}

template <AnyLinearOperator Left, AnyLinearOperator Right>
  requires detail::NonEigenOperator<Left> || detail::NonEigenOperator<Right>
auto operator-(Left&& K, Right&& L) {
  using namespace detail;
  return std::forward<Left>(K) + Multiple<Owned<Right>>{-1, own(std::forward<Right>(L))};
}

namespace detail {
using opsplit::operator+;  // so that argument-dependent lookup finds them for the library's own types
using opsplit::operator-;
}  // namespace detail
}  // namespace opsplit
