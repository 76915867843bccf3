#pragma once

#include "image.hpp"

namespace denoise {

/// Two images of the same shape next to each other, with a white strip between them.
inline Image side_by_side(const Image& left, const Image& right) {
  constexpr Eigen::Index strip_width = 4;
  Image both{.rows = left.rows,
             .cols = left.cols + strip_width + right.cols,
             .channels = left.channels,
             .pixels = {},
             .alpha = {},
             .encoding = left.encoding};

  // Planes are column-major, so joining them sideways is concatenation.
  const Eigen::Index plane = left.rows * left.cols;
  const auto strip = Eigen::VectorXd::Ones(left.rows * strip_width);
  both.pixels.resize(both.rows * both.cols * both.channels);
  for (Eigen::Index channel = 0; channel < both.channels; ++channel) {
    both.pixels.segment(both.index(0, 0, channel), both.rows * both.cols)
        << left.pixels.segment(channel * plane, plane),
        strip, right.pixels.segment(channel * plane, plane);
  }
  if (left.has_alpha()) {
    both.alpha.resize(both.rows * both.cols);
    both.alpha << left.alpha, strip, right.alpha;
  }
  return both;
}

}  // namespace denoise
