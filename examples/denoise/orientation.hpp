// Cameras store the sensor's rows as they come, with a tag from 1 to 8 that says how to turn and mirror them.
#pragma once

#include <cstdint>
#include <string_view>
#include <utility>

#include "image.hpp"
#include "tiff_tags.hpp"

namespace denoise {

/// The orientation in an Exif block that starts at its byte-order mark. As in image viewers, it is 1 (upright) if the
/// tag is absent or the block is damaged.
inline int exif_orientation(std::string_view exif) {
  constexpr std::uint64_t orientation_tag = 0x112;
  constexpr std::uint64_t long_type = 4;
  const TiffTags tags(exif);
  const auto entry = tags.find(orientation_tag);
  const std::uint64_t value = entry ? tags.number_at(entry->field, entry->type == long_type ? 4 : 2) : 1;
  return value >= 1 && value <= 8 ? static_cast<int>(value) : 1;
}

/// The image as it is meant to be seen. An orientation outside 2 to 8 changes nothing.
inline Image upright(Image stored, int orientation) {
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
  if (transpose) {
    std::swap(stored.rows, stored.cols);
    std::swap(stored.encoding.pixel_size.width, stored.encoding.pixel_size.height);
  }
  return stored;
}

}  // namespace denoise
