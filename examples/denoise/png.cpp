#include <algorithm>
#include <cstring>
#include <span>
#include <utility>
#include <vector>

#include "formats.hpp"
#include "orientation.hpp"
#include "png_session.hpp"
#include "raster.hpp"

namespace denoise {
namespace {

int depth_of(const Image& image) { return std::min(image.encoding.bit_depth, 16); }

void pack(const Image& image, Eigen::Index row, std::vector<png_byte>& line) {
  line.clear();
  for_each_in_row(image, row, samples_per_pixel(image), [&](double sample) {
    const unsigned level = to_level(sample, depth_of(image));
    if (depth_of(image) == 16) line.push_back(static_cast<png_byte>(level / 256));
    line.push_back(static_cast<png_byte>(level % 256));
  });
}

void unpack(png_const_bytep next, Image& image, Eigen::Index row) {
  for_each_in_row(image, row, samples_per_pixel(image), [&](double& sample) {
    int level = *next++;
    if (depth_of(image) == 16) level = 256 * level + *next++;
    sample = level / white_level(depth_of(image));
  });
}

void take_bytes(png_structp png, png_bytep out, std::size_t count) {
  auto& rest = *static_cast<std::string_view*>(png_get_io_ptr(png));
  if (count > rest.size()) png_error(png, "the file is truncated");
  std::memcpy(out, rest.data(), count);
  rest.remove_prefix(count);
}

void append_bytes(png_structp png, png_bytep data, std::size_t count) {
  try {
    static_cast<std::string*>(png_get_io_ptr(png))->append(data, data + count);
    return;
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): a longjmp must not leave a handler.
  }
  png_error(png, "not enough memory");
}

/// A black image of the size, channels and depth that the file has after `png_set_expand`.
Image image_for_header(png_const_structp png, png_const_infop info, const Budget& budget) {
  const int type = png_get_color_type(png, info);
  const bool colour = (type & PNG_COLOR_MASK_COLOR) != 0;
  Image image = black_image(png_get_image_height(png, info), png_get_image_width(png, info), colour ? 3 : 1, budget);
  if ((type & PNG_COLOR_MASK_ALPHA) != 0 || png_get_valid(png, info, PNG_INFO_tRNS) != 0) {
    image.alpha.setZero(image.rows * image.cols);
  }
  image.encoding.bit_depth = std::max<int>(8, png_get_bit_depth(png, info));
  return image;
}

/// Has libpng pass these chunks on as bytes: the four for colour, and those for orientation and animation.
void keep_raw_chunks(png_structp png) {
  png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_ALWAYS,
                              reinterpret_cast<png_const_bytep>("gAMA\0cHRM\0sRGB\0cICP\0eXIf\0acTL"), 6);
}

/// Returns the orientation.
int read_metadata(png_structp png, png_infop info, Encoding& encoding) {
  png_charp profile_name = nullptr;
  int compression = 0;
  png_bytep profile = nullptr;
  png_uint_32 size = 0;
  if (png_get_iCCP(png, info, &profile_name, &compression, &profile, &size) != 0) {
    encoding.icc_profile.assign(profile, profile + size);
  }

  png_uint_32 across = 0;
  png_uint_32 down = 0;
  int unit = 0;
  if (png_get_pHYs(png, info, &across, &down, &unit) != 0 && across > 0 && down > 0) {
    encoding.pixel_size = {.width = 1.0 / across, .height = 1.0 / down, .unit = unit == PNG_RESOLUTION_METER ? 1.0 : 0};
  }

  int orientation = 1;
  png_unknown_chunkp chunks = nullptr;
  const auto count = static_cast<std::size_t>(png_get_unknown_chunks(png, info, &chunks));
  for (const png_unknown_chunk& raw : std::span(chunks, count)) {
    PngChunk chunk{.name{raw.name, raw.name + 4}, .data{raw.data, raw.data + raw.size}};
    if (chunk.name == "acTL") throw std::invalid_argument("the PNG is animated; save its frames as files of their own");
    if (chunk.name == "eXIf") {
      orientation = exif_orientation(chunk.data);
    } else {
      encoding.png_colour.push_back(std::move(chunk));
    }
  }
  return orientation;
}

/// PNG allows no RGB profile on a grey image, but has a chunk that names sRGB for any.
Encoding with_legal_profile(const Image& image) {
  using namespace std::string_view_literals;
  constexpr std::size_t colour_space_offset = 16;
  Encoding encoding = image.encoding;
  const std::string_view profile = image.encoding.icc_profile;
  if (image.channels != 1 || profile.find("RGB ", colour_space_offset) != colour_space_offset) return encoding;
  const auto mentions = [&](std::string_view name) { return profile.find(name) != std::string_view::npos; };
  if (!mentions("sRGB") && !mentions("\0s\0R\0G\0B"sv)) {  // Its name, in ASCII or UTF-16.
    throw std::invalid_argument("PNG cannot hold a grey image with an RGB profile other than sRGB; use .tif");
  }
  encoding.icc_profile.clear();
  encoding.png_colour = {{.name = "sRGB", .data = std::string(1, PNG_sRGB_INTENT_PERCEPTUAL)}};
  return encoding;
}

void write_metadata(png_structp png, png_infop info, const Encoding& encoding) {
  if (const std::string& profile = encoding.icc_profile; !profile.empty()) {
    png_set_iCCP(png, info, "ICC profile", PNG_COMPRESSION_TYPE_BASE, reinterpret_cast<png_const_bytep>(profile.data()),
                 static_cast<png_uint_32>(profile.size()));
  }
  if (const auto counts = pixels_per(1, encoding.pixel_size, PNG_UINT_31_MAX)) {
    png_set_pHYs(png, info, (*counts)[0], (*counts)[1],
                 encoding.pixel_size.unit > 0 ? PNG_RESOLUTION_METER : PNG_RESOLUTION_UNKNOWN);
  }
  png_write_info_before_PLTE(png, info);
  for (const auto& [name, data] : encoding.png_colour) {
    png_write_chunk(png, reinterpret_cast<png_const_bytep>(name.data()), reinterpret_cast<png_const_bytep>(data.data()),
                    data.size());
  }
}

}  // namespace

bool is_png(std::string_view bytes) { return bytes.starts_with("\x89PNG\r\n\x1a\n"); }

Image decode_png(std::string_view bytes, const Budget& budget) {
  PngSession session(PngSession::Direction::read);
  Image image;
  std::vector<png_byte> raster;
  int orientation = 1;
  session.run([&](png_structp png, png_infop info) {
    png_set_read_fn(png, &bytes, take_bytes);
    keep_raw_chunks(png);
    png_read_info(png, info);
    image = image_for_header(png, info, budget);
    png_set_expand(png);
    const int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    const std::size_t line = png_get_rowbytes(png, info);
    raster.resize(line * png_get_image_height(png, info));
    for (Eigen::Index i = 0; i < passes * image.rows; ++i) {
      png_byte* const start = &raster[line * static_cast<std::size_t>(i % image.rows)];
      png_read_row(png, start, nullptr);
      if (i / image.rows == passes - 1) unpack(start, image, i % image.rows);
    }
    png_read_end(png, info);
    orientation = read_metadata(png, info, image.encoding);
  });
  return upright(std::move(image), orientation);
}

std::string encode_png(const Image& image) {
  const int type = (image.channels == 3 ? PNG_COLOR_MASK_COLOR : 0) | (image.has_alpha() ? PNG_COLOR_MASK_ALPHA : 0);
  std::vector<png_byte> line;
  const Encoding encoding = with_legal_profile(image);
  std::string bytes;
  PngSession(PngSession::Direction::write).run([&](png_structp png, png_infop info) {
    png_set_write_fn(png, &bytes, append_bytes, [](png_structp /*png*/) {});
    png_set_IHDR(png, info, static_cast<png_uint_32>(image.cols), static_cast<png_uint_32>(image.rows), depth_of(image),
                 type, PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    write_metadata(png, info, encoding);
    png_write_info(png, info);
    for (Eigen::Index row = 0; row < image.rows; ++row) {
      pack(image, row, line);
      png_write_row(png, line.data());
    }
    png_write_end(png, nullptr);
  });
  return bytes;
}

}  // namespace denoise
