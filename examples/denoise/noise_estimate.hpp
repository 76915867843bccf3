// The orthonormal cosine transform of white noise is white noise, while a picture lies mostly in the low frequencies.
// So blocks are ranked by those, and the noise is read from the high frequencies of the flattest, without bias.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

namespace denoise {

struct Noise {
  struct Band {
    double level;
    double deviation;
  };
  double deviation = 0;       ///< The standard deviation, or its root mean square.
  std::vector<Band> bands{};  ///< From dark to bright; empty unless the noise depends on the brightness.

  /// The standard deviation at this brightness, interpolated between the bands.
  double at(double level) const;
};

inline constexpr std::size_t block_side = 8;
using Block = std::array<double, block_side * block_side>;  // Column-major. A thin plane fills only a corner.

/// A coefficient's frequency is the sum of its two indices, from 0 to 14 in a full block.
inline constexpr std::size_t high_frequency = 8, highest_frequency = 11;

struct Spectrum {
  Block coefficients{};
  double detail = 0;  ///< The mean square of the low frequencies, without the mean.
  double level = 0;   ///< The mean.
  bool clipped = false;
};

class BlockTransform {
 public:
  BlockTransform(std::size_t height, std::size_t width) : height_(height), width_(width) {}

  /// `first` is the block's corner in a plane of so many `rows`. Samples count in units of the range `low` to `high`.
  Spectrum operator()(const double* first, std::size_t rows, double low, double high) const {
    Block samples{};
    std::size_t extremes = 0;
    for (std::size_t i = 0; i < height_ * width_; ++i) {
      const double sample = first[i % height_ + i / height_ * rows];
      extremes += sample == low || sample == high ? 1 : 0;
      samples[i % height_ + i / height_ * block_side] = (sample - *first) / (high - low);
    }
    Spectrum spectrum{.coefficients = transposed_product(across_, transposed_product(down_, samples)),
                      .clipped = extremes > 2};
    spectrum.level =
        (*first - low) / (high - low) + spectrum.coefficients[0] / std::sqrt(static_cast<double>(height_ * width_));
    double count = 0;
    for_each_frequency(1, high_frequency, [&](std::size_t i) {
      spectrum.detail += spectrum.coefficients[i] * spectrum.coefficients[i];
      ++count;
    });
    spectrum.detail /= count;
    return spectrum;
  }

  /// Visits the positions of the frequencies in [from, to), which are stretched to those of a full block.
  template <class Visit>
  void for_each_frequency(std::size_t from, std::size_t to, const Visit& visit) const {
    for (std::size_t i = 0; i < height_ * width_; ++i) {
      const std::size_t frequency = (i % height_ + i / height_) * 2 * (block_side - 1) / (height_ + width_ - 2);
      if (frequency >= from && frequency < to) visit(i % height_ + i / height_ * block_side);
    }
  }

 private:
  /// Column k is the cosine of frequency k.
  static Block cosines(std::size_t length) {
    Block basis{};
    const auto n = static_cast<double>(length);
    for (std::size_t k = 0; k < length; ++k) {
      for (std::size_t i = 0; i < length; ++i) {
        const double angle = std::numbers::pi * static_cast<double>(k * (2 * i + 1)) / (2 * n);
        basis[i + k * block_side] = std::sqrt((k == 0 ? 1 : 2) / n) * std::cos(angle);
      }
    }
    return basis;
  }

  /// (basisᵀ block)ᵀ, so that doing it twice transforms both axes.
  static Block transposed_product(const Block& basis, const Block& block) {
    Block product{};
    for (std::size_t i = 0; i < product.size(); ++i) {
      const double* const cosine = &basis[i / block_side * block_side];
      const double* const column = &block[i % block_side * block_side];
      double sum = 0;
      for (std::size_t k = 0; k < block_side; ++k) sum += cosine[k] * column[k];
      product[i] = sum;
    }
    return product;
  }

  std::size_t height_, width_;
  Block down_ = cosines(height_), across_ = cosines(width_);
};

/// Drops constant blocks, and clipped ones unless few others remain, and puts the flattest first.
inline void rank_blocks(std::vector<Spectrum>& blocks) {
  std::erase_if(blocks, [](const Spectrum& block) { return block.coefficients == Block{}; });
  const auto clipped = std::ranges::count(blocks, true, &Spectrum::clipped);
  if (20 * clipped < 19 * std::ssize(blocks))
    std::erase_if(blocks, [](const Spectrum& block) { return block.clipped; });
  std::ranges::sort(blocks, {}, &Spectrum::detail);
}

/// Fewer coefficients hold less of the picture, but give a less certain median. An estimate that is too low does more
/// harm than one too high, so each is raised by 1.7 standard errors, and the least is taken.
inline double least_upper_estimate(const std::vector<Spectrum>& blocks, const BlockTransform& transform) {
  constexpr double normal_quartile = 0.6744897501960817;
  constexpr std::size_t fewest_blocks = 8;
  constexpr std::array<std::pair<std::size_t, std::size_t>, 4> choices{
      {{1, high_frequency}, {4, high_frequency}, {4, highest_frequency}, {16, highest_frequency}}};
  double least = std::numeric_limits<double>::infinity();
  for (const auto& [divisor, frequency] : choices) {
    if (divisor > 1 && blocks.size() / divisor < fewest_blocks) continue;
    std::vector<double> sizes;
    for (const Spectrum& block : std::span(blocks).first(blocks.size() / divisor)) {
      transform.for_each_frequency(frequency, 2 * block_side,
                                   [&](std::size_t i) { sizes.push_back(std::abs(block.coefficients[i])); });
    }
    const auto median = sizes.begin() + std::ssize(sizes) / 2;
    std::nth_element(sizes.begin(), median, sizes.end());
    least = std::min(least, *median / normal_quartile * (1 + 2 / std::sqrt(static_cast<double>(sizes.size()))));
  }
  return least;
}

/// Where even the flattest blocks have more detail than noise would give them, texture has inflated the estimate. The
/// exponent was fitted on 15 photographs with known noise.
inline double without_texture(double noise, const std::vector<Spectrum>& blocks) {
  return noise * std::pow(std::max(blocks[blocks.size() / 32].detail / (noise * noise), 1.0), -0.17);
}

/// Counted photons are noisier where it is bright, so the flattest blocks are merely the darkest. This measures bands
/// of brightness apart, and keeps those that have flat blocks. Blocks count in units of the range `low` to `high`.
inline Noise noise_over_levels(std::vector<Spectrum> blocks, const BlockTransform& transform, double low, double high) {
  const std::ptrdiff_t bands = std::min<std::ptrdiff_t>(std::ssize(blocks) / 32, 8);
  std::ranges::sort(blocks, {}, &Spectrum::level);
  Noise noise;
  for (std::ptrdiff_t i = 0; i < bands; ++i) {
    std::vector<Spectrum> band(blocks.begin() + i * std::ssize(blocks) / bands,
                               blocks.begin() + (i + 1) * std::ssize(blocks) / bands);
    std::ranges::sort(band, {}, &Spectrum::detail);
    const double deviation = least_upper_estimate(band, transform);
    if (band[band.size() / 8].detail > deviation * deviation) continue;
    double level = 0;
    for (const Spectrum& block : std::span(band).first(band.size() / 4)) level += block.level;
    level /= std::floor(static_cast<double>(band.size()) / 4);
    noise.bands.push_back({low + (high - low) * level, (high - low) * deviation});
  }
  double norm = 0;
  for (const Spectrum& block : blocks) norm = std::hypot(norm, noise.at(low + (high - low) * block.level));
  noise.deviation = norm / std::sqrt(static_cast<double>(blocks.size()));
  return noise;
}

inline double Noise::at(double level) const {
  if (bands.empty()) return deviation;
  const auto above = std::ranges::upper_bound(bands, level, {}, &Band::level);
  if (above == bands.begin()) return above->deviation;
  const Band& below = *(above - 1);
  if (above == bands.end()) return below.deviation;
  return std::lerp(below.deviation, above->deviation, (level - below.level) / (above->level - below.level));
}

/// The white noise in column-major planes, from at most `most_blocks` blocks of 8×8 samples.
/// It scales with the data and ignores an offset, constant padding, clipped areas and outliers. It is 0 for planes
/// with nothing else, and unknown for fewer than 64 samples or 4 to a plane.
inline std::optional<Noise> estimate_noise(std::span<const double> planes, std::ptrdiff_t rows, std::ptrdiff_t cols,
                                           std::ptrdiff_t most_blocks = 8192) {
  if (planes.size() < block_side * block_side || rows * cols < 4) return std::nullopt;
  const auto [low, high] = std::ranges::minmax(planes);
  if (low == high) return Noise{};
  if (!std::isfinite(high - low)) return std::nullopt;

  // Blocks overlap by half. If there are too many, the golden ratio spreads the choice with no period.
  constexpr std::size_t step = block_side / 2;
  const auto height = static_cast<std::size_t>(rows);
  const auto width = static_cast<std::size_t>(cols);
  const BlockTransform transform(std::min(height, block_side), std::min(width, block_side));
  const std::size_t down = (std::max(height, block_side) - block_side) / step + 1;
  const std::size_t across = (std::max(width, block_side) - block_side) / step + 1;
  const std::size_t all = down * across * (planes.size() / height / width);
  std::vector<Spectrum> blocks(std::min(all, static_cast<std::size_t>(most_blocks)));
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    const double spread = std::fmod(static_cast<double>(i) * std::numbers::phi, 1) * static_cast<double>(all);
    const std::size_t k = blocks.size() == all ? i : static_cast<std::size_t>(spread);
    const std::size_t corner = k % down * step + height * (k / down % across * step + width * (k / down / across));
    blocks[i] = transform(&planes[corner], height, low, high);
  }
  rank_blocks(blocks);
  const double noise = blocks.empty() ? 0 : least_upper_estimate(blocks, transform);
  if (noise < 1e-14) return Noise{};  // The transform's own rounding.
  constexpr double beyond_chance = 1.2;
  Noise varying = noise_over_levels(blocks, transform, low, high);
  if (varying.deviation > beyond_chance * (high - low) * noise) return varying;
  return Noise{(high - low) * without_texture(noise, blocks)};
}

}  // namespace denoise
