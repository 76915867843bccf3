#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/termination/dual_value.hpp"
#include "opsplit/solve/result.hpp"

namespace opsplit::detail {

/// The values and the gap of a minimisation, at a point that is stored.
class ObjectiveValues {
 public:
  OPSPLIT_COLD ObjectiveValues(const ProblemGraph& graph, const StepSizes& steps, const BlockVector& point,
                               const BlockVector& subgradients)
      : graph_(graph),
        primal_(graph, steps, point, subgradients),
        dual_(graph, steps, point, subgradients, DualValue::At::trial_point),
        lower_bound_(graph, steps, point, subgradients, DualValue::At::feasible_point) {}

  bool can_certify() const { return lower_bound_.available() && primal_.available(); }
  double objective() { return primal_.leniently(primal_.measure()); }

  /// Sets the primal value, the gap and the distance bound. Returns the gap relative to the objective.
  OPSPLIT_COLD double measure_gap(Report& report) {
    report.primal_value = primal_.measure();
    report.gap = report.distance_bound = infinity;
    if (!std::isfinite(report.primal_value)) return infinity;
    const DualValue::Measurement lower = lower_bound_.measure();
    if (!std::isfinite(lower.value)) return infinity;

    const double rounding = 32 * graph_.epsilon * (primal_.pieces() + lower.pieces);
    report.gap = std::abs(report.primal_value - lower.value) + rounding;
    if (graph_.strong_convexity > 0) report.distance_bound = std::sqrt(2 * report.gap / graph_.strong_convexity);
    // An optimum of zero has no digits to ask for, and is reached when both values are zero to within rounding.
    const double size = std::max(std::abs(report.primal_value), std::abs(lower.value));
    return size <= rounding && report.primal_value >= 0 && lower.value <= 0 ? 0 : report.gap / size;
  }

  /// Sets all values. Without subgradients, only those that need none.
  OPSPLIT_COLD void measure(Report& report, bool has_subgradients) {
    report.dual_value = report.dual_infeasibility = not_a_number;
    if (!has_subgradients) {
      report.objective = report.primal_value = primal_.measure();
      report.gap = report.distance_bound = infinity;
      return;
    }
    measure_gap(report);
    report.objective = primal_.leniently(report.primal_value);
    const DualValue::Measurement dual = dual_.measure();
    report.dual_value = dual.value;
    report.dual_infeasibility = dual.infeasibility;
  }

 private:
  const ProblemGraph& graph_;
  PrimalValue primal_;
  DualValue dual_, lower_bound_;
};

}  // namespace opsplit::detail
