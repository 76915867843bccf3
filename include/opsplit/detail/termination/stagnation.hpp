#pragma once

#include <algorithm>
#include <cstdint>
#include <utility>

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// Tells when the arithmetic cannot reach the goal: the error is no more than rounding, and has not halved for some
/// time. That may be the fault of the steps, so they are first chosen anew a few times.
class Stagnation {
 public:
  enum class Advice : std::uint8_t { go_on, rebalance, give_up };

  /// Notes a test at which the error was `excess` times the goal. `patience` is the least wait, in iterations.
  Advice note(Index iteration, double excess, bool is_rounding, Index patience) {
    constexpr int most_attempts = 3;
    // Steps that adapt to rounding errors throw the error about, and now and then beyond what rounding explains.
    if (has_begun_ && !is_rounding && excess >= level_ / 2) return Advice::go_on;
    if (!is_rounding || since_ == 0 || excess < level_ / 2) {
      since_ = is_rounding ? iteration : 0;
      level_ = excess;
      return Advice::go_on;
    }
    has_begun_ = true;
    if (iteration < since_ + patience + since_ / 8) return Advice::go_on;
    since_ = 0;
    if (!std::exchange(has_stalled_, true)) return Advice::go_on;  // the test now forgives more
    return attempts_++ < most_attempts ? Advice::rebalance : Advice::give_up;
  }

  /// Notes the step that a test found balanced, and returns it over the least so far. Rounding can hide the solution's
  /// length from a test, which then takes a larger one, as an outlier's.
  double note_step(double step) {
    if (!(step > 0)) return 1;
    const double earlier = least_step_;
    least_step_ = std::min(least_step_, step);
    return step / earlier;
  }

  double least_step() const { return least_step_; }

  /// Whether the solve may end so, and should therefore keep its best point.
  bool has_begun() const { return has_begun_; }

  /// Whether it has once waited in vain.
  bool has_stalled() const { return has_stalled_; }

 private:
  Index since_ = 0;
  double level_ = infinity, least_step_ = infinity;
  int attempts_ = 0;
  bool has_begun_ = false, has_stalled_ = false;
};

}  // namespace opsplit::detail
