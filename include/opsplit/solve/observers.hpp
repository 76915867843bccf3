#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <ostream>
#include <sstream>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/concepts/error.hpp"
#include "opsplit/solve/observer.hpp"
#include "opsplit/solve/result.hpp"

// Ready-made observers.

namespace opsplit {
namespace detail {

/// <iomanip> would do, but is slow to compile.
template <class Number>
void print_in(std::ostream& stream, int width, Number number, int precision = 0) {
  stream.width(width);
  stream.precision(precision);
  stream << number;
}

class Periodic {
 public:
  explicit Periodic(Index interval) : interval_(interval) {
    require(interval > 0, "an observer's interval must be positive, but is ", interval);
  }

  bool due(Index iteration) const { return iteration % interval_ == 0; }

 private:
  Index interval_;
};

template <class O>
struct Every : Periodic {
  static constexpr bool reads_terms = may_read_terms<std::remove_reference_t<O>>;

  O observer;

  template <class Shown>
    requires std::invocable<O&, const Shown&>
  auto operator()(const Shown& now) {
    return observer(now);
  }

  void finish(const Report& report) {
    if constexpr (requires { observer.finish(report); }) observer.finish(report);
  }
};

}  // namespace detail

/// Calls `observer` only at multiples of `interval`. An observer given by name is used in place, not copied.
template <std::move_constructible O>
auto every(Index interval, O&& observer) {
  return detail::Every<O>{detail::Periodic(interval), std::forward<O>(observer)};
}

/// Records every `interval`-th iteration.
class History : public detail::Periodic {
 public:
  static constexpr bool reads_terms = false;

  struct Entry {
    Index iteration;
    double seconds, residual, objective;
  };

  explicit History(Index interval = 1) : Periodic(interval) {}

  template <std::derived_from<Progress> Shown>
  void operator()(const Shown& now) {
    entries.push_back({now.iteration, now.seconds, now.residual, now.objective()});
  }

  std::vector<Entry> entries;
};

/// Prints a row for every `interval`-th iteration, and the status at the end.
class LogTable : public detail::Periodic {
 public:
  static constexpr bool reads_terms = false;

  explicit LogTable(std::ostream& stream, Index interval = 100) : Periodic(interval), stream_(stream) {}

  template <std::derived_from<Progress> Shown>
  void operator()(const Shown& now) {
    print({now.iteration, now.seconds, now.residual, now.objective()});
  }

  void finish(const Report& report) {
    if (report.iterations != printed_) print({report.iterations, report.seconds, report.residual, report.objective});
    stream_ << report.status << '\n' << std::flush;
    printed_ = -1;
  }

 private:
  void print(const History::Entry& entry) {
    std::ostringstream row;  // leaves the format of the user's stream alone
    if (printed_ < 0) row << "iteration   seconds   residual        objective\n";
    detail::print_in(row, 9, entry.iteration);
    detail::print_in(row << std::fixed, 10, entry.seconds, 3);
    detail::print_in(row << std::scientific, 11, entry.residual, 2);
    detail::print_in(row, 17, entry.objective, 8);
    stream_ << row.str() << '\n' << std::flush;
    printed_ = entry.iteration;
  }

  std::ostream& stream_;
  Index printed_ = -1;
};

/// Redraws one line of a terminal. The bar shows the digits of the residual gained, out of those that the tolerance
/// asks for, or the share of the iteration limit if that is further on.
class ProgressBar {
 public:
  explicit ProgressBar(std::ostream& terminal) : terminal_(terminal) {}

  /// At most five times a second, and seldom enough that measuring for it costs a few per cent.
  bool due(Index iteration) const {
    constexpr Index fewest_iterations = 40;
    if (drawn_ == 0) return true;
    return iteration >= drawn_ + fewest_iterations && Clock::now() - drawn_at_ > std::chrono::milliseconds(200);
  }

  void operator()(const Progress& now) {
    const double by_count = static_cast<double>(now.iteration) / static_cast<double>(now.max_iterations);
    const double by_digits = now.tolerance > 0 ? std::log(now.residual) / std::log(now.tolerance) : 0;
    done_ = std::min(std::max({done_, by_count, by_digits}), 1.0);
    draw(now.iteration, now.residual);
    drawn_ = now.iteration;
    drawn_at_ = Clock::now();
  }

  void finish(const Report& report) {
    if (report.status == Status::converged || report.status == Status::gap_reached ||
        report.status == Status::converged_nearby)
      done_ = 1;
    draw(report.iterations, report.residual);
    terminal_ << '\n' << std::flush;
    done_ = 0;
    drawn_ = 0;
  }

 private:
  using Clock = std::chrono::steady_clock;

  void draw(Index iteration, double residual) const {
    constexpr std::size_t width = 30;
    const auto filled = static_cast<std::size_t>(done_ * width);
    std::ostringstream line;
    line << "\r[" << std::string(filled, '#') << std::string(width - filled, '.') << "] ";
    detail::print_in(line, 3, static_cast<Index>(100 * done_));
    detail::print_in(line << "%  iteration " << iteration << "  residual " << std::scientific, 0, residual, 1);
    terminal_ << line.str() << std::flush;
  }

  std::ostream& terminal_;
  double done_ = 0;
  Index drawn_ = 0;
  Clock::time_point drawn_at_;
};

}  // namespace opsplit
