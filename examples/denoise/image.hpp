#pragma once

#include <Eigen/Core>

namespace denoise {

/// A grey or RGB picture on the intensity scale 0 to 1. Values outside that range are allowed.
struct Image {
  Eigen::Index rows = 0;
  Eigen::Index cols = 0;
  Eigen::Index channels = 0;  ///< 1 or 3; alpha is not counted.
  Eigen::VectorXd pixels;     ///< Channel planes, each column-major.
  Eigen::VectorXd alpha;      ///< One column-major plane, or empty. It is carried along and never smoothed.
  int bit_depth = 8;          ///< Bits per sample when saved as PNG: 8 or 16.

  [[nodiscard]] bool has_alpha() const { return alpha.size() > 0; }

  /// The position of a sample in `pixels`, or with channel 0 in `alpha`.
  [[nodiscard]] Eigen::Index index(Eigen::Index row, Eigen::Index col, Eigen::Index channel = 0) const {
    return row + rows * (col + cols * channel);
  }
};

/// The largest rows × cols × channels accepted, so that a damaged header cannot ask for all memory.
inline constexpr Eigen::Index max_samples = Eigen::Index{1} << 28;

/// A black image without alpha. Throws `std::invalid_argument` if it would be empty or exceed `max_samples`.
Image black_image(Eigen::Index rows, Eigen::Index cols, Eigen::Index channels);

}  // namespace denoise
