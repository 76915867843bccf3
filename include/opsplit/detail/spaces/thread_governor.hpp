#pragma once

#include <algorithm>

namespace opsplit::detail {

/// Decides whether the next parallel region gets its threads. A thread that has to share its core holds up all others
/// at each barrier, and one thread alone is then faster. No result depends on this. All times are in seconds.
class ThreadGovernor {
 public:
  bool allows_threads(double now) const { return now >= alone_until_; }

  /// A region has ended. `work` is the processor time of all its threads without their waiting, and so about what one
  /// would have taken.
  void note(double start, double end, double work) {
    credit_ = std::min(credit_ + work - (end - start), most_credit);
    if (credit_ == most_credit) patience_ = 0;
    if (credit_ >= 0) return;
    alone_until_ = end - patience_ * credit_;
    patience_ = std::clamp(2 * patience_, least_patience, most_patience);
    credit_ = 0;
  }

 private:
  /// What threads have gained excuses later losses up to this, which is a few time slices of a scheduler.
  static constexpr double most_credit = 0.02;
  /// After a loss it goes on alone for so many times as long, so that trying again costs that share at most. A
  /// single loss does not count, since a new thread often starts on the core of the one that made it.
  static constexpr double least_patience = 16, most_patience = 64;

  double credit_ = most_credit / 4, patience_ = 0, alone_until_ = 0;
};

}  // namespace opsplit::detail
