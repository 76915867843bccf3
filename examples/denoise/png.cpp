#include "png.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "png_session.hpp"

namespace denoise {
namespace {

/// Visits the samples in PNG's order: top row first, channels interleaved, alpha last.
template <class MaybeConstImage, class Visit>
void for_each_sample(MaybeConstImage& image, Visit visit) {
  for (Eigen::Index row = 0; row < image.rows; ++row) {
    for (Eigen::Index col = 0; col < image.cols; ++col) {
      for (Eigen::Index channel = 0; channel < image.channels; ++channel) {
        visit(image.pixels[image.index(row, col, channel)]);
      }
      if (image.has_alpha()) visit(image.alpha[image.index(row, col)]);
    }
  }
}

double white_level(const Image& image) { return image.bit_depth == 16 ? 65535 : 255; }

std::vector<png_byte> pack(const Image& image) {
  std::vector<png_byte> raster;
  for_each_sample(image, [&](double sample) {
    const auto level = std::lround(std::clamp(sample, 0.0, 1.0) * white_level(image));
    if (image.bit_depth == 16) raster.push_back(static_cast<png_byte>(level / 256));
    raster.push_back(static_cast<png_byte>(level % 256));
  });
  return raster;
}

void unpack(const std::vector<png_byte>& raster, Image& image) {
  auto next = raster.begin();
  for_each_sample(image, [&](double& sample) {
    int level = *next++;
    if (image.bit_depth == 16) level = 256 * level + *next++;
    sample = level / white_level(image);
  });
}

std::vector<png_bytep> row_pointers(std::vector<png_byte>& raster, const Image& image) {
  std::vector<png_bytep> rows(static_cast<std::size_t>(image.rows));
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row] = &raster[row * (raster.size() / rows.size())];
  return rows;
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
Image image_for_header(png_const_structp png, png_const_infop info) {
  const int type = png_get_color_type(png, info);
  const bool colour = (type & PNG_COLOR_MASK_COLOR) != 0;
  Image image = black_image(png_get_image_height(png, info), png_get_image_width(png, info), colour ? 3 : 1);
  if ((type & PNG_COLOR_MASK_ALPHA) != 0 || png_get_valid(png, info, PNG_INFO_tRNS) != 0) {
    image.alpha.setZero(image.rows * image.cols);
  }
  image.bit_depth = std::max<int>(8, png_get_bit_depth(png, info));
  return image;
}

}  // namespace

bool is_png(std::string_view bytes) { return bytes.starts_with("\x89PNG\r\n\x1a\n"); }

Image decode_png(std::string_view bytes) {
  PngSession session(PngSession::Direction::read);
  Image image;
  std::vector<png_byte> raster;
  std::vector<png_bytep> rows;
  session.run([&](png_structp png, png_infop info) {
    png_set_read_fn(png, &bytes, take_bytes);
    png_read_info(png, info);
    image = image_for_header(png, info);
    png_set_expand(png);
    png_set_interlace_handling(png);
    png_read_update_info(png, info);
    raster.resize(png_get_rowbytes(png, info) * png_get_image_height(png, info));
    rows = row_pointers(raster, image);
    png_read_image(png, rows.data());
    png_read_end(png, nullptr);
  });
  unpack(raster, image);
  return image;
}

std::string encode_png(const Image& image) {
  const int type = (image.channels == 3 ? PNG_COLOR_MASK_COLOR : 0) | (image.has_alpha() ? PNG_COLOR_MASK_ALPHA : 0);
  std::vector<png_byte> raster = pack(image);
  std::vector<png_bytep> rows = row_pointers(raster, image);
  std::string bytes;
  PngSession(PngSession::Direction::write).run([&](png_structp png, png_infop info) {
    png_set_write_fn(png, &bytes, append_bytes, [](png_structp /*png*/) {});
    png_set_IHDR(png, info, static_cast<png_uint_32>(image.cols), static_cast<png_uint_32>(image.rows), image.bit_depth,
                 type, PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_write_info(png, info);
    png_write_image(png, rows.data());
    png_write_end(png, nullptr);
  });
  return bytes;
}

}  // namespace denoise
