#pragma once

#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"

// phi(x) = max(1 - y x, 0), for a label y of 1 or -1
// phi*(p) = y p for -1 <= y p <= 0

namespace opsplit {
namespace detail::scalar {

struct Hinge {
  template <class T>
  static T prox(T step, T x, T y) {
    return y * at_least(y * x, at_most(y * x + step, number<T>(1)));
  }

  template <class T>
  static T conjugate_prox(T step, T x, T w, T y) {
    return y * clamped(y * x - step, T{} - w, T{});
  }

  static void epigraph(auto& form, double w, const auto& x, double y) { form.ramp(w, {-y * x + 1}); }

  static double prox_derivative(double step, double x, double y) { return y * x > 1 || y * x < 1 - step ? 1 : 0; }

  template <class Real>
  static Real value(Real x, Real y) {
    return at_least<Real>(1 - y * x, 0);
  }

  template <class Real>
  static Real conjugate(Real p, Real y) {
    return y * p + unless_between<Real>(y * p, -1, 0);
  }
};

}  // namespace detail::scalar

/// sum w[i] max(1 - y[i] x[i], 0), with labels y of 1 or -1.
template <detail::ParameterArgument Y = double, detail::ParameterArgument W = double>
auto hinge(Y&& labels = 1, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::Hinge{}, as_weights(std::forward<W>(weights)), as_labels(std::forward<Y>(labels)));
}

}  // namespace opsplit
