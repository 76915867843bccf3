#pragma once

#include <iterator>
#include <utility>
#include <vector>

#include "opsplit/functions/group_norm.hpp"
#include "opsplit/functions/scaled.hpp"
#include "opsplit/linear/differences.hpp"
#include "opsplit/problem/compose.hpp"

// Regularisers for signals, images and volumes. Add one to a data term:
//
//     solve(minimize(half_squared_distance(b) + mic_regularizer(grid)))

namespace opsplit {

/// The weights of first and second differences. The defaults are the paper's, for intensities from 0 to 1.
struct Smoothness {
  double alpha1 = 0.06;
  double alpha2 = 0.2;
  std::vector<double> omega1{};  ///< One for each axis; all 1 if empty.
  std::vector<double> omega2{};
};

namespace detail {

inline auto norm_across_axes(const Grid& grid, double alpha, const std::vector<double>& omega) {
  const Index axes = std::ssize(grid.shape);
  return alpha * (omega.empty() ? group_norm(axes) : group_norm(axes, omega));
}

}  // namespace detail

/// Total variation: alpha1 |D1 x|.
inline auto tv_regularizer(const Grid& grid, const Smoothness& weights = {}) {
  return compose(detail::norm_across_axes(grid, weights.alpha1, weights.omega1), gradient(grid));
}

/// The paper's (5.7): the infimal convolution of alpha1 |D1 x| and alpha2 |D2 x|.
inline auto ic_regularizer(const Grid& grid, const Smoothness& weights = {}) {
  const auto second = detail::norm_across_axes(grid, weights.alpha2, weights.omega2);
  return inf_conv(tv_regularizer(grid, weights), compose(second, second_differences(grid)));
}

/// The paper's (5.8): the infimal convolution of alpha1 |g| and alpha2 |L1 g|, at g = D1 x.
inline auto mic_regularizer(const Grid& grid, const Smoothness& weights = {}) {
  const auto first = detail::norm_across_axes(grid, weights.alpha1, weights.omega1);
  const auto second = detail::norm_across_axes(grid, weights.alpha2, weights.omega2);
  return compose(inf_conv(first, compose(second, backward_differences(grid))), gradient(grid));
}

}  // namespace opsplit
