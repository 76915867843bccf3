#pragma once

#include <algorithm>
#include <cmath>

#include "image.hpp"

namespace denoise {

using Colour = Eigen::Array3d;

inline Colour ramp(const Colour& from, const Colour& to, double position) { return from + position * (to - from); }

/// The colour at (x, y) in the unit square, with y pointing down.
inline Colour colour_at(double x, double y) {
  const double in_cone = std::hypot(x - 0.30, y - 0.30) / 0.21;
  if (in_cone < 1) return ramp({0.95, 0.90, 0.55}, {0.80, 0.30, 0.10}, in_cone);

  const double in_pyramid = (std::abs(x - 0.74) + std::abs(y - 0.36)) / 0.21;
  if (in_pyramid < 1) return ramp({0.10, 0.35, 0.20}, {0.60, 0.90, 0.55}, in_pyramid);

  const double in_flat_square = std::max(std::abs(x - 0.70), std::abs(y - 0.77)) / 0.06;
  if (in_flat_square < 1) return {0.70, 0.15, 0.25};

  const bool in_bar = std::abs(x - 0.5) < 0.4 && std::abs(y - 0.77) < 0.13;
  if (in_bar) return ramp({0.08, 0.08, 0.12}, {0.95, 0.95, 0.90}, (x - 0.1) / 0.8);

  return ramp({0.10, 0.18, 0.45}, {0.55, 0.75, 0.92}, 0.2 * (1 - x) + 0.8 * y);
}

/// A 256×256 RGB picture of ramps and edges, without noise. Total variation turns its ramps into staircases; the
/// second-order models do not.
inline Image built_in_scene() {
  constexpr int side = 256;
  Image scene = black_image(side, side, 3);
  for (int col = 0; col < side; ++col) {
    for (int row = 0; row < side; ++row) {
      const Colour colour = colour_at((col + 0.5) / side, (row + 0.5) / side);
      for (int channel = 0; channel < 3; ++channel) scene.pixels[scene.index(row, col, channel)] = colour[channel];
    }
  }
  return scene;
}

}  // namespace denoise
