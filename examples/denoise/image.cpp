#include "image.hpp"

#include <stdexcept>
#include <string>

namespace denoise {

Image black_image(Eigen::Index rows, Eigen::Index cols, Eigen::Index channels) {
  const std::string size = std::to_string(cols) + "x" + std::to_string(rows);
  if (rows < 1 || cols < 1 || channels < 1) throw std::invalid_argument("an image of " + size + " pixels is empty");
  if (rows > max_samples / cols / channels) {  // Divided, because the product may overflow.
    throw std::invalid_argument("an image of " + size + " pixels is too large: the limit is " +
                                std::to_string(max_samples) + " samples");
  }
  return {.rows = rows,
          .cols = cols,
          .channels = channels,
          .pixels = Eigen::VectorXd::Zero(rows * cols * channels),
          .alpha = {}};
}

}  // namespace denoise
