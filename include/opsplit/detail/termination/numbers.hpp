#pragma once

#include <cstddef>
#include <cstdint>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/problem/geometry.hpp"

// All that the stopping rule knows of a point. The optimality conditions (3.1) of [BH] have an equation for each
// unknown u, which is x or the s or y of a parallel sum, and one for each argument of an operator, with its dual v:
//
//     sum of K* v - z = 0,          (element of B^-1 v) - sum of K u + r = 0.
//
// Each number is a modulus. Where only norms are taken, a block is one entry.

namespace opsplit::detail::stopping {

struct Equation {
  double value = 0;      ///< Of its unknown, or of its dual.
  double step = 0;       ///< With which the method moves that.
  double error = 0;      ///< Of the sum that is to vanish.
  double unit = 1;       ///< Lengths over it, and forces times it, can be compared.
  double terms = 0;      ///< The sum of the moduli of its terms: |K*| |v|, or |K| |u|.
  double magnitude = 0;  ///< Its rounding error is at least epsilon times this,
  double noise = 0;      ///< and with the present steps, epsilon times this.
  double size = 0;       ///< It passes if error <= tolerance * max(size, allowance).
  double allowance = 0;
  std::size_t component = 0;
};

struct Unknown : Equation {
  double smooth = 0;     ///< The share of `terms` that smooth parts have,
  double slopes = 0;     ///< and that of kinks and linear costs. The rest is from constraints.
  double cost = 0;       ///< The share of linear costs alone.
  double push = 0;       ///< Of C and z at the origin.
  double stiffness = 0;  ///< A bound on the force of the smooth parts for a length of 1.
  double curvature = 0;  ///< Of the objective at this point. A kink counts as its slope over the distance to it.
  double holding = 0;    ///< The same of the constraints that hold.
  double length = 0;     ///< What its value counts for in the arguments.
  double inherited = 0;  ///< For s and y, the magnitude of L x - r.
};

/// `link` is r + s + y = L x. `kinked` is any operator with no Lipschitz constant that is no constraint. Of those,
/// `bounds` go entry by entry, and a `set` does not.
enum class Kind : std::uint8_t { smooth, link, kinked, bounds, set };

inline bool is_constraint(Kind kind) { return kind == Kind::bounds || kind == Kind::set; }

struct Argument : Equation {
  Kind kind = Kind::smooth;
  bool has_distances = false;
  double shift = 0;
  double element = 0;   ///< Of B^-1 v. For a set, the norm of all of it.
  double support = 0;   ///< For a set, how far the hyperplane that its dual is normal to lies from the origin.
  double force = 0;     ///< What its dual counts for.
  double constant = 0;  ///< The Lipschitz constant of a smooth one.
  double origin = 0;    ///< Its distance from a zero of B when u is zero,
  double distance = 0;  ///< and now. For a constraint, how far it can go towards the origin,
  double outwards = 0;  ///< and away from it, each up to twice
  double image = 0;     ///< K u.
};

/// A set of unknowns that operators connect, with their arguments.
struct Component {
  double length = infinity, force = infinity;  ///< Those of the solution. Infinite where it has none.
  double length_noise = 0, force_noise = 0, largest_magnitude = 0;
  bool has_kinks = false;
  double misfit = 0;             ///< Zero if each function with a kink is at it.
  double reach = 0;              ///< The length of its data.
  double gained = 0, worth = 0;  ///< The two sums of a veto.
};

/// What holds for all entries in one test.
struct Setting {
  double epsilon = 0, tolerance = 0;
  double tau = 0, natural_step = 0;
  Scales data{};
  double zero_length = 0;  ///< Below it, an x that tends to zero has arrived.
  bool by_entries = true, has_kinks = false;
  bool has_stalled = false;  ///< The error has stopped falling, at the level of rounding.
};

}  // namespace opsplit::detail::stopping
