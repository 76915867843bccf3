#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <limits>
#include <span>
#include <type_traits>
#include <vector>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/simd/shuffles.hpp"

// The projection, at each site, on the ellipsoid sum over blocks of |p[k]|^2 / omega[k] <= radius^2.
//
// In units where the largest omega and the radius are 1, it is p[k] = omega[k] x[k] / (omega[k] + mu), with the least
// mu >= 0 for which phi(mu) = sum omega[k] |x[k]|^2 / (omega[k] + mu)^2 <= 1. Since phi^(-1/2) is concave and nearly
// linear, Newton's method on it rises to the root from any lower bound, in a few steps.

namespace opsplit::detail {

class Ellipsoid {
 public:
  /// The weights are finite and not negative.
  explicit Ellipsoid(const std::vector<double>& omega) {
    double largest = 0;
    for (const double weight : omega) largest = std::max(largest, weight);
    longest_axis_ = std::sqrt(Accumulator{largest});
    for (const double weight : omega) {
      axes_.push_back({weight, weight > 0 ? weight / Accumulator{largest} : 0});
      if (weight > 0) lightest_ = std::min(lightest_, axes_.back().share);
    }
  }

  /// Writes the projection, or if `Remainder`, x minus it. Numbers whose squares leave the range of `Real` go slowly.
  template <bool Remainder, class Real, class Scalar>
  [[gnu::noinline]] void project(Real radius, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    using Limits = std::numeric_limits<Real>;
    const Accumulator unit = 1 / (std::max(radius, Limits::min()) * longest_axis_);
    const bool in_range = lightest_ * lightest_ >= Limits::min() && unit >= Limits::min() && unit <= Limits::max();
    Index first = x.first();
    const auto in_batches = [&]<class L>(L /*lanes*/) {
      while (const Index count = std::min(batch_size, (x.first() + x.size() - first) / L::width)) {
        const bool done = in_range && Batch<L, Scalar>(*this, unit, x, first, count).template project<Remainder>(out);
        for (Index site = first; !done && site < first + count * L::width; ++site)
          Batch<SimdPack<Accumulator, false>, Scalar>(*this, unit, x, site, 1).template project<Remainder>(out);
        first += count * L::width;
      }
    };
    in_batches(SimdPack<Real, true>{});
    in_batches(SimdPack<Real, false>{});
  }

 private:
  /// Each stage runs over this many registers, whose divisions can then overlap.
  static constexpr Index batch_size = 16;

  struct Axis {
    double omega;
    Accumulator share;  ///< Of the largest omega.
  };

  /// `count` registers of sites, from `first` on. It computes in the precision of L.
  template <class L, class Scalar>
  class Batch {
    using Real = decltype(L{}.sum());
    using Limits = std::numeric_limits<Real>;
    using Wide = std::conditional_t<std::floating_point<Scalar>, Real, std::complex<Real>>;
    static constexpr bool is_native = std::same_as<Wide, Scalar>;

   public:
    Batch(const Ellipsoid& of, Accumulator unit, const Tile<const Scalar>& x, Index first, Index count)
        : axes_(of.axes_), x_(x), unit_(static_cast<Real>(unit)), first_(first), count_(count) {}

    /// False, with nothing written, if a square overflows and a wider type remains to be tried.
    template <bool Remainder>
    [[gnu::flatten]] bool project(const Tile<Scalar>& out) {
      constexpr int most_steps = 50;
      if constexpr (std::same_as<Real, Scalar>)
        if (x_.blocks() == 2 && project_pairs<Remainder>(out)) return true;
      if (bound_multipliers() > Limits::max() && !std::same_as<L, SimdPack<Accumulator, false>>) return false;
      for (int step = 0; step < most_steps; ++step)
        if (!(improve_multipliers() > 8 * Limits::epsilon())) break;
      for (Index k = 0; k < x_.blocks(); ++k) write<Remainder>(k, out.data(k, first_));
      return true;
    }

   private:
    struct Sums {
      L mu, sum, moment;
    };

    /// The same steps for the two blocks of an image, without their divisions. With a and b for the omega |x|^2, and
    /// A and B for the omega + mu, phi = (a B^2 + b A^2) / (A B)^2. False, with nothing written, unless the weights and
    /// lengths are so moderate that such products stay in range.
    template <bool Remainder>
    bool project_pairs(const Tile<Scalar>& out) {
      const Real lighter = std::min(share(0), share(1));
      if (!(lighter >= static_cast<Real>(1e-3))) return false;
      const L zero = L::all(0);
      const L one = L::all(1);
      const L v = L::all(share(0));
      const L w = L::all(share(1));
      const Real* const x = x_.data(0, first_);
      const Real* const y = x_.data(1, first_);

      L peak = zero;
      for (Index i = 0; Sums & at : sums()) {  // `sum` and `moment` hold a and b
        const L first = L::load(x + i) * L::all(unit_);
        const L second = L::load(y + i) * L::all(unit_);
        const L a = v * first * first;
        const L b = w * second * second;
        const L inverse = reciprocal_root(larger(a + b, L::all(lighter * lighter / 4)));
        at = {larger((a + b - (v * a + w * b) * inverse) * inverse, zero), a, b};
        peak = larger(peak, a + b);
        i += L::width;
      }
      if (!(peak.largest() < static_cast<Real>(1e12))) return false;

      for (bool goes_on = true; goes_on;) {
        L worst = zero;
        for (Sums& at : sums()) {
          const L A = v + at.mu;
          const L B = w + at.mu;
          const L of_a = at.sum * B * B;
          const L of_b = at.moment * A * A;
          const L sum = of_a + of_b;
          const L excess = sum * reciprocal_root(sum) - A * B;
          const L rise = if_at_most(sum, A * B * (A * B), zero, excess * (sum * quick_reciprocal(of_a * B + of_b * A)));
          at.mu = at.mu + larger(rise, zero);
          worst = larger(worst, rise - L::all(std::sqrt(Limits::epsilon()) / 2) * (L::all(lighter) + at.mu));
        }
        goes_on = worst.largest() > 0;
      }

      Real* const to_x = out.data(0, first_);
      Real* const to_y = out.data(1, first_);
      for (Index i = 0; const Sums& at : sums()) {
        const L inverse = quick_reciprocal((v + at.mu) * (w + at.mu));
        const auto factor = [&](L own, L other) {
          const L quotient = (Remainder ? at.mu : own) * (other + at.mu) * inverse;
          return Remainder ? quotient : if_at_most(at.mu, zero, one, quotient);
        };
        store_scaled(factor(v, w), x + i, to_x + i);
        store_scaled(factor(w, v), y + i, to_y + i);
        i += L::width;
      }
      return true;
    }

    /// Returns the largest sum of squares.
    Real bound_multipliers() {
      const L zero = L::all(0);
      for (Sums& at : sums()) at = {zero, zero, zero};
      for_each_square([&](Sums& at, Real omega, L square) {
        const L w = L::all(omega);
        at.sum = multiply_add(w, square, at.sum);
        at.moment = multiply_add(w, w * square, at.moment);
        // Without the bound that a very light block gives alone, phi's slope could overflow.
        if (omega < static_cast<Real>(1e-3)) at.mu = larger(at.mu, square_root(w) * square_root(square) - w);
      });
      const L least = L::all(Limits::min());
      L peak = zero;
      for (Sums& at : sums()) {
        // By Jensen's inequality, phi(mu) >= sum / (mu + moment / sum)^2.
        const L inverse = reciprocal_root(larger(at.sum, least));
        const L bound = if_at_most(at.sum, least, zero, (at.sum - at.moment * inverse) * inverse);
        peak = larger(peak, at.sum);
        at = {larger(bound, at.mu), zero, zero};
      }
      return peak.largest();
    }

    /// Takes a Newton step, and returns the largest excess of sqrt(phi) over 1 that may need another.
    Real improve_multipliers() {
      const L zero = L::all(0);
      Real lightest = 1;
      for_each_square([&](Sums& at, Real omega, L square) {
        lightest = std::min(lightest, omega);
        const L shrink = L::all(1) / (L::all(omega) + at.mu);
        const L term = L::all(omega) * shrink * square * shrink;
        at.sum = at.sum + term;
        at.moment = multiply_add(term, shrink, at.moment);
      });
      L worst = zero;
      for (Sums& at : sums()) {
        const L excess = square_root(at.sum) - L::all(1);
        const L rise = if_at_most(excess, zero, zero, excess * at.sum / at.moment);
        // The next excess is at most 1.5 excess rise / (lightest + mu).
        const L negligible = L::all(Limits::epsilon()) * (L::all(lightest) + at.mu);
        worst = larger(worst, if_at_most(excess * rise, negligible, zero, excess));
        at = {at.mu + rise, zero, zero};
      }
      return worst.largest();
    }

    template <bool Remainder>
    void write(Index k, Scalar* to) {
      const Scalar* from = x_.data(k, first_);
      const Real omega = share(k);
      const L w = L::all(omega);
      for (const Sums& at : sums()) {
        const L factor = omega > 0 ? (Remainder ? at.mu : w) / (w + at.mu) : L::all(Remainder ? 1 : 0);
        if constexpr (is_native)
          store_scaled(factor, from, to);
        else
          *to = static_cast<Scalar>(factor.value * Wide(*from));
        from += L::width;
        to += L::width;
      }
    }

    /// Calls visit(sums, omega, |x|^2) for each register of each block whose omega is not zero.
    void for_each_square(const auto& visit) {
      for (Index k = 0; k < x_.blocks(); ++k) {
        const Real omega = share(k);
        if (omega == 0) continue;
        for (const Scalar* from = x_.data(k, first_); Sums & at : sums()) {
          if constexpr (is_native)
            visit(at, omega, load_squares(from, L::all(unit_)));
          else
            visit(at, omega, L{Eigen::numext::abs2(Wide(*from) * unit_)});
          from += L::width;
        }
      }
    }

    /// An omega too small to have a reciprocal among the entries' numbers counts as zero.
    Real share(Index k) const {
      const Axis& axis = axes_[static_cast<std::size_t>(k)];
      constexpr Accumulator least = std::numeric_limits<typename Eigen::NumTraits<Scalar>::Real>::min();
      return axis.omega < least ? 0 : static_cast<Real>(axis.share);
    }

    std::span<Sums> sums() { return {sums_.data(), static_cast<std::size_t>(count_)}; }

    std::array<Sums, batch_size> sums_;
    const std::vector<Axis>& axes_;
    const Tile<const Scalar>& x_;
    Real unit_;
    Index first_, count_;
  };

  std::vector<Axis> axes_;
  Accumulator longest_axis_;
  Accumulator lightest_ = 1;  ///< The least share that is not zero.
};

}  // namespace opsplit::detail
