#pragma once

#include <algorithm>

#include "image.hpp"

namespace denoise {

/// Two images of the same shape next to each other, page by page, with a white strip between them.
inline Image side_by_side(const Image& left, const Image& right) {
  constexpr Eigen::Index strip_width = 4;
  Image both = left;
  both.cols += strip_width + right.cols;
  both.encoding.tiff.description.clear();
  both.encoding.tiff.imagej_tags = {};
  both.encoding.tiff.page_axes.clear();

  // Planes are column-major, so joining them sideways is concatenation.
  const Eigen::Index plane = left.rows * left.cols;
  const auto join = [&](const Eigen::VectorXd& first, const Eigen::VectorXd& second, Eigen::VectorXd& joined) {
    joined.setOnes(first.size() / left.cols * both.cols);
    for (Eigen::Index i = 0; i < first.size() / plane; ++i) {
      double* const start = joined.data() + i * both.rows * both.cols;
      std::copy_n(first.data() + i * plane, plane, start);
      std::copy_n(second.data() + i * plane, plane, start + plane + left.rows * strip_width);
    }
  };
  join(left.pixels, right.pixels, both.pixels);
  join(left.alpha, right.alpha, both.alpha);
  return both;
}

}  // namespace denoise
