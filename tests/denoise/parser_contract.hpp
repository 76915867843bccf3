// What must hold for any bytes at all. The fuzzer and the mutation test share it.
#pragma once

#include <stdexcept>
#include <string_view>

#include "denoise/image_file.hpp"
#include "denoise/orientation.hpp"
#include "denoise/pfm.hpp"

enum class Verdict { refused, accepted, contract_broken };

/// An image is either refused by `std::invalid_argument`, or is whole and finite. A PFM also survives being saved.
inline Verdict judge_parsers(std::string_view bytes) {
  using namespace denoise;
  const int orientation = exif_orientation(bytes);
  if (orientation < 1 || orientation > 8) return Verdict::contract_broken;
  Image image;
  try {
    image = decode_image(bytes, {.available = 1e6, .per_sample = 100});
  } catch (const std::invalid_argument&) {
    return Verdict::refused;
  }
  const Eigen::Index area = image.rows * image.cols;
  const bool whole = area > 0 && (image.channels == 1 || image.channels == 3) &&
                     image.pixels.size() == area * image.channels && (!image.has_alpha() || image.alpha.size() == area);
  const bool sound = whole && image.pixels.allFinite() && image.alpha.allFinite() &&
                     (!is_pfm(bytes) || decode_pfm(encode_pfm(image)).pixels == image.pixels);
  return sound ? Verdict::accepted : Verdict::contract_broken;
}
