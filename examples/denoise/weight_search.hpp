#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <map>
#include <random>
#include <vector>

#include "layout.hpp"

namespace denoise {

/// Restores data with this multiple of the weights.
using Denoiser = std::function<Eigen::VectorXd(const Eigen::VectorXd& data, const Layout& layout, double multiple)>;

/// The standard deviation of the independent noise in the sample at this position.
using NoiseAt = std::function<double(Eigen::Index)>;

struct Excerpt {
  std::vector<Eigen::Index> positions;
  Layout layout;
};

/// Enough samples that the estimate's own scatter costs less than 0.1 dB.
inline constexpr Eigen::Index excerpt_size = Eigen::Index{1} << 17;

/// The pictures that start at `starts`, whole if they are small, and otherwise as tiles spread over them.
inline Excerpt excerpt_of(const Layout& layout, const std::vector<Eigen::Index>& starts, bool large) {
  const bool volume = layout.shape.size() == 3;
  const std::array whole{layout.shape[0], layout.shape[1], volume ? layout.shape[2] : 1};
  std::array tile = whole;
  Eigen::Index count = std::ssize(starts);
  if (whole[0] * whole[1] * whole[2] * count > excerpt_size) {
    for (Eigen::Index& side : tile)
      side = std::min<Eigen::Index>(side, volume ? (large ? 32 : 20) : (large ? 128 : 48));
    count = excerpt_size / (tile[0] * tile[1] * tile[2]);
  }
  Excerpt excerpt{.positions = {},
                  .layout = {{tile.begin(), tile.begin() + std::ssize(layout.shape)}, layout.spacing, count}};
  for (Eigen::Index i = 0; i < count; ++i) {
    const auto corner = [&](std::size_t axis) {  // Multiples of √2, √3 and √5 fill a box evenly.
      const double fraction = std::fmod(static_cast<double>(i + 1) * std::sqrt(std::array{2.0, 3.0, 5.0}[axis]), 1);
      return static_cast<Eigen::Index>(fraction * static_cast<double>(whole[axis] - tile[axis] + 1));
    };
    const Eigen::Index first = starts[static_cast<std::size_t>(i * std::ssize(starts) / count)] + corner(0) +
                               whole[0] * (corner(1) + whole[1] * corner(2));
    for (Eigen::Index line = 0; line < tile[1] * tile[2]; ++line) {
      const Eigen::Index start = first + whole[0] * (line % tile[1] + whole[1] * (line / tile[1]));
      for (Eigen::Index k = 0; k < tile[0]; ++k) excerpt.positions.push_back(start + k);
    }
  }
  return excerpt;
}

/// Walks downhill from 0 in steps of 2 and then of 1, and ends at the vertex of a parabola through the last three.
inline double descend(const std::function<double(int)>& cost, int lowest, int highest) {
  std::map<int, double> known;
  const auto at = [&](int step) { return known.contains(step) ? known[step] : known[step] = cost(step); };
  int step = 0;
  for (const int move : {-2, 2, -1, 1}) {
    while (step + move >= lowest && step + move <= highest && at(step + move) < at(step)) step += move;
  }
  if (step == lowest || step == highest) return step;
  const double curvature = at(step - 1) - 2 * at(step) + at(step + 1);
  return step + (curvature > 0 ? (at(step - 1) - at(step + 1)) / (2 * curvature) : 0);
}

inline double best_on(const Excerpt& excerpt, const Eigen::VectorXd& data, const NoiseAt& noise,
                      const Denoiser& denoiser) {
  // Up to a constant, the expected ‖f(b) - clean‖² is ‖f(b) - b‖² + 2 Σ σᵢ² ∂fᵢ/∂bᵢ. For p = ±σ with random signs, that
  // sum is about ⟨p, f(b + ε p) - f(b)⟩ / ε, with an ε p well above the error of a solve.
  constexpr double epsilon = 0.2;
  Eigen::VectorXd b(std::ssize(excerpt.positions));
  Eigen::VectorXd nudged(b.size());
  std::mt19937 engine(1);
  for (Eigen::Index i = 0; const Eigen::Index position : excerpt.positions) {
    b[i] = data[position];
    nudged[i++] = data[position] + (engine() % 2 == 0 ? epsilon : -epsilon) * noise(position);
  }
  const auto multiple_at = [](double step) { return std::exp2(step / 4); };
  const auto risk = [&](int step) {
    const Eigen::VectorXd x = denoiser(b, excerpt.layout, multiple_at(step));
    const Eigen::VectorXd y = denoiser(nudged, excerpt.layout, multiple_at(step));
    double sum = 0;
    for (Eigen::Index i = 0; i < b.size(); ++i) {
      sum += std::pow(x[i] - b[i], 2) + 2 / (epsilon * epsilon) * (nudged[i] - b[i]) * (y[i] - x[i]);
    }
    return sum;
  };
  return multiple_at(descend(risk, -12, 8));
}

/// The multiple, from 1/8 to 4, that minimises Stein's unbiased estimate of the squared error. Large data is
/// represented by tiles, and pictures that are all zero are passed over.
inline double best_multiple(const Eigen::VectorXd& data, const Layout& layout, const NoiseAt& noise,
                            const Denoiser& denoiser) {
  const Eigen::Index size = data.size() / layout.count;
  std::vector<Eigen::Index> starts;
  for (Eigen::Index start = 0; start < data.size(); start += size) {
    const double* const first = data.data() + start;
    if (std::count(first, first + size, 0.0) < size) starts.push_back(start);
  }
  if (starts.empty()) return 1;
  const Excerpt excerpt = excerpt_of(layout, starts, false);
  const double multiple = best_on(excerpt, data, noise, denoiser);
  // Large weights flatten a small tile whole, and so hide the harm that they do over longer distances.
  if (multiple < 1.5 || excerpt.layout.shape == layout.shape) return multiple;
  return best_on(excerpt_of(layout, starts, true), data, noise, denoiser);
}

}  // namespace denoise
