#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "opsplit/detail/driver/observer_list.hpp"
#include "opsplit/detail/spaces/communicator.hpp"
#include "opsplit/detail/support/deadline.hpp"
#include "opsplit/detail/support/linkage.hpp"

namespace opsplit::detail {

/// When the time is up, and when observers are due.
///
/// Ranks have clocks and observers of their own, and cannot ask one another in every iteration. So they synchronise,
/// and settle the iterations up to the next time, which comes as soon as any rank wants it. With neither a time limit
/// nor an observer, the first time is the only one.
class SyncSchedule {
 public:
  SyncSchedule(Communicator* communicator, ObserverList& observers, const Deadline& deadline, Index first)
      : communicator_(communicator),
        observers_(observers),
        deadline_(deadline),
        first_(static_cast<Accumulator>(first)) {}

  /// Refuses options that differ between the ranks.
  void require_same(double tolerance, double gap_tolerance, Index limit, Index check_interval) const {
    if (communicator_ != nullptr)
      require_same_on_all_ranks(*communicator_, "the tolerances, max_iterations and check_interval", tolerance,
                                gap_tolerance, limit, check_interval);
  }

  /// To be asked before iteration n, and before anything else about it.
  bool is_late(Index n) {
    if (communicator_ == nullptr) return deadline_.has_passed();
    if (!is_settled(n)) synchronize(n, [] { return Signal::proceed; });
    return late_;
  }

  /// Whether iteration n must be taken on its own.
  bool is_due(Index n) {
    return communicator_ == nullptr ? observers_.due(n) : !is_settled(n) || static_cast<Accumulator>(n) == due_;
  }

  Signal notify(const Progress& progress) {
    if (communicator_ == nullptr) return observers_.notify(progress);
    observers_.measure_objective();  // which takes all ranks, whichever of them will ask for it
    return synchronize(progress.iteration + 1, [&] {
      return observers_.due(progress.iteration) ? observers_.notify(progress) : Signal::proceed;
    });
  }

 private:
  static constexpr Accumulator no_iteration = std::numeric_limits<Accumulator>::infinity();

  bool is_settled(Index n) const { return n >= from_ && static_cast<Accumulator>(n) < until_; }

  /// Settles the iterations from n on, after `business`.
  OPSPLIT_COLD Signal synchronize(Index n, FunctionRef<Signal()> business) {
    std::array<Accumulator, 4> maxima{};  // the earliest iteration wins by its negative
    const auto contribute = [&] {
      const bool stop = business() == Signal::stop;
      const Accumulator until = static_cast<Accumulator>(n) + sync_interval(n);
      maxima = {static_cast<Accumulator>(stop), static_cast<Accumulator>(deadline_.has_passed()), -until,
                -first_due(n, until)};
    };
    communicator_->collectively(contribute, maxima);
    late_ = maxima[1] > 0;
    due_ = -maxima[3];
    from_ = n;
    until_ = std::min(-maxima[2], due_ + 1);
    return maxima[0] > 0 ? Signal::stop : Signal::proceed;
  }

  /// For how many iterations this rank can do without synchronising: no more than it has timed, half of those that fit
  /// before the limit, and so few that an observer that goes by a clock or a signal is soon asked again.
  Accumulator sync_interval(Index n) const {
    constexpr double observers_wait = 0.25;
    const double seconds = std::min(deadline_.seconds_left() / 2, observers_.empty() ? infinity : observers_wait);
    if (seconds == infinity) return no_iteration;
    const Accumulator timed = static_cast<Accumulator>(n) - first_;
    return timed < 1 ? 1 : std::clamp<Accumulator>(std::floor(timed * seconds / running_.seconds()), 1, timed);
  }

  Accumulator first_due(Index n, Accumulator until) const {
    for (; !observers_.empty() && static_cast<Accumulator>(n) < until; ++n)
      if (observers_.due(n)) return static_cast<Accumulator>(n);
    return no_iteration;
  }

  Communicator* communicator_;
  ObserverList& observers_;
  const Deadline& deadline_;
  Stopwatch running_;
  Accumulator first_;
  Index from_ = 0;
  Accumulator until_ = 0, due_ = no_iteration;
  bool late_ = false;
};

}  // namespace opsplit::detail
