#include "inputs.hpp"

#include <stdexcept>
#include <string>
#include <utility>

#include "image_file.hpp"
#include "memory.hpp"
#include "noise.hpp"
#include "scene.hpp"

namespace denoise {
namespace {

std::string shape_of(const Image& image) {
  return std::to_string(image.cols) + "x" + std::to_string(image.rows) + (image.channels == 1 ? " grey" : " RGB");
}

Eigen::VectorXd read_pixels_like(const Image& input, const std::filesystem::path& path, const Budget& budget) {
  Image image = read_image(path, budget);
  if (shape_of(image) != shape_of(input)) {
    throw std::invalid_argument(path.string() + " is " + shape_of(image) + ", but the input is " + shape_of(input));
  }
  return std::move(image.pixels);
}

}  // namespace

Quality Inputs::measure(const Eigen::VectorXd& x) const {
  Quality quality;
  if (clean) quality.isnr = isnr(*clean, noisy.pixels, x);
  if (reference) quality.rmse = rms_distance(*reference, x);
  return quality;
}

Inputs load_inputs(const Options& options) {
  const Budget budget = budget_for(options.settings);
  Inputs inputs;
  inputs.noisy = options.input.empty() ? built_in_scene() : read_image(options.input, budget);
  if (options.noise > 0) {
    inputs.clean = inputs.noisy.pixels;
    add_noise(inputs.noisy.pixels, options.noise, options.seed);
  }
  if (!options.clean.empty()) inputs.clean = read_pixels_like(inputs.noisy, options.clean, budget);
  if (!options.reference.empty()) inputs.reference = read_pixels_like(inputs.noisy, options.reference, budget);
  return inputs;
}

}  // namespace denoise
