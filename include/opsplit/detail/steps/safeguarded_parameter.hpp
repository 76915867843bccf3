#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/steps/tuning.hpp"

namespace opsplit::detail {

/// How far something has moved.
struct Displacement {
  double length = 0;    ///< 0 if rounding explains it,
  double rounding = 0;  ///< which is up to this much.

  friend Displacement operator*(double factor, Displacement a) { return {factor * a.length, factor * a.rounding}; }
};

/// A positive number that adapts between epochs, within fixed bounds.
class SafeguardedParameter {
 public:
  explicit SafeguardedParameter(double first = 1) : value_(first), first_(first) {}

  double operator()() const { return value_; }

  void set(double wanted) {
    constexpr double widest_range = 1e16;  // from the first value, either way
    if (wanted > 0) value_ = std::clamp(wanted, first_ / widest_range, first_ * widest_range);
  }

  /// log value += smoothing (log(above / below) - log value), as PDLP smooths its primal weight [PDLP]. If only one of
  /// the two has moved, the other's rounding bounds their ratio, and the value moves a little if it lies beyond that
  /// bound. Going on regardless would end in a step too short to move anything. `share`, at most 1, scales the change.
  [[gnu::noinline]] void approach(Displacement numerator, Displacement denominator, double share) {
    const double above = numerator.length;
    const double below = denominator.length;
    double change = above > value_ * denominator.rounding ? Tuning::one_sided_change
                    : below * value_ > numerator.rounding ? 1 / Tuning::one_sided_change
                                                          : 1;
    if (above > 0 && below > 0)
      change = std::clamp(std::pow(above / (below * value_), Tuning::smoothing), 1 / Tuning::largest_change,
                          +Tuning::largest_change);
    set(value_ * std::pow(change, share));
  }

 private:
  double value_, first_;
};

}  // namespace opsplit::detail
