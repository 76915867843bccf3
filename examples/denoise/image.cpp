#include "image.hpp"

#include <cmath>
#include <stdexcept>

namespace denoise {
namespace {

std::string megabytes(double bytes) { return std::to_string(std::llround(bytes / 1e6)) + " MB"; }

}  // namespace

Image black_image(Eigen::Index rows, Eigen::Index cols, Eigen::Index channels, const Budget& budget) {
  const std::string subject = "an image of " + std::to_string(cols) + "x" + std::to_string(rows) + " pixels";
  if (rows < 1 || cols < 1 || channels < 1) throw std::invalid_argument(subject + " is empty");
  if (rows > max_samples / cols / channels) {  // Divided, because the product may overflow.
    throw std::invalid_argument(subject + " is too large: the limit is " + std::to_string(max_samples) + " samples");
  }
  const Eigen::Index samples = rows * cols * channels;
  if (const double needed = budget.per_sample * static_cast<double>(samples); needed > budget.available) {
    throw std::invalid_argument(subject + " needs about " + megabytes(needed) + " of memory, but only " +
                                megabytes(budget.available) + " are available");
  }
  return {.rows = rows, .cols = cols, .channels = channels, .pixels = Eigen::VectorXd::Zero(samples), .alpha = {}};
}

void require_finite(const Image& image) {
  for (const Eigen::VectorXd* planes : {&image.pixels, &image.alpha}) {
    for (Eigen::Index i = 0; i < planes->size(); ++i) {
      if (std::isfinite((*planes)[i])) continue;
      throw std::invalid_argument("the pixel in row " + std::to_string(i % image.rows) + ", column " +
                                  std::to_string(i / image.rows % image.cols) + " is not finite");
    }
  }
}

}  // namespace denoise
