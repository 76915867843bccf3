#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/detail/driver/released_includes.hpp"
#include "opsplit/detail/linear/on_grid.hpp"
#include "opsplit/functions/group_norm.hpp"
#include "opsplit/functions/scaled.hpp"
#include "opsplit/linear/derivatives.hpp"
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
  bool couple_channels = false;  ///< Takes each norm across the channels too, which favours edges that they share.
};

namespace detail {

inline std::vector<double> axis_weights(const Grid& grid, const std::vector<double>& omega) {
  grid.size();
  require(omega.empty() || omega.size() == grid.shape.size(), "a grid of ", grid.shape.size(),
          " axes needs as many weights, but has ", omega.size());
  return omega.empty() ? std::vector<double>(grid.shape.size(), 1.0) : omega;
}

/// The omega of a norm across blocks with these weights. Each block holds all channels, so coupling them only cuts it
/// finer.
inline std::vector<double> omega_across(const std::vector<double>& omega, const Grid& grid, bool couple_channels) {
  std::vector<double> each;
  for (const double weight : omega)
    each.insert(each.end(), static_cast<std::size_t>(couple_channels ? grid.channels : 1), weight);
  return each;
}

/// A real Eigen vector or matrix with a weight for each pixel.
template <class T>
concept PixelWeights =
    EigenObject<T> && std::derived_from<T, Eigen::DenseBase<T>> && std::floating_point<typename T::Scalar>;

/// The weight of each site of a norm's blocks, from those of one channel or of all.
template <PixelWeights Pixels>
Eigen::ArrayXd site_weights(const Grid& grid, const Pixels& given, bool couple_channels) {
  const typename Pixels::PlainObject& pixels = given;
  const Index plane = grid.size() / grid.channels;
  const Index sites = couple_channels ? plane : grid.size();
  require(pixels.size() == plane || pixels.size() == sites, "a grid of ", plane,
          " pixels needs a weight for each, or for each in every channel unless those are coupled, but has ",
          pixels.size());
  require_layout(OnGrid({grid.shape}), pixels);
  return Eigen::ArrayX<typename Pixels::Scalar>::Map(pixels.data(), pixels.size())
      .template cast<double>()
      .replicate(sites / pixels.size(), 1);
}

/// The norm across blocks with the weights omega, and with those of the pixels unless they are `None`.
template <class Pixels>
auto weighted_norm(const Grid& grid, const std::vector<double>& omega, bool couple_channels,
                   [[maybe_unused]] const Pixels& pixels) {
  if constexpr (Present<Pixels>)
    return GroupNorm(omega_across(omega, grid, couple_channels),
                     parameter("the pixels' weights", not_negative, site_weights(grid, pixels, couple_channels)));
  else
    return GroupNorm<>(omega_across(omega, grid, couple_channels));
}

auto first_order_norm(const Grid& grid, const Smoothness& weights, const auto& pixels) {
  return weights.alpha1 * weighted_norm(grid, axis_weights(grid, weights.omega1), weights.couple_channels, pixels);
}

auto second_order_norm(const Grid& grid, const Smoothness& weights, const auto& pixels) {
  return weights.alpha2 * weighted_norm(grid, axis_weights(grid, weights.omega2), weights.couple_channels, pixels);
}

auto tv_model(const Grid& grid, const Smoothness& weights, const auto& pixels) {
  return compose(first_order_norm(grid, weights, pixels), gradient(grid));
}

auto ic_model(const Grid& grid, const Smoothness& weights, const auto& pixels) {
  const auto second = second_order_norm(grid, weights, pixels);
  return inf_conv(tv_model(grid, weights, pixels), compose(second, second_differences(grid)));
}

auto mic_model(const Grid& grid, const Smoothness& weights, const auto& pixels) {
  const auto first = first_order_norm(grid, weights, pixels);
  const auto second = second_order_norm(grid, weights, pixels);
  return compose(inf_conv(first, compose(second, backward_differences(grid))), gradient(grid));
}

auto tgv_model(const Grid& grid, const Smoothness& weights, const auto& pixels) {
  std::vector<double> omega = axis_weights(grid, weights.omega2);
  for_each_axis_pair(grid, [&](std::size_t /*block*/, std::size_t a, std::size_t b) {
    omega.push_back(std::sqrt(omega[a]) * std::sqrt(omega[b]));
  });
  const auto first = first_order_norm(grid, weights, pixels);
  const auto second = weights.alpha2 * weighted_norm(grid, omega, weights.couple_channels, pixels);
  return compose(inf_conv(first, compose(second, symmetrized_gradient(grid))), gradient(grid));
}

}  // namespace detail

/// Total variation: alpha1 |D1 x|.
inline auto tv_regularizer(const Grid& grid, const Smoothness& weights = {}) {
  return detail::tv_model(grid, weights, detail::None{});
}

/// The same with only alpha1 given, which `std::cref` may borrow.
template <detail::WeightArgument Number>
auto tv_regularizer(const Grid& grid, Number alpha1) {
  return compose(alpha1 * group_norm(std::ssize(detail::axis_weights(grid, {}))), gradient(grid));
}

/// The paper's (5.7): the infimal convolution of alpha1 |D1 x| and alpha2 |D2 x|.
inline auto ic_regularizer(const Grid& grid, const Smoothness& weights = {}) {
  return detail::ic_model(grid, weights, detail::None{});
}

/// The paper's (5.8): the infimal convolution of alpha1 |g| and alpha2 |L1 g|, at g = D1 x.
inline auto mic_regularizer(const Grid& grid, const Smoothness& weights = {}) {
  return detail::mic_model(grid, weights, detail::None{});
}

/// Total generalised variation of second order: the infimal convolution of alpha1 |g| and alpha2 |E g|, at g = D1 x,
/// where E is the symmetrised gradient. Entry (a, b) of E g has the weight sqrt(omega2[a] omega2[b]).
inline auto tgv_regularizer(const Grid& grid, const Smoothness& weights = {}) {
  return detail::tgv_model(grid, weights, detail::None{});
}

// The same with a factor on both norms at each pixel, or at each pixel of each channel.

template <detail::PixelWeights Pixels>
auto tv_regularizer(const Grid& grid, const Smoothness& weights, const Pixels& pixels) {
  return detail::tv_model(grid, weights, pixels);
}

template <detail::PixelWeights Pixels>
auto ic_regularizer(const Grid& grid, const Smoothness& weights, const Pixels& pixels) {
  return detail::ic_model(grid, weights, pixels);
}

template <detail::PixelWeights Pixels>
auto mic_regularizer(const Grid& grid, const Smoothness& weights, const Pixels& pixels) {
  return detail::mic_model(grid, weights, pixels);
}

template <detail::PixelWeights Pixels>
auto tgv_regularizer(const Grid& grid, const Smoothness& weights, const Pixels& pixels) {
  return detail::tgv_model(grid, weights, pixels);
}

/// Total variation with an alpha1 for each pixel.
template <detail::PixelWeights Pixels>
auto tv_regularizer(const Grid& grid, const Pixels& alpha1) {
  return detail::tv_model(grid, {.alpha1 = 1}, alpha1);
}

}  // namespace opsplit
