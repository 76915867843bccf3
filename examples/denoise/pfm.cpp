#include "pfm.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <stdexcept>

#include "number_text.hpp"
#include "raster.hpp"

namespace denoise {
namespace {

constexpr std::string_view whitespace = " \t\r\n";
constexpr std::size_t sample_bytes = 4;

/// Removes the next number of the header from the front of `rest`. A comment runs from # to the end of its line.
template <class Number>
Number take_number(std::string_view& rest, const std::string& name) {
  const auto skip_to = [&](std::size_t position) { rest.remove_prefix(std::min(position, rest.size())); };
  while (skip_to(rest.find_first_not_of(whitespace)), rest.starts_with('#')) skip_to(rest.find_first_of("\r\n"));
  const std::size_t length = rest.find_first_of(whitespace);
  if (length == std::string_view::npos) throw std::invalid_argument("the PFM header is truncated");
  const auto number = parse_number<Number>(rest.substr(0, length));
  if (!number || *number == 0) throw std::invalid_argument("the PFM header has no valid " + name);
  rest.remove_prefix(length);
  return *number;
}

float take_sample(std::string_view& data, bool little_endian) {
  std::uint32_t bits = 0;
  for (std::size_t i = 0; i < sample_bytes; ++i) {
    bits = (bits << 8U) | static_cast<unsigned char>(data[little_endian ? sample_bytes - 1 - i : i]);
  }
  data.remove_prefix(sample_bytes);
  return std::bit_cast<float>(bits);
}

void append_sample(std::string& bytes, float sample) {
  const auto bits = std::bit_cast<std::uint32_t>(sample);
  for (std::size_t i = 0; i < sample_bytes; ++i) bytes.push_back(static_cast<char>(bits >> (8 * i)));
}

}  // namespace

bool is_pfm(std::string_view bytes) {
  return (bytes.starts_with("PF") || bytes.starts_with("Pf")) && bytes.find_first_of(whitespace) == 2;
}

Image decode_pfm(std::string_view bytes, const Budget& budget) {
  if (!is_pfm(bytes)) throw std::invalid_argument("not a PFM image");
  const unsigned channels = bytes.starts_with("PF") ? 3 : 1;
  const bool crlf = bytes.substr(2).starts_with("\r\n");
  std::string_view rest = bytes.substr(2);
  const auto cols = take_number<std::uint32_t>(rest, "width");
  const auto rows = take_number<std::uint32_t>(rest, "height");
  const bool little_endian = take_number<double>(rest, "scale") < 0;
  // Only one line ending may be skipped: the first sample's bytes can look like whitespace.
  rest.remove_prefix(crlf && rest.starts_with("\r\n") ? 2 : 1);
  if (const double size = 1.0 * sample_bytes * channels * cols * rows; static_cast<double>(rest.size()) != size) {
    const std::string fault = static_cast<double>(rest.size()) < size ? "truncated" : "longer than its header says";
    throw std::invalid_argument("the PFM data is " + fault + ": " + std::to_string(rest.size()) + " bytes for " +
                                std::to_string(cols) + "x" + std::to_string(rows) + " pixels");
  }

  Image image = black_image(rows, cols, channels, budget);
  image.encoding.kind = SampleKind::floating;
  image.encoding.bit_depth = 32;
  for (Eigen::Index row = image.rows - 1; row >= 0; --row) {
    for_each_in_row(image, row, image.channels, [&](double& sample) { sample = take_sample(rest, little_endian); });
  }
  require_finite(image);
  return image;
}

std::string encode_pfm(const Image& image) {
  std::string bytes = image.channels == 3 ? "PF\n" : "Pf\n";
  bytes += std::to_string(image.cols) + " " + std::to_string(image.rows) + "\n-1.0\n";
  for (Eigen::Index row = image.rows - 1; row >= 0; --row) {
    for_each_in_row(image, row, image.channels,
                    [&](double sample) { append_sample(bytes, static_cast<float>(sample)); });
  }
  return bytes;
}

}  // namespace denoise
