#pragma once

#include <algorithm>
#include <cmath>

namespace opsplit::detail {

/// A positive number that adapts between epochs, within fixed bounds.
class Dial {
 public:
  static constexpr double largest_change = 30;  ///< In one epoch.
  static constexpr double widest_range = 1e8;   ///< From the first value, either way.

  explicit Dial(double first = 1) : value_(first), first_(first) {}

  double operator()() const { return value_; }

  void set(double wanted) {
    if (wanted > 0) value_ = std::clamp(wanted, first_ / widest_range, first_ * widest_range);
  }

  /// Goes 0.7 `trust` of the way to above / below, in logarithms. If only one of them is zero it moves a little.
  void approach(double above, double below, double trust) {
    double change = above > 0 ? 3 : below > 0 ? 1 / 3.0 : 1;
    if (above > 0 && below > 0)
      change = std::clamp(std::pow(above / (below * value_), 0.7), 1 / largest_change, largest_change);
    set(value_ * std::pow(change, trust));
  }

 private:
  double value_, first_;
};

}  // namespace opsplit::detail
