#pragma once

#include <png.h>

#include <optional>
#include <string>
#include <vector>

/// A PNG file of any kind, written by libpng without the code under test.
struct PngFile {
  png_uint_32 width = 1;
  int colour_type = PNG_COLOR_TYPE_GRAY;
  int bit_depth = 8;
  std::vector<std::vector<int>> rows{};  ///< Raw sample values, top row first, channels interleaved.
  bool interlaced = false;
  std::vector<png_color> palette{};
  std::vector<png_byte> palette_alpha{};
  std::optional<png_color_16> transparent_colour{};
  std::optional<double> gamma{};

  std::string bytes() const {
    std::string file;
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
    png_infop info = png_create_info_struct(png);
    const auto append = [](png_structp self, png_bytep data, std::size_t count) {
      static_cast<std::string*>(png_get_io_ptr(self))->append(data, data + count);
    };
    png_set_write_fn(png, &file, append, [](png_structp) {});
    describe(png, info);
    png_write_info(png, info);
    png_set_packing(png);
    for (int passes = png_set_interlace_handling(png); passes > 0; --passes) {
      for (const auto& row : rows) png_write_row(png, big_endian(row).data());
    }
    png_write_end(png, nullptr);
    png_destroy_write_struct(&png, &info);
    return file;
  }

 private:
  void describe(png_structp png, png_infop info) const {
    png_set_IHDR(png, info, width, static_cast<png_uint_32>(rows.size()), bit_depth, colour_type,
                 interlaced ? PNG_INTERLACE_ADAM7 : PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT,
                 PNG_FILTER_TYPE_DEFAULT);
    if (!palette.empty()) png_set_PLTE(png, info, palette.data(), static_cast<int>(palette.size()));
    if (!palette_alpha.empty()) {
      png_set_tRNS(png, info, palette_alpha.data(), static_cast<int>(palette_alpha.size()), nullptr);
    }
    if (transparent_colour) png_set_tRNS(png, info, nullptr, 0, &*transparent_colour);
    if (gamma) png_set_gAMA(png, info, *gamma);
  }

  std::vector<png_byte> big_endian(const std::vector<int>& samples) const {
    std::vector<png_byte> row;
    for (const int sample : samples) {
      if (bit_depth == 16) row.push_back(static_cast<png_byte>(sample / 256));
      row.push_back(static_cast<png_byte>(sample % 256));
    }
    return row;
  }
};

/// Two colours that 8 bits cannot tell apart, under an alpha channel that smoothing would change.
inline PngFile deep_rgba_file() {
  return {.width = 2,
          .colour_type = PNG_COLOR_TYPE_RGBA,
          .bit_depth = 16,
          .rows = {{1000, 1000, 1010, 65535, 1010, 1000, 1000, 0}, {1010, 1010, 1010, 1, 1000, 1010, 1000, 40000}}};
}
