#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>

#include "opsplit/detail/driver/checkpoint.hpp"
#include "opsplit/detail/driver/epoch.hpp"
#include "opsplit/detail/scaling/norm_estimator.hpp"
#include "opsplit/detail/scaling/scale_estimator.hpp"

namespace opsplit::detail {

/// Runs any algorithm one step at a time, lets it adapt between epochs, and recovers from overflow.
class Iteration {
 public:
  OPSPLIT_COLD Iteration(ProblemGraph& graph, const Workspace& vectors, Algorithm& algorithm, NormEstimator& norms,
                         ScaleEstimator& scales)
      : graph_(graph),
        vectors_(vectors),
        algorithm_(algorithm),
        method_(algorithm.properties),
        norms_(norms),
        scales_(scales),
        epoch_(graph, vectors, algorithm),
        right_side_(graph.ranks),
        solution_(graph.ranks),
        plan_(graph.ranks),
        block_plan_(graph.ranks) {
    for (Plan* plan : {&right_side_, &solution_, &plan_, &block_plan_}) plan->flushes_subnormals = true;
    IterationView before(right_side_, graph, vectors, algorithm.steps);
    has_system_ = algorithm.record_right_side(before);
    algorithm.record_solution(solution_);
    right_side_.compile();
    solution_.compile();

    IterationView w(plan_, graph, vectors, algorithm.steps);
    algorithm.record(w);
    last_step_ = w.lambda * square_root(w.statistics.squared_norm);
    product_ = w.lambda * w.statistics.alignment + last_step_ * last_step_;
    nearby_residual_ = w.nearby_residual;
    plan_.compile();

    time_block_ = method_.varies || has_system_ ? 1 : plan_.time_block();
    for (Index i = 0; i < time_block_ && time_block_ > 1; ++i) {
      IterationView next(block_plan_, graph, vectors, algorithm.steps);
      algorithm.record(next);
      block_plan_.commit();
    }
    sums_ahead_ = has_system_ && plan_.is_long_sweep() && right_side_.is_long_sweep();
    if (sums_ahead_) {
      IterationView step(block_plan_, graph, vectors, algorithm.steps);
      algorithm.record(step);
      block_plan_.commit();
      IterationView next(block_plan_, graph, vectors, algorithm.steps);
      algorithm.record_right_side(next);
    }
    block_plan_.compile();
  }

  const Algorithm& algorithm() const { return algorithm_; }
  void note_test(double excess, std::span<const BlockResidual> residuals) { algorithm_.note_test(excess, residuals); }
  /// The one iteration of this epoch that is worth a test, or 0 if any is.
  Index iteration_to_test() const { return method_.scheduled_epoch > 0 ? state_.epoch_end : 0; }
  /// The problem's data may have changed since the last step.
  void forget_system() { system_ = System::unknown; }
  Index count() const { return state_.iteration; }
  double start_length() const { return state_.start_size; }
  /// After a step that kept its trial point, for a method that solves a nearby problem.
  double nearby_residual() const { return nearby_residual_(); }

  /// What inner iterations are asked for in iteration n = 1, 2, ... It is summable, as [BH] needs, and within a hundred
  /// iterations far below the default tolerance.
  static double accuracy_in(Index n) {
    return 1e-3 / (static_cast<double>(n) * static_cast<double>(n) * static_cast<double>(n));
  }

  /// Starts anew from the iterate, and reads the problem's data again. `earlier` are the steps of an earlier solve, if
  /// there was one, which took `previous_iterations`.
  OPSPLIT_COLD void restart(const StepSizes* earlier, Index previous_iterations) {
    state_ = {};
    state_.start_length = epoch_.length();
    norms_.measure();
    measure_scales();
    algorithm_.read_data();
    algorithm_.reset(previous_iterations);
    algorithm_.first_steps();
    if (earlier != nullptr && method_.adapts) algorithm_.inherit(*earlier);
    algorithm_.begin();
    begin_epoch();
    state_.start_size = epoch_.length_of_all() * std::sqrt(algorithm_.steps.tau);
  }

  /// Takes the first steps again, as if the problem's scales had given this tau. They are kept for a while, since
  /// movements of the size of rounding would mislead them again.
  OPSPLIT_COLD void rebalance(double step) {
    if (!method_.adapts || !(step > 0 && step < infinity)) return;
    const double natural = std::exchange(graph_.natural_step, step);
    algorithm_.first_steps();
    graph_.natural_step = natural;
    if (!method_.has_long_iterations) state_.held_until = state_.iteration + state_.iteration / 4 + 300;
    begin_epoch();
  }

  /// Goes on from the iterate that another method has left.
  OPSPLIT_COLD void take_over(const Iteration& other) {
    state_.iteration = other.count();
    state_.start_length = other.state_.start_length;
    state_.start_size = other.state_.start_size;
    algorithm_.read_data();
    algorithm_.reset(0);
    algorithm_.first_steps();
    algorithm_.begin();
    begin_epoch();
  }

  /// After `restart`, and perhaps a change of the iterate: begins there, and returns how far one iteration would move
  /// it, which measures how good a start it is.
  OPSPLIT_COLD double try_start() {
    algorithm_.begin();
    begin_epoch();
    const double step = advance(false) && epoch_.is_finite() ? epoch_.displacement() : infinity;
    roll_back();
    return step;
  }

  OPSPLIT_COLD void save(Checkpoint& saved) const {
    saved.method = method_.name;
    saved.state = state_;
    saved.norms = norms_.save();
    saved.of_method = algorithm_.save(saved.owner);
    saved.restated = graph_.restated;
    saved.memory.add_zeros(hidden(vectors_.iterate, algorithm_.memory));
    saved.memory_at_epoch_start.add_zeros(saved.memory.blocks());
    assign_blocks(saved.memory.blocks(), hidden(vectors_.iterate, algorithm_.memory));
    assign_blocks(saved.memory_at_epoch_start.blocks(), hidden(vectors_.epoch_start, algorithm_.memory_at_epoch_start));
  }

  /// The iterate and the start of its epoch have been restored.
  OPSPLIT_COLD void restore(const Checkpoint& saved) {
    require(saved.memory.fits(hidden(vectors_.iterate, algorithm_.memory)) && algorithm_.restore(saved.of_method),
            "the saved state is that of another problem");
    assign_blocks(hidden(vectors_.iterate, algorithm_.memory), saved.memory.blocks());
    assign_blocks(hidden(vectors_.epoch_start, algorithm_.memory_at_epoch_start), saved.memory_at_epoch_start.blocks());
    state_ = saved.state;
    norms_.measure();
    norms_.restore(saved.norms);
    measure_scales();
    algorithm_.read_data();
    forget_system();
    choose_steps();
  }

  // An iteration is `prepare_step` and then `take_step`. Each returns false if it met a non-finite value; the iterate
  // is then the last finite one, and the count is its count.

  bool prepare_step() {
    if (state_.iteration >= state_.epoch_end && !end_epoch()) return false;
    if (!norms_.all_known() && norms_.correct(true)) start_over_with_new_norms();
    follow_schedule();
    return true;
  }

  bool take_step(bool keep_trial) {
    while (!advance(keep_trial))
      if (!recover()) return false;
    return true;
  }

  /// How many iterations `take_time_block` takes; 0 if it cannot now.
  Index time_block() const {
    return time_block_ > 1 && state_.iteration + time_block_ < state_.epoch_end && norms_.all_known() ? time_block_ : 0;
  }

  /// Bit for bit the same as that many single iterations, in one trip through memory.
  void take_time_block() {
    block_plan_.run();
    state_.iteration += time_block_;
  }

  /// That many iterations, which keep no trial point.
  bool take(Index count) {
    forget_system();
    for (const Index end = state_.iteration + count; state_.iteration < end;) {
      if (time_block() > 0 && state_.iteration + time_block_ <= end)
        take_time_block();
      else if (!prepare_step() || !take_step(false))
        return false;
    }
    return true;
  }

  /// Whether a step can be recomputed for less memory than its trial point takes.
  bool can_recompute() const { return method_.can_recompute && !method_.varies && plan_.is_long_sweep(); }

  /// After `prepare_step`, and before a plan runs that recomputes the step.
  void prepare_recomputation() { solve_system(); }

  /// Records what the step that has been prepared would give, without taking it.
  OPSPLIT_COLD TrialPoint recompute(Plan& plan) const {
    TrialPoint trial;
    IterationView w(plan, graph_, vectors_, algorithm_.steps, &trial);
    algorithm_.record(w);
    return trial;
  }

  /// After a non-finite value: goes back to the last finite iterate. True if an estimated norm was to blame and is
  /// now corrected, so that the iteration can go on.
  OPSPLIT_COLD bool recover() {
    if (!epoch_.is_finite()) {
      // A fused sweep overwrites the iterate before it can know. So replay the epoch to find the step that failed.
      const Index failed_by = state_.iteration;
      roll_back();
      Index finite = state_.iteration;
      while (state_.iteration < failed_by && advance(false) && epoch_.is_finite()) finite = state_.iteration;
      roll_back();
      while (state_.iteration < finite && advance(false)) {
      }
      if (!epoch_.is_finite()) roll_back();
    }
    if (!norms_.correct()) return false;
    start_over_with_new_norms();
    return true;
  }

 private:
  /// From here on the method is the plain one with constant steps, so that its convergence theorem applies.
  static constexpr Index last_adaptation = 10'000'000;

  /// What the algorithm's vectors hold of its linear system at the present iterate.
  enum class System : std::uint8_t { unknown, right_side, solution };

  bool solve_system() {
    if (!has_system_ || system_ == System::solution) return true;
    const bool is_finite =
        (system_ == System::right_side || right_side_.run() == Outcome::done) && solution_.run() == Outcome::done;
    system_ = is_finite ? System::solution : System::unknown;
    return is_finite;
  }

  void follow_schedule() {
    if (method_.scheduled_epoch > 0 && stage() != chosen_stage_) choose_steps();
  }

  Index stage() const { return (state_.iteration - state_.epoch_start) / std::max<Index>(method_.stage, 1); }

  /// The vectors that a user's point does not have.
  BlockVector hidden(const BlockVector& point, const Storage& memory) const {
    BlockVector blocks = memory.blocks();
    for (std::size_t i = point.size() - graph_.restated; i < point.size(); ++i) blocks.push_back(point[i]);
    return blocks;
  }

  [[gnu::noinline]] bool advance(bool keep_trial) {
    constexpr int most_poles = 26;  // a step quartered so often is lost in the rounding of a double
    if (method_.varies) choose_steps();
    follow_schedule();
    if (!solve_system()) return false;
    plan_.accuracy = {accuracy_in(state_.iteration + 1), graph_.scales.reach > 0 ? graph_.scales.reach : infinity};
    const bool closes_epoch = state_.iteration + 1 == state_.epoch_end && method_.extrapolates;
    const Extras extras = (keep_trial ? with_trial_point : 0) | (closes_epoch ? with_statistics : 0);
    const bool sums_ahead = sums_ahead_ && extras == 0;
    system_ = sums_ahead ? System::right_side : System::unknown;
    Outcome outcome = (sums_ahead ? block_plan_ : plan_).run(extras);
    for (int poles = 0; outcome == Outcome::rejected || outcome == Outcome::non_finite; outcome = plan_.run(extras)) {
      if (outcome == Outcome::non_finite && ++poles > most_poles) return false;
      if (!algorithm_.retry(outcome)) return false;
      choose_steps();
    }
    if (closes_epoch) {
      state_.last_step = last_step_();
      state_.product = product_();
    }
    if (outcome == Outcome::done) ++state_.iteration;
    return outcome == Outcome::done;
  }

  OPSPLIT_COLD bool end_epoch() {
    const Movement* moved = epoch_.movement();
    if (moved == nullptr) return recover();
    if (!method_.has_long_iterations && norms_.correct()) {
      start_over_with_new_norms();
      return true;
    }
    const auto n = static_cast<double>(state_.iteration);
    const auto length = static_cast<double>(state_.iteration - state_.epoch_start);
    const TrajectoryEstimate trajectory(length, epoch_.displacement(), state_.last_step, state_.product);
    const bool adapts = method_.adapts && state_.iteration < last_adaptation && state_.iteration >= state_.held_until;
    const bool was_scheduled = method_.scheduled_epoch > 0;
    if (adapts) algorithm_.adapt(state_.iteration, *moved, trajectory);
    const bool drifts = adapts && method_.scheduled_epoch == 0 && keeps_drifting();
    const double growth = drifts ? Tuning::epoch_shrinkage : was_scheduled ? 0 : trajectory.epoch_growth();
    // Between a fortieth and half of the iterations so far, so that the ends of epochs cost little.
    begin_epoch(static_cast<Index>(std::clamp(growth * length, n / 40, n / 2)),
                adapts ? trajectory.restart_extrapolation() : 1);
    return true;
  }

  /// Whether some step has changed much, and the same way as before. It may have many decades to go.
  OPSPLIT_COLD bool keeps_drifting() {
    const auto for_each_step = [&](const auto& visit) {
      std::size_t i = 0;
      visit(earlier_steps_[i++], algorithm_.steps.tau);
      for (const TermStepSizes& term : algorithm_.steps.terms)
        for (const double step : {term.sigma, term.theta1, term.theta2}) visit(earlier_steps_[i++], step);
    };
    if (method_.varies) return false;
    for_each_step([](double& earlier, double step) { earlier = step; });
    algorithm_.choose_steps(state_);
    double drift = 0;
    for_each_step([&](double earlier, double step) {
      if (earlier > 0 && std::abs(std::log(step / earlier)) > std::abs(drift)) drift = std::log(step / earlier);
    });
    const double before = std::exchange(state_.drift, drift);
    return drift * before > 0 && std::min(std::abs(drift), std::abs(before)) > std::log(Tuning::drift);
  }

  /// Steps from a norm that was too low may have thrown the iterate far away.
  OPSPLIT_COLD void start_over_with_new_norms() {
    if (method_.chooses_tau) epoch_.roll_back();
    measure_scales();
    if (state_.epoch_start < method_.shortest_epoch) algorithm_.first_steps();
    begin_epoch();
  }

  OPSPLIT_COLD void begin_epoch(Index length = 0, double extrapolation = 1) {
    state_.epoch_start = state_.iteration;
    length = method_.has_long_iterations ? 1 : std::max(method_.shortest_epoch, length);
    state_.epoch_end = state_.iteration + (method_.scheduled_epoch > 0 ? method_.scheduled_epoch : length);
    epoch_.begin(extrapolation);
    forget_system();
    choose_steps();
  }

  void roll_back() {
    epoch_.roll_back();
    state_.iteration = state_.epoch_start;
    forget_system();
  }

  void measure_scales() { scales_.measure(state_.start_length, method_.given_tau); }

  void choose_steps() {
    algorithm_.choose_steps(state_);
    chosen_stage_ = stage();
    if (system_ == System::solution) forget_system();
    for (Plan* plan : {&right_side_, &solution_, &plan_, &block_plan_}) plan->refresh();
  }

  ProblemGraph& graph_;
  const Workspace& vectors_;
  Algorithm& algorithm_;
  const MethodProperties& method_;
  NormEstimator& norms_;
  ScaleEstimator& scales_;
  Epoch epoch_;
  Plan right_side_, solution_, plan_;
  /// What shares a trip through memory: `time_block_` iterations, or with `sums_ahead_` one and the next right side.
  Plan block_plan_;
  bool has_system_ = false, sums_ahead_ = false;
  System system_ = System::unknown;
  Index time_block_ = 1, chosen_stage_ = 0;
  LoopState state_;
  List<double> earlier_steps_ = List<double>(1 + 3 * graph_.terms.size());
  Coefficient last_step_, product_, nearby_residual_;
};

}  // namespace opsplit::detail
