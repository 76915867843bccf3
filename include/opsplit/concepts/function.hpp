#pragma once

#include <Eigen/Core>
#include <concepts>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/concepts/traits.hpp"
#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/support/entry_sink.hpp"

namespace opsplit {

/// Has `prox` or `gradient`, for whatever vectors. Formulas ask for this; solving them asks for the concepts below.
template <class F>
concept AnyFunction = detail::roles<F>.function();

namespace detail {

template <class F, class V>
concept ExactProx = requires(const F& f, RealOf<V> step, const V& x, V& out) { members(f).prox(step, x, out); };

template <class F, class V>
concept InexactProx = requires(const F& f, RealOf<V> step, const V& x, V& out) { members(f).prox(step, x, out, step); };

}  // namespace detail

/// A closed convex function with `prox(step, x, out)`: out = argmin f(u) + |u - x|^2 / (2 step). One that iterates
/// takes a fourth argument, the distance from the exact answer that it may leave.
///
/// Optional: `value(x)`, `conjugate_value(x)`, `conjugate_prox(step, x, out)`, `strong_convexity()`, and for a norm
/// `dual_norm(x)`; `prox_derivative(step, x, visit)` for Newton's method. A `conjugate_prox` that iterates may take the
/// fourth argument too, with a default.
template <class F, class V = Eigen::VectorXd>
concept Proximable = HilbertVector<V> && (detail::ExactProx<F, V> || detail::InexactProx<F, V>);

/// A convex function with `gradient(x, out)` and the gradient's `lipschitz_constant()`.
template <class F, class V = Eigen::VectorXd>
concept SmoothFunction = HilbertVector<V> && requires(const F& f, const V& x, V& out) {
  detail::members(f).gradient(x, out);
  { detail::members(f).lipschitz_constant() } -> std::convertible_to<double>;
};

namespace detail {

template <class F, class V>
concept HasValue = requires(const F& f, const V& x) {
  { members(f).value(x) } -> std::convertible_to<Accumulator>;
};

template <class F, class V>
concept HasConjugateValue = requires(const F& f, const V& x) {
  { members(f).conjugate_value(x) } -> std::convertible_to<Accumulator>;
};

template <class F, class V>
concept HasDualNorm = requires(const F& f, const V& x) {
  { members(f).dual_norm(x) } -> std::convertible_to<Accumulator>;
};

/// The step of each entry: `size` times its factor, or over it if `divides`.
struct EntrySteps {
  double size;
  const double* factors = nullptr;
  bool divides = false;

  double operator()(Index i) const {
    return factors == nullptr ? size : divides ? size / factors[i] : size * factors[i];
  }
};

/// prox_derivative(step, x, visit) calls visit(i, j, derivative of entry i of the prox by x[j]), for the same i and j
/// at every x, apart from the diagonal. At a kink either side will do. step(i) is the step of entry i.
template <class F, class V>
concept HasProxDerivative = TiledVector<V> && std::floating_point<ScalarOf<V>> &&
                            requires(const F& f, const EntrySteps& step, const V& x, EntrySink& visit) {
                              members(f).prox_derivative(step, x, visit);
                            };

/// An indicator says so with `static constexpr bool is_indicator = true`.
template <class F>
concept Indicator = bool(Members<F>::is_indicator);

/// The indicator of a cone says so with `static constexpr bool is_cone = true`.
template <class F>
concept ConeIndicator = bool(Members<F>::is_cone);

/// A function whose Hessian is its Lipschitz constant times the identity says so with
/// `static constexpr bool has_scalar_hessian = true`. ADMM then minimises it exactly.
template <class F>
concept Quadratic = bool(Members<F>::has_scalar_hessian);

template <class F>
double strong_convexity_of(const F& f) {
  if constexpr (requires { members(f).strong_convexity(); })
    return static_cast<double>(members(f).strong_convexity());
  else
    return 0;
}

}  // namespace detail
}  // namespace opsplit
