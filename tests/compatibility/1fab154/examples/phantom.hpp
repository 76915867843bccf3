// A test image for the examples of CT and MRI, and a way to look at their results.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <fstream>

namespace phantom {

/// The centres of `side` pixels that fill [-1, 1].
inline Eigen::ArrayXd coordinates(Eigen::Index side) {
  return (Eigen::ArrayXd::LinSpaced(side, 0.5, static_cast<double>(side) - 0.5) * 2 / side) - 1;
}

/// A shaded ellipse with a bright disc and a dark bar, column by column.
inline Eigen::VectorXd image(Eigen::Index side) {
  Eigen::VectorXd pixels = Eigen::VectorXd::Zero(side * side);
  const Eigen::ArrayXd places = coordinates(side);
  for (Eigen::Index i = 0; i < pixels.size(); ++i) {
    const double down = places[i % side];
    const double right = places[i / side];
    if (std::hypot(down / 0.9, right / 0.75) < 1) pixels[i] = 0.5 + 0.3 * down;
    if (std::hypot(down + 0.35, right - 0.15) < 0.27) pixels[i] = 1;
    if (std::abs(down - 0.35) < 0.16 && std::abs(right + 0.1) < 0.36) pixels[i] = 0.1;
  }
  return pixels;
}

/// Writes three square images side by side as a PGM file, with 1 as white.
inline void save(const char* file, const Eigen::VectorXd& left, const Eigen::VectorXd& middle,
                 const Eigen::VectorXd& right) {
  const auto side = std::lround(std::sqrt(left.size()));
  std::ofstream stream(file);
  stream << "P2\n" << 3 * side << ' ' << side << "\n255\n";
  for (Eigen::Index row = 0; row < side; ++row)
    for (const Eigen::VectorXd* pixels : {&left, &middle, &right})
      for (Eigen::Index col = 0; col < side; ++col)
        stream << std::lround(255 * std::clamp((*pixels)[row + side * col], 0.0, 1.0)) << '\n';
}

}  // namespace phantom
