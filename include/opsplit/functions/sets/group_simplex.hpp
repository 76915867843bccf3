#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>

#include "opsplit/detail/catalogue/groupwise.hpp"
#include "opsplit/detail/catalogue/threshold.hpp"

// {x : x >= 0, and the entries at each site sum to total}. The projection is max(x - t, 0), with a t for each site.

namespace opsplit {
namespace detail {

struct SimplexOfGroup {
  double total;

  template <class Real>
  void prox(Real /*step*/, const auto& x, const auto& out) const {
    const Threshold<Real> t = level(static_cast<Real>(total), x);
    for (Index k = 0; k < x.size; ++k) out[k] = t.excess(x[k]);
  }

  template <class Real>
  void conjugate_prox(Real step, const auto& x, const auto& out) const {
    const Real t = level(step * static_cast<Real>(total), x).level();
    for (Index k = 0; k < x.size; ++k) out[k] = std::min(x[k], t);
  }

  template <class Scalar>
  Accumulator value(const GroupEntries<const Scalar>& x) const {
    const Accumulator doubt = membership_slack<Scalar> * total;
    Accumulator sum = 0;
    for (Index k = 0; k < x.size; ++k) {
      if (!(x[k] >= -doubt)) return indicator(false);
      sum += x[k];
    }
    return indicator(std::abs(sum - total) <= doubt * static_cast<Accumulator>(x.size));
  }

  Accumulator conjugate_value(const auto& x) const { return total * Accumulator{largest(x)}; }

  void validate_size(Index /*groups*/, Index /*entries*/) const {}
  void validate() const {}

 private:
  template <class Scalar>
  static Scalar largest(const GroupEntries<const Scalar>& x) {
    static_assert(std::floating_point<Scalar>, "a simplex needs real entries");
    Scalar top = x[0];
    for (Index k = 1; k < x.size; ++k) top = std::max(top, x[k]);
    return top;
  }

  /// Newton's method on the convex sum max(x - t, 0) = mass, from the t that the largest entry alone would give. Each
  /// step drops entries or is the last, and none needs memory.
  template <class Real>
  static Threshold<Real> level(Real mass, const auto& x) {
    Threshold<Real> t{largest(x), mass};
    for (Index before = x.size + 1;;) {
      Index count = 0;
      Real sum = mass;
      for (Index k = 0; k < x.size; ++k) {
        if (const Real below = t.pivot - x[k]; !(below > t.depth)) {
          sum += below;
          ++count;
        }
      }
      if (count >= before) return t;
      t.depth = sum / static_cast<Real>(count);
      before = count;
    }
  }
};

struct GroupSimplex : OverBlocks<SimplexOfGroup> {
  static constexpr bool is_indicator = true;

  using OverBlocks::OverBlocks;

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// Reads its argument as `blocks` stacked blocks of equal length, such as the channels of an image, and is the
/// indicator of `simplex(total)` across them at each site.
inline detail::GroupSimplex group_simplex(Index blocks, double total = 1) {
  detail::require(total >= 0 && std::isfinite(total), "a simplex's total must be finite and not negative, but is ",
                  total);
  return {blocks, {total}};
}

}  // namespace opsplit
