#pragma once

#include <Eigen/Core>
#include <cmath>

namespace bench {

/// A ramp with a disc and a square on it, column-major.
inline Eigen::VectorXd phantom(Eigen::Index side) {
  const Eigen::VectorXd t = Eigen::VectorXd::LinSpaced(side, 0, 1);
  Eigen::VectorXd image(side * side);
  for (Eigen::Index col = 0; col < side; ++col) {
    for (Eigen::Index row = 0; row < side; ++row) {
      const bool disc = std::hypot(t[row] - 0.35, t[col] - 0.4) < 0.22;
      const bool square = t[row] > 0.6 && t[row] < 0.9 && t[col] > 0.55 && t[col] < 0.85;
      image[row + side * col] = disc ? 0.9 - 0.5 * t[row] : square ? 0.1 : 0.2 + 0.5 * t[col];
    }
  }
  return image;
}

}  // namespace bench
