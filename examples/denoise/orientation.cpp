#include "orientation.hpp"

#include <cstdint>
#include <utility>

namespace denoise {

int exif_orientation(std::string_view exif) {
  using namespace std::string_view_literals;
  constexpr std::uint64_t orientation_tag = 0x112;
  constexpr std::uint64_t long_type = 4;
  constexpr std::uint64_t entry_size = 12;  // Tag, type, count and value, of 2, 2, 4 and 4 bytes.

  const bool little_endian = exif.starts_with("II*\0"sv);
  if (!little_endian && !exif.starts_with("MM\0*"sv)) return 1;
  const auto number_at = [&](std::uint64_t offset, std::uint64_t size) {  // 0 past the end.
    std::uint64_t number = 0;
    for (std::uint64_t i = 0; i < size && offset + size <= exif.size(); ++i) {
      number = (number << 8U) | static_cast<unsigned char>(exif[offset + (little_endian ? size - 1 - i : i)]);
    }
    return number;
  };

  const std::uint64_t directory = number_at(4, 4);
  for (std::uint64_t i = 0; i < number_at(directory, 2); ++i) {
    const std::uint64_t entry = directory + 2 + entry_size * i;
    if (number_at(entry, 2) != orientation_tag) continue;
    const std::uint64_t value = number_at(entry + 8, number_at(entry + 2, 2) == long_type ? 4 : 2);
    return value >= 1 && value <= 8 ? static_cast<int>(value) : 1;
  }
  return 1;
}

Image upright(Image stored, int orientation) {
  if (orientation < 2 || orientation > 8) return stored;
  // 5 to 8 are a transposition followed by the mirrorings of 1 to 4.
  const bool transpose = orientation >= 5;
  const int mirroring = transpose ? orientation - 4 : orientation;
  const Eigen::Index area = stored.rows * stored.cols;
  for (Eigen::VectorXd* planes : {&stored.pixels, &stored.alpha}) {
    for (Eigen::Index start = 0; start < planes->size(); start += area) {
      Eigen::MatrixXd plane = planes->segment(start, area).reshaped(stored.rows, stored.cols);
      if (transpose) plane.transposeInPlace();
      if (mirroring == 2 || mirroring == 3) plane.rowwise().reverseInPlace();
      if (mirroring == 3 || mirroring == 4) plane.colwise().reverseInPlace();
      planes->segment(start, area) = plane.reshaped();
    }
  }
  if (transpose) std::swap(stored.rows, stored.cols);
  return stored;
}

}  // namespace denoise
