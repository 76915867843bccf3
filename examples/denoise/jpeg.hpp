// JPEG through libjpeg. Sample values are scaled to 0..1 and never gamma-converted.
#pragma once

#include <string>
#include <string_view>

#include "image.hpp"

namespace denoise {

bool is_jpeg(std::string_view bytes);

/// Reads grey and colour, sequential or progressive, and applies the Exif orientation. Throws `std::invalid_argument`
/// for CMYK, and for a damaged or oversized file.
Image decode_jpeg(std::string_view bytes, const Budget& budget = {});

/// 8 bits at quality 95, with colour at full resolution. The format has no alpha channel.
std::string encode_jpeg(const Image& image);

}  // namespace denoise
