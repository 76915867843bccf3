// What a file says about its samples, and what is needed to save them in the same way.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "stack.hpp"

namespace denoise {

enum class SampleKind { unsigned_integer, signed_integer, floating };

struct PngChunk {
  std::string name;
  std::string data;
};

/// What a TIFF says of its alpha channel.
enum class AlphaKind {
  straight,
  premultiplied,  ///< The file held colour times alpha, which `Image::pixels` never does.
  presumed,       ///< Marked as straight by tifffile, which does so to any fourth sample unasked.
  unspecified,    ///< It may be transparency, or else a saved selection or a further band.
};

inline constexpr double inch = 0.0254;
inline constexpr double centimetre = 0.01;

/// The distances between samples, all in one unit. Each number is 0 if it is unknown.
struct PixelSize {
  double width = 0;
  double height = 0;
  double depth = 0;
  double unit = 0;  ///< In metres.

  [[nodiscard]] bool is_known() const { return width > 0 && height > 0; }
};

struct Series {
  std::size_t index = 0;
  std::size_t count = 1;
  std::size_t pages_left_out = 0;  ///< Of the file, other than marked thumbnails.
};

/// What passes only from a TIFF to a TIFF.
struct TiffExtras {
  std::string description{};                 ///< ImageJ's, OME's or tifffile's, if it is true of the saved file.
  std::array<std::string, 2> imagej_tags{};  ///< Its display tables, ranges and labels: their sizes, and themselves.
  std::vector<Axis> page_axes{};             ///< The array as the pages held it, whatever its axes mean; or empty.
  PixelSize page_pixel_size{};               ///< Along those axes.
  std::vector<std::uint16_t> colour_map{};   ///< A display table: all reds, all greens, all blues.
  bool white_is_zero = false;                ///< The samples are to be shown inverted.
  bool is_negated = false;                   ///< They were in the file, and are 1 less its numbers.
  int orientation = 1;                       ///< Of a stack, which is not turned.
  std::ptrdiff_t channels_after_alpha = 0;
  Series series{};
};

struct Encoding {
  SampleKind kind = SampleKind::unsigned_integer;
  int bit_depth = 8;          ///< 8, 16, 32 or 64.
  double full_scale = 1;      ///< The largest packed count, as a fraction of the largest number of `bit_depth`.
  std::string icc_profile{};  ///< Empty if there is none.
  std::vector<PngChunk> png_colour{};  ///< PNG's other ways to name a colour space, such as gAMA.
  AlphaKind alpha = AlphaKind::straight;
  bool is_multiband = false;  ///< The first three channels are not red, green and blue.
  PixelSize pixel_size{};
  /// The axes of the file's array: Y, X and S for rows, columns and channels, and any other letter for the stack's next
  /// axis. If empty, they are the stack's, Y, X, and S unless a pixel has one sample.
  std::string axis_order{};
  bool fortran_order = false;  ///< The array's first axis runs fastest, not its last.
  TiffExtras tiff{};
};

}  // namespace denoise
