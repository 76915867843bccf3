#pragma once

#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"

// phi(x) = max(|x| - epsilon, 0)
// phi*(p) = epsilon |p| for |p| <= 1

namespace opsplit {
namespace detail::scalar {

struct EpsilonInsensitive {
  static constexpr bool is_even = true;

  template <class T>
  static T prox(T step, T x, T epsilon) {
    return clamped(clipped(x, epsilon), x - step, x + step);
  }

  template <class T>
  static T conjugate_prox(T step, T x, T w, T epsilon) {
    return clipped(x - clipped(x, step * epsilon), w);
  }

  static void epigraph(auto& form, double w, const auto& x, double epsilon) {
    const ConicTerm y = form.held(x);
    for (const ConicTerm& side : {y, -y}) form.ramp(w, {side - epsilon});
  }

  static double prox_derivative(double step, double x, double epsilon) {
    return std::abs(x) < epsilon || std::abs(x) > epsilon + step ? 1 : 0;
  }

  template <class Real>
  static Real value(Real x, Real epsilon) {
    return at_least<Real>(std::abs(x) - epsilon, 0);
  }

  template <class Real>
  static Real conjugate(Real p, Real epsilon) {
    return epsilon * std::abs(p) + unless_between<Real>(p, -1, 1);
  }
};

}  // namespace detail::scalar

/// sum w[i] max(|x[i]| - epsilon[i], 0).
template <detail::ParameterArgument E, detail::ParameterArgument W = double>
auto epsilon_insensitive(E&& epsilon, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::EpsilonInsensitive{}, as_weights(std::forward<W>(weights)),
                   parameter("the widths epsilon", not_negative, std::forward<E>(epsilon)));
}

}  // namespace opsplit
