#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

namespace denoise {

/// Adds independent Gaussian noise, unclipped. A seed gives the same noise with every standard library, to rounding:
/// the engine's output is standardised but `std::normal_distribution`'s is not, hence the Box-Muller transform.
inline void add_noise(Eigen::VectorXd& pixels, double standard_deviation, std::uint64_t seed) {
  std::mt19937_64 engine(seed);
  const auto uniform = [&] { return static_cast<double>((engine() >> 11U) + 1) * 0x1p-53; };  // In (0, 1].
  for (double& sample : pixels) {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    const double angle = 2 * std::numbers::pi * uniform();
    sample += standard_deviation * radius * std::cos(angle);
  }
}

}  // namespace denoise
