#include <cstdint>
#include <cstring>
#include <vector>

#include "array_view.hpp"
#include "formats.hpp"
#include "raster.hpp"
#include "sample_codec.hpp"
#include "stack_notes.hpp"
#include "tiff_session.hpp"
#include "tiff_tags.hpp"

namespace denoise {
namespace {

/// Whether each channel of a page is stored as a plane of its own.
bool has_planes(const Image& image) {
  const std::string& order = image.encoding.axis_order;
  return samples_per_pixel(image) > 1 && order.find('S') < order.find('X');
}

/// The input's own, or else ImageJ's where a depth has to be kept, or else tifffile's, which can name any axes.
std::string description_for(const Image& image, const Image& pages) {
  const Encoding& encoding = pages.encoding;
  const std::string& own = encoding.tiff.description;
  if (!own.empty() || (image.stack.empty() && pages.stack.empty())) return own;
  const std::string names = names_of(pages.stack);
  const bool suits_imagej = names == "TC" || std::string_view("TZC").find(names) != std::string_view::npos;
  if (encoding.pixel_size.depth > 0 && suits_imagej) return imagej_description(pages.stack, encoding.pixel_size);
  if (&image != &pages) return tifffile_description(array_axes(image));
  std::vector<Axis> axes = image.stack;
  axes.insert(axes.end(), {{'Y', image.rows}, {'X', image.cols}});
  if (const Eigen::Index samples = samples_per_pixel(image); samples > 1) {
    axes.insert(axes.end() - (has_planes(image) ? 2 : 0), {'S', samples});
  }
  return tifffile_description(axes);
}

/// The file must have the byte order of the one that they come from.
void copy_imagej_tags(TiffSession& tiff, const TiffExtras& extras) {
  const auto& [sizes, data] = extras.imagej_tags;
  if (sizes.size() < 4 || data.empty()) return;
  std::vector<std::uint32_t> counts(sizes.size() / 4);
  std::memcpy(counts.data(), sizes.data(), 4 * counts.size());
  if (TIFFIsByteSwapped(tiff.get()) != 0) TIFFSwabArrayOfLong(counts.data(), std::ssize(counts));
  static std::string name = "ImageJ";
  const std::array<TIFFFieldInfo, 2> fields{
      {{imagej_sizes_tag, TIFF_VARIABLE2, TIFF_VARIABLE2, TIFF_LONG, FIELD_CUSTOM, 1, 1, name.data()},
       {imagej_sizes_tag + 1, TIFF_VARIABLE2, TIFF_VARIABLE2, TIFF_BYTE, FIELD_CUSTOM, 1, 1, name.data()}}};
  tiff.check(TIFFMergeFieldInfo(tiff.get(), fields.data(), 2) == 0);
  tiff.set(imagej_sizes_tag, static_cast<std::uint32_t>(counts.size()), counts.data());
  tiff.set(imagej_sizes_tag + 1, static_cast<std::uint32_t>(data.size()), data.data());
}

/// TIFF knows only inches and centimetres. ImageJ's description may name another unit, in which the tags then count.
void describe_pixel_size(TiffSession& tiff, const PixelSize& size, std::string_view description) {
  if (!size.is_known()) return;
  const double unit = size.unit == 0 || size.unit == inch || is_imagej(description) ? size.unit : centimetre;
  const double length = unit == size.unit ? 1 : unit / size.unit;
  tiff.set(TIFFTAG_XRESOLUTION, length / size.width);
  tiff.set(TIFFTAG_YRESOLUTION, length / size.height);
  const int other = unit == centimetre ? RESUNIT_CENTIMETER : RESUNIT_NONE;
  tiff.set(TIFFTAG_RESOLUTIONUNIT, unit == inch ? RESUNIT_INCH : other);
}

void describe_channels(TiffSession& tiff, const Image& image) {
  const Encoding& encoding = image.encoding;
  const std::vector<std::uint16_t>& map = encoding.tiff.colour_map;
  const bool rgb = image.channels >= 3 && !encoding.is_multiband;
  const int grey = encoding.tiff.white_is_zero ? PHOTOMETRIC_MINISWHITE : PHOTOMETRIC_MINISBLACK;
  const bool mapped = !map.empty() && image.channels == 1;
  tiff.set(TIFFTAG_PHOTOMETRIC, rgb ? PHOTOMETRIC_RGB : mapped ? PHOTOMETRIC_PALETTE : grey);
  if (mapped) tiff.set(TIFFTAG_COLORMAP, map.data(), &map[map.size() / 3], &map[2 * map.size() / 3]);

  std::vector<std::uint16_t> extras(static_cast<std::size_t>(samples_per_pixel(image) - (rgb ? 3 : 1)),
                                    EXTRASAMPLE_UNSPECIFIED);
  if (image.has_alpha() && encoding.alpha != AlphaKind::unspecified) {
    extras.rbegin()[encoding.tiff.channels_after_alpha] =
        encoding.alpha == AlphaKind::premultiplied ? EXTRASAMPLE_ASSOCALPHA : EXTRASAMPLE_UNASSALPHA;
  }
  if (!extras.empty()) tiff.set(TIFFTAG_EXTRASAMPLES, static_cast<int>(extras.size()), extras.data());
}

void describe_page(TiffSession& tiff, const Image& image, const std::string& description, bool is_first) {
  const Encoding& encoding = image.encoding;
  const auto rows = static_cast<std::uint32_t>(image.rows);
  tiff.set(TIFFTAG_IMAGEWIDTH, static_cast<std::uint32_t>(image.cols));
  tiff.set(TIFFTAG_IMAGELENGTH, rows);
  tiff.set(TIFFTAG_SAMPLESPERPIXEL, static_cast<int>(samples_per_pixel(image)));
  tiff.set(TIFFTAG_BITSPERSAMPLE, encoding.bit_depth);
  tiff.set(TIFFTAG_SAMPLEFORMAT, encoding.kind == SampleKind::floating         ? SAMPLEFORMAT_IEEEFP
                                 : encoding.kind == SampleKind::signed_integer ? SAMPLEFORMAT_INT
                                                                               : SAMPLEFORMAT_UINT);
  tiff.set(TIFFTAG_PLANARCONFIG, has_planes(image) ? PLANARCONFIG_SEPARATE : PLANARCONFIG_CONTIG);
  tiff.set(TIFFTAG_ROWSPERSTRIP, image.pages > 1 ? rows : TIFFDefaultStripSize(tiff.get(), 0));
  if (encoding.tiff.orientation != 1) tiff.set(TIFFTAG_ORIENTATION, encoding.tiff.orientation);
  describe_channels(tiff, image);
  describe_pixel_size(tiff, encoding.pixel_size, description);
  if (!is_first) return;
  if (!description.empty()) tiff.set(TIFFTAG_IMAGEDESCRIPTION, description.c_str());
  copy_imagej_tags(tiff, encoding.tiff);
  if (!encoding.icc_profile.empty()) {
    tiff.set(TIFFTAG_ICCPROFILE, static_cast<std::uint32_t>(encoding.icc_profile.size()), encoding.icc_profile.data());
  }
}

void write_page(const TiffSession& tiff, const Image& image, Eigen::Index layer) {
  const SampleCodec codec = codec_for(image.encoding.kind, image.encoding.bit_depth);
  const Eigen::Index depth = has_planes(image) ? 1 : samples_per_pixel(image);
  const Eigen::Index height = tiff.field<std::uint32_t>(TIFFTAG_ROWSPERSTRIP, 1);
  std::vector<char> strip;
  std::uint32_t strips = 0;
  for (Eigen::Index plane = 0; plane < samples_per_pixel(image); plane += depth) {
    for (Eigen::Index top = 0; top < image.rows; top += height) {
      const Eigen::Index count = std::min(height, image.rows - top) * image.cols * depth;
      strip.resize(static_cast<std::size_t>(count) * codec.size);
      for (Eigen::Index i = 0; i < count; ++i) {
        const Eigen::Index pixel = image.index(top + i / depth / image.cols, i / depth % image.cols, 0, layer);
        codec.store(stored_sample(image, pixel, plane + i % depth), &strip[static_cast<std::size_t>(i) * codec.size]);
      }
      tiff.check(TIFFWriteEncodedStrip(tiff.get(), strips++, strip.data(), std::ssize(strip)) == std::ssize(strip));
    }
  }
}

/// ImageJ reads only the first directory, and expects the pages to follow one another. So all directories come first,
/// then their tables of strips, and then the samples.
void write_pages(TiffSession& tiff, const Image& image, const std::string& description) {
  TIFF* const file = tiff.get();
  for (Eigen::Index i = 0; i < image.pages; ++i) {
    describe_page(tiff, image, description, i == 0);
    tiff.check(TIFFDeferStrileArrayWriting(file) == 1 && TIFFWriteCheck(file, 0, "denoise") == 1 &&
               TIFFWriteDirectory(file) == 1);
  }
  for (const bool with_samples : {false, true}) {
    for (Eigen::Index i = 0; i < image.pages; ++i) {
      tiff.check((i == 0 ? TIFFSetDirectory(file, 0) : TIFFReadDirectory(file)) == 1);
      if (with_samples) write_page(tiff, image, layer_of(image.stack, i));
      tiff.check(TIFFForceStrileArrayWriting(file) == 1);
    }
  }
}

std::string encode_pages(const Image& image, const std::string& description) {
  const Eigen::Index directory_size =
      256 + 16 * samples_per_pixel(image) + 2 * std::ssize(image.encoding.tiff.colour_map);
  const Eigen::Index size = (image.pixels.size() + image.alpha.size()) * (image.encoding.bit_depth / 8) +
                            image.pages * directory_size + std::ssize(description);
  // The c keeps libtiff from dividing the strips of a directory that it rereads. ImageJ's first size is below 256 in
  // the byte order that its data needs. Offsets in a classic TIFF have 32 bits.
  std::string mode = image.encoding.tiff.imagej_tags[0].starts_with('\0') ? "wcb" : "wcl";
  if (size > 4'000'000'000) mode += '8';
  TiffSession tiff({}, mode.c_str(), Budget{}.available);
  write_pages(tiff, image, description);
  return tiff.finish();
}

}  // namespace

std::string encode_tiff(const Image& image) {
  const TiffExtras& extras = image.encoding.tiff;
  if (extras.page_axes.empty() || have_same_pages(array_axes(image), extras.page_axes)) {
    return encode_pages(image, description_for(image, image));
  }
  Image pages = reshaped(image, extras.page_axes, {});
  pages.encoding.pixel_size = extras.page_pixel_size;
  return encode_pages(pages, description_for(image, pages));
}

}  // namespace denoise
