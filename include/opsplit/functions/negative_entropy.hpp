#pragma once

#include <cmath>
#include <concepts>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"

// phi(x) = x log x for x >= 0, with 0 log 0 = 0
// phi*(p) = exp(p - 1)

namespace opsplit {
namespace detail::scalar {

/// The d with d + log d = y: Lambert's W of exp(y), which may overflow. The equation is concave, so Newton's method
/// rises to the root from a lower bound.
template <std::floating_point Real>
Real wright_omega(Real y) {
  constexpr int most_steps = 8;
  Real d = y > 1 ? y - std::log(y) : 1 / (1 + std::exp(-y));
  for (int step = 0; step < most_steps && d > Limits<Real>::epsilon(); ++step) {
    const Real growth = (y - d - std::log(d)) / (1 + d);
    d += d * growth;
    if (growth * growth <= Limits<Real>::epsilon()) break;
  }
  return d;
}

struct NegativeEntropy {
  static constexpr bool one_at_a_time = true;

  template <class Real>
  static Real prox(Real step, Real x) {
    const Real y = x / step - 1 - std::log(step);
    return std::isfinite(y) ? step * wright_omega(y) : at_least<Real>(x, 0);
  }

  /// p = x - w d = w (1 + log(w d / step)). The first form cancels for a large d, and the second underflows for a
  /// small.
  template <class Real>
  static Real conjugate_prox(Real step, Real x, Real w) {
    const Real shift = std::log(step) - std::log(w) - 1;
    if (x / w == Limits<Real>::infinity()) return w * (1 + std::log(x) - std::log(step));
    const Real d = wright_omega(x / w + shift);
    return d < 1 ? x - w * d : w * (std::log(d) - shift);
  }

  static double prox_derivative(double step, double x) {
    const double u = prox(step, x);
    return u / (u + step);
  }

  template <class Real>
  static Real value(Real x) {
    return x < 0 ? Limits<Real>::infinity() : x == 0 ? 0 : x * std::log(x);
  }

  template <class Real>
  static Real conjugate(Real p) {
    return std::exp(p - 1);
  }
};

}  // namespace detail::scalar

/// sum w[i] x[i] log x[i].
template <detail::ParameterArgument W = double>
auto negative_entropy(W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::NegativeEntropy{}, as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
