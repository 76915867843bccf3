#pragma once

#include <algorithm>
#include <cmath>
#include <complex>

namespace opsplit::detail {

/// The shape of the path that the iterate took in an epoch, from its chord and its last stride.
///
/// Near a solution both methods are linear, and the slowest part of the error is a damped rotation. On linear
/// programs and games it mostly turns, on gradient flows it only shrinks, and each calls for its own remedy. The
/// thresholds here were fitted on the suite in benchmarks/.
class Heading {
 public:
  /// With nothing known.
  Heading() = default;

  /// `along` is the inner product of the chord and the stride.
  Heading(double iterations, double chord, double stride, double along) {
    if (!(chord > 0 && stride > 0)) return;
    straightness_ = chord / (iterations * stride);
    cosine_ = std::clamp(along / (chord * stride), -1.0, 1.0);
  }

  /// By what to multiply the chord: 1/2 cuts across a circle, and up to 2 runs ahead on a straight path.
  double leap() const {
    if (straightness_ < 0.4) return 0.5;  // more than a turn, which the fit cannot tell from less
    const double best = fitted_leap();
    if (straightness_ < 0.8 && best < 0.8) return std::max(best, 0.5);
    if (straightness_ > 1 && cosine_ > 0.6 && best > 1) return std::min(best, 2.0);
    return 1;
  }

  /// By what to multiply the epoch's length. Cutting across works best after half a turn, at straightness 2 / pi.
  double growth() const { return straightness_ < 0.55 ? 0.7 : straightness_ < 0.8 ? 1 : 1.5; }

  /// How far to believe that the movement of each block tells its distance from the solution. On a circle it tells
  /// only the phase.
  double trust() const { return is_circling() ? 0.2 : 1; }

  /// By what to multiply the overshoot, which makes fast oscillations die more slowly.
  double daring() const { return straightness_ < 0.3 ? 0.3 : is_circling() ? 1 : 2; }

 private:
  bool is_circling() const { return straightness_ < 0.7; }

  /// An error that is multiplied by exp(k) over the epoch has iterations * stride / chord = k / (1 - exp(-k)), as
  /// complex numbers. It is least after a leap of Re 1 / (1 - exp(k)). NaN if Newton's method finds no k.
  double fitted_leap() const {
    const std::complex<double> observed(-std::log(straightness_), std::acos(cosine_));
    std::complex<double> k = observed + std::complex<double>(0, 1e-3);
    for (int step = 0; step < 12; ++step) {
      const std::complex<double> z = std::exp(k);
      k -= (std::log(k * z / (z - 1.0)) - observed) / (1.0 / k - 1.0 / (z - 1.0));
    }
    return std::real(1.0 / (1.0 - std::exp(k)));
  }

  double straightness_ = 1;  ///< The chord over as many last strides as the epoch had iterations.
  double cosine_ = 1;        ///< Of the angle between the chord and the last stride.
};

}  // namespace opsplit::detail
