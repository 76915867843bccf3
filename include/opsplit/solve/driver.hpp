#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "opsplit/methods/iteration.hpp"
#include "opsplit/solve/agenda.hpp"
#include "opsplit/solve/assessment.hpp"
#include "opsplit/solve/audience.hpp"
#include "opsplit/solve/check_schedule.hpp"
#include "opsplit/solve/observer.hpp"
#include "opsplit/solve/options.hpp"
#include "opsplit/solve/result.hpp"
#include "opsplit/solve/trial_store.hpp"

namespace opsplit::detail {

/// The loop of a solve, with its tests and limits.
class Driver {
 public:
  Driver(Iteration& iteration, Assessment& assessment, TrialStore& trials, CheckSchedule& schedule, Report& report,
         const Options& options, double epsilon, const Stopwatch& clock)
      : iteration_(iteration),
        assessment_(assessment),
        trials_(trials),
        schedule_(schedule),
        report_(report),
        options_(options),
        clock_(clock),
        tolerance_(tolerance_of(options, epsilon)),
        gap_tolerance_(options.gap_tolerance.value_or(0)),
        limit_(iteration.count() +
               std::min(options.max_iterations, std::numeric_limits<Index>::max() - iteration.count())) {}

  /// Unless it returns `non_finite` or takes no step, the trial point is that of the last iteration.
  Status run(Audience& audience) {
    Team* team = assessment_.team();
    if (team != nullptr)
      require_alike(*team, "the tolerances, max_iterations and check_interval", tolerance_, gap_tolerance_, limit_,
                    options_.check_interval.value_or(0));
    Agenda agenda(team, audience, clock_, options_.time_limit, iteration_.count() + 1);
    while (iteration_.count() < limit_) {
      const Index n = iteration_.count() + 1;
      const bool late = agenda.is_late(n);
      if (!late && iteration_.can_burst() && is_quiet(n, n + iteration_.burst(), agenda)) {
        iteration_.step_burst();
        continue;
      }
      if (const auto status = iterate(n, late, agenda)) return *status;
    }
    return Status::iteration_limit;
  }

  double seconds() const { return clock_.seconds() - uncounted_; }

 private:
  /// Iteration n, with whatever tests and observers are due. Returns a status if the solve ends there.
  std::optional<Status> iterate(Index n, bool late, Agenda& agenda) {
    const bool scheduled = is_scheduled(n);
    const bool tested = scheduled || late || n == limit_;
    const bool watched = agenda.is_due(n);
    if (watched) trials_.store();
    if (!iteration_.step(tested || watched)) return Status::non_finite;
    if (!tested && !watched) return std::nullopt;

    const Stopwatch measuring;
    report_.residual =
        assessment_.tests->residuals.measure(iteration_.accuracy(), iteration_.epoch_age(), report_.residuals);
    if (!tested) uncounted_ += measuring.seconds();
    if (std::isnan(report_.residual)) return iteration_.recover() ? std::nullopt : std::optional(Status::non_finite);

    const bool stop = watched && show(agenda) == Signal::stop;
    if (tested || stop)
      if (const auto verdict = judge(scheduled)) return verdict;
    if (stop) return Status::stopped;
    return late ? std::optional(Status::time_limit) : std::nullopt;
  }

  bool is_scheduled(Index n) const {
    return tolerance_ + gap_tolerance_ > 0 &&
           (options_.check_interval ? n % *options_.check_interval == 0 : schedule_.due(n));
  }

  /// Whether nobody needs to see the iterations from `first` up to `end`.
  bool is_quiet(Index first, Index end, Agenda& agenda) const {
    for (Index n = first; n < end; ++n)
      if (n >= limit_ || is_scheduled(n) || agenda.is_due(n)) return false;
    return true;
  }

  Signal show(Agenda& agenda) {
    const Stopwatch watching;
    const Signal signal = agenda.show({iteration_.count(), seconds(), report_.residual, tolerance_, limit_});
    uncounted_ += watching.seconds();
    return signal;
  }

  /// Only a scheduled test moves the schedule, so a solve that is stopped and resumed goes as one that is not.
  std::optional<Status> judge(bool scheduled) {
    double excess = infinity;
    if (tolerance_ > 0) {
      const bool nearby = report_.solves_nearby_problem;
      const double residual = nearby ? iteration_.nearby_residual() : report_.residual;
      if (residual <= tolerance_) return nearby ? Status::converged_nearby : Status::converged;
      excess = residual / tolerance_;
    }
    if (gap_tolerance_ > 0) {
      const double gap = assessment_.measure_gap(report_);
      if (gap <= gap_tolerance_) return Status::gap_reached;
      excess = std::min(excess, gap / gap_tolerance_);
    }
    const double worst = std::ranges::max(report_.residuals, {}, &BlockResidual::relative).norm;
    if (scheduled && schedule_.due(iteration_.count()) && schedule_.note(iteration_.count(), excess, worst)) {
      if (assessment_.tests->infeasibility.holds()) return Status::infeasible;
      if (assessment_.tests->unboundedness.holds()) return Status::unbounded;
    }
    return std::nullopt;
  }

  Iteration& iteration_;
  Assessment& assessment_;
  TrialStore& trials_;
  CheckSchedule& schedule_;
  Report& report_;
  const Options& options_;
  const Stopwatch& clock_;
  double tolerance_, gap_tolerance_;
  Index limit_;
  double uncounted_ = 0;
};

}  // namespace opsplit::detail
