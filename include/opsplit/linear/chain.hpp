#pragma once

#include <concepts>
#include <type_traits>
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

  OPSPLIT_CALLABLE
};

template <class T>
concept DenseColumn = EigenObject<T> && std::derived_from<T, Eigen::DenseBase<T>> && T::ColsAtCompileTime == 1;

}  // namespace detail

/// The product K L.
template <AnyLinearOperator Outer, AnyLinearOperator Inner>
auto compose(Outer&& K, Inner&& L) {
  if constexpr (detail::IsIdentity<Outer>)
    return detail::own(std::forward<Inner>(L));
  else if constexpr (detail::IsIdentity<Inner>)
    return detail::own(std::forward<Outer>(K));
  else if constexpr (detail::ActsOnVariables<std::remove_cvref_t<Inner>>)
    return detail::own(std::forward<Inner>(L)).followed_by(detail::own(std::forward<Outer>(K)));
  else
    return detail::Chain<detail::Owned<Outer>, detail::Owned<Inner>>{detail::own(std::forward<Outer>(K)),
                                                                     detail::own(std::forward<Inner>(L))};
}

/// The product of three or more.
template <AnyLinearOperator Outer, AnyLinearOperator Middle, AnyLinearOperator Inner, AnyLinearOperator... Rest>
auto compose(Outer&& K, Middle&& L, Inner&& M, Rest&&... rest) {
  return compose(std::forward<Outer>(K),
                 compose(std::forward<Middle>(L), std::forward<Inner>(M), std::forward<Rest>(rest)...));
}

/// K L. As with matrices, the product with a column vector is a vector.
template <AnyLinearOperator Outer, AnyLinearOperator Inner>
  requires detail::NonEigenOperator<Outer> || detail::NonEigenOperator<Inner>
auto operator*(Outer&& K, Inner&& L) {
  if constexpr (detail::DenseColumn<std::remove_cvref_t<Inner>>) {
    const auto x = detail::own(std::forward<Inner>(L));
    auto image = detail::range_zero(K, x);
    detail::members(K).apply(x, image);
    return image;
  } else {
    return compose(std::forward<Outer>(K), std::forward<Inner>(L));
  }
}

namespace detail {
using opsplit::operator*;  // so that argument-dependent lookup finds it for the library's own types
}
}  // namespace opsplit
