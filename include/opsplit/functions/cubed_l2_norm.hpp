#pragma once

#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/of_norm.hpp"
#include "opsplit/detail/catalogue/of_weighted_norm.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"

// phi(r) = r^3 for r >= 0
// phi*(p) = 2 (p / 3)^(3/2)

namespace opsplit {
namespace detail::scalar {

struct Cube {
  template <class Real>
  static Real prox(Real step, Real r) {
    return 2 * r / (1 + std::sqrt(1 + 12 * step * r));
  }

  /// The slope 3 w u^2 at the u with 3 w u^2 + step u = r.
  template <class Real>
  static Real conjugate_prox(Real step, Real r, Real w) {
    const Real u = 2 * r / (step + std::sqrt(step * step + 12 * w * r));
    return 3 * w * u * u;
  }

  static Accumulator multiplier(const auto& curve, Accumulator s, Accumulator t) {
    return curve.meeting_parabola(3 * s / (t * t));
  }

  static void epigraph(auto& form, double w, const auto& r) { bound_power(form, 1.0 / 3, form.bound(w), 1.0, r); }

  template <class Real>
  static Real value(Real r) {
    return r * r * r;
  }

  template <class Real>
  static Real conjugate(Real p) {
    return 2 * (p / 3) * std::sqrt(p / 3);
  }
};

}  // namespace detail::scalar

/// |x|^3.
inline auto cubed_l2_norm() { return detail::of_norm(detail::scalar::Cube{}); }

/// The cube of `l2_norm(weights)`.
template <detail::ParameterArgument W>
auto cubed_l2_norm(W&& weights) {
  return detail::OfWeightedNorm(detail::scalar::Cube{}, detail::as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
