// What image files have in common. Their samples run row by row, channels interleaved, alpha last.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "image.hpp"

namespace denoise {

inline Eigen::Index samples_per_pixel(const Image& image) { return image.channels + (image.has_alpha() ? 1 : 0); }

/// One sample of a pixel, where alpha counts as the channel after the colours.
auto& sample_at(auto& image, Eigen::Index row, Eigen::Index col, Eigen::Index channel, Eigen::Index layer = 0) {
  return channel < image.channels ? image.pixels[image.index(row, col, channel, layer)]
                                  : image.alpha[image.index(row, col, 0, layer)];
}

/// A pixel's sample as a TIFF counts and holds it. `pixel` is its position in the first channel.
inline double stored_sample(const Image& image, Eigen::Index pixel, Eigen::Index sample) {
  const Eigen::Index alpha = image.channels - (image.has_alpha() ? image.encoding.tiff.channels_after_alpha : 0);
  if (sample == alpha) return image.alpha[pixel];
  const double value = image.pixels[pixel + image.index(0, 0, sample < alpha ? sample : sample - 1)];
  return image.encoding.alpha == AlphaKind::premultiplied ? value * image.alpha[pixel] : value;
}

/// Visits the first `samples` of each pixel in a row.
void for_each_in_row(auto& image, Eigen::Index row, Eigen::Index samples, auto visit) {
  for (Eigen::Index i = 0; i < image.cols * samples; ++i) visit(sample_at(image, row, i / samples, i % samples));
}

inline double white_level(int bits) { return (1 << bits) - 1; }

/// The integer of so many bits that is nearest to a finite sample.
inline unsigned to_level(double sample, int bits) {
  return static_cast<unsigned>(std::lround(std::clamp(sample, 0.0, 1.0) * white_level(bits)));
}

/// The whole numbers of pixels across and down in `metres`, as PNG and JPEG store them, if they lie from 1 to `most`.
/// Without a unit they give only the pixels' aspect, and are left out for square ones.
inline std::optional<std::array<std::uint32_t, 2>> pixels_per(double metres, const PixelSize& size, double most) {
  if (!size.is_known() || (size.unit == 0 && size.width == size.height)) return std::nullopt;
  const double length = size.unit > 0 ? metres / size.unit : 1;
  const double across = std::round(length / size.width);
  const double down = std::round(length / size.height);
  if (across < 1 || down < 1 || across > most || down > most) return std::nullopt;
  return std::array{static_cast<std::uint32_t>(across), static_cast<std::uint32_t>(down)};
}

}  // namespace denoise
