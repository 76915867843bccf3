#pragma once

#include <Eigen/Core>
#include <limits>
#include <optional>
#include <stdexcept>
#include <string>

#include "encoding.hpp"
#include "layout.hpp"
#include "stack.hpp"

namespace denoise {

/// An upright picture, or a stack of them. An integer type's largest value is 1; other values are allowed.
struct Image {
  Eigen::Index rows = 0;
  Eigen::Index cols = 0;
  Eigen::Index channels = 0;  ///< Of one page; alpha is not counted.
  Eigen::Index pages = 1;     ///< As many as `stack` counts.
  Stack stack{};
  Eigen::VectorXd pixels;  ///< Column-major planes: for each channel, the pages in the order of `layer_of`.
  Eigen::VectorXd alpha;   ///< Like one channel, or empty. It is carried along and never smoothed.
  Encoding encoding{};

  [[nodiscard]] bool has_alpha() const { return alpha.size() > 0; }

  /// The position of a sample in `pixels`, or with channel 0 in `alpha`.
  [[nodiscard]] Eigen::Index index(Eigen::Index row, Eigen::Index col, Eigen::Index channel = 0,
                                   Eigen::Index layer = 0) const {
    return row + rows * (col + cols * (layer + pages * channel));
  }
};

/// The largest rows × cols × channels × pages accepted.
inline constexpr Eigen::Index max_samples = Eigen::Index{1} << 28;

/// The memory of a run, in bytes, so that an image too large for it is refused from its header.
struct Budget {
  double available = std::numeric_limits<double>::infinity();
  double per_sample = 0;
  double per_voxel = 0;  ///< Takes the place of `per_sample` in a volume.

  /// For an image that is going to be a volume or not, whatever its file makes of it.
  [[nodiscard]] Budget as_volume(bool volume) const {
    return {available, volume ? per_voxel : per_sample, volume ? per_voxel : per_sample};
  }
};

/// Which of a file's series to read.
struct SeriesChoice {
  std::optional<std::size_t> index{};  ///< Without one, the first that is no thumbnail.
  std::string file_name{};  ///< By which an OME description may tell this file's series from its companions'.

  /// The position in `all`. Throws `std::invalid_argument` if there is none such.
  std::size_t among(const auto& all, const auto& is_thumbnail) const {
    if (!index) return static_cast<std::size_t>(std::ranges::find_if_not(all, is_thumbnail) - all.begin()) % all.size();
    if (*index < all.size()) return *index;
    throw std::invalid_argument("it has " + std::to_string(all.size()) +
                                " series, counted from 0, and so no --series " + std::to_string(*index));
  }
};

/// A black image without alpha. Throws `std::invalid_argument` if it is empty, or exceeds `max_samples` or the budget.
Image black_image(Eigen::Index rows, Eigen::Index cols, Eigen::Index channels, const Budget& budget = {},
                  const Stack& stack = {});

/// Throws `std::invalid_argument` naming a pixel that is NaN or infinite, if there is one.
void require_finite(const Image& image);

/// How `pixels` is solved. Only a volume whose voxel size is known has a spacing.
Layout layout_of(const Image& image);

}  // namespace denoise
