#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/detail/catalogue/scalar_math.hpp"
#include "opsplit/detail/catalogue/sets/triples.hpp"
#include "opsplit/detail/numerics/falling_root.hpp"

// {(u, v, w) : u^a v^b >= |w|, u >= 0, v >= 0} with a + b = 1. Its polar has (-u / a)^a (-v / b)^b >= |w|.
//
// A point in neither splits into (x, y, r) and (u - x, v - y, m), with r + m = |w| apart from the sign, where
// x (x - u) = a r m and y (y - v) = b r m. That leaves x^a y^b = r, which is solved for log(r / m).

namespace opsplit {
namespace detail {

class PowerCone : public ConeOfTriples<PowerCone> {
 public:
  static constexpr const char* name = "the power cone";

  explicit PowerCone(double a) : a_(a) {
    require(a > 0 && a < 1, "the exponent of a power cone must lie strictly between 0 and 1, but is ", a);
  }

  template <class Real>
  std::array<Real, 3> projection(const std::array<Real, 3>& x, bool polar) const {
    return split(x)[polar ? 1 : 0];
  }

  void bound(auto& form, const ConicTerm& u, const ConicTerm& v, const ConicTerm& w, bool polar) const {
    bound_power(form, a_, (polar ? -1 / a_ : 1) * u, (polar ? -1 / (1 - a_) : 1) * v, w);
  }

  OPSPLIT_CALLABLE

 private:
  /// The projections on the cone and on its polar.
  template <class Real>
  std::array<std::array<Real, 3>, 2> split(const std::array<Real, 3>& point) const {
    using Triple = std::array<Real, 3>;
    constexpr Real nan = std::numeric_limits<Real>::quiet_NaN();
    constexpr Real negligible = std::numeric_limits<Real>::epsilon() * std::numeric_limits<Real>::epsilon();
    constexpr Real widest = 150;  // beyond it, the lesser of r and m is negligible
    const Real a = a_;
    const Real b = 1 - a;
    const auto mean = [&](Real x, Real y) { return x == 0 ? 0 : std::pow(x, a) * std::pow(y, b); };
    const Real scale = std::max({std::abs(point[0]), std::abs(point[1]), std::abs(point[2])});
    if (!std::isfinite(point[0] * 0 + point[1] * 0 + point[2] * 0)) return {Triple{nan, nan, nan}, {nan, nan, nan}};
    const Real u = scale == 0 ? 0 : point[0] / scale;
    const Real v = scale == 0 ? 0 : point[1] / scale;
    const Real w = scale == 0 ? 0 : std::abs(point[2]) / scale;
    if (u >= 0 && v >= 0 && mean(u, v) >= w) return {point, Triple{}};
    if (u <= 0 && v <= 0 && mean(-u / a, -v / b) >= w) return {Triple{}, point};
    if (w < negligible) {
      const Triple p{std::max(point[0], Real{0}), std::max(point[1], Real{0}), 0};
      return {p, Triple{point[0] - p[0], point[1] - p[1], 0}};
    }

    Triple p{};
    Triple q{};
    const auto misfit = [&](Real odds) {
      const Real r = w / (1 + std::exp(-odds));
      const Real m = w / (1 + std::exp(odds));
      p = {scalar::positive_root(u, a * r * m), scalar::positive_root(v, b * r * m), r};
      q = {-scalar::positive_root(-u, a * r * m), -scalar::positive_root(-v, b * r * m), m};
      const Real growth = a * q[0] / (q[0] - p[0]) + b * q[1] / (q[1] - p[1]);
      return std::pair{std::log(mean(p[0] / r, p[1] / r)), ((m - r) * growth - m) / w};
    };
    falling_root<Real>(misfit, -widest, widest, 0);
    p[2] = std::copysign(std::min(p[2], mean(p[0], p[1])), point[2]);
    q[2] = std::copysign(std::min(q[2], mean(-q[0] / a, -q[1] / b)), point[2]);
    return {Triple{scale * p[0], scale * p[1], scale * p[2]}, {scale * q[0], scale * q[1], scale * q[2]}};
  }

  double a_;
};

}  // namespace detail

/// The indicator of u^alpha v^(1 - alpha) >= |w| with u, v >= 0, for each three consecutive entries (u, v, w).
inline detail::PowerCone power_cone(double alpha) { return detail::PowerCone(alpha); }

}  // namespace opsplit
