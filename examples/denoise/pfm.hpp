// The portable float map: a text header (`PF` for colour or `Pf` for grey; width and height; a scale that is negative
// for little-endian data), then 32-bit floats, bottom row first, channels interleaved.
#pragma once

#include <string>
#include <string_view>

#include "image.hpp"

namespace denoise {

bool is_pfm(std::string_view bytes);

/// Takes the samples as they are: only the sign of the scale is used. Throws `std::invalid_argument` for a bad header,
/// too few or too many samples, or one that is not finite.
Image decode_pfm(std::string_view bytes, const Budget& budget = {});

/// Little-endian and unclamped. The format has no alpha channel.
std::string encode_pfm(const Image& image);

}  // namespace denoise
