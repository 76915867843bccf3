// TIFF has no word for a stack, so each program describes its own in its own way.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "image.hpp"

namespace denoise {

/// Whether the pages after the first may follow its samples, with no directories of their own.
enum class Unlisted { never, perhaps, always };

/// What the program that wrote a TIFF says about its pages.
struct StackNotes {
  Stack stack{};
  Unlisted unlisted = Unlisted::never;
  PixelSize pixel_size{};
  std::string description{};  ///< For a file that lists each of these pages.
  std::vector<Axis> axes{};   ///< Of the whole array, if a page's are not simply its rows, columns and samples.
  std::vector<std::size_t> directories{};  ///< Of each page, by their places in the file.
  Series series{};
  bool has_alpha_only_if_marked = false;
  bool presumes_alpha = false;  ///< As in `AlphaKind`.
  std::string obstacle{};       ///< Why several pages cannot be read, to follow "the TIFF".
};

/// What a directory itself says.
struct TiffFacts {
  std::ptrdiff_t samples_per_pixel = 1;
  double samples_per_page = 1;
  PixelSize pixel_size{};
  bool is_thumbnail = false;
  std::uint64_t offset = 0;
  std::array<std::uint32_t, 8> format{};      ///< What all pages of a series share: width, height and so on.
  std::array<std::string, 2> descriptions{};  ///< tifffile puts its own after the user's.
};

bool is_imagej(std::string_view description);

// Each returns nothing for another program's file.
std::optional<StackNotes> imagej_notes(std::string_view description, const TiffFacts& facts);
std::optional<StackNotes> ome_notes(std::string_view description, std::span<const TiffFacts> directories,
                                    const SeriesChoice& choice);
std::optional<StackNotes> tifffile_notes(std::string_view description, const TiffFacts& facts);
std::optional<StackNotes> metamorph_notes(std::string_view file, const TiffFacts& facts);

/// For a page that was split off its stack, and keeps the calibration.
std::string imagej_without_stack(std::string description);

/// For a stack of at most T, Z and C in this order. The resolution tags must count in the pixel size's unit.
std::string imagej_description(const Stack& stack, const PixelSize& size);

/// For the axes of a whole array.
std::string tifffile_description(const std::vector<Axis>& axes);

}  // namespace denoise
