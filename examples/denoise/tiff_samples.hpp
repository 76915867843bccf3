#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <span>
#include <string>

#include "raster.hpp"
#include "sample_codec.hpp"
#include "tiff_stack.hpp"

namespace denoise {

inline std::string colour_model_name(int model) {
  if (model == PHOTOMETRIC_SEPARATED) return "CMYK or other inks";
  if (model >= PHOTOMETRIC_CIELAB && model <= PHOTOMETRIC_ITULAB) return "Lab colours";
  if (model == PHOTOMETRIC_CFA) return "a camera's colour mosaic";
  if (model == PHOTOMETRIC_LOGL || model == PHOTOMETRIC_LOGLUV) return "LogLuv colours";
  return "the colour model " + std::to_string(model);
}

/// What the numbers in the current directory mean. Valid until the session moves to another.
class TiffSamples {
 public:
  /// A described series' palette or inversion, and any palette that is a ramp, only says how to show the numbers.
  /// Throws `std::invalid_argument` for a colour model, a type or a compression that cannot be read.
  TiffSamples(TiffSession& tiff, const TiffStack& pages)
      : bits_(tiff.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE, 1)),
        per_pixel_(tiff.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1)),
        model_(
            tiff.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC, per_pixel_ < 3 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB)) {
    const auto compression = tiff.field<std::uint16_t>(TIFFTAG_COMPRESSION, COMPRESSION_NONE);
    require_tiff(TIFFIsCODECConfigured(compression) == 1,
                 "uses compression " + std::to_string(compression) + ", which this libtiff cannot decode");
    if (is_ycbcr() && compression == COMPRESSION_JPEG && !tiff.is_planar()) {
      tiff.set(TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      model_ = PHOTOMETRIC_RGB;
    }
    require_tiff(model_ <= PHOTOMETRIC_PALETTE || is_ycbcr(),
                 "holds " + colour_model_name(model_) + "; convert it to grey or RGB first");
    read_type(tiff);
    read_extra_samples(tiff, pages);
    const bool measurements = pages.is_described && bits_ > 1;
    if (model_ == PHOTOMETRIC_PALETTE) read_palette(tiff, measurements);
    if (model_ == PHOTOMETRIC_MINISWHITE && (measurements || encoding_.kind != SampleKind::unsigned_integer)) {
      encoding_.tiff.white_is_zero = true;
      model_ = PHOTOMETRIC_MINISBLACK;
    }
    encoding_.tiff.is_negated = model_ == PHOTOMETRIC_MINISWHITE;
    if ((bits_ > 8 || measurements) && bits_ < encoding_.bit_depth && model_ != PHOTOMETRIC_PALETTE) {
      encoding_.full_scale = white_level(bits_) / white_level(encoding_.bit_depth);
    }
    encoding_.is_multiband = model_ <= PHOTOMETRIC_MINISBLACK;
    std::uint32_t size = 0;
    const char* profile = nullptr;
    if (TIFFGetField(tiff.get(), TIFFTAG_ICCPROFILE, &size, &profile) == 1) encoding_.icc_profile.assign(profile, size);
  }

  int bits() const { return bits_; }
  Eigen::Index per_pixel() const { return per_pixel_; }
  bool has_alpha() const { return alpha_ >= 0; }
  Eigen::Index channels() const { return model_ == PHOTOMETRIC_PALETTE ? 3 : per_pixel_ - (has_alpha() ? 1 : 0); }
  bool is_ycbcr() const { return model_ == PHOTOMETRIC_YCBCR; }

  const Encoding& encoding() const { return encoding_; }

  /// An entry of a decoded line, scaled. Whole bytes are in this machine's order by now, and the rest is a bit stream.
  double number_at(std::span<const char> line, Eigen::Index position) const {
    const auto first = static_cast<std::size_t>(position * bits_);
    if (bits_ == encoding_.bit_depth) return codec_.load(&line[first / 8]);
    int level = 0;
    for (std::size_t bit = first; bit < first + static_cast<std::size_t>(bits_); ++bit) {
      level = 2 * level + ((static_cast<unsigned char>(line[bit / 8]) >> (7 - bit % 8)) & 1);
    }
    return level / white_level(bits_);
  }

  /// Stores the number that the file has for its sample `sample` of a pixel, which is at `pixel` in the first channel.
  void store(double number, Image& image, Eigen::Index pixel, Eigen::Index sample) const {
    const Eigen::Index channel_size = image.index(0, 0, 1);
    if (sample == alpha_) {
      image.alpha[pixel] = number;
    } else if (model_ == PHOTOMETRIC_PALETTE) {
      for (const std::uint16_t* levels : palette_) {
        image.pixels[pixel] = levels[to_level(number, bits_)] / palette_white_;
        pixel += channel_size;
      }
    } else {
      const Eigen::Index channel = has_alpha() && sample > alpha_ ? sample - 1 : sample;
      image.pixels[pixel + channel * channel_size] = model_ == PHOTOMETRIC_MINISWHITE ? 1 - number : number;
    }
  }

 private:
  void read_type(const TiffSession& tiff) {
    const auto format = tiff.field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
    require_tiff(format <= SAMPLEFORMAT_IEEEFP, format == SAMPLEFORMAT_VOID
                                                    ? "does not say what type its samples have"
                                                    : "holds complex numbers; convert it first");
    const SampleKind kind = format == SAMPLEFORMAT_IEEEFP ? SampleKind::floating
                            : format == SAMPLEFORMAT_INT  ? SampleKind::signed_integer
                                                          : SampleKind::unsigned_integer;
    const bool packed = kind == SampleKind::unsigned_integer && bits_ >= 1 && bits_ < 16;
    const std::string type = (kind == SampleKind::floating ? "floats of " : "integers of ") + std::to_string(bits_);
    require_tiff(packed || has_codec(kind, bits_), "holds " + type + " bits; convert it to 16, 32 or 64 first");
    require_tiff(!is_ycbcr() || (packed && bits_ == 8 && per_pixel_ == 3),
                 "holds YCbCr other than as three samples of 8 bits; convert it to RGB first");
    encoding_.kind = kind;
    encoding_.bit_depth = bits_ <= 8 ? 8 : std::max(bits_, 16);
    codec_ = codec_for(kind, encoding_.bit_depth);
  }

  /// Alpha is a lone extra sample, or else the first that is marked so.
  void read_extra_samples(const TiffSession& tiff, const TiffStack& pages) {
    const Eigen::Index colours = model_ == PHOTOMETRIC_RGB || is_ycbcr() ? 3 : 1;
    require_tiff(per_pixel_ >= colours && (model_ != PHOTOMETRIC_PALETTE || per_pixel_ <= 2),
                 "has " + std::to_string(per_pixel_) + " samples in a pixel, which does not fit its colour model");
    std::uint16_t extras = 0;
    const std::uint16_t* kinds = nullptr;
    TIFFGetField(tiff.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds);
    if (per_pixel_ == colours + 1 && (!pages.has_alpha_only_if_marked || model_ != PHOTOMETRIC_MINISBLACK)) {
      alpha_ = colours;
      if (extras > 0) encoding_.alpha = AlphaKind::unspecified;
    }
    for (Eigen::Index sample = std::max(colours, per_pixel_ - extras); sample < per_pixel_; ++sample) {
      const std::uint16_t kind = kinds[sample - (per_pixel_ - extras)];
      if (kind == EXTRASAMPLE_UNSPECIFIED) continue;
      alpha_ = sample;
      encoding_.alpha = kind == EXTRASAMPLE_ASSOCALPHA ? AlphaKind::premultiplied
                        : pages.presumes_alpha         ? AlphaKind::presumed
                                                       : AlphaKind::straight;
      encoding_.tiff.channels_after_alpha = per_pixel_ - 1 - sample;
      break;
    }
  }

  /// White should be 65535, but programs with 8-bit palettes also write 255 × 256, or just 255.
  void read_palette(const TiffSession& tiff, bool measurements) {
    require_tiff(encoding_.kind == SampleKind::unsigned_integer && bits_ <= 16,
                 "has a palette for other samples than unsigned integers of up to 16 bits");
    tiff.check(TIFFGetField(tiff.get(), TIFFTAG_COLORMAP, palette_.data(), &palette_[1], &palette_[2]) == 1);
    const std::size_t size = std::size_t{1} << bits_;
    const auto falls = [&](auto* levels) { return !std::is_sorted(levels, levels + size); };
    const auto stalls = [&](auto* levels) { return std::adjacent_find(levels, levels + size) != levels + size; };
    const bool is_ramp = bits_ >= 8 && std::ranges::none_of(palette_, falls) && !std::ranges::all_of(palette_, stalls);
    if (measurements || is_ramp) {
      std::vector<std::uint16_t>& map = encoding_.tiff.colour_map;
      for (const std::uint16_t* levels : palette_) {
        map.insert(map.end(), levels, levels + size);
        map.resize(map.size() - size + (std::size_t{1} << encoding_.bit_depth));
      }
      model_ = PHOTOMETRIC_MINISBLACK;
      return;
    }
    unsigned bits_in_use = 0;
    for (const std::uint16_t* levels : palette_) {
      for (const std::uint16_t level : std::span(levels, size)) bits_in_use |= level;
    }
    palette_white_ = bits_in_use < 256 ? 255 : bits_in_use % 256 == 0 ? 255 * 256 : 65535;
  }

  int bits_;
  Eigen::Index per_pixel_;
  int model_;
  Eigen::Index alpha_ = -1;  ///< Which of a pixel's samples it is.
  Encoding encoding_;
  SampleCodec codec_{};
  std::array<const std::uint16_t*, 3> palette_{};
  double palette_white_ = 0;
};

}  // namespace denoise
