#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <vector>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// The t at which sum max(v[i] - t, 0) equals a given total, in expected linear time. Projections on the simplex and
// on the l1 ball come down to it.

namespace opsplit::detail {

/// t = pivot - depth, kept as two numbers so that v - t keeps its digits when the values dwarf the total.
template <std::floating_point Real>
struct Threshold {
  Real pivot = 0;
  Real depth = 0;

  Real level() const { return pivot - depth; }

  /// max(v - t, 0), and NaN for NaN.
  Real excess(Real v) const { return std::max((v - pivot) + depth, Real{0}); }
};

/// The function slope * max(at - t, 0) of t.
template <std::floating_point Real>
struct Ramp {
  Real at, slope;
};

template <std::floating_point Real>
inline constexpr auto higher = [](const Ramp<Real>& a, const Ramp<Real>& b) { return a.at > b.at; };

/// Where a sum of ramps, which must not rise with t, equals `total`. Each round halves the list at its median.
template <std::floating_point Real>
Threshold<Real> crossing(std::vector<Ramp<Real>>& ramps, Accumulator total) {
  constexpr Real nan = std::numeric_limits<Real>::quiet_NaN();
  if (!std::ranges::all_of(ramps, [](const Ramp<Real>& ramp) { return std::isfinite(ramp.at); })) return {nan, nan};
  // The ramps before `first` start at or above `pivot`, where they add up to `height` <= total.
  Real pivot = 0;
  Accumulator height = 0;
  Accumulator slope = 0;
  for (auto first = ramps.begin(), last = ramps.end(); first != last;) {
    const auto middle = first + (last - first) / 2;
    std::nth_element(first, middle, last, higher<Real>);
    Accumulator new_height = height + slope * (Accumulator{pivot} - middle->at);
    Accumulator new_slope = slope;
    for (auto ramp = first; ramp <= middle; ++ramp) {
      new_height += ramp->slope * (Accumulator{ramp->at} - middle->at);
      new_slope += ramp->slope;
    }
    if (new_height > total) {
      last = middle;
    } else {
      pivot = middle->at;
      height = new_height;
      slope = new_slope;
      first = middle + 1;
    }
  }
  return {pivot, slope > 0 ? static_cast<Real>((total - height) / slope) : 0};
}

/// The t with sum slope(i) max(value(i) - t, 0) = total >= 0, over i < size. For a total of 0 it is the largest value.
/// Slopes are not negative, and an entry of slope 0 is not read. A non-finite value gives NaN.
template <std::floating_point Real>
Threshold<Real> threshold(Index size, const std::invocable<Index> auto& value, const std::invocable<Index> auto& slope,
                          Accumulator total) {
  const auto list = temporary_list<Ramp<Real>>(size);
  auto& ramps = *list;
  // Each ramp alone bounds t from below, which rules out most of the others before the search.
  Accumulator floor = -std::numeric_limits<Accumulator>::infinity();
  for (Index i = 0; i < size; ++i) {
    const Real steepness = slope(i);
    if (steepness == 0) continue;
    const Real at = value(i);
    if (at < floor) continue;
    ramps.push_back({at, steepness});
    floor = std::max(floor, at - total / steepness);
  }
  return crossing(ramps, total);
}

/// The t with sum max(value(i) - t, 0) = total.
template <std::floating_point Real>
Threshold<Real> threshold(Index size, const std::invocable<Index> auto& value, Accumulator total) {
  return threshold<Real>(size, value, [](Index /*i*/) { return Real{1}; }, total);
}

/// The largest sum of at(i) m[i] over masses 0 <= m[i] <= slope(i) that add up to `total`, or to all there is.
template <std::floating_point Real>
Accumulator heaviest_sum(std::vector<Ramp<Real>>& ramps, Accumulator total) {
  if (std::ranges::any_of(ramps, [](const Ramp<Real>& ramp) { return std::isnan(ramp.at); })) return not_a_number;
  Accumulator sum = 0;
  for (auto first = ramps.begin(), last = ramps.end(); first != last && total > 0;) {
    const auto middle = first + (last - first) / 2;
    std::nth_element(first, middle, last, higher<Real>);
    Accumulator mass = 0;
    for (auto ramp = first; ramp != middle; ++ramp) mass += ramp->slope;
    if (mass >= total) {
      last = middle;
      continue;
    }
    for (; first <= middle; ++first) {
      const Accumulator taken = std::min<Accumulator>(first->slope, total);
      if (taken > 0) sum += taken * first->at;
      total -= taken;
    }
  }
  return sum;
}

}  // namespace opsplit::detail
