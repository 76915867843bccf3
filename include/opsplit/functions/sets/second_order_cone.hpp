#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <numbers>
#include <span>

#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/conic/second_order.hpp"
#include "opsplit/functions/sets/cone.hpp"

// {(t, x) : |x| <= t} and {(u, v, x) : |x|^2 <= 2 u v, u >= 0, v >= 0}. The second is the first, turned by 45 degrees
// in the plane of u and v. Each is its own dual, apart from the imaginary parts of t, u and v, which must vanish.

namespace opsplit {
namespace detail {

template <bool Rotated>
struct SecondOrderCone : Cone<SecondOrderCone<Rotated>> {
  SecondOrderCone() = default;

  template <bool Polar, class Scalar>
  void project(std::span<Scalar> x) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    constexpr Accumulator sign = Polar ? -1 : 1;
    const auto set_real = [](Scalar& entry, Accumulator real) {
      entry = (Polar ? entry - std::real(entry) : Scalar{0}) + static_cast<Real>(real);
    };
    const auto tail = x.subspan(head);
    const auto [t, across] = turned(std::real(x[0]), std::real(x[head - 1]));
    const auto* reals = as_reals(tail.data());
    const Accumulator radius = euclidean_norm(std::ssize(tail) * reals_per<Scalar> + 1,
                                              [&, first = across](Index i) { return i == 0 ? first : reals[i - 1]; });

    if (radius <= sign * t) {
      for (Scalar& entry : x.first(head)) set_real(entry, std::real(entry));
      return;
    }
    const Accumulator height = std::max((radius + sign * t) / 2, Accumulator{0});
    const Accumulator factor = height == 0 ? 0 : height / radius;
    const auto [u, v] = turned(sign * height, factor * across);
    set_real(x[0], u);
    if constexpr (Rotated) set_real(x[1], v);
    for (Scalar& entry : tail) entry *= static_cast<Real>(factor);
  }

  static Index opsplit_cone_size(Index size) { return size; }

  static void opsplit_epigraph(const Epigraph& at) {
    Rotated
        ? bound_square(at.form, at.y.subspan(2), std::numbers::sqrt2 * at.y[0], std::numbers::sqrt2 * at.y[head - 1])
        : bound_length(at.form, at.y.subspan(1), at.y[0]);
  }

  static void opsplit_conjugate_epigraph(const Epigraph& at) {
    for (ConicTerm& y : at.y) y = -y;
    opsplit_epigraph(at);
  }

  /// With x = (t, r n), it is 1 along (1, n) if t + r > 0, and along (1, -n) if t - r > 0. Across both it is the slope
  /// of max(., 0) between t - r and t + r.
  template <RealEntries V>
    requires(!Rotated)
  void prox_derivative(const auto& /*step*/, const V& x, auto& visit) const {
    const auto at = [all = entries(x).data()](Index i) { return static_cast<double>(all[i]); };
    const auto r = static_cast<double>(euclidean_norm(size_of(x) - 1, [&](Index i) { return at(i + 1); }));
    const double across = r > std::abs(at(0)) ? (1 + at(0) / r) / 2 : at(0) > 0 ? 1 : 0;
    const auto factors = r > std::abs(at(0)) ? std::array{(1 - across) / 2, -across / 2} : std::array{0.0, 0.0};
    const auto edge = [&](std::size_t k, Index i) { return i == 0 || r == 0 ? 1 : (k == 0 ? at(i) : -at(i)) / r; };
    list_low_rank(size_of(x), [&](Index /*i*/) { return across; }, factors, edge, visit);
  }

  void validate(const TiledVector auto& x) const {
    require(size_of(x) >= Index{head}, Rotated ? "a rotated" : "a second-order", " cone needs at least ", head,
            " entries, but its space has size ", size_of(x));
  }

  /// Of a call on several expressions.
  static void validate_arguments(std::span<const Index> sizes) {
    require(sizes[0] == 1, "the first argument of the cone must be ", Rotated ? "u" : "t", ", but has ", sizes[0],
            " entries");
    require(!Rotated || sizes[1] == 1, "the second argument of the cone must be v, but has ", sizes[1], " entries");
  }

  OPSPLIT_CALLABLE

 private:
  static constexpr std::size_t head = Rotated ? 2 : 1;

  /// From the leading entries to the coordinates along and across the axis, and back.
  static std::pair<Accumulator, Accumulator> turned(Accumulator a, Accumulator b) {
    constexpr Accumulator root = std::numbers::sqrt2_v<Accumulator>;
    return Rotated ? std::pair{(a + b) / root, (a - b) / root} : std::pair{a, Accumulator{0}};
  }
};

}  // namespace detail

/// The indicator of |x| <= t, on vectors (t, x).
inline detail::SecondOrderCone<false> second_order_cone() { return {}; }

/// The indicator of |x|^2 <= 2 u v with u, v >= 0, on vectors (u, v, x).
inline detail::SecondOrderCone<true> rotated_cone() { return {}; }

}  // namespace opsplit
