#include "image.hpp"

#include <algorithm>
#include <cmath>

#include "number_text.hpp"

namespace denoise {

Image black_image(Eigen::Index rows, Eigen::Index cols, Eigen::Index channels, const Budget& budget,
                  const Stack& stack) {
  const double pages = page_count(stack);
  const std::string subject = (pages == 1 ? "an image" : "a stack of " + whole_text(pages) + " pages") + " of " +
                              std::to_string(cols) + "x" + std::to_string(rows) + " pixels";
  if (rows < 1 || cols < 1 || channels < 1 || !(pages >= 1)) throw std::invalid_argument(subject + " is empty");
  const double samples = pages * static_cast<double>(rows) * static_cast<double>(cols) * static_cast<double>(channels);
  if (samples > static_cast<double>(max_samples)) {
    throw std::invalid_argument(subject + " is too large: it has " + whole_text(samples) +
                                " samples, and the limit is " + std::to_string(max_samples));
  }
  const double needed = samples * (slice_count(stack) > 1 ? budget.per_voxel : budget.per_sample);
  if (needed > budget.available) {
    throw std::invalid_argument(subject + " needs about " + megabytes(needed) + " of memory, but only " +
                                megabytes(budget.available) + " are available");
  }
  const auto size = static_cast<Eigen::Index>(samples);
  return {rows, cols, channels, static_cast<Eigen::Index>(pages), stack, Eigen::VectorXd::Zero(size), {}};
}

void require_finite(const Image& image) {
  for (const Eigen::VectorXd* planes : {&image.pixels, &image.alpha}) {
    for (Eigen::Index i = 0; i < planes->size(); ++i) {
      if (std::isfinite((*planes)[i])) continue;
      Eigen::Index page = 0;
      while (layer_of(image.stack, page) != i / image.rows / image.cols % image.pages) ++page;
      throw std::invalid_argument("the pixel in row " + std::to_string(i % image.rows) + ", column " +
                                  std::to_string(i / image.rows % image.cols) +
                                  (image.pages > 1 ? " of page " + std::to_string(page) : "") + " is not finite");
    }
  }
}

Layout layout_of(const Image& image) {
  const Eigen::Index slices = slice_count(image.stack);
  Layout layout{.shape = {image.rows, image.cols}, .spacing = {}, .count = image.channels * image.pages / slices};
  if (slices == 1) return layout;
  layout.shape.push_back(slices);
  if (const PixelSize& size = image.encoding.pixel_size; size.is_known() && size.depth > 0) {
    constexpr double coarsest = 1e6;  // Neighbours so far apart no longer interact, and the square fits into a float.
    const double finest = std::min({size.height, size.width, size.depth});
    for (const double step : {size.height, size.width, size.depth}) {
      layout.spacing.push_back(std::min(step / finest, coarsest));
    }
  }
  return layout;
}

}  // namespace denoise
