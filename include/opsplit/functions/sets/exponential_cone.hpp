#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/detail/catalogue/sets/triples.hpp"

// The closure of {(r, s, t) : s > 0, s exp(r / s) <= t}.
//
// For each rho, the ray (rho, 1, e^rho) of its boundary is orthogonal to the ray (1, 1 - rho, -e^-rho) of its polar's.
// A point in neither cone, unless r, s <= 0, lies between one such pair, and splits into its projections on them.
// Its first two entries give the two coefficients as A / Q and B / Q, where
//
//     A = (rho - 1) r + s,   B = r - rho s,   Q = rho^2 - rho + 1,
//
// and the third leaves the equation A e^rho - B e^-rho = t Q, with one root among the rho that make A and B positive.

namespace opsplit {
namespace detail {

template <std::floating_point Real>
class ExponentialSplit {
 public:
  using Triple = std::array<Real, 3>;

  /// The projection on the cone, or on its polar.
  static Triple projection(const Triple& x, bool polar) {
    const auto [r, s, t] = x;
    constexpr Real nan = std::numeric_limits<Real>::quiet_NaN();
    if (!std::isfinite(r) || !std::isfinite(s) || !std::isfinite(t)) return {nan, nan, nan};
    if (r <= 0 && s <= 0) return polar ? Triple{0, s, std::min(t, Real{0})} : Triple{r, 0, std::max(t, Real{0})};
    if (s > 0 && t > 0 && s * std::exp(r / s) <= t) return polar ? Triple{} : x;
    if (r > 0 && t < 0 && r * std::exp(s / r - 1) <= -t) return polar ? x : Triple{};

    const Real scale = std::max({std::abs(r), std::abs(s), std::abs(t)});
    const ExponentialSplit unit(r / scale, s / scale, t / scale);
    const Real rho = unit.root();
    const auto [up, down] = damping(rho);
    Triple ray = polar ? Triple{up, (1 - rho) * up, -down} : Triple{rho * down, down, up};
    const Real along = unit.r_ * ray[0] + unit.s_ * ray[1] + unit.t_ * ray[2];
    const Real factor = std::max(along, Real{0}) / (ray[0] * ray[0] + ray[1] * ray[1] + ray[2] * ray[2]);
    for (Real& entry : ray) entry = entry * factor * scale;
    return ray;
  }

 private:
  static constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
  /// The rays near their limits like 1 / rho.
  static constexpr Real widest = 16 / epsilon;

  ExponentialSplit(Real r, Real s, Real t) : r_(r), s_(s), t_(t) {}

  /// Two numbers of at most 1 whose ratio is e^rho.
  static std::pair<Real, Real> damping(Real rho) {
    const Real lesser = std::exp(-std::abs(rho));
    return rho > 0 ? std::pair{Real{1}, lesser} : std::pair{lesser, Real{1}};
  }

  /// The equation's two sides subtracted and divided by e^|rho|, and the slope of that.
  std::pair<Real, Real> misfit(Real rho) const {
    const auto [up, down] = damping(rho);
    const Real a = ((rho - 1) * r_ + s_) * up * up;
    const Real b = (r_ - rho * s_) * down * down;
    const Real value = a - b - t_ * (rho * rho - rho + 1) * up * down;
    const Real slope = a + b + r_ * up * up + s_ * down * down - t_ * (2 * rho - 1) * up * down;
    return {value, slope - (rho > 0 ? value : -value)};
  }

  /// Newton's method, with a bisection of the bracket's logarithm whenever it strays or fails to halve its step.
  Real root() const {
    constexpr int most_steps = 256;
    Real low = -widest;
    Real high = widest;
    if (r_ != 0) (r_ > 0 ? low : high) = std::clamp(1 - s_ / r_, -widest, widest);
    if (s_ > 0) high = std::clamp(r_ / s_, low, high);
    if (s_ < 0) low = std::clamp(r_ / s_, low, high);
    Real rho = std::clamp(Real{0}, low, high);
    Real last_step = 4 * widest;
    for (int i = 0; i < most_steps; ++i) {
      const auto [value, slope] = misfit(rho);
      (value > 0 ? high : low) = rho;
      const Real resolution = 2 * epsilon * std::max(std::abs(rho), Real{1});
      Real next = rho - value / slope;
      if (high - low <= resolution) break;
      if (slope > 0 && std::abs(next - rho) <= resolution) return std::clamp(next, low, high);
      if (!(next > low && next < high && 2 * std::abs(next - rho) <= last_step))
        next =
            high - low < 1 + std::abs(rho) / 2 ? (low + high) / 2 : std::sinh((std::asinh(low) + std::asinh(high)) / 2);
      last_step = std::abs(next - rho);
      rho = next;
    }
    return rho;
  }

  Real r_, s_, t_;
};

struct ExponentialCone : ConeOfTriples<ExponentialCone> {
  static constexpr const char* name = "the exponential cone";

  ExponentialCone() = default;

  template <class Real>
  static std::array<Real, 3> projection(const std::array<Real, 3>& x, bool polar) {
    return ExponentialSplit<Real>::projection(x, polar);
  }

  static void bound(auto& form, const ConicTerm& r, const ConicTerm& s, const ConicTerm& t, bool polar) {
    polar ? bound_exponential(form, {s, -r}, {r}, {-t}) : bound_exponential(form, {r}, {s}, {t});
  }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// The indicator of the closure of s exp(r / s) <= t with s > 0, for each three consecutive entries (r, s, t).
inline detail::ExponentialCone exponential_cone() { return {}; }

}  // namespace opsplit
