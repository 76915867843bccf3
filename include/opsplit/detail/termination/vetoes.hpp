#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/termination/size_rule.hpp"

// A small backward error accepts a point, and these can refuse it. Each gives a ratio that has to be within
// `veto_margin` tolerances, and that no change of units alters. The rules are our own.

namespace opsplit::detail::stopping {

/// The vetoes rest on estimates. They are to stop an answer that is wrong, and not to delay one that is right.
inline constexpr double veto_margin = most_loss;

/// 0 / 0 is no error.
inline double ratio_of(double error, double size) { return error == 0 ? 0 : error / size; }

/// Of the forces on an unknown. Any error beyond their sum is the rounding of a witness.
inline double imbalance(const Unknown& u) { return std::min(u.error, u.terms); }

/// The same with what rounding may hide.
inline double doubt(const Unknown& u, double epsilon) {
  return imbalance(u) + (u.curvature > 0 ? epsilon * u.magnitude : 0);
}

/// That of the data, which a problem with none has from its slope.
inline double data_length(const Setting& at) {
  return at.data.length > 0 ? at.data.length : at.data.slope * at.natural_step;
}

/// Nearer than this, an unknown is at the origin.
inline double least_length(const Component& part, const Setting& at) {
  return vanishing * std::min(data_length(at), part.reach);
}

/// Veto by movement: either the forces on an unknown balance, or Newton's step in it alone is a small part of it. A
/// gradient that merely vanishes, as that of -log x or exp(-x), does neither. `least_length` serves at the origin.
inline double movement_ratio(const Unknown& u, double least_length) {
  const double movement = ratio_of(imbalance(u), u.curvature + u.holding);
  return std::min(ratio_of(imbalance(u), u.terms), ratio_of(movement, std::max(u.value, least_length)));
}

// Veto by the implied gap: the sum of error times value, over that of the objective's terms. Without a solution, x or
// the duals run away, and the sizes grow with them until any error passes. So here no length counts beyond the `reach`
// of the data. These give an entry's share of each sum.

/// An unknown at the origin has no terms to be compared with, and without an objective the duals need not balance. One
/// beyond the reach is where a weak ray would take it, and is left one digit of the margin's two.
inline double gap_of(const Unknown& u, const Component& part, const Setting& at) {
  const bool has_objective = part.has_kinks || part.largest_magnitude > 0 || part.force < infinity;
  if (!has_objective || u.value <= least_length(part, at) * u.unit) return 0;
  return doubt(u, at.epsilon) * u.value * (u.value > part.reach * u.unit ? std::sqrt(veto_margin) : 1);
}

/// A violation is no estimate, and is given no margin.
inline double gap_of(const Argument& y, const Setting& at) {
  return (is_constraint(y.kind) && at.by_entries ? veto_margin : 1) * y.error * y.value;
}

/// The forces vanish at an exact fit. What the curvature would give stands in for them, within the data's slope.
inline double objective_of(const Unknown& u, const Component& part, const Setting& at) {
  const double length = std::min(u.value, part.reach * u.unit);
  const double slope = at.data.slope / u.unit;
  const double force = u.smooth + u.slopes + std::min(u.curvature * length, slope);
  return std::max(force, at.has_kinks ? vanishing * vanishing * slope : 0) * length;
}

/// A constraint or a kink counts as its dual times its place, as in the dual objective. A place at the origin counts
/// for six digits less than the reach, so that duals which run away gain next to nothing by it.
inline double objective_of(const Argument& y, const Component& part) {
  const double reach = vanishing * vanishing * part.reach * y.unit;
  const double place = y.kind == Kind::smooth ? 0 : std::max(datum_of(y), y.support + y.shift);
  return y.value * (place + std::min(std::max(y.size, y.allowance), reach));
}

/// Veto by fading slopes, for the arguments whose function is far from any minimum, as a barrier always is. If x can
/// take them to infinity, the sum of slope times argument is what the errors gain on the way from the origin. No offset
/// inflates either side. The ratio is then about 1 at any tolerance, and has to be within `most_fading`.
inline bool is_fading(const Argument& y) { return y.kind == Kind::kinked && y.value > 0 && y.distance > 2 * y.element; }
inline constexpr double most_fading = 0.01;

/// Veto by outliers, where no entry is tested alone: the share of each size that counts. The norm of x stands for its
/// entries' root mean square, which a hot pixel can make up alone. So that counts for at most ten times their power
/// mean of order 1/2, which it hardly moves. `roots` sums the roots of the `count` moduli that are not zero.
inline double share_without_outliers(double norm, double roots, double count) {
  return count > 0 ? std::clamp(10 * std::pow(roots / count, 2) * std::sqrt(count) / norm, vanishing, 1.0) : 1;
}

/// Veto on a certificate: an equation that it has to meet must hold for the entries that are kept, within a share of
/// their own terms. The others are taken for noise, and their terms count as error.
inline bool meets_equation(double error, double kept_terms, double dropped_terms, double share) {
  return kept_terms == 0 || error + dropped_terms <= share * kept_terms;
}

}  // namespace opsplit::detail::stopping
