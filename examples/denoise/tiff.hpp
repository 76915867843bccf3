// TIFF through libtiff. Integer samples are scaled to 0..1, floats are taken as they are, and none is gamma-converted.
#pragma once

#include <string>
#include <string_view>

#include "image.hpp"

namespace denoise {

bool is_tiff(std::string_view bytes);

/// Reads one grey, RGB or palette picture of unsigned integers up to 16 bits or of floats, in any layout, and applies
/// its orientation. Throws `std::invalid_argument` for any other kind, and for a damaged, oversized or non-finite file.
Image decode_tiff(std::string_view bytes, const Budget& budget = {});

/// Uncompressed, at the image's depth. Integers are clamped and rounded; floats are not clamped.
std::string encode_tiff(const Image& image);

}  // namespace denoise
