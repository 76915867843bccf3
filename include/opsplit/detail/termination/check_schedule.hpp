#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/termination/stagnation.hpp"

namespace opsplit::detail {

/// When to test for convergence next. A test costs a few iterations, so each is put where the rate since the last
/// one says that the goal will be met. It depends on no clock, so a solve always ends at the same iteration.
class CheckSchedule {
 public:
  /// A warm start may be a solution already.
  explicit CheckSchedule(bool warm = false) : next_(warm ? 1 : 16) {}

  bool due(Index iteration) const { return iteration >= next_; }

  /// Notes that the error is `excess` times the goal, and the norm of the worst block's residual. Returns whether
  /// that has hardly fallen since the last test.
  bool note(Index iteration, double excess, double norm) {
    const auto n = static_cast<double>(iteration);
    const double rate = std::log(excess_ / excess) / (n - static_cast<double>(last_));
    const double needed = last_ > 0 && rate > 0 && std::isfinite(rate) ? 1.05 * std::log(excess) / rate : infinity;
    // Convergence often speeds up, as steps adapt or the active constraints settle, so never wait too long.
    // Near the goal, tests that cost c iterations and the wait for the last cost least at a spacing of sqrt(2 c n).
    const double far = needed > 2 * n && n < 256 ? n : n / 2;
    const double longest = std::max(6.0, excess > 30 ? far : std::min(n / 2, 3 * std::sqrt(n)));
    const bool stalled = last_ > 0 && !(norm < 0.8 * norm_);
    next_ = iteration + static_cast<Index>(std::ceil(std::clamp(needed, std::clamp(n / 20, 2.0, longest), longest)));
    remaining_ =
        std::min(needed, n * (excess - 1));  // two tests may show no gain, but the error falls at least as 1 / n
    last_ = iteration;
    excess_ = excess;
    norm_ = norm;
    return stalled;
  }

  /// At the latest.
  void test_after(Index iteration) { next_ = std::min(next_, iteration + 1); }

  /// How many more iterations the rate between the last two tests foretells.
  double remaining() const { return remaining_; }

  double last_plain = infinity;  ///< For `stopping::Request`.
  Index began_at = 0;            ///< The iterations before the present method took over.
  Stagnation stagnation;

 private:
  Index next_;
  Index last_ = 0;
  double excess_ = infinity, norm_ = infinity, remaining_ = infinity;
};

}  // namespace opsplit::detail
