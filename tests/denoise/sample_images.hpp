// The files that tests/fixtures/images.py writes with other programs.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "denoise/files.hpp"
#include "denoise/image_file.hpp"
#include "support/catch.hpp"

inline std::string sample_bytes(const std::string& name) {
  return denoise::read_file(OPSPLIT_FIXTURES "/images/" + name);
}

inline denoise::Image sample_image(const std::string& name) { return denoise::decode_image(sample_bytes(name)); }

/// The largest difference between two samples, or 1 if the shapes differ.
inline double difference(const denoise::Image& a, const denoise::Image& b) {
  if (a.rows != b.rows || a.cols != b.cols || a.channels != b.channels || a.has_alpha() != b.has_alpha()) return 1;
  return std::max((a.pixels - b.pixels).lpNorm<Eigen::Infinity>(), (a.alpha - b.alpha).lpNorm<Eigen::Infinity>());
}

/// The numbers of the first row and column in the order of the solve: each volume's, slice by slice. Requires that the
/// rest of each page rises by 5 a row and 1 a column.
inline std::vector<double> page_corners(const denoise::Image& image, double white) {
  std::vector<double> corners;
  bool regular = true;
  for (Eigen::Index i = 0; i < image.pixels.size(); ++i) {
    const double number = std::round(image.pixels[i] * white);
    if (i % 15 == 0) corners.push_back(number);
    const Eigen::Index rise = 5 * (i % 3) + i % 15 / 3;
    regular = regular && number == corners.back() + static_cast<double>(rise);
  }
  REQUIRE(regular);
  return corners;
}

inline std::string replaced(std::string text, const std::string& old_part, const std::string& new_part) {
  return text.replace(text.find(old_part), old_part.size(), new_part);
}
