#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

#include "opsplit/detail/steps/tuning.hpp"
#include "opsplit/detail/support/list.hpp"
#include "opsplit/problem/residual.hpp"

namespace opsplit::detail {

/// A schedule for the penalties of parallel sums on a grid. The rule is our own.
///
/// No one penalty suits an image. At an edge the error dies quickly if the penalty is about the function's slope there.
/// In a flat region it dies if the penalty is about 1 / s^2, for the operator's singular value s at the region's width.
/// So the penalties rise and fall again, as the shifts of the alternating direction implicit method run through a
/// spectrum. Each cycle is longer and rises further than the last, and so reaches wider regions. The residuals are
/// small only at its end.
class PenaltyCycle {
 public:
  /// The penalties change after so many iterations.
  static constexpr Index stage = 4;

  /// Keeps the memory.
  void clear() {
    const PenaltyCycle none;
    *this = none;
  }

  /// Takes each row in turn, with the name of its dual and the number of its term.
  void add_side(double slope, const Tuning::CycleLevels& levels, char dual, std::size_t term) {
    sides_.push_back({levels.start * slope, levels.top * slope, levels.bottom * slope, &levels, dual, term});
  }

  /// For a warm start, which may be near the goal: a hold at an earlier solve's penalty comes before the first cycle.
  void hold_first(std::size_t side, double penalty) {
    sides_[side].inherited = penalty;
    number_ = -1;
    is_holding_ = true;
  }

  /// The cycles are few, so that ADMM's convergence theorem applies after them.
  bool is_running() const { return !sides_.empty() && number_ < Tuning::most_cycles; }

  /// Of the present epoch, which is a cycle or a hold at its last penalties.
  Index length() const {
    const double stages = Tuning::first_cycle * std::pow(Tuning::cycle_growth, number_) / stage;
    return stage * (is_holding_ ? 2 : std::lround(stages));
  }

  /// At so many iterations into the epoch.
  double penalty(std::size_t side, Index position) const {
    const auto [start, top, bottom, levels, dual, term, imbalance, inherited] = sides_[side];
    if (number_ < 0) return inherited;
    const Index begun = position - position % stage;
    const double phase = is_holding_ ? 1 : static_cast<double>(begun) / static_cast<double>(length() - stage);
    if (phase < Tuning::cycle_top) return start * std::pow(top / start, phase / Tuning::cycle_top);
    const double left = std::max(0.0, (Tuning::cycle_bottom - phase) / (Tuning::cycle_bottom - Tuning::cycle_top));
    return bottom * std::pow(top / bottom, std::pow(left, Tuning::cycle_bend));
  }

  /// Less before a test, since a mode that the plain step removes contracts only by the over-relaxation.
  double relaxation(Index position) const {
    if (number_ == 0 && !is_holding_ && position < stage) return 1;
    return position + 2 * stage >= length() ? Tuning::cycle_last_relaxation : Tuning::admm_relaxation;
  }

  /// At the end of the epoch, where the error is `excess` times the goal.
  void note_test(double excess, std::span<const BlockResidual> residuals) {
    excess_ = excess;
    const auto side_of = [&](const BlockResidual& block) {
      return std::ranges::find_if(
          sides_, [&](const Side& side) { return side.dual == block.block && side.term == block.term; });
    };
    double of_unknowns = 0;
    for (const BlockResidual& each : residuals)
      if (side_of(each) == sides_.end()) of_unknowns = std::max(of_unknowns, each.relative());
    for (const BlockResidual& each : residuals)
      if (side_of(each) != sides_.end() && of_unknowns > 0) side_of(each)->imbalance = each.relative() / of_unknowns;
  }

  /// Holds on while the goal is near, and draws nearer.
  void next_epoch() {
    const double epochs_needed = is_holding_ ? std::log(excess_) / std::log(last_excess_ / excess_) : 0;
    const bool is_near = excess_ < Tuning::cycle_near_miss && epochs_needed >= 0 && epochs_needed < Tuning::most_holds;
    is_holding_ = excess_ <= 1 || is_near;
    if (number_ >= 0) move_levels();
    if (!is_holding_) number_ = is_worth_another() ? number_ + 1 : Tuning::most_cycles;
    if (!is_holding_) excess_before_cycle_ = excess_;
    for (Side& side : sides_) side.imbalance = 1;
    last_excess_ = std::exchange(excess_, infinity);
  }

 private:
  struct Side {
    double start, top, bottom;
    const Tuning::CycleLevels* levels;
    char dual;
    std::size_t term;
    double imbalance = 1;  ///< Its row's residual over the largest of an unknown.
    double inherited = 0;
  };

  /// A larger penalty lowers the residual of its row and raises those of the unknowns, so the bottom moves to where
  /// they are alike. Late tops grow like the square of the length, as 1 / s^2 does with a region's width.
  void move_levels() {
    const bool is_late = number_ >= Tuning::fitted_cycles - 1;
    for (Side& side : sides_) {
      const double change =
          std::clamp(std::sqrt(side.imbalance), +Tuning::cycle_least_change, +Tuning::cycle_most_change);
      side.start = side.bottom;
      side.bottom *= change;
      side.top *= std::max(1.0, change);
      if (is_holding_) continue;
      side.bottom *= is_late ? 1 : side.levels->bottom_growth;
      side.top *= is_late ? Tuning::cycle_growth * Tuning::cycle_growth : side.levels->top_growth;
    }
  }

  /// Not if the penalties are far too high for all rows, or if a late cycle has gained nothing.
  bool is_worth_another() const {
    bool suits = number_ < 0;
    for (const Side& side : sides_) suits = suits || side.imbalance >= Tuning::cycle_least_imbalance;
    return suits && (number_ < Tuning::fitted_cycles - 1 || excess_ < excess_before_cycle_);
  }

  List<Side> sides_;
  int number_ = 0;
  bool is_holding_ = false;
  double excess_ = infinity, last_excess_ = infinity, excess_before_cycle_ = infinity;
};

}  // namespace opsplit::detail
