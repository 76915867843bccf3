#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"

// phi(x) = log(1 + exp(-y x)), for a label y of 1 or -1
// phi*(p) = t log t + (1 - t) log(1 - t) for t = -y p in [0, 1]

namespace opsplit {
namespace detail::scalar {

struct Logistic {
  static constexpr bool one_at_a_time = true;
  static constexpr double curvature = 0.25;

  template <class Real>
  static Real prox(Real step, Real x, Real y) {
    return y * margin(y * x, step);
  }

  /// The slope at the primal point, which keeps its digits however small it is.
  template <class Real>
  static Real conjugate_prox(Real step, Real x, Real w, Real y) {
    return -y * w * miss(margin(y * x, w, step));
  }

  template <class Real>
  static Real derivative(Real x, Real y) {
    return -y * miss(y * x);
  }

  static void epigraph(auto& form, double w, const auto& x, double y) {
    const ConicTerm t = form.bound(w);
    const ConicTerm share = form.unknown();
    bound_exponential(form, {-t}, {1.0}, {share});
    bound_exponential(form, {-t, -y * x}, {1.0}, {-share + 1});
  }

  static double prox_derivative(double step, double x, double y) {
    const double t = miss(margin(y * x, step));
    return 1 / (1 + step * t * (1 - t));
  }

  template <class Real>
  static Real value(Real x, Real y) {
    return at_least<Real>(-y * x, 0) + std::log1p(std::exp(-std::abs(x)));
  }

  template <class Real>
  static Real conjugate(Real p, Real y) {
    const Real t = -y * p;
    if (t <= 0 || t >= 1) return unless_between<Real>(t, 0, 1);
    return t * std::log(t) + (1 - t) * std::log1p(-t);
  }

  /// The probability of the wrong label at the margin u.
  template <class Real>
  static Real miss(Real u) {
    return 1 / (1 + std::exp(u));
  }

  /// The u with scale u = z + a miss(u). For u >= 0 that equation is concave, and Halley's method starts from a lower
  /// bound; the one from miss(u) >= exp(-u) / 2 is within 2 of it. The other half follows by symmetry.
  template <class Real>
  static Real margin(Real z, Real a, Real scale = 1) {
    if (z + a / 2 < 0) return -margin(-(z + a), a, scale);
    constexpr int most_steps = 12;
    if (a == 0 || !(z / scale < Limits<Real>::infinity())) return z / scale;
    Real u = std::max(Real{0}, z / scale);
    if (a > 2 * scale) {
      const Real level = std::log(a / 2) - std::log(scale);
      u = std::max(u, level - std::log(std::max(level - z / scale, Real{1})));
    }
    for (int step = 0; step < most_steps; ++step) {
      const Real t = miss(u);
      const Real bend = a * t * (1 - t);
      const Real rise = (z + a * t - scale * u) / (scale + bend);
      u += rise / std::max(Real{0.5}, 1 - rise * (bend / (scale + bend)) * (Real{0.5} - t));
      if (!(rise * rise * std::abs(rise) > Limits<Real>::epsilon() * std::min(u, Real{1}))) break;
    }
    return u;
  }
};

}  // namespace detail::scalar

/// sum w[i] log(1 + exp(-y[i] x[i])), with labels y of 1 or -1.
template <detail::ParameterArgument Y = double, detail::ParameterArgument W = double>
auto logistic(Y&& labels = 1, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::Logistic{}, as_weights(std::forward<W>(weights)), as_labels(std::forward<Y>(labels)));
}

}  // namespace opsplit
