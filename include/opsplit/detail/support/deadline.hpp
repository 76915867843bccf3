#pragma once

#include <chrono>
#include <cstddef>
#include <limits>
#include <utility>

namespace opsplit::detail {

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
};

/// The clock and the time limit of one solve.
class Deadline : public Stopwatch {
 public:
  explicit Deadline(double limit) : limit_(limit) {}

  double seconds_left() const { return limit_ - seconds(); }
  bool has_passed() const { return limit_ < std::numeric_limits<double>::infinity() && seconds_left() <= 0; }
  /// Whether an inner iteration was cut short. Its error is then unknown, so no test may pass.
  bool has_interrupted() const { return has_interrupted_; }

  /// While it lives, inner iterations on this thread obey the deadline, or none if that is null.
  class Scope {
   public:
    explicit Scope(Deadline* deadline) : outer_(std::exchange(current(), deadline)) {}
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope() { current() = outer_; }

   private:
    Deadline* outer_;
  };

  /// For an inner iteration that may stop anywhere, since its answer is tested afresh.
  static bool is_up() { return current() != nullptr && current()->has_passed(); }

  /// Whether an inner iteration has to stop after so many steps. A short one always ends, so that a solve which is
  /// out of time can still test its last point.
  static bool interrupts(std::ptrdiff_t steps, std::ptrdiff_t interval = 128) {
    Deadline* deadline = steps > 0 && steps % interval == 0 ? current() : nullptr;
    if (deadline == nullptr || !deadline->has_passed()) return false;
    return deadline->has_interrupted_ = true;
  }

  /// Whether the set-up has to stop measuring. A short one always ends, so that a solver can go on with what it found.
  static bool interrupts_set_up() {
    constexpr double short_seconds = 0.02;
    return is_up() && current()->seconds() > short_seconds && interrupts(1, 1);
  }

 private:
  static Deadline*& current() {
    static thread_local Deadline* deadline = nullptr;
    return deadline;
  }

  double limit_;
  bool has_interrupted_ = false;
};

}  // namespace opsplit::detail
