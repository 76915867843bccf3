#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "opsplit/detail/driver/iteration.hpp"
#include "opsplit/detail/termination/criteria.hpp"
#include "opsplit/detail/termination/inclusion_values.hpp"
#include "opsplit/detail/termination/objective_values.hpp"

namespace opsplit::detail {

/// Owns the trial point and its subgradients, which together are larger than the iterate, and the plans that read them.
///
/// A low-memory solve stores neither. Its tests recompute the next step tile by tile, before that step is taken. At the
/// end one more such sweep turns the iterate into the trial point. For observers, another stores as much as they read.
class TrialStore {
 public:
  OPSPLIT_COLD TrialStore(const ProblemGraph& graph, const Workspace& vectors, const Iteration& iteration,
                          bool may_recompute)
      : graph_(graph),
        vectors_(vectors),
        iteration_(iteration),
        steps_(iteration.algorithm().steps),
        balance_(iteration.algorithm().dual_balance) {
    if (!may_recompute || stopping::goes_by_entries(graph) || !iteration.can_recompute() || !record_recomputation())
      store();
  }

  bool is_stored() const { return is_stored_; }
  TerminationCriteria& criteria() { return *criteria_; }
  /// Null for an inclusion, and until the trial point is stored.
  ObjectiveValues* values() { return values_; }

  /// Likewise for an inclusion with a C.
  InclusionValues* inclusion_values() { return inclusion_; }

  /// From now on, each tested step writes them.
  OPSPLIT_COLD void store() {
    if (is_stored_) return;
    is_stored_ = true;
    criteria_.reset();
    for (std::size_t i = 0; i < vectors_.trial.size(); ++i) allocate(vectors_.trial[i], i);
    allocate_subgradients();
    const auto stored = [&](Plan& plan) {
      return TrialPoint{read(plan, vectors_.trial), read(plan, vectors_.subgradients), read(plan, vectors_.iterate)};
    };
    criteria_.emplace(graph_, steps_, vectors_.epoch_start, stored).compile();
    record_values(vectors_.trial);
  }

  /// Before a step that an observer is to see: x, or with `terms` the whole point.
  OPSPLIT_COLD void expect_observer(bool terms) {
    if (is_stored_ || shown_ != nullptr) return;
    shown_ = &owner_.make<Plan>();
    const BlockExpr point = recomputed(*shown_).point;
    for (std::size_t i = 0; i < (terms ? point.size() : 1); ++i) {
      allocate(vectors_.trial[i], i);
      update(vectors_.trial[i], point[i]);
    }
    if (!shown_->compile_as_one_sweep(most_workspace_)) store();
  }

  /// After the test of that step.
  void show() {
    if (!is_stored_) shown_->evaluate();
  }

  /// Of the point that is shown. NaN for an inclusion.
  OPSPLIT_COLD double objective() {
    if (values_ != nullptr) return values_->objective();
    if (!graph_.is_minimization) return not_a_number;
    if (shown_value_ == nullptr)
      shown_value_ = &owner_.make<PrimalValue>(graph_, steps_, [&](Plan& plan) { return recomputed(plan); });
    return shown_value_->objective();
  }

  /// Keeps a copy of the stored trial point and its residuals, if it is the best since `forget_best`.
  OPSPLIT_COLD void keep_if_best(double excess, const Report& report) {
    if (!(excess < best_excess_)) return;
    if (best_point_.blocks().empty()) {
      best_point_.add_zeros(vectors_.trial);
      best_subgradients_.add_zeros(vectors_.subgradients);
    }
    assign_blocks(best_point_.blocks(), vectors_.trial);
    assign_blocks(best_subgradients_.blocks(), vectors_.subgradients);
    best_excess_ = excess;
    best_residual_ = report.residual;
    best_residuals_ = report.residuals;
  }

  bool has_best() const { return best_excess_ < infinity; }
  void forget_best() { best_excess_ = infinity; }

  OPSPLIT_COLD void go_back_to_best(Report& report) const {
    assign_blocks(vectors_.trial, best_point_.blocks());
    assign_blocks(vectors_.subgradients, best_subgradients_.blocks());
    report.residual = best_residual_;
    report.residuals = best_residuals_;
  }

  /// Ends a low-memory solve with the step that has been tested. Sets the report's values. The iterate is then gone.
  OPSPLIT_COLD void take_last_step(Report& report) {
    criteria_.reset();
    for (const VectorRef& block : vectors_.epoch_start) block.type->release(block.object);
    allocate_subgradients();
    last_step_.evaluate();
    record_values(vectors_.iterate);
    if (values_ != nullptr) values_->measure(report, true);
    for (std::size_t i = 0; i < vectors_.trial.size(); ++i)
      vectors_.trial[i].type->swap(vectors_.trial[i].object, vectors_.iterate[i].object);
  }

 private:
  /// What reads the recomputed point has extras of its own. So none of its sums joins one of the step's, which then
  /// rounds as it does in the iteration.
  OPSPLIT_COLD TrialPoint recomputed(Plan& plan) const {
    TrialPoint trial = iteration_.recompute(plan);
    plan.condition = 2 * with_statistics;
    return trial;
  }

  /// False unless each plan is one sweep, which holds much less than the vectors that it does without.
  OPSPLIT_COLD bool record_recomputation() {
    const TrialPoint last = recomputed(last_step_);
    update(vectors_.iterate, last.point);
    update(vectors_.subgradients, last.subgradients);

    constexpr Index least_saving = 8;
    Index spared = 0;
    for (const VectorExpr& block : joined(joined(last.point, last.subgradients), last.iterate))
      spared += block.space().entries().size * block.space().type->entry_bytes;
    most_workspace_ = spared / least_saving;
    return last_step_.compile_as_one_sweep(most_workspace_) &&
           criteria_.emplace(graph_, steps_, vectors_.epoch_start, [&](Plan& plan) { return recomputed(plan); })
               .compile_as_one_sweep(most_workspace_);
  }

  void allocate(VectorRef vector, std::size_t like) const {
    vector.type->allocate(vector.object, vectors_.iterate[like].object);
  }

  void allocate_subgradients() const {
    allocate(vectors_.subgradients[0], 0);
    for (const Row& row : graph_.rows) allocate(vectors_.subgradients[row.subgradient], row.dual);
  }

  void record_values(const BlockVector& point) {
    if (graph_.is_minimization)
      values_ = &owner_.make<ObjectiveValues>(graph_, steps_, point, vectors_.subgradients, balance_);
    else if (is_stored_ && !graph_.forward.empty())
      inclusion_ = &owner_.make<InclusionValues>(graph_, point[0], vectors_.epoch_start[0]);
  }

  const ProblemGraph& graph_;
  const Workspace& vectors_;
  const Iteration& iteration_;  ///< The first, which is the only one of a low-memory solve.
  const StepSizes& steps_;
  DualBalance* balance_;
  Plan last_step_;
  Plan* shown_ = nullptr;
  PrimalValue* shown_value_ = nullptr;
  Index most_workspace_ = 0;
  std::optional<TerminationCriteria> criteria_;
  Arena owner_;
  ObjectiveValues* values_ = nullptr;
  InclusionValues* inclusion_ = nullptr;
  bool is_stored_ = false;

  Storage best_point_, best_subgradients_;
  double best_excess_ = infinity, best_residual_ = infinity;
  std::vector<BlockResidual> best_residuals_;
};

}  // namespace opsplit::detail
