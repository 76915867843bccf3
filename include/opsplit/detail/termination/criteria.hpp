#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "opsplit/detail/termination/certificates.hpp"
#include "opsplit/detail/termination/residuals.hpp"

namespace opsplit::detail {

/// The stopping tests on a trial point.
class TerminationCriteria {
 public:
  /// trial_in(plan) gives the trial point in a plan's formulas. One of the two ways to compile follows.
  OPSPLIT_COLD TerminationCriteria(const ProblemGraph& graph, const StepSizes& steps, const BlockVector& epoch_start,
                                   FunctionRef<TrialPoint(Plan&)> trial_in)
      : graph_(graph),
        primal_plan_(graph.ranks),
        dual_plan_(graph.ranks),
        first_(graph, steps, stopping::goes_by_entries(graph), trial_in),
        primal_(graph, steps, trial_in(primal_plan_), read(primal_plan_, epoch_start)),
        dual_(graph, steps, trial_in(dual_plan_), read(dual_plan_, epoch_start)),
        epoch_start_(epoch_start) {
    if (stopping::goes_by_entries(graph) || !stopping::can_go_by_entries(graph)) return;
    by_entries_.emplace(graph, steps, true, trial_in).plan().compile();
    entries_ = std::vector<BlockResidual>(by_entries_->blocks());
  }

  void compile() {
    for (Plan* plan : {&first_.plan(), &primal_plan_, &dual_plan_}) plan->compile();
  }

  bool compile_as_one_sweep(Index most_bytes) {
    return first_.plan().compile_as_one_sweep(most_bytes) && primal_plan_.compile_as_one_sweep(most_bytes) &&
           dual_plan_.compile_as_one_sweep(most_bytes);
  }

  std::size_t blocks() const { return first_.blocks(); }

  /// The multiple of the tolerance that each entry is held to.
  double entry_slack() const {
    return stopping::goes_by_entries(graph_) ? 1 : by_entries_ ? stopping::veto_margin : infinity;
  }

  /// The problem's data may have changed.
  void forget_data() {
    first_.forget_data();
    if (by_entries_) by_entries_->forget_data();
  }

  /// Where norms accept the point, its worst entry can still veto it.
  OPSPLIT_COLD stopping::Verdict test(stopping::Request request, std::vector<BlockResidual>& blocks) {
    const stopping::Verdict verdict = first_.run(request, blocks);
    if (!by_entries_ || !(verdict.residual <= request.tolerance)) return verdict;
    request.margin = stopping::veto_margin;
    request.last_plain = 0;
    stopping::Verdict of_entries = by_entries_->run(request, entries_);
    if (!(of_entries.residual > request.tolerance)) return verdict;
    for (const BlockResidual& entry : entries_)
      for (BlockResidual& block : blocks)
        if (block.block == entry.block && block.term == entry.term && !block.equilibrated &&
            entry.relative() > block.relative())
          block = entry;
    of_entries.plain = verdict.plain;
    return of_entries;
  }

  bool is_infeasible() {
    const auto holds_with = [&](double share, double share_of_duals) {
      primal_.share = share;
      primal_.share_of_duals = share_of_duals;
      return primal_plan_.evaluate() && primal_.holds();
    };
    if (holds_with(1, 0)) return true;
    if (!stopping::goes_by_entries(graph_) || graph_.epsilon >= 1e-10) return false;
    if (holds_with(0x1p-12, 0)) return true;
    if (!holds_with(1, 0x1p30)) return false;
    // The result's direction is the displacement, and has to be the duals themselves.
    for (const Row& row : graph_.rows) clear_blocks({epoch_start_[row.dual]});
    for (const Term& term : graph_.terms) clear_blocks({epoch_start_[term.v]});
    return true;
  }

  /// A problem with a ray of descent and no feasible point is to be called infeasible.
  bool is_unbounded() {
    if (graph_.strong_convexity > 0 || !dual_plan_.evaluate() || !dual_.holds()) return false;
    primal_.share = 1;
    primal_.share_of_duals = 0;
    return !(primal_plan_.evaluate() && primal_.is_likely());
  }

 private:
  const ProblemGraph& graph_;
  Plan primal_plan_, dual_plan_;
  stopping::ResidualTest first_;
  std::optional<stopping::ResidualTest> by_entries_;
  std::vector<BlockResidual> entries_;
  PrimalInfeasibility primal_;
  DualInfeasibility dual_;
  BlockVector epoch_start_;
};

}  // namespace opsplit::detail
