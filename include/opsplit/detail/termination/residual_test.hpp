#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/detail/termination/objections.hpp"
#include "opsplit/detail/termination/residuals.hpp"
#include "opsplit/solve/options.hpp"

namespace opsplit::detail {

/// What a test of the residuals has to know of the solve.
struct ResidualRequest {
  double tolerance;
  double accuracy;      ///< What inner iterations were asked for.
  double mu;            ///< The constant of C.
  double start_length;  ///< Of the point that the solve began at.
  double last_plain;    ///< `ResidualVerdict::plain` of the last scheduled test, if this is one. Otherwise 0.
  bool has_stalled;     ///< The error has stopped falling, at the level of rounding.
  double margin = 1;    ///< Multiplies all sizes.
};

/// The backward error, by entries or by norms, and then the vetoes.
class ResidualTest {
 public:
  OPSPLIT_COLD ResidualTest(const ProblemGraph& graph, const StepSizes& steps, bool by_entries,
                            FunctionRef<TrialPoint(Plan&)> trial_in)
      : plan(graph.ranks),
        conditions_(graph, steps, by_entries, trial_in(plan), by_entries ? trial_in(probe_plan_) : TrialPoint{}),
        sizes_(conditions_),
        residuals_(conditions_, sizes_),
        objections_(conditions_, sizes_, [&](Plan& in) { return trial_in(in).point[0]; }) {
    probe_plan_.compile();
  }

  std::size_t blocks() const { return residuals_.count(); }
  void forget_data() { mu_ = not_a_number; }

  OPSPLIT_COLD ResidualVerdict run(const ResidualRequest& request, std::vector<BlockResidual>& blocks) {
    conditions_.accuracy = request.accuracy;
    if (!plan.evaluate()) return {};
    ResidualVerdict verdict = residuals_.read_plain(blocks);
    verdict.is_complete = !is_early(request, verdict.plain);
    if (std::isnan(verdict.plain) || !verdict.is_complete) return verdict;

    if (std::exchange(mu_, request.mu) != request.mu || !conditions_.is_entrywise) {
      sizes_.read_data(request.mu);
      objections_.forget_data();
    }
    if (conditions_.is_entrywise && probe_plan_.evaluate()) conditions_.spread_distances();
    const double usual = tolerance_of({}, conditions_.graph.epsilon);
    sizes_.measure(request.tolerance > 0 ? std::min(request.tolerance, usual) : usual, request.start_length,
                   request.has_stalled);
    const double margin =
        request.margin * share_without_outliers((*conditions_.columns[0].value)[0], conditions_.roots(),
                                                conditions_.nonzeros(), size_rule::vanishing);
    residuals_.read(margin * request.tolerance, blocks, verdict);
    for (BlockResidual& block : blocks) block.size *= margin;
    verdict.residual /= margin;
    if (verdict.residual <= request.tolerance) apply_vetoes(request, blocks[0], verdict);
    return verdict;
  }

  Plan plan;  ///< To be compiled.

 private:
  /// The sizes take several passes over the matrices. They can wait while the norms are far from passing, and falling.
  bool is_early(const ResidualRequest& request, double plain) const {
    return conditions_.is_entrywise && plain > 10 * request.tolerance && plain < 0.8 * request.last_plain;
  }

  /// A veto is listed as the residual of x.
  void apply_vetoes(const ResidualRequest& request, BlockResidual& of_x, ResidualVerdict& verdict) {
    const double residual = objections_.worst(request.mu, request.tolerance) / veto_margin;
    if (residual <= request.tolerance) return;
    of_x = {.norm = std::min(residual, 1.0), .size = 1};
    verdict.residual = of_x.norm;
    verdict.is_rounding = false;
  }

  Plan probe_plan_;
  Conditions conditions_;
  Sizes sizes_;
  Residuals residuals_;
  Objections objections_;
  double mu_ = not_a_number;  ///< With which the data were read. Backtracking changes it.
};

}  // namespace opsplit::detail
