// The files that tests/fixtures/images.py writes with other programs.
#pragma once

#include <algorithm>
#include <string>

#include "denoise/files.hpp"
#include "denoise/image_file.hpp"

inline std::string sample_bytes(const std::string& name) {
  return denoise::read_file(OPSPLIT_FIXTURES "/images/" + name);
}

inline denoise::Image sample_image(const std::string& name) { return denoise::decode_image(sample_bytes(name)); }

/// The largest difference between two samples, or 1 if the shapes differ.
inline double difference(const denoise::Image& a, const denoise::Image& b) {
  if (a.rows != b.rows || a.cols != b.cols || a.channels != b.channels || a.has_alpha() != b.has_alpha()) return 1;
  return std::max((a.pixels - b.pixels).lpNorm<Eigen::Infinity>(), (a.alpha - b.alpha).lpNorm<Eigen::Infinity>());
}
