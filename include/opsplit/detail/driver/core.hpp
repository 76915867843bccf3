#pragma once

#include <memory>

#include "opsplit/detail/driver/observer_list.hpp"
#include "opsplit/detail/strategy/strategy.hpp"
#include "opsplit/detail/support/deadline.hpp"
#include "opsplit/solve/options.hpp"

namespace opsplit::detail {

struct Checkpoint;

/// A solve without any of the problem's types. A member that a program does not call costs it nothing to compile.
class Core final : public ObjectiveEvaluator {
 public:
  /// Chooses a method, restates and scales the graph for it, and records all plans. If the strategy is `single_use` it
  /// runs once, and may then have nothing left but its trial point.
  Core(ProblemGraph& graph, const Workspace& vectors, Strategy& strategy);
  Core(const Core&) = delete;
  Core& operator=(const Core&) = delete;
  ~Core();

  /// Allocates what `start_again` needs to follow a path of solutions.
  void expect_path();

  // Each of these three takes the iterate as it has been set.

  /// `warm` unless it is zero for want of anything better. `earlier` is the solve that it comes from, if any.
  void start(bool warm, const Report* earlier = nullptr);
  void start(const Checkpoint& saved);
  /// After a change of borrowed data: from where the last solve ended, unless that went off to infinity.
  void start_again();

  bool step(Index count);
  /// Leaves the result in the report, the trial point and the subgradients.
  void run(const Options& options, const Deadline& deadline, ObserverList& observers);
  std::shared_ptr<const Checkpoint> save() const;

  const Report& report() const;
  const StepSizes& steps() const;
  Index iterations() const;
  bool is_restated() const;
  double objective() override;

 private:
  struct State;

  Arena owner_;
  State& state_;
};

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/driver/core.ipp"
#endif
