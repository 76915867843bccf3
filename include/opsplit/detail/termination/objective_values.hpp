#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/termination/dual_value.hpp"
#include "opsplit/detail/termination/vetoes.hpp"
#include "opsplit/solve/result.hpp"

namespace opsplit::detail {

/// The values and the gap of a minimisation, at a point that is stored.
class ObjectiveValues {
 public:
  OPSPLIT_COLD ObjectiveValues(const ProblemGraph& graph, const StepSizes& steps, const BlockVector& point,
                               const BlockVector& subgradients, DualBalance* balance)
      : graph_(graph),
        primal_(graph, steps, [&](Plan& plan) { return TrialPoint{read(plan, point), read(plan, subgradients), {}}; }),
        dual_(graph, steps, point, subgradients, DualValue::At::trial_point),
        lower_bound_(graph, steps, point, subgradients, DualValue::At::feasible_point) {
    bool gains = false;
    for (const Term& term : graph.terms)
      gains = gains || (term.is_parallel && !graph.first(term).K.is_identity() && !graph.second(term).K.is_identity());
    if (gains && balance != nullptr)
      balanced_bound_ =
          &owner_.make<DualValue>(graph, steps, point, subgradients, DualValue::At::feasible_point, balance);
  }

  bool can_certify() const {
    return (balanced_bound_ != nullptr ? *balanced_bound_ : lower_bound_).available() && primal_.available();
  }
  double objective() { return primal_.objective(); }

  /// Sets the primal value, the gap and the distance bound. Returns the gap relative to the objective.
  OPSPLIT_COLD double measure_gap(Report& report) {
    report.primal_value = primal_.measure();
    report.gap = report.distance_bound = infinity;
    if (!std::isfinite(report.primal_value)) return infinity;
    DualValue::Measurement lower = balanced_bound_ != nullptr ? balanced_bound_->measure() : DualValue::Measurement{};
    if (!std::isfinite(lower.value)) lower = lower_bound_.measure();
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
    // A side with a heavy weight acts as a constraint, whose violation the weight magnifies far beyond the residual.
    if (report.status == Status::converged && graph_.has_parallel_sum())
      if (const double nearby = primal_.at_witnesses();
          report.objective - nearby > stopping::veto_margin * report.residual * std::abs(nearby))
        report.objective = nearby;
    const DualValue::Measurement dual = dual_.measure();
    report.dual_value = dual.value;
    report.dual_infeasibility = dual.infeasibility;
  }

 private:
  const ProblemGraph& graph_;
  PrimalValue primal_;
  DualValue dual_, lower_bound_;
  Arena owner_;
  DualValue* balanced_bound_ = nullptr;  ///< Far tighter, where a parallel sum has two operators.
};

}  // namespace opsplit::detail
