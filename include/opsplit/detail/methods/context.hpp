#pragma once

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/methods/trial_steps.hpp"

namespace opsplit::detail {

class Algorithm;

/// What an algorithm is made from, and what then owns it.
struct MethodContext {
  const ProblemGraph& graph;
  const Workspace& vectors;
  StepSizes& steps;  ///< Only the algorithm writes them.
  Arena& owner;
  bool single_use;  ///< For one solve, which may allocate as it goes, and in which no data change.
};

/// What a method lets the core do to the problem.
struct Preparation {
  bool equilibrates = false;
  bool restates = false;  ///< Least squares may become a term.
};

/// What one iteration on small vectors reads and writes.
struct InlinedState {
  const ProblemGraph& graph;
  const Workspace& vectors;
  const StepSizes& steps;
  const Plan* plan = nullptr;  ///< That calls it, and says what is asked for.
  StepStatistics<Accumulator> statistics{};
};

/// One iteration of a method's formula as straight code, for a problem that is small enough. Otherwise null.
template <class Formula>
struct InlinedIteration {
  Outcome (*run)(const void* problem, Formula& formula, InlinedState& state) = nullptr;
  const void* problem = nullptr;
};

}  // namespace opsplit::detail
