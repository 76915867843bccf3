#pragma once

#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/application.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/linear/multiple.hpp"

namespace opsplit {
namespace detail {

/// x -> K x + L x.
template <class Left, class Right>
struct OperatorSum {
  using OpsplitCombination = void;

  Left K;
  Right L;

  template <class X, class Y>
    requires LinearOperator<Left, X, Y> && LinearOperator<Right, X, Y>
  void apply(const X& x, Y& out) const {
    out = express(Computed<X>(x), std::as_const(out)).value();
  }

  template <class Y, class X>
    requires LinearOperator<Left, X, Y> && LinearOperator<Right, X, Y>
  void apply_adjoint(const Y& y, X& out) const {
    out = express_adjoint(Computed<Y>(y), std::as_const(out)).value();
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

  template <template <class> class Expr, class X, class Y>
  Expr<Y> express(const Expr<X>& x, const Y& like) const {
    const Expr<X> input = materialize(x);
    Expr<Y> sum = applied(K, input, like);
    sum += applied(L, input, like);
    return sum;
  }

  template <template <class> class Expr, class Y, class X>
  Expr<X> express_adjoint(const Expr<Y>& y, const X& like) const {
    const Expr<Y> input = materialize(y);
    Expr<X> sum = adjoint_applied(K, input, like);
    sum += adjoint_applied(L, input, like);
    return sum;
  }

  OPSPLIT_CALLABLE
};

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
