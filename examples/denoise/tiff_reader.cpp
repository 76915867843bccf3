#include <cstdint>
#include <cstring>
#include <span>
#include <vector>

#include "number_text.hpp"
#include "orientation.hpp"
#include "raster.hpp"
#include "tiff.hpp"
#include "tiff_session.hpp"

namespace denoise {
namespace {

using Eigen::Index;
using std::uint16_t;
using std::uint32_t;

void require(bool supported, const std::string& otherwise) {
  if (!supported) throw std::invalid_argument("the TIFF " + otherwise);
}

template <class Number>
double load(std::span<const unsigned char> line, Index position) {
  Number number{};
  std::memcpy(&number, &line[static_cast<std::size_t>(position) * sizeof number], sizeof number);
  return static_cast<double>(number);
}

/// What the numbers in the file mean.
struct Samples {
  explicit Samples(TiffSession& tiff)
      : bits(tiff.field<uint16_t>(TIFFTAG_BITSPERSAMPLE, 1)),
        per_pixel(tiff.field<uint16_t>(TIFFTAG_SAMPLESPERPIXEL, 1)),
        format(tiff.field<uint16_t>(TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT)),
        model(tiff.field<uint16_t>(TIFFTAG_PHOTOMETRIC, per_pixel < 3 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB)) {
    if (model == PHOTOMETRIC_YCBCR && tiff.field<uint16_t>(TIFFTAG_COMPRESSION, 0) == COMPRESSION_JPEG) {
      tiff.set(TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      model = PHOTOMETRIC_RGB;
    }
    require(model <= PHOTOMETRIC_PALETTE, "is in CMYK or another colour model than grey or RGB; convert it first");
    require(
        is_float() ? bits == 16 || bits == 32 || bits == 64 : format == SAMPLEFORMAT_UINT && bits >= 1 && bits <= 16,
        "holds neither unsigned integers of up to 16 bits nor floats; convert it first");
    require(per_pixel == colours() || per_pixel == colours() + 1,
            "has " + std::to_string(per_pixel) + " channels, which are not grey or RGB with at most an alpha channel");
    if (model == PHOTOMETRIC_PALETTE) read_palette(tiff);
  }

  /// White should be 65535, but programs with 8-bit palettes also write 255 × 256, or just 255.
  void read_palette(const TiffSession& tiff) {
    tiff.check(!is_float() &&
               TIFFGetField(tiff.get(), TIFFTAG_COLORMAP, palette.data(), &palette[1], &palette[2]) == 1);
    unsigned bits_in_use = 0;
    for (const uint16_t* levels : palette) {
      for (const uint16_t level : std::span(levels, std::size_t{1} << bits)) bits_in_use |= level;
    }
    palette_white = bits_in_use < 256 ? 255 : bits_in_use % 256 == 0 ? 255 * 256 : 65535;
  }

  bool is_float() const { return format == SAMPLEFORMAT_IEEEFP; }
  Index colours() const { return model == PHOTOMETRIC_RGB ? 3 : 1; }

  /// libtiff has put whole numbers of 16 bits or more into this machine's byte order. The rest is a stream of bits.
  double number_at(std::span<const unsigned char> line, Index position) const {
    if (bits == 64) return load<double>(line, position);
    if (bits == 32) return load<float>(line, position);
    if (bits == 8) return load<std::uint8_t>(line, position);
    if (bits == 16) {
      const double level = load<uint16_t>(line, position);
      return is_float() ? Eigen::numext::bit_cast<Eigen::half>(static_cast<uint16_t>(level)) : level;
    }
    const auto first = static_cast<std::size_t>(position * bits);
    int level = 0;
    for (std::size_t bit = first; bit < first + bits; ++bit) level = 2 * level + ((line[bit / 8] >> (7 - bit % 8)) & 1);
    return level;
  }

  /// Stores the number that the file has for one of its own channels.
  void store(double number, Image& image, Index row, Index col, Index channel) const {
    const double value = is_float() ? number : number / white_level(bits);
    if (channel == colours()) {
      image.alpha[image.index(row, col)] = value;
    } else if (model == PHOTOMETRIC_PALETTE) {
      for (Index colour = 0; const uint16_t* levels : palette) {
        image.pixels[image.index(row, col, colour++)] = levels[static_cast<Index>(number)] / palette_white;
      }
    } else {
      image.pixels[image.index(row, col, channel)] = model == PHOTOMETRIC_MINISWHITE ? 1 - value : value;
    }
  }

  uint16_t bits;
  uint16_t per_pixel;
  uint16_t format;
  uint16_t model;
  std::array<const uint16_t*, 3> palette{};
  double palette_white = 0;
};

/// Decodes the file's tiles one by one. A strip is a tile of the image's width.
class Tiles {
 public:
  Tiles(const TiffSession& tiff, const Samples& samples, const Image& image, const Budget& budget)
      : tiff_(tiff),
        samples_(samples),
        tiled_(TIFFIsTiled(tiff.get()) != 0),
        width_(tiled_ ? tiff.field<uint32_t>(TIFFTAG_TILEWIDTH, 0) : image.cols),
        height_(tiff.field<uint32_t>(tiled_ ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP, UINT32_MAX)),
        depth_(tiff.field<uint16_t>(TIFFTAG_PLANARCONFIG, 0) == PLANARCONFIG_SEPARATE ? 1 : samples.per_pixel),
        line_size_((width_ * depth_ * samples.bits + 7) / 8) {
    const tmsize_t size = tiled_ ? TIFFTileSize(tiff.get()) : TIFFStripSize(tiff.get());
    tiff.check(width_ > 0 && height_ > 0 && size > 0);
    require(static_cast<double>(size) <= budget.available, "has tiles too large for the available memory");
    buffer_.resize(static_cast<std::size_t>(size));
  }

  void read_all(Image& image) {
    for (Index channel = 0; channel < samples_.per_pixel; channel += depth_) {
      for (Index top = 0; top < image.rows; top += height_) {
        for (Index left = 0; left < image.cols; left += width_) read(image, top, left, channel);
      }
    }
  }

 private:
  void read(Image& image, Index top, Index left, Index first_channel) {
    const Index rows = std::min(height_, image.rows - top);
    const Index cols = std::min(width_, image.cols - left);
    const Index decoded =
        decode(static_cast<uint32_t>(left), static_cast<uint32_t>(top), static_cast<uint16_t>(first_channel));
    tiff_.check(decoded / line_size_ >= rows && !tiff_.made_up_pixels());
    for (Index row = 0; row < rows; ++row) {
      const auto line = std::span(buffer_).subspan(static_cast<std::size_t>(row * line_size_));
      for (Index i = 0; i < cols * depth_; ++i) {
        samples_.store(samples_.number_at(line, i), image, top + row, left + i / depth_, first_channel + i % depth_);
      }
    }
  }

  /// Fills the buffer, and returns the number of bytes or -1.
  tmsize_t decode(uint32_t x, uint32_t y, uint16_t plane) {
    TIFF* const file = tiff_.get();
    return tiled_
               ? TIFFReadEncodedTile(file, TIFFComputeTile(file, x, y, 0, plane), buffer_.data(), std::ssize(buffer_))
               : TIFFReadEncodedStrip(file, TIFFComputeStrip(file, y, plane), buffer_.data(), std::ssize(buffer_));
  }

  const TiffSession& tiff_;
  const Samples& samples_;
  bool tiled_;
  Index width_;
  Index height_;
  Index depth_;  ///< The channels that one tile interleaves.
  Index line_size_;
  std::vector<unsigned char> buffer_;
};

Encoding encoding_of(const TiffSession& tiff, const Samples& samples) {
  Encoding encoding{.bit_depth = samples.is_float() ? std::max<int>(32, samples.bits) : samples.bits > 8 ? 16 : 8};
  uint16_t extras = 0;
  const uint16_t* kinds = nullptr;
  TIFFGetField(tiff.get(), TIFFTAG_EXTRASAMPLES, &extras, &kinds);
  if (samples.per_pixel > samples.colours() && extras > 0 && kinds[0] != EXTRASAMPLE_UNASSALPHA) {
    encoding.alpha = kinds[0] == EXTRASAMPLE_ASSOCALPHA ? AlphaKind::premultiplied : AlphaKind::unspecified;
  }
  uint32_t size = 0;
  const char* profile = nullptr;
  if (TIFFGetField(tiff.get(), TIFFTAG_ICCPROFILE, &size, &profile) == 1) encoding.icc_profile.assign(profile, size);
  return encoding;
}

void divide_by_alpha(Image& image) {
  for (Index i = 0; i < image.pixels.size(); ++i) {
    if (const double alpha = image.alpha[i % image.alpha.size()]; alpha != 0) image.pixels[i] /= alpha;
  }
}

bool is_thumbnail(const TiffSession& tiff) {
  return (tiff.field<uint32_t>(TIFFTAG_SUBFILETYPE, 0) & FILETYPE_REDUCEDIMAGE) != 0;
}

/// DNG and most other raw formats are TIFFs that begin with a thumbnail and keep the picture in a subdirectory.
bool hides_its_picture(const TiffSession& tiff) {
  uint16_t subdirectories = 0;
  const std::uint64_t* offsets = nullptr;
  return is_thumbnail(tiff) && TIFFGetField(tiff.get(), TIFFTAG_SUBIFD, &subdirectories, &offsets) == 1;
}

/// ImageJ lists only the first page of a large stack, and counts the pages in its description. A page that was split
/// off may still carry that description, but its file is too short for the count.
bool is_imagej_stack(const TiffSession& tiff, std::size_t file_size) {
  constexpr std::string_view key = "\nimages=";
  std::string_view text = tiff.field<const char*>(TIFFTAG_IMAGEDESCRIPTION, "");
  if (!text.starts_with("ImageJ=") || text.find(key) == std::string_view::npos) return false;
  text.remove_prefix(text.find(key) + key.size());
  const double pages = parse_number<uint32_t>(text.substr(0, text.find('\n'))).value_or(1);
  const double page_size =
      static_cast<double>(TIFFScanlineSize64(tiff.get())) * tiff.field<uint32_t>(TIFFTAG_IMAGELENGTH, 0);
  return pages > 1 && pages * page_size <= static_cast<double>(file_size);
}

/// Saving one page over a stack would lose the others. Thumbnails after the first page do not count.
void require_single_page(const TiffSession& tiff, std::size_t file_size) {
  const std::string several = "has several pages; save them as files of their own";
  require(!is_imagej_stack(tiff, file_size), several);
  require(tiff.field<uint32_t>(TIFFTAG_IMAGEDEPTH, 1) == 1, "is a volume; save its slices as files of their own");
  while (TIFFLastDirectory(tiff.get()) == 0) {
    tiff.check(TIFFReadDirectory(tiff.get()) == 1);
    require(is_thumbnail(tiff), several);
  }
}

}  // namespace

bool is_tiff(std::string_view bytes) {
  using namespace std::string_view_literals;
  return std::ranges::any_of(std::array{"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv},
                             [&](std::string_view signature) { return bytes.starts_with(signature); });
}

Image decode_tiff(std::string_view bytes, const Budget& budget) {
  TiffSession tiff(std::string(bytes), "rm", budget.available);
  require(!hides_its_picture(tiff), "begins with a thumbnail, as a camera's raw file does; convert it first");
  const Samples samples(tiff);
  Image image = black_image(tiff.field<uint32_t>(TIFFTAG_IMAGELENGTH, 0), tiff.field<uint32_t>(TIFFTAG_IMAGEWIDTH, 0),
                            samples.model == PHOTOMETRIC_PALETTE ? 3 : samples.colours(), budget);
  if (samples.per_pixel > samples.colours()) image.alpha.setZero(image.rows * image.cols);
  image.encoding = encoding_of(tiff, samples);
  Tiles(tiff, samples, image, budget).read_all(image);
  if (image.encoding.alpha == AlphaKind::premultiplied) divide_by_alpha(image);
  image = upright(std::move(image), tiff.field<uint16_t>(TIFFTAG_ORIENTATION, 1));
  require_finite(image);
  require_single_page(tiff, bytes.size());
  return image;
}

}  // namespace denoise
