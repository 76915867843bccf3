// An image as the array of several axes that NumPy or tifffile would show.
#pragma once

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "raster.hpp"

namespace denoise {

inline bool is_in_picture(char name) { return name == 'Y' || name == 'X' || name == 'S'; }

/// The axes as in `Encoding::axis_order`, with their lengths. S counts alpha too.
inline std::vector<Axis> array_axes(const Image& image) {
  std::string order = image.encoding.axis_order;
  if (order.empty()) order = std::string(image.stack.size(), 'Q') + (samples_per_pixel(image) > 1 ? "YXS" : "YX");
  std::vector<Axis> axes;
  auto next = image.stack.begin();
  for (const char name : order) {
    const Eigen::Index length = name == 'Y' ? image.rows : name == 'X' ? image.cols : samples_per_pixel(image);
    axes.push_back(is_in_picture(name) ? Axis{name, length} : *next++);
  }
  return axes;
}

/// Whether two arrays differ at most in the names of the stack's axes.
inline bool have_same_pages(const std::vector<Axis>& one, const std::vector<Axis>& other) {
  return std::ranges::equal(one, other, [](const Axis& a, const Axis& b) {
    return a.length == b.length && (a.name == b.name || (!is_in_picture(a.name) && !is_in_picture(b.name)));
  });
}

inline std::string names_of(const std::vector<Axis>& axes) {
  std::string names;
  for (const Axis& axis : axes) names += axis.name;
  return names;
}

/// The lengths as in `3, 64, 64`.
inline std::string lengths_text(const std::vector<Axis>& axes) {
  std::string text;
  for (const Axis& axis : axes) text += (text.empty() ? "" : ", ") + std::to_string(axis.length);
  return text;
}

/// The black image that has this array. Throws as `black_image` does.
inline Image image_for_array(const std::vector<Axis>& axes, const Budget& budget) {
  Stack stack = axes;
  std::erase_if(stack, [](const Axis& axis) { return is_in_picture(axis.name); });
  Image image = black_image(length_along(axes, 'Y'), length_along(axes, 'X'), length_along(axes, 'S'), budget, stack);
  image.encoding.axis_order = names_of(axes);
  return image;
}

/// Throws `std::invalid_argument` unless `letters` could be the value of `--axes` for some image.
inline void require_axis_letters(std::string_view letters) {
  const auto count = [&](char letter) { return std::ranges::count(letters, letter); };
  if (letters.find_first_not_of("XYZTC") != std::string_view::npos || count('X') != 1 || count('Y') > 1 ||
      count('Z') > 1) {
    throw std::invalid_argument("--axes needs one X, at most one Y and one Z, and any of T and C, as in TZYX, not '" +
                                std::string(letters) + "'");
  }
}

/// Visits the array's entries in the order of its file.
void for_each_entry(auto& image, auto visit) {
  struct Wheel {
    std::size_t coordinate;
    Eigen::Index step, length, position;
  };
  std::vector<Wheel> wheels;  // The fastest first.
  Eigen::Index later_pages = image.pages;
  for (const auto& [name, length] : array_axes(image)) {
    const std::size_t coordinate = std::min<std::size_t>(std::string_view("YXS").find(name), 3);
    if (coordinate == 3) later_pages /= length;
    if (length == 1) continue;
    const Wheel wheel{coordinate, coordinate == 3 ? layer_of(image.stack, later_pages) : 1, length, 0};
    wheels.insert(image.encoding.fortran_order ? wheels.end() : wheels.begin(), wheel);
  }
  std::array<Eigen::Index, 4> at{};  // Row, column, channel and layer.
  for (Eigen::Index left = image.pixels.size() + image.alpha.size(); left > 0; --left) {
    visit(sample_at(image, at[0], at[1], at[2], at[3]));
    for (Wheel& wheel : wheels) {
      at[wheel.coordinate] += wheel.step;
      if (++wheel.position < wheel.length) break;
      at[wheel.coordinate] -= wheel.step * wheel.length;
      wheel.position = 0;
    }
  }
}

/// Alpha as the channel that it was in the file.
inline Image with_alpha_as_channel(Image image) {
  if (image.encoding.tiff.is_negated) image.alpha.array() = 1 - image.alpha.array();
  Image result = black_image(image.rows, image.cols, image.channels + 1, {}, image.stack);
  const Eigen::Index size = image.alpha.size();
  for (Eigen::Index i = 0; i < result.pixels.size(); ++i) result.pixels[i] = stored_sample(image, i % size, i / size);
  result.encoding = image.encoding;
  result.encoding.alpha = AlphaKind::straight;
  return result;
}

/// The same entries as an array with these axes. If there is alpha, S must stay where it is.
inline Image reshaped(const Image& image, const std::vector<Axis>& axes, const Budget& budget) {
  Image result = image_for_array(axes, budget);
  result.encoding = image.encoding;
  result.encoding.axis_order = names_of(axes);
  if (image.has_alpha()) {
    result.channels = image.channels;
    result.pixels.resize(image.pixels.size());
    result.alpha.resize(image.alpha.size());
  }
  std::vector<double> entries;
  entries.reserve(static_cast<std::size_t>(image.pixels.size() + image.alpha.size()));
  for_each_entry(image, [&](double sample) { entries.push_back(sample); });
  for_each_entry(result, [next = entries.begin()](double& sample) mutable { sample = *next++; });
  return result;
}

/// The same for axes that a file or the user names. Alpha stays only if it is surely alpha, and among the channels.
inline Image with_named_axes(const Image& image, std::vector<Axis> axes, const Budget& budget) {
  // A C that was a pixel's samples stays so. Where there were none, a last C becomes them.
  const std::vector<Axis> before = array_axes(image);
  const auto samples = std::ranges::find(before, 'S', &Axis::name);
  bool keeps_samples = false;
  for (auto axis = axes.begin(); axis != axes.end(); ++axis) {
    const bool were_samples = samples != before.end() && axis->length == samples->length &&
                              page_count({axis, axes.end()}) == page_count({samples, before.end()});
    const bool takes_place = were_samples || (samples == before.end() && axis + 1 == axes.end());
    if (axis->name == 'C' && takes_place && length_along(axes, 'S', 0) == 0) axis->name = 'S';
    keeps_samples |= were_samples && axis->name == 'S';
  }
  const bool is_sure = image.encoding.alpha == AlphaKind::straight || image.encoding.alpha == AlphaKind::premultiplied;
  const bool loses_alpha = image.has_alpha() && !(is_sure && keeps_samples);
  Image result = reshaped(loses_alpha ? with_alpha_as_channel(image) : image, axes, budget);
  if (!keeps_samples) result.encoding.is_multiband = result.channels != 3;
  return result;
}

/// The same for the letters of `--axes`. Each axis keeps its spacing. Throws `std::invalid_argument` unless they fit.
inline Image with_axes(const Image& image, std::string_view letters, const Budget& budget) {
  const std::vector<Axis> before = array_axes(image);
  if (letters.size() != before.size()) {
    throw std::invalid_argument("--axes " + std::string(letters) + " does not fit the shape (" + lengths_text(before) +
                                "): it needs a letter for each axis");
  }
  std::vector<Axis> after = before;
  for (std::size_t i = 0; i < after.size(); ++i) after[i].name = letters[i];
  Image result = with_named_axes(image, after, budget);
  if (const PixelSize& size = image.encoding.pixel_size; size.depth > 0) {
    const auto spacing = [&](char letter) {
      const char name = letters.find(letter) < before.size() ? before[letters.find(letter)].name : letter;
      return name == 'X' ? size.width : name == 'Y' ? size.height : size.depth;
    };
    result.encoding.pixel_size = {spacing('X'), spacing('Y'), spacing('Z'), size.unit};
  }
  return result;
}

}  // namespace denoise
