#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/concepts/vector.hpp"

// A small backward error accepts a point, and these can refuse it. Each gives a ratio that has to be within
// `veto_margin` tolerances, and that no change of units alters. The rules are our own.

namespace opsplit::detail {

/// The vetoes rest on estimates. They are to stop an answer that is wrong, and not to delay one that is right.
inline constexpr double veto_margin = 100;

/// 0 / 0 is no error.
inline double ratio_of(double error, double size) { return error == 0 ? 0 : error / size; }

/// One unknown at the trial point. All are moduli.
struct UnknownAtRest {
  double doubt() const { return error + (curvature > 0 ? rounding : 0); }

  double value = 0;
  double error = 0;      ///< Of the sum of the forces on it,
  double rounding = 0;   ///< and what rounding may hide of that.
  double forces = 0;     ///< The sum of their moduli,
  double smooth = 0;     ///< and the shares of that which are from smooth parts,
  double slopes = 0;     ///< and from kinks and linear costs.
  double curvature = 0;  ///< Of the objective, here. A kink counts as its slope over the distance to it.
  double holding = 0;    ///< The same of the constraints that hold.
};

/// The sizes that the data alone give to an unknown and to the force on it.
struct DataSizes {
  double length = 0, reach = 0, slope = 0;  ///< `length` is the least, and `reach` the largest.
};

/// Veto by movement: either the forces on an unknown balance, or Newton's step in it alone is a small part of it. A
/// gradient that merely vanishes, as that of -log x or exp(-x), does neither. `least_length` serves at the origin.
inline double movement_ratio(const UnknownAtRest& x, double least_length) {
  const double movement = ratio_of(x.error, x.curvature + x.holding);
  return std::min(ratio_of(x.error, x.forces), ratio_of(movement, std::max(x.value, least_length)));
}

/// Veto by the gap that the errors imply: the sum of error times |x| and of violation times multiplier, over that of
/// the objective's terms. Along a ray on which the objective falls without end the two grow alike, also when x is so
/// large that the error is all rounding.
class ImpliedGap {
 public:
  /// The forces vanish at an exact fit. So the force that the curvature would give counts too, but within the data's
  /// slope and reach: it must not grow with x.
  void add_unknown(const UnknownAtRest& x, const DataSizes& data) {
    has_objective_ = has_objective_ || x.smooth + x.slopes + x.curvature > 0;
    of_unknowns_ += x.doubt() * x.value * (x.value > beyond * data.reach ? beyond : 1);
    terms_ += x.smooth * x.value + std::min(data.slope, x.curvature * x.value) * std::min(x.value, data.reach);
    at_origin_ = std::min(at_origin_, data.slope * data.length * (x.value > data.reach ? data.reach / x.value : 1));
  }

  /// A constraint or a kink counts as its dual times its place, as in the dual objective, and a linear cost through
  /// these. Times |x|, their forces would grow along a ray that costs nothing, and with duals that cancel.
  void add_row(double dual, double place, double error) {
    of_rows_ += dual * error;
    terms_ += dual * place;
  }

  /// Without an objective the duals need not balance. But large ones on violated rows tell of a contradiction.
  double ratio() const { return ratio_of(of_rows_ + (has_objective_ ? of_unknowns_ : 0), terms_ + at_origin_); }

 private:
  /// An unknown that is so many times larger than the data explain is given that much less of the margin.
  static constexpr double beyond = 10;

  double of_unknowns_ = 0, of_rows_ = 0, terms_ = 0;
  double at_origin_ = infinity;  ///< Stands in for the terms where they vanish with x, and fades beyond the data.
  bool has_objective_ = false;
};

/// Veto by fading slopes, for the rows whose function is far from any minimum, as a barrier always is. If x can take
/// their arguments to infinity, the sum of slope times argument is what the errors gain on the way from the origin. No
/// offset inflates either side, as it does the objective's terms. The ratio is then about 1, at any tolerance.
class FadingSlopes {
 public:
  static constexpr double most = 0.01;

  /// `unit` is the argument's length for an x of length 1. The rows come first.
  void add_row(double slope, double argument, double unit) {
    terms_ += slope * argument;
    if (slope > 0) length_ = std::max(length_, argument / unit);
  }

  void add_unknown(const UnknownAtRest& x, double unit) { worth_ += x.doubt() * std::min(x.value, length_ * unit); }

  double ratio() const { return ratio_of(worth_, terms_); }

 private:
  double worth_ = 0, terms_ = 0, length_ = 0;
};

/// Veto by outliers, where no entry is tested alone: the share of each size that counts. The norm of x stands for its
/// entries' root mean square, which a hot pixel can make up alone. So that counts for at most ten times their power
/// mean of order 1/2, which it hardly moves. `roots` sums the roots of the `count` moduli that are not zero.
inline double share_without_outliers(double norm, double roots, double count, double least) {
  return count > 0 ? std::clamp(10 * std::pow(roots / count, 2) * std::sqrt(count) / norm, least, 1.0) : 1;
}

/// Veto on a certificate: an equation that it has to meet must hold for the entries that are kept, within a share of
/// their own terms. The others are taken for noise, and their terms count as error.
inline bool meets_equation(double error, double kept_terms, double dropped_terms, double share) {
  return kept_terms == 0 || error + dropped_terms <= share * kept_terms;
}

}  // namespace opsplit::detail
