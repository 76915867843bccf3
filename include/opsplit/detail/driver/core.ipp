#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "opsplit/detail/driver/core.hpp"  // NOLINT(misc-header-include-cycle)
#include "opsplit/detail/driver/driver.hpp"
#include "opsplit/detail/driver/path.hpp"
#include "opsplit/detail/graph/restate.hpp"
#include "opsplit/detail/scaling/equilibrate.hpp"
#include "opsplit/detail/support/scratch.hpp"

namespace opsplit::detail {

struct Core::State {
  OPSPLIT_COLD State(ProblemGraph& problem, Workspace workspace, Preparation prepare, MakeAlgorithm make,
                     bool is_single_use)
      : graph(problem),
        vectors(std::move(workspace)),
        preparation(prepare),
        make_algorithm(make),
        single_use(is_single_use) {
    report.steps.terms = std::vector<TermStepSizes>(graph.terms.size());
    if (preparation.restates) restate_least_squares(graph, vectors, restated_vectors);
    steps.terms = std::vector<TermStepSizes>(graph.terms.size());
    add_entries(graph);
  }

  /// Makes all that depends on the graph's metrics.
  OPSPLIT_COLD void record_plans() {
    recorded.clear();
    norms = &recorded.make<NormEstimator>(graph, vectors);
    scales = &recorded.make<ScaleEstimator>(graph);
    report.strategy = graph.restated > 0 ? "least squares by its prox; " : "";
    if (graph.is_equilibrated()) report.strategy += "diagonal steps; ";
    use(make_algorithm({graph, vectors, steps, recorded, single_use}));
    trials = &recorded.make<TrialStore>(graph, vectors, *iteration, single_use);
    report.residuals = std::vector<BlockResidual>(trials->criteria().blocks());
  }

  OPSPLIT_COLD void use(Algorithm& chosen) {
    algorithm = &chosen;
    iteration = &recorded.make<Iteration>(graph, vectors, chosen, *norms, *scales);
    report.method = chosen.properties.name;
    report.solves_nearby_problem = chosen.properties.solves_nearby_problem;
    report.strategy += report.method;
    if (!chosen.remark.empty()) report.strategy += " (" + chosen.remark + ")";
  }

  OPSPLIT_COLD Iteration& change_method() {
    const Iteration& before = *iteration;
    report.strategy += " to iteration " + std::to_string(before.count()) + ", then ";
    use(algorithm->successor->make({graph, vectors, steps, recorded, single_use}));
    iteration->take_over(before);
    return *iteration;
  }

  /// Follows borrowed matrices with the diagonal steps. True if those have changed, and with them the steps' units.
  OPSPLIT_COLD bool rescale() {
    if (std::exchange(is_fresh, false)) return false;
    graph.for_each_map([](AffineMap& L) { L.entries->read_again(); });
    trials->criteria().forget_data();
    if (equilibration == nullptr || !equilibration->measure() || !preparation.equilibrates) return false;
    equilibration->apply();
    record_plans();
    return true;
  }

  OPSPLIT_COLD void restart(bool is_warm, const StepSizes* earlier, Index iterations) {
    if (rescale()) earlier = nullptr;
    warm = is_warm;
    previous_iterations = iterations;
    schedule = CheckSchedule(warm);
    if (std::exchange(diverged, false)) clear_blocks(vectors.epoch_start);  // it may have overflowed
    iteration->restart(earlier, iterations);
  }

  void forget_path() {
    solved = false;
    if (path != nullptr) path->forget();
  }

  /// Puts the result in its place, once the driver has set the status.
  OPSPLIT_COLD void conclude(bool was_tested) {
    const bool has_direction = report.status == Status::infeasible || report.status == Status::unbounded;
    diverged = has_direction || report.status == Status::non_finite;
    solved = report.status == Status::converged || report.status == Status::gap_reached;
    copy_stated_steps(steps, report.steps);
    report.scales = graph.scales;
    const bool is_pending = was_tested && !trials->is_stored();
    report.iterations = iteration->count() + (is_pending ? 1 : 0);
    if (is_pending && !has_direction) {
      trials->take_last_step(report);
      return;
    }

    trials->store();
    if (is_pending) iteration->take_step(true);
    if (!was_tested) {
      assign_blocks(vectors.trial, vectors.iterate);
      clear_blocks(vectors.subgradients);
      report.residual = infinity;
      for (BlockResidual& block : report.residuals) block.norm = infinity;
    }
    if (trials->values() != nullptr) trials->values()->measure(report, was_tested);
  }

  Scratch scratch;  ///< For the parts' temporaries.
  ProblemGraph& graph;
  Workspace vectors;         ///< The user's blocks, and then those of restated parts,
  Storage restated_vectors;  ///< which this owns.
  Preparation preparation;
  MakeAlgorithm make_algorithm;
  bool single_use;
  Equilibration* equilibration = nullptr;
  Path* path = nullptr;
  StepSizes steps;
  CheckSchedule schedule;
  Report report;

  Arena recorded;  ///< Owns the next five.
  NormEstimator* norms = nullptr;
  ScaleEstimator* scales = nullptr;
  Algorithm* algorithm = nullptr;
  Iteration* iteration = nullptr;
  TrialStore* trials = nullptr;

  Index previous_iterations = 0;
  bool is_fresh = true;  ///< It has only just been made, so the data cannot have changed.
  bool warm = false;
  bool diverged = false;
  bool solved = false;  ///< The iterate is a solution for the data as they were.
};

OPSPLIT_COLD OPSPLIT_INLINE Core::Core(ProblemGraph& graph, const Workspace& vectors, Preparation preparation,
                                       MakeAlgorithm make_algorithm, bool single_use)
    : state_(owner_.make<State>(graph, vectors, preparation, make_algorithm, single_use)) {
  const Scratch::Scope scope(state_.scratch);
  if (graph.has_matrix && entry_count(vectors.iterate[0]) > 0) {
    Arena scratch;
    auto& equilibration = (single_use ? scratch : owner_).make<Equilibration>(graph);
    if (equilibration.measure() && preparation.equilibrates) equilibration.apply();
    if (!single_use) state_.equilibration = &equilibration;
  }
  state_.record_plans();
}

OPSPLIT_INLINE Core::~Core() = default;

OPSPLIT_INLINE void Core::expect_path() { state_.path = &owner_.make<Path>(state_.vectors); }

OPSPLIT_COLD OPSPLIT_INLINE void Core::start(bool warm, const Report* earlier) {
  const Scratch::Scope scope(state_.scratch);
  const bool related = earlier != nullptr && state_.algorithm->continues(earlier->method);
  state_.forget_path();
  start_restated_duals(state_.graph, state_.vectors, warm);
  state_.restart(warm, related ? &earlier->steps : nullptr, related ? earlier->iterations : 0);
}

OPSPLIT_COLD OPSPLIT_INLINE void Core::start(const Checkpoint& saved) {
  const Scratch::Scope scope(state_.scratch);
  if (!state_.algorithm->continues(saved.method) || saved.restated != state_.graph.restated) {
    start(true);
    return;
  }
  state_.rescale();
  state_.forget_path();
  state_.diverged = false;
  state_.schedule = saved.schedule;
  state_.iteration->restore(saved);
}

OPSPLIT_COLD OPSPLIT_INLINE void Core::start_again() {
  const Scratch::Scope scope(state_.scratch);
  state_.graph.validate();
  if (state_.diverged) {
    clear_blocks(state_.vectors.iterate);
    start(false);
    return;
  }
  const Index previous = iterations() > 0 ? iterations() : state_.previous_iterations;
  state_.restart(state_.warm || previous > 0, previous > 0 ? &state_.steps : nullptr, previous);
  if (state_.path != nullptr && std::exchange(state_.solved, false)) state_.path->follow(*state_.iteration);
}

// NOLINTNEXTLINE(readability-make-member-function-const): it changes the state that it refers to
OPSPLIT_INLINE bool Core::step(Index count) {
  const Scratch::Scope scope(state_.scratch);
  return state_.iteration->take(count);
}

[[gnu::noinline]] OPSPLIT_INLINE void Core::run(const Options& options, const Deadline& deadline,
                                                ObserverList& observers) {
  const Scratch::Scope scope(state_.scratch);
  TrialStore& trials = *state_.trials;
  if (options.gap_tolerance.value_or(0) > 0) {
    trials.store();
    require(trials.values() != nullptr && trials.values()->can_certify(),
            "a gap tolerance is set, but no gap can be certified for this problem");
  }
  const auto change_method = [&]() -> Iteration& { return state_.change_method(); };
  Driver driver(state_.graph, *state_.iteration, trials, state_.schedule, state_.report, options, deadline, observers,
                change_method);
  driver.run();
  state_.conclude(state_.report.status != Status::non_finite && options.max_iterations > 0);
  state_.report.seconds = driver.seconds();
}

OPSPLIT_COLD OPSPLIT_INLINE std::shared_ptr<const Checkpoint> Core::save() const {
  auto saved = std::make_shared<Checkpoint>();
  saved->schedule = state_.schedule;
  state_.iteration->save(*saved);
  return saved;
}

OPSPLIT_INLINE const Report& Core::report() const { return state_.report; }
OPSPLIT_INLINE const StepSizes& Core::steps() const {
  if (state_.graph.restated == 0) return state_.steps;
  copy_stated_steps(state_.steps, state_.report.steps);
  return state_.report.steps;
}

OPSPLIT_INLINE bool Core::is_restated() const { return state_.graph.restated > 0; }
OPSPLIT_INLINE Index Core::iterations() const { return state_.iteration->count(); }

OPSPLIT_INLINE double Core::objective() {
  const Scratch::Scope scope(state_.scratch);
  return state_.trials->objective();
}

}  // namespace opsplit::detail
