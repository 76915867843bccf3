#pragma once

#include <algorithm>

#include "opsplit/concepts/vector.hpp"

// What an entry's error is measured against: it passes if error <= tolerance * max(size, allowance). The rule is our
// own; docs/results.md states it for users. All arguments are moduli.
//
// The sum of the moduli of an entry's terms gives the backward error of Oettli and Prager, in which no large entry
// hides a small one. But it grows with an offset, and vanishes with the solution. So it is held between a scale of the
// solution and a fraction of that: its `length` for an unknown, and its `force` for a gradient. One that the solution
// lacks is infinite.

namespace opsplit::detail::size_rule {

/// An entry that vanishes has no digits of its own, and is asked for three more than a typical one.
inline constexpr double vanishing = 1e-3;

/// What rounding explains, in units of epsilon times the magnitudes: a dozen operations lie between two iterates.
inline constexpr double rounding = 16;

/// Rounding may cost two digits of the tolerance, as much as a veto leaves.
inline constexpr double most_loss = 100;

/// What an unknown counts for.
inline double of_unknown(double value, double length) {
  return length < infinity ? std::clamp(value, vanishing * length, length) : 0;
}

/// Of the forces on an unknown, whose moduli sum to `terms`. The `slopes` of kinks and costs are data, which no offset
/// inflates, so they count in full. Under a `cost` the sum cannot vanish, and needs no floor.
inline double of_column(double terms, double slopes, double cost, double force) {
  return force < infinity ? std::max(slopes, std::clamp(terms, cost > 0 ? 0 : vanishing * force, force)) : 0;
}

/// Of a function's argument. `lengths` is the sum of |K| times what the unknowns count for, and `most` the row's own
/// terms where a bound holds it. At an exact fit the functions vanish, and so count as an entry that does.
inline double of_row(double lengths, double most, bool fits_exactly) {
  return std::min(lengths * (fits_exactly ? vanishing : 1), most);
}

/// A set that is not entrywise has an origin of its own, which no offset moves. So an argument of this `size` counts
/// for no more than the `norm` of its projection, or at that origin for an entry that vanishes.
inline double in_set(double size, double norm) { return std::clamp(norm, vanishing * size, size); }

/// The size that forgives the rounding `error` of an entry whose terms have this `magnitude`, but only up to the
/// solution's `scale`. Beyond that, an offset may cost `most_loss`, if the error is within the rounding of a double at
/// the default tolerance. So in float it costs nothing.
inline double allowance(double error, double magnitude, double scale, double tolerance) {
  constexpr double offset_share = rounding * 0x1p-52 / 1e-6;
  return std::max(std::min(error / tolerance, scale), std::min(offset_share * magnitude, most_loss * scale));
}

/// An entry that is zero to within the rounding of the `largest` that it is connected to takes that one's magnitude.
inline double of_neighbours(double magnitude, double largest, double epsilon) {
  return magnitude < rounding * epsilon * largest ? largest : 0;
}

/// An entry with a `datum`, such as a bound or a cost, has a size of its own. That limits what the rounding of extreme
/// steps can excuse.
inline double beside_datum(double allowance, double terms, double datum, double length) {
  const double most = most_loss * (terms + datum) + (length < infinity ? vanishing * length : 0);
  return datum > 0 ? std::min(allowance, most) : allowance;
}

}  // namespace opsplit::detail::size_rule
