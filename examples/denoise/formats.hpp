// The formats that `pfm.hpp` does not declare. Samples are scaled as in sample_codec.hpp, and never gamma-converted.
// A decoder applies a picture's orientation. It throws `std::invalid_argument` with the cause for a kind of file that
// it would misread, and for a damaged, oversized or non-finite one. An encoder clamps and rounds integers.
#pragma once

#include <string>
#include <string_view>

#include "image.hpp"

namespace denoise {

/// A palette becomes RGB, a transparent colour alpha, and fewer than 8 bits become 8. Floats are saved in 16 bits.
bool is_png(std::string_view bytes);
Image decode_png(std::string_view bytes, const Budget& budget = {});
std::string encode_png(const Image& image);

/// Saved in 8 bits at quality 95, with colour at full resolution and without alpha.
bool is_jpeg(std::string_view bytes);
Image decode_jpeg(std::string_view bytes, const Budget& budget = {});
std::string encode_jpeg(const Image& image);

/// One series is read. It is saved uncompressed, on pages as it was found, which follow one another with no gap.
bool is_tiff(std::string_view bytes);
Image decode_tiff(std::string_view bytes, const Budget& budget = {}, const SeriesChoice& choice = {});
std::string encode_tiff(const Image& image);

/// Of three axes or more, a last one of at most 4 entries holds channels. The last of the others are Z, Y and X.
bool is_npy(std::string_view bytes);
Image decode_npy(std::string_view bytes, const Budget& budget = {});
std::string encode_npy(const Image& image);

}  // namespace denoise
