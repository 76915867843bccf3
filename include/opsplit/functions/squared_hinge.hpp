#pragma once

#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"

// phi(x) = max(1 - y x, 0)^2, for a label y of 1 or -1
// phi*(p) = y p + p^2 / 4 for y p <= 0

namespace opsplit {
namespace detail::scalar {

struct SquaredHinge {
  static constexpr double curvature = 2;

  template <class T>
  static T prox(T step, T x, T y) {
    return y * at_least(y * x, (y * x + step + step) / (number<T>(1) + step + step));
  }

  template <class T>
  static T conjugate_prox(T step, T x, T w, T y) {
    return y * at_most(y * x - step, T{}) * ((w + w) / (w + w + step));
  }

  template <class T>
  static T derivative(T x, T y) {
    return (y + y) * at_most(y * x - number<T>(1), T{});
  }

  static void epigraph(auto& form, double w, const auto& x, double y) {
    const ConicTerm miss = form.unknown();
    form.inequality({miss, y * x - 1});
    form.square(2 * w, miss);
  }

  static double prox_derivative(double step, double x, double y) { return y * x < 1 ? 1 / (1 + 2 * step) : 1; }

  template <class Real>
  static Real value(Real x, Real y) {
    const Real shortfall = at_least<Real>(1 - y * x, 0);
    return shortfall * shortfall;
  }

  template <class Real>
  static Real conjugate(Real p, Real y) {
    return y * p > 0 ? Limits<Real>::infinity() : p * (y + p / 4);
  }
};

}  // namespace detail::scalar

/// sum w[i] max(1 - y[i] x[i], 0)^2, with labels y of 1 or -1.
template <detail::ParameterArgument Y = double, detail::ParameterArgument W = double>
auto squared_hinge(Y&& labels = 1, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::SquaredHinge{}, as_weights(std::forward<W>(weights)), as_labels(std::forward<Y>(labels)));
}

}  // namespace opsplit
