#include "inputs.hpp"

#include <algorithm>
#include <sstream>
#include <stdexcept>
#include <string>
#include <utility>

#include "array_view.hpp"
#include "image_file.hpp"
#include "length_units.hpp"
#include "memory.hpp"
#include "noise.hpp"
#include "scene.hpp"

namespace denoise {
namespace {

std::string shape_of(const Image& image) {
  const Eigen::Index slices = slice_count(image.stack);
  std::string text = std::to_string(image.cols) + "x" + std::to_string(image.rows);
  if (slices > 1) text += "x" + std::to_string(slices);
  text += image.channels == 1   ? " grey"
          : image.channels == 3 ? " RGB"
                                : " of " + std::to_string(image.channels) + " channels";
  return text + (image.pages > slices ? ", " + std::to_string(image.pages / slices) + " times" : "");
}

Image with_given_axes(Image image, const Options& options, const Budget& budget) {
  if (options.axes.empty()) return image;
  return with_axes(image, options.axes, budget);
}

Eigen::VectorXd read_pixels_like(const Image& input, const std::filesystem::path& path, const Options& options,
                                 const Budget& budget) {
  Image image = read_image(path, budget);
  if (options.series && image.encoding.tiff.series.count > 1) image = read_image(path, budget, options.series);
  image = with_given_axes(std::move(image), options, budget);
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

Geometry Inputs::geometry() const {
  const std::vector<Axis> axes = array_axes(noisy);
  std::string names = names_of(axes);
  std::ranges::replace(names, 'S', 'C');
  const bool volume = slice_count(noisy.stack) > 1;
  PixelSize size = noisy.encoding.pixel_size;
  if (!size.is_known() || (volume ? size.depth == 0 : size.width != size.height)) size = {1, 1, 1, 0};
  std::ostringstream lengths;
  if (volume) lengths << size.depth << ", ";
  lengths << size.height << ", " << size.width;
  return {names, lengths_text(axes), lengths.str(), unit_name(size.unit)};
}

std::string Inputs::omissions() const {
  const TiffExtras& tiff = noisy.encoding.tiff;
  std::ostringstream out;
  if (tiff.series.pages_left_out > 0) {
    out << "denoise: warning: this is series " << tiff.series.index << " of the " << tiff.series.count
        << " that --series counts from 0; pages left out: " << tiff.series.pages_left_out << '\n';
  }
  if (noisy.has_alpha()) {
    const bool unsure = noisy.encoding.alpha == AlphaKind::presumed || noisy.encoding.alpha == AlphaKind::unspecified;
    out << "denoise: warning: plane " << noisy.channels + 1 - tiff.channels_after_alpha << " of " << noisy.channels + 1
        << " is taken for alpha and copied unchanged" << (unsure ? "; with --axes it is denoised\n" : "\n");
  }
  return out.str();
}

Inputs load_inputs(const Options& options) {
  Budget budget = budget_for(options.settings, options.auto_weights);
  if (!options.axes.empty()) budget = budget.as_volume(options.axes.find('Z') != std::string::npos);
  Inputs inputs;
  inputs.noisy = with_given_axes(
      options.input.empty() ? built_in_scene() : read_image(options.input, budget, options.series), options, budget);
  if (options.noise > 0) {
    inputs.clean = inputs.noisy.pixels;
    add_noise(inputs.noisy.pixels, options.noise, options.seed);
  }
  if (!options.clean.empty()) inputs.clean = read_pixels_like(inputs.noisy, options.clean, options, budget);
  if (!options.reference.empty()) inputs.reference = read_pixels_like(inputs.noisy, options.reference, options, budget);
  return inputs;
}

}  // namespace denoise
