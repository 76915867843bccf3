#pragma once

#include <cstddef>
#include <limits>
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
#include "opsplit/detail/termination/empty_rows.hpp"

namespace opsplit::detail {

struct Core::State final : MethodChanges {
  OPSPLIT_COLD State(ProblemGraph& problem, Workspace workspace, Strategy& its_strategy)
      : graph(problem),
        vectors(std::move(workspace)),
        strategy(its_strategy),
        first(strategy.choose(graph)),
        present(first) {
    report.steps.terms = std::vector<TermStepSizes>(graph.terms.size());
    candidate(first).prepare(graph);
    restate_least_squares(graph, vectors, restated_vectors);
    steps.terms = std::vector<TermStepSizes>(graph.terms.size());
    add_entries(graph);
    for (Row& row : graph.rows)
      if (EmptyRows::can_occur_in(graph, row))
        empty_rows.push_back(&graph.parts.make<EmptyRows>(row, vectors.iterate[row.dual]));
  }

  Candidate& candidate(std::size_t row) const { return *strategy.table()[row]; }

  /// Makes all that depends on the graph's rows and metrics. If those have `changed`, so may the first method.
  OPSPLIT_COLD void record_plans(bool changed) {
    recorded.clear();
    iterations = List<Iteration*>(strategy.table().size());
    const std::size_t successor = present != first ? present : iterations.size();
    if (changed) first = strategy.choose(graph);
    norms = &recorded.make<NormEstimator>(graph, vectors);
    scales = &recorded.make<ScaleEstimator>(graph);
    use(first);
    trials = &recorded.make<TrialStore>(graph, vectors, *iteration, strategy.single_use);
    report.residuals = std::vector<BlockResidual>(trials->criteria().blocks());
    report.entry_slack = trials->criteria().entry_slack();
    if (successor < iterations.size()) use(successor);
    begin_story();
  }

  /// Each row's method is made once, when it is first used.
  OPSPLIT_COLD void use(std::size_t row) {
    if (iterations[row] == nullptr) {
      Algorithm& made = candidate(row).make({graph, vectors, steps, recorded, strategy.single_use});
      iterations[row] = &recorded.make<Iteration>(graph, vectors, made, *norms, *scales);
    }
    present = row;
    iteration = iterations[row];
    report.method = iteration->algorithm().properties.name;
    report.solves_nearby_problem = iteration->algorithm().properties.solves_nearby_problem;
  }

  OPSPLIT_COLD void begin_story() {
    report.strategy = strategy.remark;
    if (graph.restated > 0) report.strategy += "least squares by its prox; ";
    if (graph.is_equilibrated()) report.strategy += "diagonal steps; ";
    tell_method();
  }

  OPSPLIT_COLD void tell_method() {
    const std::string& remark = iteration->algorithm().remark;
    report.strategy += report.method;
    if (!remark.empty()) report.strategy.append(" (").append(remark).append(")");
  }

  OPSPLIT_COLD Iteration* change_to(std::size_t row) {
    const Iteration& before = *iteration;
    use(row);
    report.strategy += " to iteration " + std::to_string(before.count()) + ", then ";
    tell_method();
    iteration->take_over(before);
    return iteration;
  }

  /// A successor hands on only to a later row, or back to the first method for good.
  OPSPLIT_COLD Iteration* after_test(Index count, double remaining) override {
    const Algorithm& algorithm = iteration->algorithm();
    if (present != first && (candidate(present).gives_up(count) || algorithm.is_exhausted)) return change_to(first);
    if (algorithm.effort > 0) {
      remaining = count > 1 ? remaining * algorithm.effort / static_cast<double>(count) : 0;  // one test has no rate
      count = static_cast<Index>(algorithm.effort);
    }
    for (std::size_t row = present + 1; (present != first || schedule.began_at == 0) && row < iterations.size();
         ++row) {
      if (candidate(row).is_ruled_out) continue;
      trying = row;
      const bool is_due = candidate(row).is_due(graph, vectors.iterate, count, remaining);
      trying = none;
      if (!is_due) continue;
      trials->store();
      trying = row;
      change_to(row);
      trying = none;
      return iteration;
    }
    return nullptr;
  }

  OPSPLIT_COLD Iteration* after_running_out_of_memory() override {
    if (present == first && trying == none) return nullptr;
    candidate(present != first ? present : trying).is_ruled_out = true;
    trying = none;
    return present == first ? iteration : change_to(first);
  }

  /// Goes to the row whose method can go on from this one's state, if there is one.
  OPSPLIT_COLD void return_to(std::string_view method) {
    if (iterations[first]->algorithm().continues(method)) use(first);
    for (std::size_t row = 0; row < iterations.size() && !iteration->algorithm().continues(method); ++row) {
      Candidate& each = candidate(row);
      if (each.method != method || each.is_ruled_out || !each.is_due(graph, vectors.iterate, Index{1} << 40U, infinity))
        continue;
      trials->store();
      use(row);
    }
  }

  /// Follows borrowed matrices with the diagonal steps. True if those have changed, and with them the steps' units.
  OPSPLIT_COLD bool rescale() {
    if (std::exchange(is_fresh, false)) return false;
    graph.for_each_map([](AffineMap& L) { L.entries->read_again(); });
    for (Candidate* each : strategy.table()) each->forget_data();
    if (equilibration != nullptr && !equilibration->has_new_data()) return false;
    trials->criteria().forget_data();
    if (equilibration == nullptr || !equilibration->measure() || !candidate(first).equilibrates) return false;
    equilibration->apply();
    record_plans(true);
    return true;
  }

  OPSPLIT_COLD void restart(bool is_warm, const StepSizes* earlier, Index count) {
    if (rescale()) earlier = nullptr;
    for (EmptyRows* each : empty_rows) each->settle();
    warm = is_warm;
    previous_iterations = count;
    schedule = CheckSchedule(warm);
    if (std::exchange(diverged, false)) clear_blocks(vectors.epoch_start);  // it may have overflowed
    begin_story();
    iteration->restart(earlier, count);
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
    if (InclusionValues* values = trials->inclusion_values()) {
      report.gap = was_tested ? values->gap() : infinity;
      if (solved || !values->shows_no_monotonicity()) return;
      require(!has_direction, "a map is not monotone, so that nothing can be said of its solutions");
      report.strategy += "; C is not monotone";
    }
  }

  Scratch scratch;  ///< For the parts' temporaries.
  ProblemGraph& graph;
  Workspace vectors;         ///< The user's blocks, and then those of restated parts,
  Storage restated_vectors;  ///< which this owns.
  Strategy& strategy;
  static constexpr std::size_t none = std::numeric_limits<std::size_t>::max();
  std::size_t first, present;  ///< Rows of its table.
  std::size_t trying = none;   ///< One that is being set up.
  Equilibration* equilibration = nullptr;
  List<EmptyRows*> empty_rows;
  Path* path = nullptr;
  StepSizes steps;
  CheckSchedule schedule;
  Report report;

  Arena recorded;  ///< Owns what the next five point to.
  NormEstimator* norms = nullptr;
  ScaleEstimator* scales = nullptr;
  List<Iteration*> iterations;  ///< Of the rows that have been used.
  Iteration* iteration = nullptr;
  TrialStore* trials = nullptr;

  Index previous_iterations = 0;
  bool is_fresh = true;  ///< It has only just been made, so the data cannot have changed.
  bool warm = false;
  bool diverged = false;
  bool solved = false;  ///< The iterate is a solution for the data as they were.
};

OPSPLIT_COLD OPSPLIT_INLINE Core::Core(ProblemGraph& graph, const Workspace& vectors, Strategy& strategy)
    : state_(owner_.make<State>(graph, vectors, strategy)) {
  const Scratch::Scope scope(state_.scratch);
  const bool has_monotone_matrix = std::ranges::any_of(Lifted(graph, {.backward = true, .forward = true}).rows,
                                                       [](const Row* row) { return is_matrix_on_x(*row); });
  if ((graph.has_matrix || has_monotone_matrix) && entry_count(vectors.iterate[0]) > 0) {
    Arena scratch;
    auto& equilibration = (strategy.single_use ? scratch : owner_).make<Equilibration>(graph);
    if (equilibration.has_new_data() && equilibration.measure() && state_.candidate(state_.first).equilibrates)
      equilibration.apply();
    if (!strategy.single_use) state_.equilibration = &equilibration;
  }
  state_.record_plans(graph.restated > 0 || graph.is_equilibrated());
}

OPSPLIT_INLINE Core::~Core() = default;

OPSPLIT_INLINE void Core::expect_path() { state_.path = &owner_.make<Path>(state_.vectors); }

OPSPLIT_COLD OPSPLIT_INLINE void Core::start(bool warm, const Report* earlier) {
  const Scratch::Scope scope(state_.scratch);
  const bool related = earlier != nullptr && state_.iteration->algorithm().continues(earlier->method);
  state_.forget_path();
  start_restated_duals(state_.graph, state_.vectors, warm);
  state_.restart(warm, related ? &earlier->steps : nullptr, related ? earlier->iterations : 0);
}

OPSPLIT_COLD OPSPLIT_INLINE void Core::start(const Checkpoint& saved) {
  const Scratch::Scope scope(state_.scratch);
  const bool was_fresh = state_.is_fresh;
  state_.rescale();
  if (saved.restated == state_.graph.restated) state_.return_to(saved.method);
  if (!state_.iteration->algorithm().continues(saved.method) || saved.restated != state_.graph.restated) {
    state_.is_fresh = was_fresh;
    start(true);
    return;
  }
  state_.begin_story();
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
  const bool can_try_starts = state_.path != nullptr && !state_.iteration->algorithm().properties.has_long_iterations;
  if (std::exchange(state_.solved, false) && can_try_starts) state_.path->follow(*state_.iteration);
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
  Driver driver(state_.graph, *state_.iteration, trials, state_.schedule, state_.report, options, deadline, observers,
                state_);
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
