#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <optional>

#include "opsplit/methods/iteration.hpp"
#include "opsplit/solve/assessment.hpp"
#include "opsplit/solve/audience.hpp"
#include "opsplit/solve/check_schedule.hpp"
#include "opsplit/solve/observer.hpp"
#include "opsplit/solve/options.hpp"
#include "opsplit/solve/result.hpp"

namespace opsplit::detail {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// The loop of a solve, with its tests and limits.
class Driver {
 public:
  Driver(Iteration& iteration, Assessment& assessment, CheckSchedule& schedule, Report& report, const Options& options,
         double epsilon, const Stopwatch& clock)
      : iteration_(iteration),
        assessment_(assessment),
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
    while (iteration_.count() < limit_) {
      const Index n = iteration_.count() + 1;
      const bool late = options_.time_limit < infinity && clock_.seconds() >= options_.time_limit;
      if (!late && iteration_.can_burst() && is_quiet(n, n + iteration_.burst(), audience)) {
        iteration_.step_burst();
        continue;
      }
      if (const auto status = iterate(n, late, audience)) return *status;
    }
    return Status::iteration_limit;
  }

  double seconds() const { return clock_.seconds() - uncounted_; }

 private:
  /// Iteration n, with whatever tests and observers are due. Returns a status if the solve ends there.
  std::optional<Status> iterate(Index n, bool late, Audience& audience) {
    const bool scheduled = is_scheduled(n);
    const bool tested = scheduled || late || n == limit_;
    const bool watched = audience.due(n);
    if (!iteration_.step(tested || watched)) return Status::non_finite;
    if (!tested && !watched) return std::nullopt;

    const Stopwatch measuring;
    report_.residual = assessment_.residuals.measure(iteration_.accuracy(), iteration_.epoch_age(), report_.residuals);
    if (!tested) uncounted_ += measuring.seconds();
    if (std::isnan(report_.residual)) return iteration_.recover() ? std::nullopt : std::optional(Status::non_finite);

    const bool stop = watched && show(audience) == Signal::stop;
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
  bool is_quiet(Index first, Index end, Audience& audience) const {
    for (Index n = first; n < end; ++n)
      if (n >= limit_ || is_scheduled(n) || audience.due(n)) return false;
    return true;
  }

  Signal show(Audience& audience) {
    const Stopwatch watching;
    const Signal signal = audience.show({iteration_.count(), seconds(), report_.residual, tolerance_, limit_});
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
      if (assessment_.infeasibility.holds()) return Status::infeasible;
      if (assessment_.unboundedness.holds()) return Status::unbounded;
    }
    return std::nullopt;
  }

  Iteration& iteration_;
  Assessment& assessment_;
  CheckSchedule& schedule_;
  Report& report_;
  const Options& options_;
  const Stopwatch& clock_;
  double tolerance_, gap_tolerance_;
  Index limit_;
  double uncounted_ = 0;
};

}  // namespace opsplit::detail
