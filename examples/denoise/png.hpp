// PNG through libpng. Sample values are scaled to 0..1 and never gamma-converted.
#pragma once

#include <string>
#include <string_view>

#include "image.hpp"

namespace denoise {

bool is_png(std::string_view bytes);

/// Reads every colour type and depth. A palette becomes RGB, a transparent colour becomes an alpha channel, and fewer
/// than 8 bits become 8. Throws `std::invalid_argument` for a damaged, oversized or animated file.
Image decode_png(std::string_view bytes, const Budget& budget = {});

/// Clamps the samples, which must be finite, to 0..1 and rounds them to the image's depth, or to 16 bits from floats.
std::string encode_png(const Image& image);

}  // namespace denoise
