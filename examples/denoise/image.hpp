#pragma once

#include <Eigen/Core>
#include <limits>
#include <string>
#include <vector>

namespace denoise {

struct PngChunk {
  std::string name;
  std::string data;
};

/// What a TIFF says of the channel after the colours.
enum class AlphaKind {
  straight,
  premultiplied,  ///< The file held colour times alpha, which `Image::pixels` never does.
  unspecified,    ///< It may be transparency, or else a saved selection or a further band.
};

/// How to interpret and save the samples. None of it affects the solve.
struct Encoding {
  int bit_depth = 8;                   ///< 8 or 16 for integers, 32 or 64 for floats.
  std::string icc_profile{};           ///< Empty if there is none.
  std::vector<PngChunk> png_colour{};  ///< PNG's other ways to name a colour space, such as gAMA.
  AlphaKind alpha = AlphaKind::straight;
};

/// An upright grey or RGB picture on the intensity scale 0 to 1. Values outside that range are allowed.
struct Image {
  Eigen::Index rows = 0;
  Eigen::Index cols = 0;
  Eigen::Index channels = 0;  ///< 1 or 3; alpha is not counted.
  Eigen::VectorXd pixels;     ///< Channel planes, each column-major.
  Eigen::VectorXd alpha;      ///< One column-major plane, or empty. It is carried along and never smoothed.
  Encoding encoding{};

  [[nodiscard]] bool has_alpha() const { return alpha.size() > 0; }

  /// The position of a sample in `pixels`, or with channel 0 in `alpha`.
  [[nodiscard]] Eigen::Index index(Eigen::Index row, Eigen::Index col, Eigen::Index channel = 0) const {
    return row + rows * (col + cols * channel);
  }
};

/// The largest rows × cols × channels accepted.
inline constexpr Eigen::Index max_samples = Eigen::Index{1} << 28;

/// The memory of a run, in bytes, so that an image too large for it is refused from its header.
struct Budget {
  double available = std::numeric_limits<double>::infinity();
  double per_sample = 0;
};

/// A black image without alpha. Throws `std::invalid_argument` if it is empty, or exceeds `max_samples` or the budget.
Image black_image(Eigen::Index rows, Eigen::Index cols, Eigen::Index channels, const Budget& budget = {});

/// Throws `std::invalid_argument` naming a pixel that is NaN or infinite, if there is one.
void require_finite(const Image& image);

}  // namespace denoise
