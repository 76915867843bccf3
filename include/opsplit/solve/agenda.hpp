#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <limits>

#include "opsplit/concepts/team.hpp"
#include "opsplit/solve/audience.hpp"

namespace opsplit::detail {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// When the time is up, and when observers are due.
///
/// The ranks of a team have clocks and observers of their own, and cannot ask one another in every iteration. So they
/// meet, and settle the iterations up to the next meeting, which comes as soon as any rank wants it. With neither a
/// time limit nor an observer, the first meeting is the only one.
class Agenda {
 public:
  Agenda(Team* team, Audience& audience, const Stopwatch& clock, double time_limit, Index first)
      : team_(team), audience_(audience), clock_(clock), time_limit_(time_limit), first_(static_cast<Wide>(first)) {}

  /// To be asked before iteration n, and before anything else about it.
  bool is_late(Index n) {
    if (team_ == nullptr) return is_late_here();
    if (!is_settled(n)) meet(n, [] { return Signal::proceed; });
    return late_;
  }

  /// Whether iteration n must be taken on its own.
  bool is_due(Index n) { return team_ == nullptr ? audience_.due(n) : !is_settled(n) || static_cast<Wide>(n) == due_; }

  Signal show(const Progress& progress) {
    if (team_ == nullptr) return audience_.show(progress);
    audience_.measure_objective();  // which takes all ranks, whichever of them will ask for it
    return meet(progress.iteration + 1,
                [&] { return audience_.due(progress.iteration) ? audience_.show(progress) : Signal::proceed; });
  }

 private:
  static constexpr Wide never = std::numeric_limits<Wide>::infinity();

  bool is_late_here() const { return time_limit_ < infinity && clock_.seconds() >= time_limit_; }
  bool is_settled(Index n) const { return n >= from_ && static_cast<Wide>(n) < until_; }

  /// Settles the iterations from n on, after `business`.
  template <class Business>
  Signal meet(Index n, const Business& business) {
    std::array<Wide, 4> votes{};  // maxima, so the earliest iteration wins by its negative
    const auto vote = [&] {
      const bool stop = business() == Signal::stop;
      const Wide until = static_cast<Wide>(n) + patience(n);
      votes = {stop ? 1.0L : 0.0L, is_late_here() ? 1.0L : 0.0L, -until, -first_due(n, until)};
    };
    team_->together(vote, votes);
    late_ = votes[1] > 0;
    due_ = -votes[3];
    from_ = n;
    until_ = std::min(-votes[2], due_ + 1);
    return votes[0] > 0 ? Signal::stop : Signal::proceed;
  }

  /// For how many iterations this rank can do without a meeting: no more than it has timed, half of those that fit
  /// before the limit, and so few that an observer that goes by a clock or a signal is soon asked again.
  Wide patience(Index n) const {
    constexpr double observers_wait = 0.25;
    const double seconds =
        std::min((time_limit_ - clock_.seconds()) / 2, audience_.empty() ? infinity : observers_wait);
    if (seconds == infinity) return never;
    const Wide timed = static_cast<Wide>(n) - first_;
    return timed < 1 ? 1 : std::clamp<Wide>(std::floor(timed * seconds / running_.seconds()), 1, timed);
  }

  Wide first_due(Index n, Wide until) const {
    for (; !audience_.empty() && static_cast<Wide>(n) < until; ++n)
      if (audience_.due(n)) return static_cast<Wide>(n);
    return never;
  }

  Team* team_;
  Audience& audience_;
  const Stopwatch& clock_;
  Stopwatch running_;
  double time_limit_;
  Wide first_;
  Index from_ = 0;
  Wide until_ = 0, due_ = never;
  bool late_ = false;
};

}  // namespace opsplit::detail
