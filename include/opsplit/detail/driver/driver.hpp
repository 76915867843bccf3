#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <new>

#include "opsplit/detail/driver/sync_schedule.hpp"
#include "opsplit/detail/driver/trial_store.hpp"
#include "opsplit/solve/options.hpp"

namespace opsplit::detail {

/// Leaves out those of restated parts, for which `to` has no place.
inline void copy_stated_steps(const StepSizes& from, StepSizes& to) {
  to.tau = from.tau;
  to.relaxation = from.relaxation;
  std::copy_n(from.terms.begin(), to.terms.size(), to.terms.begin());
}

/// Who decides on changes of the method. Each member that hands the iterate to another returns the iteration of that.
class MethodChanges {
 public:
  /// The present method has taken so many iterations, and its rate foretells `remaining` more. Null if it goes on.
  virtual Iteration* after_test(Index iterations, double remaining) = 0;
  /// Null if there is no way on without that memory.
  virtual Iteration* after_running_out_of_memory() = 0;

 protected:
  ~MethodChanges() = default;
};

/// The loop of one call of `solve`, with its tests, limits and observers.
class Driver {
 public:
  Driver(const ProblemGraph& graph, Iteration& iteration, TrialStore& trials, CheckSchedule& schedule, Report& report,
         const Options& options, const Deadline& deadline, ObserverList& observers, MethodChanges& changes)
      : iteration_(&iteration),
        changes_(changes),
        trials_(trials),
        schedule_(schedule),
        report_(report),
        deadline_(deadline),
        sync_(graph.ranks, observers, deadline, iteration.count() + 1),
        observers_read_terms_(observers.read_terms()),
        tolerance_(tolerance_of(options, graph.epsilon)),
        usual_tolerance_(tolerance_of({}, graph.epsilon)),
        gap_tolerance_(options.gap_tolerance.value_or(0)),
        check_interval_(options.check_interval.value_or(0)),
        limit_(iteration.count() +
               std::min(options.max_iterations, std::numeric_limits<Index>::max() - iteration.count())) {
    sync_.require_same(tolerance_, gap_tolerance_, limit_, check_interval_);
  }

  /// Sets the report's status. Unless that is `non_finite` or no step was allowed, the last iteration was tested. In a
  /// low-memory solve it has then been prepared, and not taken.
  void run() {
    report_.status = Status::iteration_limit;
    trials_.forget_best();
    iteration_->forget_system();
    keep_pace(iteration_->count());
    for (bool goes_on = true; goes_on && iteration_->count() < limit_;) {
      const Index n = iteration_->count() + 1;
      const bool late = sync_.is_late(n);
      if (!late && iteration_->time_block() > 0 && is_quiet(n, n + iteration_->time_block()))
        iteration_->take_time_block();
      else
        goes_on = iterate_within_memory(n, late);
    }
  }

  double seconds() const { return deadline_.seconds() - uncounted_; }

 private:
  // These return whether the solve goes on.

  bool end_as(Status status) {
    report_.status = status;
    return false;
  }

  bool iterate_within_memory(Index n, bool late) {
    try {
      return iterate(n, late);
    } catch (const std::bad_alloc&) {
      Iteration* const other = changes_.after_running_out_of_memory();
      if (other == nullptr) throw;
      if (other != iteration_) change_to(*other, other->count());
      return true;
    }
  }

  /// Iteration n, with whatever tests and observers are due.
  bool iterate(Index n, bool late) {
    const bool scheduled = is_scheduled(n);
    const bool tested = scheduled || late || n == limit_;
    const bool watched = sync_.is_due(n);
    if (watched) trials_.expect_observer(observers_read_terms_);
    const bool measured = tested || watched;
    const bool deferred = measured && !trials_.is_stored();
    if (!iteration_->prepare_step() || (!deferred && !iteration_->take_step(measured)))
      return end_as(Status::non_finite);
    if (!measured) return true;
    if (deferred) iteration_->prepare_recomputation();

    const Index number = iteration_->count() + (deferred ? 1 : 0);
    const Stopwatch measuring;
    test(number, scheduled ? last_plain(number) : 0, watched || late || number >= limit_);
    if (!tested) uncounted_ += measuring.seconds();
    const bool is_finite = !std::isnan(report_.residual);
    if (is_finite && !review(number, tested, scheduled, watched)) return false;
    if (is_finite && (late || number >= limit_)) return end_as(late ? Status::time_limit : Status::iteration_limit);
    if (deferred) iteration_->take_step(false);  // one sweep, which cannot fail
    if (is_finite && scheduled) look_ahead(number);
    if (iteration_->algorithm().is_exhausted) return end_as(Status::precision_limit);
    return is_finite || iteration_->recover() || end_as(Status::non_finite);
  }

  /// A residual that is shown is complete. The verdict is the same whether it is shown or not.
  OPSPLIT_COLD void test(Index number, double last, bool is_shown) {
    stopping::Request request{
        tolerance_, Iteration::accuracy_in(number),    iteration_->algorithm().mu(), iteration_->start_length(),
        last,       schedule_.stagnation.has_stalled()};
    verdict_ = trials_.criteria().test(request, report_.residuals);
    report_.residual = verdict_.residual;
    const BlockResidual* worst = report_.residuals.data();
    for (const BlockResidual& block : report_.residuals)
      if (block.relative() > worst->relative()) worst = &block;
    worst_norm_ = worst->norm;
    request.last_plain = 0;
    if (is_shown && !verdict_.is_complete)
      report_.residual = trials_.criteria().test(request, report_.residuals).residual;
  }

  OPSPLIT_COLD bool review(Index number, bool tested, bool scheduled, bool watched) {
    if (deadline_.has_interrupted()) {
      report_.residual = infinity;
      return end_as(Status::time_limit);
    }
    const bool stop = watched && notify(number) == Signal::stop;
    if ((tested || stop) && !judge(number, scheduled)) return deadline_.has_interrupted() && end_as(Status::time_limit);
    return !stop || end_as(Status::stopped);
  }

  /// Only a scheduled test moves the schedule, so a solve that is stopped and resumed goes as one that is not.
  OPSPLIT_COLD bool judge(Index number, bool scheduled) {
    if (const Algorithm::Proof proof = iteration_->algorithm().proof; proof != Algorithm::Proof::none)
      return end_as(proof == Algorithm::Proof::infeasible ? Status::infeasible : Status::unbounded);
    double excess = infinity;
    if (tolerance_ > 0) {
      const bool nearby = report_.solves_nearby_problem;
      const double residual = nearby ? iteration_->nearby_residual() : verdict_.residual;
      excess = noted(number, scheduled, residual / tolerance_);
      if (residual <= tolerance_ && scheduled && polishes(number, residual)) return true;
      if (residual <= tolerance_) return end_as(nearby ? Status::converged_nearby : Status::converged);
    }
    if (gap_tolerance_ > 0) {
      const double gap = trials_.values()->measure_gap(report_);
      excess = noted(number, scheduled, std::min(excess, gap / gap_tolerance_));
      if (gap <= gap_tolerance_) return end_as(Status::gap_reached);
    }
    if (scheduled && stagnates(number, excess)) return end_as(Status::precision_limit);

    if (scheduled) schedule_.last_plain = verdict_.plain;
    return !(scheduled && schedule_.due(number) && schedule_.note(number, excess, worst_norm_)) || seek_certificate();
  }

  /// Whether the solve goes on.
  OPSPLIT_COLD bool seek_certificate() {
    if (iteration_->algorithm().drift_separates && trials_.criteria().is_infeasible())
      return end_as(Status::infeasible);
    return !trials_.criteria().is_unbounded() || end_as(Status::unbounded);
  }

  /// Tells the algorithm of the test that it has asked for.
  double noted(Index number, bool scheduled, double excess) const {
    if (scheduled && number == iteration_->iteration_to_test()) iteration_->note_test(excess, report_.residuals);
    return excess;
  }

  const TestPace& pace() const { return iteration_->algorithm().properties.pace; }
  void keep_pace(Index number) { schedule_.test_after(number + pace().longest_wait - 1); }

  /// Whether the solve goes on beyond a loose tolerance, which it does not if a limit is near.
  bool polishes(Index number, double residual) {
    return residual > usual_tolerance_ && number < limit_ && !deadline_.has_passed() &&
           polished_++ < pace().polishing_steps;
  }

  /// A method that asks for a test gets all of it.
  double last_plain(Index number) const {
    if (number == iteration_->iteration_to_test()) return 0;
    return number % pace().complete_period != 0 ? infinity : schedule_.last_plain;
  }

  OPSPLIT_COLD bool stagnates(Index number, double excess) {
    advice_ = schedule_.stagnation.note(number - schedule_.began_at, excess, verdict_.is_rounding, pace().patience);
    if (!schedule_.stagnation.has_begun() || !verdict_.is_complete) return false;
    constexpr double other_scale = 1e3;
    const double step_ratio = schedule_.stagnation.note_step(verdict_.balanced_step);
    if (!trials_.is_stored()) return false;
    if (step_ratio < 1 / other_scale) trials_.forget_best();
    if (step_ratio < other_scale || !trials_.has_best()) trials_.keep_if_best(excess, report_);
    if (advice_ == Stagnation::Advice::give_up && trials_.has_best()) trials_.go_back_to_best(report_);
    return advice_ == Stagnation::Advice::give_up;
  }

  /// After a scheduled test that did not end the solve.
  OPSPLIT_COLD void look_ahead(Index number) {
    if (schedule_.stagnation.has_begun()) trials_.store();
    if (advice_ == Stagnation::Advice::rebalance) iteration_->rebalance(schedule_.stagnation.least_step());
    const bool has_rate = iteration_->iteration_to_test() == 0;  // not while the steps follow a schedule
    if (Iteration* other = changes_.after_test(number - schedule_.began_at, has_rate ? schedule_.remaining() : 0))
      change_to(*other, number);
    keep_pace(number);
    if (verdict_.is_rounding || schedule_.stagnation.has_begun()) schedule_.test_after(number + 40 + number / 16);
  }

  void change_to(Iteration& other, Index number) {
    iteration_ = &other;
    schedule_ = CheckSchedule();
    schedule_.began_at = number;
    schedule_.test_after(number);
  }

  bool is_scheduled(Index n) const {
    if (!(tolerance_ + gap_tolerance_ > 0)) return false;
    if (check_interval_ > 0) return n % check_interval_ == 0;
    const Index chosen = iteration_->iteration_to_test();
    return chosen > 0 && n > 1 ? n == chosen : schedule_.due(n);  // a warm start is tested at once
  }

  /// Whether nobody needs to see the iterations from `first` up to `end`.
  bool is_quiet(Index first, Index end) {
    for (Index n = first; n < end; ++n)
      if (n >= limit_ || is_scheduled(n) || sync_.is_due(n)) return false;
    return true;
  }

  Signal notify(Index number) {
    const Stopwatch watching;
    const Deadline::Scope uninterrupted(nullptr);
    trials_.show();
    copy_stated_steps(iteration_->algorithm().steps, report_.steps);
    const Signal signal = sync_.notify({number, seconds(), report_.residual, tolerance_, limit_});
    uncounted_ += watching.seconds();
    return signal;
  }

  Iteration* iteration_;
  MethodChanges& changes_;
  TrialStore& trials_;
  CheckSchedule& schedule_;
  Report& report_;
  const Deadline& deadline_;
  SyncSchedule sync_;
  bool observers_read_terms_;
  double tolerance_, usual_tolerance_, gap_tolerance_;
  Index check_interval_, limit_;
  Index polished_ = 0;
  stopping::Verdict verdict_;
  Stagnation::Advice advice_ = Stagnation::Advice::go_on;
  double worst_norm_ = 0, uncounted_ = 0;
};

}  // namespace opsplit::detail
