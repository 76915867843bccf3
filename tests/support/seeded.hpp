#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

/// Random data that is the same with every standard library, whose own distributions differ.
class Seeded {
 public:
  explicit Seeded(std::uint64_t seed) : engine_(seed) {}

  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * static_cast<double>(engine_() >> 11U) * 0x1p-53;
  }
  bool chance(double probability) { return uniform() < probability; }

  /// From `low` to `high`, both included.
  Eigen::Index integer(Eigen::Index low, Eigen::Index high) {
    return low + static_cast<Eigen::Index>(uniform(0, static_cast<double>(high - low + 1)));
  }

  double normal() {
    const double radius = std::sqrt(-2 * std::log1p(-uniform()));
    return radius * std::cos(2 * std::numbers::pi * uniform());
  }

  /// Each entry is normal with probability `density`, and otherwise zero.
  Eigen::VectorXd vector(Eigen::Index size, double density = 1) {
    Eigen::VectorXd result(size);
    for (double& entry : result) entry = chance(density) ? normal() : 0;
    return result;
  }

  /// With columns of about unit length.
  Eigen::MatrixXd matrix(Eigen::Index rows, Eigen::Index cols, double density = 1) {
    return vector(rows * cols, density).reshaped(rows, cols) / std::sqrt(static_cast<double>(rows) * density);
  }

  /// Spread evenly, in logarithms, over `decades` powers of ten round 1.
  Eigen::VectorXd factors(Eigen::Index size, double decades) {
    Eigen::VectorXd result(size);
    for (double& entry : result) entry = std::pow(10, decades * (uniform() - 0.5));
    return result;
  }

 private:
  std::mt19937_64 engine_;
};
