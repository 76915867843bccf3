#pragma once

#include <limits>
#include <span>
#include <string>
#include <string_view>

#include "opsplit/detail/graph/dual_balance.hpp"
#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/methods/context.hpp"
#include "opsplit/detail/methods/iteration_view.hpp"
#include "opsplit/detail/steps/adaptive_rule.hpp"
#include "opsplit/problem/residual.hpp"

namespace opsplit::detail {

/// z - C x - sum of L* v, which is the dual of A at a solution.
OPSPLIT_COLD inline VectorExpr balancing_dual_of_a(const ProblemGraph& graph, const BlockExpr& iterate) {
  const Lifted lifted(graph);
  Plan& plan = iterate[0].plan();
  return graph.z(plan) - graph.C(iterate[0]) - lifted.adjoint(plan, lifted.p_of(iterate))[0];
}

/// How a method's iterations are best tested.
struct TestPace {
  Index longest_wait = std::numeric_limits<Index>::max() / 2;  ///< From one test to the next.
  Index complete_period = 1;  ///< Only in multiples of this does a test that shows no gain have to be complete.
  Index patience = 100;       ///< The iterations without gain that count as stagnation.
  Index polishing_steps = 0;  ///< How many more it takes, past a loose tolerance, to meet the usual one.
};

/// What the loop has to know of a method and its options.
struct MethodProperties {
  std::string_view name;
  bool adapts = false;         ///< Between epochs.
  bool extrapolates = false;   ///< An epoch may start elsewhere than where the last ended.
  bool varies = false;         ///< The steps change in every iteration.
  bool chooses_tau = true;     ///< From the norms, so that a norm that was too low is to blame for overflow.
  bool can_recompute = false;  ///< An iteration depends on the iterate, the steps and what it has prepared alone.
  bool solves_nearby_problem = false;
  bool has_long_iterations = false;  ///< Each is an epoch, and its steps depend on no norm.
  TestPace pace{};
  double given_tau = 1;
  Index shortest_epoch = Tuning::shortest_epoch;
  /// If not 0, the next epoch has this length, and its steps follow a schedule: they change after every `stage`
  /// iterations, and only the last iteration is worth a test.
  Index scheduled_epoch = 0, stage = 0;
};

/// Where a solve is. Iterations count from 0.
struct IterationState {
  Index iteration = 0;
  Index epoch_start = 0, epoch_end = 0;
};

/// A method on one problem: its formula, its steps, and all its state besides the iterate. The loop calls these
/// members, and knows nothing else of it.
class Algorithm {
 public:
  OPSPLIT_COLD Algorithm(const MethodContext& context, const MethodProperties& its_properties)
      : properties(its_properties),
        steps(context.steps),
        graph_(context.graph),
        vectors_(context.vectors),
        begin_(graph_.ranks) {}
  Algorithm(const Algorithm&) = delete;
  Algorithm& operator=(const Algorithm&) = delete;
  [[gnu::noinline]] virtual ~Algorithm() = default;

  /// One iteration.
  virtual void record(IterationView& w) = 0;
  /// For a method that solves a linear system before each: its right-hand side, which depends on the iterate and on no
  /// step. It goes into vectors of the algorithm's own. False if there is no such system.
  virtual bool record_right_side(IterationView& /*w*/) { return false; }
  /// Turns that into the solution.
  virtual void record_solution(Plan& /*plan*/) {}
  /// Sets `steps` for the present iteration.
  virtual void choose_steps(const IterationState& state) = 0;

  /// After the graph has been measured again.
  virtual void read_data() {}
  /// Forgets all that it has adapted. `previous_iterations` are those of an earlier solve, or 0.
  virtual void reset(Index /*previous_iterations*/) {}
  /// From the graph's norms and scales.
  virtual void first_steps() {}
  /// After `first_steps`: goes on from those of an earlier solve.
  virtual void inherit(const StepSizes& /*earlier*/) {}
  /// At the end of an epoch, while `Workspace::epoch_start` is still its start.
  virtual void adapt(Index /*iteration*/, const Movement& /*moved*/, const TrajectoryEstimate& /*trajectory*/) {}
  /// After a scheduled test, which found an error of `excess` times the goal.
  virtual void note_test(double /*excess*/, std::span<const BlockResidual> /*residuals*/) {}
  /// After an iteration that it has rejected, or that was not finite. False if no other steps could do better.
  virtual bool retry(Outcome /*failure*/) { return false; }
  /// The constant of C that its steps go by.
  virtual double mu() const { return graph_.mu; }

  /// Whether it can go on from the steps and saved states of the method with this name.
  virtual bool continues(std::string_view method) const { return method == properties.name; }
  /// A copy of its numbers, which only `restore` reads. That returns false if they are those of another problem.
  virtual const void* save(Arena& /*owner*/) const { return nullptr; }
  virtual bool restore(const void* /*saved*/) { return true; }

  /// Sets the memory to go with a new iterate.
  void begin() { begin_.evaluate(); }

  /// That there is no solution, by the displacement of its last iteration.
  enum class Proof : std::uint8_t { none, infeasible, unbounded };

  MethodProperties properties;
  Proof proof = Proof::none;
  double effort = 0;            ///< If not 0, how many iterations of FB its own have cost in this solve.
  bool drift_separates = true;  ///< Whether its displacement may be taken for a proof of infeasibility.
  bool is_exhausted = false;    ///< It has no step left to take.
  DualBalance* dual_balance = nullptr;
  std::string remark;  ///< On how it goes about this problem, for `Report::strategy`.
  StepSizes& steps;
  /// Vectors that it iterates besides the problem's unknowns. They are saved and rolled back with those.
  Storage memory, memory_at_epoch_start;

 protected:
  /// Makes the memory. first(iterate) records what `begin` sets it to.
  OPSPLIT_COLD void define_memory(FunctionRef<BlockExpr(const BlockExpr&)> first) {
    const BlockExpr values = first(read(begin_, vectors_.iterate));
    memory.add_zeros(spaces_of(values));
    memory_at_epoch_start.add_zeros(memory.blocks());
    update(memory.blocks(), values);
    begin_.compile();
  }

  const ProblemGraph& graph_;
  const Workspace& vectors_;

 private:
  Plan begin_;
};

}  // namespace opsplit::detail
