#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// The window I0(beta sqrt(1 - (2 u / width)^2)) / I0(beta) on |u| <= width / 2.
///
/// Its Fourier transform falls steeply up to the frequency beta / (pi width), which is put at 3/4: the nearest alias of
/// the band |f| <= 1/4. Aliases are then smaller than the band by about exp(-pi width / sqrt 2), or 9 for each tap.
class KaiserBessel {
 public:
  /// The least that interpolates the band to this relative error. For widths from 3 to 15, the largest error that was
  /// measured rises from 13 to 50 times 9^-width.
  static Index width_for(double error) { return static_cast<Index>(std::ceil(std::log(50 / error) / std::log(9.0))); }

  explicit KaiserBessel(Index width)
      : width_(static_cast<double>(width)), beta_(0.75 * std::numbers::pi * width_), peak_(bessel(beta_ * beta_ / 4)) {}

  double operator()(double u) const {
    return bessel(std::max(0.0, beta_ * beta_ * (0.25 - u * u / (width_ * width_)))) / peak_;
  }

  /// For |frequency| < 3/4, in cycles per unit of u.
  double transform(double frequency) const {
    const double root = std::sqrt(beta_ * beta_ - std::pow(std::numbers::pi * width_ * frequency, 2));
    return width_ * std::sinh(root) / root / peak_;
  }

 private:
  /// I0(2 sqrt q) = sum q^k / k!^2
  static double bessel(double q) {
    double sum = 1;
    double term = 1;
    for (int k = 1; term > 0x1p-54 * sum; ++k) sum += term *= q / (k * k);
    return sum;
  }

  double width_, beta_, peak_;
};

}  // namespace opsplit::detail
