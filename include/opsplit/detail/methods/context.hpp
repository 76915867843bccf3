#pragma once

#include <string>
#include <string_view>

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

/// A way to solve a problem: one row of the table that a `Strategy` chooses from.
class Candidate {
 public:
  Candidate(std::string_view its_method, bool its_scaling) : method(its_method), equilibrates(its_scaling) {}
  Candidate(const Candidate&) = delete;
  Candidate& operator=(const Candidate&) = delete;
  virtual ~Candidate() = default;

  /// Why it cannot take the problem, with the part at fault. Empty if it can.
  virtual std::string refusal(const ProblemGraph& /*graph*/) { return {}; }
  /// Of a whole solve, over that of FB. Infinite for one that only takes over from another.
  virtual double cost(const ProblemGraph& /*graph*/) { return 1; }
  /// Once it has been chosen: marks the parts of C that it wants as terms, and notes what it knows of the norms.
  virtual void prepare(ProblemGraph& /*graph*/) {}
  virtual Algorithm& make(const MethodContext& context) = 0;

  /// Whether it should take over. The first method has taken so many iterations, and its rate foretells `remaining`
  /// more.
  virtual bool is_due(const ProblemGraph& /*graph*/, const BlockVector& /*iterate*/, Index /*iterations*/,
                      double /*remaining*/) {
    return false;
  }
  /// Whether it hands back to the first method, after so many iterations of its own.
  virtual bool gives_up(Index /*iterations*/) const { return false; }
  /// Borrowed data may have changed.
  virtual void forget_data() {}

  std::string_view method;
  bool equilibrates;
  bool is_ruled_out = false;  ///< It will never be due, and is asked no more.
  bool explains = false;      ///< Its refusal is worth telling, since it would have been much faster.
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
