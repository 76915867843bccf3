// Images on disk. The format is told by content on reading, and by extension on writing. Errors name the path.
#pragma once

#include <filesystem>
#include <string_view>

#include "image.hpp"

namespace denoise {

/// Throws `std::invalid_argument`, without a path, for anything but a sound image within the budget.
Image decode_image(std::string_view bytes, const Budget& budget = {}, const SeriesChoice& choice = {});

Image read_image(const std::filesystem::path& path, const Budget& budget = {}, std::optional<std::size_t> series = {});

/// Throws if `write_image` would: for an unknown extension, an image that the format cannot hold, or a path that
/// cannot be written. Changes no file.
void require_writable_image(const std::filesystem::path& path, const Image& image);

/// A failure leaves the file as it was. Returns a warning if many samples were clipped, and otherwise nothing.
std::string write_image(const std::filesystem::path& path, const Image& image);

}  // namespace denoise
