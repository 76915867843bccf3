#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

namespace opsplit::detail {

/// The root in [low, high] of a falling function, or the end nearest to it. f(t) gives the value and the slope.
/// Newton's method yields to bisection whenever it strays or fails to halve its step. The result is the last argument
/// of f.
template <std::floating_point Real>
Real falling_root(const auto& f, Real low, Real high, Real start) {
  constexpr int most_steps = 256;
  Real t = start;
  Real last_step = 2 * (high - low);
  for (int i = 0;; ++i) {
    const auto [value, slope] = f(t);
    (value > 0 ? low : high) = t;
    const Real resolution = 2 * std::numeric_limits<Real>::epsilon() * std::max(std::abs(t), Real{1});
    Real next = t - value / slope;
    if (value == 0 || high - low <= resolution || std::abs(next - t) <= resolution || i == most_steps) return t;
    if (!(next > low && next < high && 2 * std::abs(next - t) <= last_step)) next = (low + high) / 2;
    last_step = std::abs(next - t);
    t = next;
  }
}

}  // namespace opsplit::detail
