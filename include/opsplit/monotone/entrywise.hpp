#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <numeric>
#include <utility>

#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/catalogue/parameter.hpp"

// (A x)[i] = phi(i, x[i]). The resolvent is the root p of p + step phi(p) = x, and that of the inverse is phi(p) at the
// root of step p + phi(p) = x.

namespace opsplit {
namespace detail {

template <class Phi>
struct EntrywiseMonotone {
  static constexpr bool takes_entrywise_steps = true;

  Phi phi;

  template <std::floating_point Real>
  void evaluate_tile(const Tile<const Real>& x, const Tile<Real>& out) const {
    map(0, x, out, [&](Index i, double /*step*/, double u) { return phi(i, u); });
  }

  template <std::floating_point Real>
  void resolvent_tile(const auto& step, const Tile<const Real>& x, const Tile<Real>& out) const {
    map(step, x, out, [&](Index i, double s, double u) { return root(i, 1, s, u).first; });
  }

  template <std::floating_point Real>
  void inverse_resolvent_tile(const auto& step, const Tile<const Real>& x, const Tile<Real>& out) const {
    map(step, x, out, [&](Index i, double s, double u) { return root(i, s, 1, u).second; });
  }

  template <TiledVector V>
  void evaluate(const V& x, V& out) const {
    require_output(x, out);
    evaluate_tile(whole_tile(x, 1), whole_tile(out, 1));
  }

  template <TiledVector V>
  void resolvent(RealOf<V> step, const V& x, V& out) const {
    require_output(x, out);
    resolvent_tile(step, whole_tile(x, 1), whole_tile(out, 1));
  }

  OPSPLIT_CALLABLE

 private:
  template <class Step, class Real>
  static void map(const Step& step, const Tile<const Real>& x, const Tile<Real>& out, const auto& rule) {
    for (Index k = 0, i = x.first(); k < x.size(); ++k, ++i) {
      if constexpr (std::is_arithmetic_v<Step>)
        *out.data(0, i) = static_cast<Real>(rule(i, step, *x.data(0, i)));
      else
        *out.data(0, i) = static_cast<Real>(rule(i, step[k], *x.data(0, i)));
    }
  }

  /// Halves the count of doubles between the two, so that 65 calls close any bracket.
  static double middle(double low, double high) {
    const auto bits = [](double x) { return std::bit_cast<std::uint64_t>(std::abs(x)); };
    if (low < 0 && high > 0) return 0;
    return std::copysign(std::bit_cast<double>(std::midpoint(bits(low), bits(high))), low + high);
  }

  /// The point (p, q) of the graph with a p + b q = u. As phi rises, any p and (u - b phi(p)) / a bracket the root.
  /// Secant steps take turns with bisection if the first eight do not find it.
  std::pair<double, double> root(Index i, double a, double b, double u) const {
    using Limits = std::numeric_limits<double>;
    auto [low, q_low] = std::pair{-Limits::max(), -infinity};
    auto [high, q_high] = std::pair{Limits::max(), infinity};
    double p = std::clamp(u / a, low, high);
    auto [last_p, last_excess] = std::pair{p, 0.0};
    for (int count = 0;; ++count) {
      const double q = phi(i, p);
      const double excess = (a * p - u) + b * q;
      if (std::isnan(excess) || std::isinf(u)) return {not_a_number, not_a_number};
      if (std::abs(excess) <= 2 * Limits::epsilon() * std::abs(u)) return {p, q};
      (excess < 0 ? low : high) = p;
      (excess < 0 ? q_low : q_high) = q;
      const double above = std::nextafter(low, high);
      const double below = std::nextafter(high, low);
      if (above == high) return {std::isinf(q_low) ? high : low, std::min(std::max(u - a * p, q_low), q_high)};
      const double slope = count == 0 ? a : std::max((excess - last_excess) / (p - last_p), a);
      const double next = p - excess / slope;
      const bool trusted = slope < infinity && next >= low && next <= high && (count < 8 || count % 2 == 1);
      last_p = std::exchange(p, trusted ? std::clamp(next, above, below) : middle(low, high));
      last_excess = excess;
    }
  }
};

}  // namespace detail

/// The operator with the entries phi(i, x[i]), where phi does not fall as x[i] rises. It may jump, and it is -infinity
/// to the left of its domain and infinity to the right.
template <std::move_constructible Phi>
  requires std::is_invocable_r_v<double, const Phi&, Index, double>
auto entrywise_monotone(Phi phi) {
  return detail::EntrywiseMonotone<Phi>{std::move(phi)};
}

}  // namespace opsplit
