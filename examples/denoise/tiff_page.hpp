// Decodes the current directory into one layer of an image of its size and channels.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include "raster.hpp"
#include "tiff_samples.hpp"

namespace denoise {

using Eigen::Index;

/// A strip is a tile of the image's width.
inline void read_tiles(const TiffSession& tiff, const TiffSamples& samples, Image& image, Index layer,
                       const Budget& budget) {
  TIFF* const file = tiff.get();
  const bool tiled = TIFFIsTiled(file) != 0;
  const Index width = tiled ? tiff.field<std::uint32_t>(TIFFTAG_TILEWIDTH, 0) : image.cols;
  const Index height = tiff.field<std::uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, UINT32_MAX);
  const Index depth = tiff.is_planar() ? 1 : samples.per_pixel();  // The channels that one tile interleaves.
  const Index line_size = (width * depth * samples.bits() + 7) / 8;
  const tmsize_t size = tiled ? TIFFTileSize(file) : TIFFStripSize(file);
  tiff.check(width > 0 && height > 0 && size > 0);
  require_tiff(static_cast<double>(size) <= budget.available, "has tiles too large for the available memory");
  std::vector<char> buffer(static_cast<std::size_t>(size));
  const auto decode = tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
  const Index across = (image.cols + width - 1) / width;
  const Index down = (image.rows + height - 1) / height;
  for (Index tile = 0; tile < across * down * samples.per_pixel() / depth; ++tile) {
    const Index top = tile / across % down * height;
    const Index left = tile % across * width;
    const Index rows = std::min(height, image.rows - top);
    const Index decoded = decode(file, static_cast<std::uint32_t>(tile), buffer.data(), size);
    tiff.check(decoded / line_size >= rows && !tiff.made_up_pixels());
    for (Index row = 0; row < rows; ++row) {
      const auto line = std::span(buffer).subspan(static_cast<std::size_t>(row * line_size));
      for (Index i = 0; i < std::min(width, image.cols - left) * depth; ++i) {
        samples.store(samples.number_at(line, i), image, image.index(top + row, left + i / depth, 0, layer),
                      tile / across / down + i % depth);
      }
    }
  }
}

/// libtiff undoes the subsampling, and applies the file's coefficients and range.
inline void read_ycbcr(const TiffSession& tiff, Image& image, Index layer) {
  std::array<char, 1024> obstacle{};
  const bool convertible = TIFFRGBAImageOK(tiff.get(), obstacle.data()) == 1;
  require_tiff(convertible, std::string("holds YCbCr that libtiff cannot convert: ") + obstacle.data());
  std::vector<std::uint32_t> raster(static_cast<std::size_t>(image.rows * image.cols));
  const int as_stored = tiff.field<std::uint16_t>(TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
  tiff.check(TIFFReadRGBAImageOriented(tiff.get(), static_cast<std::uint32_t>(image.cols),
                                       static_cast<std::uint32_t>(image.rows), raster.data(), as_stored, 1) == 1 &&
             !tiff.made_up_pixels());
  for (Index i = 0; i < 3 * std::ssize(raster); ++i) {
    const std::uint32_t level = raster[static_cast<std::size_t>(i / 3)] >> (i % 3 * 8) & 255U;
    sample_at(image, i / 3 / image.cols, i / 3 % image.cols, i % 3, layer) = level / white_level(8);
  }
}

}  // namespace denoise
