#include <cstdint>
#include <type_traits>
#include <vector>

#include "raster.hpp"
#include "tiff.hpp"
#include "tiff_session.hpp"

namespace denoise {
namespace {

void describe(TiffSession& tiff, const Image& image) {
  const Encoding& encoding = image.encoding;
  tiff.set(TIFFTAG_IMAGEWIDTH, static_cast<std::uint32_t>(image.cols));
  tiff.set(TIFFTAG_IMAGELENGTH, static_cast<std::uint32_t>(image.rows));
  tiff.set(TIFFTAG_SAMPLESPERPIXEL, static_cast<int>(samples_per_pixel(image)));
  tiff.set(TIFFTAG_BITSPERSAMPLE, encoding.bit_depth);
  tiff.set(TIFFTAG_SAMPLEFORMAT, encoding.bit_depth > 16 ? SAMPLEFORMAT_IEEEFP : SAMPLEFORMAT_UINT);
  tiff.set(TIFFTAG_PHOTOMETRIC, image.channels == 3 ? PHOTOMETRIC_RGB : PHOTOMETRIC_MINISBLACK);
  tiff.set(TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG);
  tiff.set(TIFFTAG_ROWSPERSTRIP, TIFFDefaultStripSize(tiff.get(), 0));
  if (image.has_alpha()) {
    const std::uint16_t kind = encoding.alpha == AlphaKind::premultiplied ? EXTRASAMPLE_ASSOCALPHA
                               : encoding.alpha == AlphaKind::straight    ? EXTRASAMPLE_UNASSALPHA
                                                                          : EXTRASAMPLE_UNSPECIFIED;
    tiff.set(TIFFTAG_EXTRASAMPLES, 1, &kind);
  }
  if (!encoding.icc_profile.empty()) {
    tiff.set(TIFFTAG_ICCPROFILE, static_cast<std::uint32_t>(encoding.icc_profile.size()), encoding.icc_profile.data());
  }
}

template <class Number>
void write_rows(const TiffSession& tiff, const Image& image) {
  const bool premultiplied = image.encoding.alpha == AlphaKind::premultiplied;
  std::vector<Number> line;
  for (Eigen::Index row = 0; row < image.rows; ++row) {
    line.clear();
    for (Eigen::Index col = 0; col < image.cols; ++col) {
      for (Eigen::Index channel = 0; channel < samples_per_pixel(image); ++channel) {
        double sample = sample_at(image, row, col, channel);
        if (premultiplied && channel < image.channels) sample *= image.alpha[image.index(row, col)];
        if constexpr (std::is_integral_v<Number>) sample = to_level(sample, 8 * sizeof(Number));
        line.push_back(static_cast<Number>(sample));
      }
    }
    tiff.check(TIFFWriteScanline(tiff.get(), line.data(), static_cast<std::uint32_t>(row), 0) == 1);
  }
}

}  // namespace

std::string encode_tiff(const Image& image) {
  // Offsets in a classic TIFF have 32 bits.
  const bool big = (image.pixels.size() + image.alpha.size()) * (image.encoding.bit_depth / 8) > 4'000'000'000;
  TiffSession tiff({}, big ? "w8" : "w", Budget{}.available);
  describe(tiff, image);
  switch (image.encoding.bit_depth) {
    case 8:
      write_rows<std::uint8_t>(tiff, image);
      break;
    case 16:
      write_rows<std::uint16_t>(tiff, image);
      break;
    case 32:
      write_rows<float>(tiff, image);
      break;
    default:
      write_rows<double>(tiff, image);
  }
  return tiff.finish();
}

}  // namespace denoise
