#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>

#include "opsplit/methods/iteration.hpp"
#include "opsplit/problem/dual_value.hpp"
#include "opsplit/problem/no_solution.hpp"
#include "opsplit/problem/primal_value.hpp"
#include "opsplit/problem/residual.hpp"
#include "opsplit/solve/observer.hpp"
#include "opsplit/solve/result.hpp"

namespace opsplit::detail {

/// The stopping tests.
struct Tests {
  /// With an `iteration`, they judge the trial point of its next step, which they compute for themselves.
  template <class Model>
  Tests(Model& model, const Iteration* iteration) : Tests(model, Rehearsal{iteration}) {}

  bool usable() const { return residuals.usable() && infeasibility.usable() && unboundedness.usable(); }

  Residuals residuals;
  Infeasibility infeasibility;
  Unboundedness unboundedness;

 private:
  struct Rehearsal {
    void operator()(Plan& plan) const {
      if (iteration != nullptr) iteration->rehearse(plan);
    }
    const Iteration* iteration;
  };

  template <class Model>
  Tests(Model& model, Rehearsal rehearsal)
      : residuals(model, rehearsal), infeasibility(model, rehearsal), unboundedness(model, rehearsal) {}
};

/// Everything that can be said about a model's trial point.
class Assessment final : public Valuer {
 public:
  explicit Assessment(const Geometry& geometry) : geometry_(geometry) {}

  /// For a trial point that is stored.
  template <class Model>
  void record_values(Model& model) {
    if constexpr (Model::Problem::is_minimization) {
      primal_.emplace(model);
      dual_.emplace(model, DualValue::At::trial_point);
      lower_bound_.emplace(model, DualValue::At::feasible_point);
    }
  }

  Team* team() const { return geometry_.team; }
  bool can_certify() const { return lower_bound_ && lower_bound_->available() && primal_->available(); }

  double objective() override { return primal_ ? primal_->leniently(primal_->measure()) : not_a_number; }

  /// Sets the primal value, the gap and the distance bound. Returns the gap relative to the objective.
  double measure_gap(Report& report) {
    if (!primal_ || !lower_bound_) return infinity;
    report.primal_value = primal_->measure();
    report.gap = report.distance_bound = infinity;
    if (!std::isfinite(report.primal_value)) return infinity;
    const DualValue::Measurement lower = lower_bound_->measure();
    if (!std::isfinite(lower.value)) return infinity;

    const double rounding = 32 * geometry_.epsilon * (primal_->pieces() + lower.pieces);
    report.gap = std::abs(report.primal_value - lower.value) + rounding;
    if (geometry_.strong_convexity > 0) report.distance_bound = std::sqrt(2 * report.gap / geometry_.strong_convexity);
    const double floor =
        std::pow(floor_fraction(geometry_.epsilon), 2) * geometry_.scales.length * geometry_.scales.slope;
    return report.gap == 0 ? 0 : report.gap / std::max({std::abs(report.primal_value), std::abs(lower.value), floor});
  }

  /// Sets all values. Without witnesses, only those that need none.
  void measure_values(Report& report, bool has_witness) {
    report.dual_value = report.dual_infeasibility = not_a_number;
    if (!primal_ || !dual_) return;
    if (!has_witness) {
      report.objective = report.primal_value = primal_->measure();
      report.gap = report.distance_bound = infinity;
      return;
    }
    measure_gap(report);
    report.objective = primal_->leniently(report.primal_value);
    const DualValue::Measurement dual = dual_->measure();
    report.dual_value = dual.value;
    report.dual_infeasibility = dual.infeasibility;
  }

  std::unique_ptr<Tests> tests;

 private:
  const Geometry& geometry_;
  std::optional<PrimalValue> primal_;
  std::optional<DualValue> dual_, lower_bound_;
};

}  // namespace opsplit::detail
