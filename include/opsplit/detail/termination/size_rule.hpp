#pragma once

#include <algorithm>

#include "opsplit/detail/termination/numbers.hpp"

// What an entry's error is measured against. The rule is our own; docs/results.md states it for users.
//
// The sum of the moduli of an entry's terms gives the backward error of Oettli and Prager, in which no large entry
// hides a small one. But it grows with an offset, and vanishes with the solution. So it is held between a scale of the
// solution and a fraction of that: its length for an unknown, and its force for a gradient.

namespace opsplit::detail::stopping {

/// An entry that vanishes has no digits of its own, and is asked for three more than a typical one.
inline constexpr double vanishing = 1e-3;

/// What rounding explains, in units of epsilon times the magnitudes: a dozen operations lie between two iterates.
inline constexpr double rounding = 16;

/// Rounding may cost two digits of the tolerance, as much as a veto leaves.
inline constexpr double most_loss = 100;

/// The share of its magnitude that a size must have for a double to meet the default tolerance.
inline constexpr double resolved_share = rounding * 0x1p-52 / 1e-6;

/// An x that tends to zero has arrived within the rounding of this step. That is the rounding of a double, since the
/// first step may have been far too long.
inline double resting_step(const Setting& at) { return at.natural_step * std::min(1.0, 0x1p-52 / at.epsilon); }

/// Near the edge of a barrier the force has no bound, but the data's least slope does not depend on the point.
inline double bounded_force(const Component& part, const Setting& at) {
  if (part.force == infinity) return 0;
  return at.data.slope > 0 ? std::min(part.force, at.data.slope / vanishing) : part.force;
}

/// How far the force moves x in one step. No length within the rounding of that is one of the solution.
inline double stride(const Component& part, const Setting& at) {
  return std::max(at.tau, resting_step(at)) * bounded_force(part, at);
}

/// Whether the force of the smooth parts is one of the solution. It must stand so far above rounding that it can be
/// tested, and be held by other forces.
inline bool has_smooth_force(const Unknown& u, const Component& part, const Setting& at) {
  constexpr double above_rounding = 4 * rounding;
  constexpr double above_error = 10;
  const double doubt = above_rounding * at.epsilon * (u.magnitude + u.stiffness * stride(part, at));
  return u.smooth >
         std::max({doubt, resolved_share / most_loss * part.largest_magnitude / u.unit, above_error * u.error});
}

/// From the nearest kink or bound. Zero if it sits on one, and for a bound that is further away than the origin.
inline double free_distance(const Argument& y, const Component& part, const Setting& at) {
  const double doubt =
      4 * at.epsilon * ((at.by_entries ? y.magnitude : y.noise) + rounding * stride(part, at) * y.unit);
  if (y.kind == Kind::kinked) {
    const double distance = y.has_distances ? y.distance : infinity;
    return distance <= doubt || y.terms <= doubt ? 0 : distance;
  }
  if (!y.has_distances) return is_constraint(y.kind) ? y.terms : 0;
  double least = infinity;
  for (const double distance : {y.distance, y.outwards})
    if (distance > doubt && distance < 1.5 * y.image) least = std::min(least, distance);
  return least < infinity ? least : 0;
}

/// What an unknown counts for.
inline double length_of(const Unknown& u, const Component& part) {
  return part.length < infinity ? std::clamp(u.value, vanishing * part.length * u.unit, part.length * u.unit) : 0;
}

/// The slopes of kinks and costs are data, which no offset inflates, so they count in full. Under a cost the sum cannot
/// vanish, and needs no floor.
inline double size_of(const Unknown& u, const Component& part) {
  const double force = part.force / u.unit;
  const double terms = std::max(u.terms, u.stiffness * u.length / u.unit);  // they may happen to vanish
  return force < infinity ? std::max(u.slopes, std::clamp(terms, u.cost > 0 ? 0 : vanishing * force, force)) : 0;
}

/// A bound that holds is a datum, however small.
inline double datum_of(const Argument& y) { return y.kind == Kind::bounds && y.value > 0 ? y.element + y.shift : 0; }

/// `lengths` is |K| times what the unknowns count for. At an exact fit the functions vanish, and so count as an entry
/// that does. A set has an origin of its own, which no offset moves.
inline double size_of(const Argument& y, double lengths, const Component& part, const Setting& at) {
  if (y.kind == Kind::set)
    return std::clamp(y.element, vanishing * std::min(lengths, at.data.reach > 0 ? at.data.reach * y.unit : infinity),
                      lengths);
  if (datum_of(y) > 0) return std::min(lengths, y.terms + datum_of(y));
  return y.kind == Kind::kinked && part.misfit == 0 ? vanishing * lengths : lengths;
}

/// A block counts for its distance from rest, but only up to a limit, since that may be the distance of one entry.
inline double size_of_block(const Argument& y, double lengths, const Component& part) {
  const double distance = y.constant > 0 ? y.value / y.constant : y.kind == Kind::kinked ? y.distance : 0;
  return std::max(lengths, std::min(distance, 10 * part.length * y.unit));
}

/// The size that forgives rounding, but only up to the `scale`. Beyond that an offset may cost `most_loss`, in double.
/// Where the scale is not the solution's own, the point must be exact to half a rounding until the error stalls.
inline double forgiven(double magnitude, double noise, double scale, bool is_own, const Setting& at) {
  const double roundings = is_own || at.has_stalled ? rounding * (scale < infinity ? noise : magnitude) : magnitude / 2;
  return std::max(std::min(at.epsilon * roundings / at.tolerance, scale),
                  std::min(resolved_share * magnitude, most_loss * scale));
}

inline double allowance_of(const Unknown& u, const Component& part, const Setting& at) {
  double force = part.force / u.unit;
  double others = 0;
  if (part.force == infinity) {
    // No function pulls on it, so any feasible value will do, and the duals only have to rest.
    if (!part.has_kinks && u.magnitude == 0)
      return u.terms + (u.value + u.length + at.zero_length / at.tolerance * u.unit) / u.step;
    // All forces vanish, and the data have to tell what one would be.
    if (at.has_kinks && at.data.slope > 0) force = at.data.slope / u.unit;
    if (u.stiffness > 0) force = std::min(force, u.stiffness * part.length);
    // An entry that is zero to within the rounding of the largest takes that one's magnitude.
    const double largest = part.largest_magnitude / u.unit;
    if (at.has_stalled && u.magnitude < rounding * at.epsilon * largest) others = largest;
  }
  const double size = forgiven(u.magnitude + u.terms + others, u.noise + others, force, part.force < infinity, at);
  return u.cost > 0 ? std::min(size, most_loss * (u.terms + u.cost)) : size;  // whatever the steps are
}

inline double allowance_of(const Argument& y, const Component& part, const Setting& at) {
  const double length = part.length * y.unit;
  // Exact zeros meet a bound of zero exactly, and so a kink that no force acts on. What is left is the witness's error.
  const bool is_at_zero = y.kind == Kind::bounds ? y.element == 0 : part.force == infinity && at.by_entries;
  const double of_dual = is_at_zero && y.terms + y.shift == 0 ? 2 * rounding * y.noise
                                                              : resting_step(at) * bounded_force(part, at) * y.unit;
  const double size = forgiven(y.magnitude + of_dual, y.noise, length, length < infinity, at);
  // No step excuses an error that is large against a datum, unless that is within a thousand roundings of the length.
  const double datum = datum_of(y) + (length < infinity ? 0 : y.shift);
  const double lost =
      length < infinity ? std::min(vanishing, rounding * at.epsilon / vanishing / at.tolerance) * length : 0;
  return datum > 0 ? std::min(size, most_loss * (y.terms + datum) + lost) : size;
}

}  // namespace opsplit::detail::stopping
