#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <ostream>
#include <string>
#include <string_view>
#include <vector>

#include "opsplit/detail/problem/multipliers.hpp"
#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/point.hpp"
#include "opsplit/problem/residual.hpp"

namespace opsplit {

/// Why a solve ended. The result's point is finite under every status.
enum class Status : std::uint8_t {
  converged,         ///< Every block's relative residual is within the tolerance.
  gap_reached,       ///< The certified gap is within the gap tolerance.
  iteration_limit,   ///< The point is the latest; `residual` says how good it is.
  time_limit,        ///< Likewise.
  stopped,           ///< An observer asked; the point is the one that it saw.
  non_finite,        ///< An operator gave NaN or infinity, or the iterates overflowed. The point is the last before.
  infeasible,        ///< No x lies in the domains of all operators. The duals of `direction` separate them.
  unbounded,         ///< No duals exist: from any feasible point, the objective falls without end along `direction`.
  converged_nearby,  ///< `DoubleSmoothing` has solved its nearby problem. `residual` is that of the problem as stated.
  precision_limit,   ///< Rounding keeps the error above the tolerance. The point is the best that was seen since.
};

constexpr std::string_view to_string(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::gap_reached:
      return "gap_reached";
    case Status::iteration_limit:
      return "iteration_limit";
    case Status::time_limit:
      return "time_limit";
    case Status::stopped:
      return "stopped";
    case Status::non_finite:
      return "non_finite";
    case Status::infeasible:
      return "infeasible";
    case Status::unbounded:
      return "unbounded";
    case Status::converged_nearby:
      return "converged_nearby";
    case Status::precision_limit:
      return "precision_limit";
  }
  return "unknown";
}

inline std::ostream& operator<<(std::ostream& stream, Status status) { return stream << to_string(status); }

/// The numbers of a result. One that cannot be had is NaN, and a bound that cannot be proved is infinite.
struct Report {
  Status status = Status::iteration_limit;
  /// The last that ran: "fb", "fbf", "fista", "cd", "saddle", "pmm", "pdhg", "admm", "vs" or "ds".
  std::string_view method;
  Index iterations = 0;
  double seconds = 0;  ///< Set-up and solve, without observers and the measuring done for them.

  double residual = detail::infinity;  ///< The largest relative residual of a block.
  std::vector<BlockResidual> residuals;
  Scales scales;

  /// The primal value, but with each violated constraint of a term taken as met. The residual bounds the violation.
  double objective = detail::not_a_number;
  /// An upper bound on the optimum: infinite if a constraint is violated at all.
  double primal_value = detail::not_a_number;
  /// The dual objective at the duals. It is a lower bound on the optimum only if its infeasibility is zero.
  double dual_value = detail::not_a_number;
  double dual_infeasibility = detail::not_a_number;
  /// Proven: primal_value - optimum <= gap. For a variational inequality, the largest <C x - z, x - y> over its set.
  double gap = detail::infinity;
  /// Proven, for a strongly convex objective: |x - minimiser| <= distance_bound.
  double distance_bound = detail::infinity;

  StepSizes steps;  ///< Those of the last iteration.

  /// Whether the method tends to the solution of a nearby problem. All numbers above are those of the one stated.
  bool solves_nearby_problem = false;

  std::string strategy{};  ///< For people to read: how the problem was restated and scaled, and which methods ran.

  /// The multiple of the tolerance that the test holds each entry to. Infinite if it takes only the norms of blocks.
  double entry_slack = detail::infinity;
};

/// One line, such as `converged after 40 iterations of fista in 0.002 s: objective 1.5, residual 3e-07, gap 1e-06`.
/// It leaves out an objective or a gap that is not known.
inline std::ostream& operator<<(std::ostream& stream, const Report& report) {
  stream << report.status << " after " << report.iterations << (report.iterations == 1 ? " iteration" : " iterations")
         << " of " << report.method << " in " << report.seconds << " s: ";
  if (!std::isnan(report.objective)) stream << "objective " << report.objective << ", ";
  stream << "residual " << report.residual;
  if (std::isfinite(report.gap)) stream << ", gap " << report.gap;
  return stream;
}

/// The report, and the point with `x` and `terms`.
template <class Point, class Witness>
  requires HilbertVector<decltype(Point::x)>
struct Result : Report, Point {
  /// One element of each set-valued operator, from which anyone can recompute the residuals: `witness.x` in A x, and
  /// in each term `v` in B^-1 v, or `p` in B^-1 p and `q` in D^-1 q.
  Witness witness;
  /// The drift of the iterates, if the status is `infeasible` or `unbounded`.
  std::optional<Point> direction;
  detail::Marks opsplit_marks{};

  /// The multiplier y of a constraint that is a part of the problem. The Lagrangian has <y, a - b> for `a <= b`,
  /// `b >= a` and `a == b`, so that an inequality has y >= 0. For a set called on e, y is normal to the set at e.
  auto dual(const detail::Constraint auto& constraint) const {
    return detail::multiplier_of(constraint, opsplit_marks, this->terms, witness.x);
  }
};

}  // namespace opsplit
