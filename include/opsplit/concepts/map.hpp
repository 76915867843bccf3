#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>

#include "opsplit/concepts/function.hpp"
#include "opsplit/concepts/traits.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit {
namespace detail {

template <class C>
concept HasCocoercivity = requires(const C& c) {
  { members(c).cocoercivity() } -> std::convertible_to<double>;
};

template <class C>
concept HasLipschitzConstant = requires(const C& c) {
  { members(c).lipschitz_constant() } -> std::convertible_to<double>;
};

/// By the Baillon-Haddad theorem, a convex function's Lipschitz gradient is cocoercive.
template <class C>
concept DeclaredCocoercive = HasCocoercivity<C> || (roles<C>.gradient && HasLipschitzConstant<C>);

template <class C, class V>
concept HasEvaluate = requires(const C& c, const V& x, V& out) { members(c).evaluate(x, out); };

template <class C, class V>
concept HasGradient = requires(const C& c, const V& x, V& out) { members(c).gradient(x, out); };

}  // namespace detail

/// A single-valued, continuous, monotone map with `evaluate(x, out)`. A function's `gradient(x, out)` serves too.
///
/// Optional, for Newton's method: `jacobian(x)`, an Eigen matrix, or `apply_jacobian(x, direction, out)`.
template <class C, class V = Eigen::VectorXd>
concept MonotoneMap = HilbertVector<V> && (detail::HasEvaluate<C, V> || detail::HasGradient<C, V>);

/// <Cx - Cy, x - y> >= cocoercivity() |Cx - Cy|^2.
template <class C, class V = Eigen::VectorXd>
concept CocoerciveMap = MonotoneMap<C, V> && detail::DeclaredCocoercive<C>;

/// |Cx - Cy| <= lipschitz_constant() |x - y|. A cocoercive map is Lipschitz.
template <class C, class V = Eigen::VectorXd>
concept LipschitzMap = CocoerciveMap<C, V> || (MonotoneMap<C, V> && detail::HasLipschitzConstant<C>);

namespace detail {

template <class V, MonotoneMap<V> C>
[[gnu::noinline]] void call_map(const C& c, const V& x, V& out) {
  if constexpr (HasEvaluate<C, V>)
    members(c).evaluate(x, out);
  else
    members(c).gradient(x, out);
}

template <class C, class V>
concept HasJacobian = TiledVector<V> && requires(const C& c, const V& x) { members(c).jacobian(x); };

template <class C, class V>
concept AppliesJacobian = requires(const C& c, const V& x, V& out) { members(c).apply_jacobian(x, x, out); };

struct MapOnTile {
  auto operator()(const auto& c, const auto& x, const auto& out) const -> decltype(c.evaluate_tile(x, out)) {
    return c.evaluate_tile(x, out);
  }
  auto operator()(const auto& f, const auto& x, const auto& out) const -> decltype(f.gradient_tile(x, out)) {
    return f.gradient_tile(x, out);
  }
};

template <class C, class V>
concept MapsTiles = Tileable<V> && std::invocable<MapOnTile, Members<C>, InputTile<V>, OutputTile<V>>;

template <class C>
concept HasConstant = HasCocoercivity<C> || HasLipschitzConstant<C>;

/// The paper's mu. Cocoercivity comes first, because its reciprocal is the one constant that serves both methods.
template <HasConstant C>
double constant_of(const C& c) {
  if constexpr (HasCocoercivity<C>) {
    const auto beta = static_cast<double>(members(c).cocoercivity());
    require(beta > 0, "the cocoercivity must be positive, but is ", beta);
    return 1 / beta;
  } else {
    const auto mu = static_cast<double>(members(c).lipschitz_constant());
    require(mu >= 0 && std::isfinite(mu), "the Lipschitz constant must be finite and not negative, but is ", mu);
    return mu;
  }
}

}  // namespace detail
}  // namespace opsplit
