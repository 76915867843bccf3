#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/methods/pmm/program.hpp"

namespace opsplit::detail {

/// How one row of a `Program` ties its argument z to its multiplier v, if that is
///
///     b in offset + slope a + (the normal cone of [low, high] at a).
///
/// A bound or a square has (a, b) = (z, v). An equation, an absolute value or a hinge has (a, b) = (v, z).
struct Interval {
  bool has_end() const { return low > -infinity || high < infinity; }

  bool is_dual = false;  ///< a is v.
  double low = -infinity, high = infinity;
  double offset = 0, slope = 0;
};

/// Finds the rows' intervals from their resolvents, so that no function has to declare one. They only serve to find a
/// start, and so a row that passes for an interval without being one costs time and nothing else.
class IntervalFinder {
  using Numbers = Program::Numbers;

 public:
  /// `weight` is a size of v over one of u.
  IntervalFinder(Program& program, double weight)
      : program_(program), weight_(weight), size_(program.r.size()), q_(size_) {}

  /// Empty if some row has none.
  [[gnu::cold]] List<Interval> find() {
    if (!program_.may_have_intervals() || !find_ends()) return {};
    Numbers first(size_);
    Numbers second(size_);
    if (!find_offsets(0.25, first) || !find_offsets(0.75, second)) return {};
    for (std::size_t i = 0; i < size_; ++i) {
      Interval& row = intervals_[i];
      const double size = std::abs(first[i]) + row.slope * std::abs(inside(row, 0.75));
      if (!(std::abs(first[i] - second[i]) <= 1e-6 * size)) return {};
      if (std::isnan(row.offset)) row.offset = std::abs(first[i]) > 1e-10 * size ? first[i] : 0;
    }
    return intervals_;
  }

 private:
  static constexpr double far = 1e100;

  double step(std::size_t i, bool is_dual, double sigma) const {
    const double of_dual = sigma / program_.row_units[i] / program_.row_units[i];
    return is_dual ? of_dual : 1 / of_dual;
  }

  /// Far out, a resolvent gives the end of its domain, or else grows as its slope lets it.
  [[gnu::cold]] bool find_ends() {
    std::array<Numbers, 2> z{Numbers(size_), Numbers(size_)};
    std::array<Numbers, 2> v = z;
    program_.set_sigma(weight_);
    for (std::size_t side = 0; side < 2; ++side) {
      for (double& q : q_) q = side == 0 ? -far : far;
      if (!program_.resolve_primal(q_, z[side]) || !program_.resolve(q_, v[side])) return false;
    }
    for (std::size_t i = 0; i < size_; ++i) {
      Interval row{false, end_at(z[0][i]), end_at(z[1][i]), not_a_number};
      const Interval of_dual{true, end_at(v[0][i]), end_at(v[1][i]), not_a_number};
      const double dual_width = of_dual.high - of_dual.low;
      const std::size_t side = std::isinf(row.high) ? 1 : 0;
      if (row.low == row.high)
        row = {.is_dual = true, .offset = row.low};
      else if (!row.has_end() && dual_width > 0 && dual_width < infinity)
        row = of_dual;
      else if (std::isinf(end_at(z[side][i])) && std::isinf(end_at(v[side][i])))
        row.slope = v[side][i] / z[side][i] * step(i, true, weight_);
      intervals_.push_back(row);
    }
    return true;
  }

  static double end_at(double value) { return std::abs(value) < std::sqrt(far) ? value : value * infinity; }

  /// The part of the interval that is sampled.
  static double width(const Interval& row) {
    if (std::isfinite(row.high - row.low)) return row.high - row.low;
    return std::isfinite(row.low) ? 1 + std::abs(row.low) : std::isfinite(row.high) ? 1 + std::abs(row.high) : 2;
  }

  static double inside(const Interval& row, double share) {
    if (std::isfinite(row.low)) return row.low + share * width(row);
    return (std::isfinite(row.high) ? row.high : 1) - share * width(row);
  }

  /// A resolvent with the step t takes q to an a with b = (q - a) / t. The longest step that stays near q is accurate.
  [[gnu::cold]] bool find_offsets(double share, Numbers& offsets) {
    for (std::size_t i = 0; i < size_; ++i) q_[i] = inside(intervals_[i], share);
    for (double& offset : offsets) offset = not_a_number;
    return shorten_steps(false, offsets) && shorten_steps(true, offsets);
  }

  [[gnu::cold]] bool shorten_steps(bool is_dual, Numbers& offsets) {
    constexpr int decades = 21;
    const auto is_open = [&](std::size_t i) { return intervals_[i].is_dual == is_dual && std::isnan(offsets[i]); };
    Numbers a(size_);
    for (int exponent = decades; exponent >= -decades; exponent -= 3) {
      std::size_t first = 0;
      while (first < size_ && !is_open(first)) ++first;
      if (first == size_) return true;
      const double sigma = weight_ * std::pow(10.0, is_dual ? exponent : -exponent);
      program_.set_sigma(sigma);
      if (!(is_dual ? program_.resolve(q_, a) : program_.resolve_primal(q_, a))) return false;
      for (std::size_t i = first; i < size_; ++i) {
        const double moved = std::abs(q_[i] - a[i]) > 1e-15 * std::abs(a[i]) ? q_[i] - a[i] : 0;
        if (is_open(i) && std::abs(moved) <= width(intervals_[i]) / 8)
          offsets[i] = moved / step(i, is_dual, sigma) - intervals_[i].slope * a[i];
      }
    }
    return false;
  }

  Program& program_;
  double weight_;
  std::size_t size_;
  Numbers q_;
  List<Interval> intervals_;
};

}  // namespace opsplit::detail
