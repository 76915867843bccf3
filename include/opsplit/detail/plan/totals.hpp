#pragma once

#include <cmath>
#include <cstddef>
#include <limits>
#include <span>

#include "opsplit/detail/plan/statement.hpp"
#include "opsplit/detail/spaces/communicator.hpp"

namespace opsplit::detail {

/// A statement that takes one number from its vectors.
struct Reduction : Statement {
  Reduction* as_reduction() final { return this; }
  void prepare(Index tiles) final { partial = List<Accumulator>(static_cast<std::size_t>(tiles)); }

  /// In the order of the tiles, whichever thread took them.
  void finish() final {
    total = 0;
    for (const Accumulator part : partial) total = folded(total, part);
  }

  Accumulator folded(Accumulator a, Accumulator b) const {
    if (fold != Fold::length) return fold == Fold::maximum ? max_or_nan(a, b) : a + b;
    return a == 0 ? b : euclidean_norm(2, [&](Index i) { return i == 0 ? a : b; });
  }

  Fold fold = Fold::sum;
  List<Accumulator> partial;
  Accumulator total = 0;

 protected:
  ~Reduction() = default;
};

/// Reductions whose totals the ranks combine in one go.
///
/// A total that each rank has in full, as of a vector that all hold, takes part too, as a maximum. Whatever is decided
/// from it is then the same everywhere, even if one rank's copy has gone wrong.
class Totals {
 public:
  void add(Reduction& reduction) {
    const bool is_share =
        reduction.tiled && reduction.fold != Fold::maximum && reduction.reads[0]->like.communicator() != nullptr;
    Group& list = is_share ? sums_ : maxima_;
    list.reductions.push_back(&reduction);
    for (std::size_t k = 0; k < Group::most_numbers; ++k) list.numbers.push_back(0);
  }

  /// Communicates only if one of them has run.
  [[gnu::noinline]] void combine(Communicator& communicator, Extras extras) {
    const std::span<Accumulator> sums = sums_.collect(extras);
    const std::span<Accumulator> maxima = maxima_.collect(extras);
    if (sums.empty() && maxima.empty()) return;
    communicator.combine(sums, maxima);
    sums_.hand_back(extras);
    maxima_.hand_back(extras);
  }

 private:
  struct Group {
    /// Lengths are added as squares. Where those may leave the range they are added in each of three units.
    static constexpr std::size_t most_numbers = squares_fit_accumulator ? 1 : 3;
    static Accumulator unit(std::size_t k) {
      return k == 0 ? 1 : unit_for_squares(k == 1 ? 0 : std::numeric_limits<Accumulator>::max());
    }
    bool is_squared(const Reduction& each) const { return is_sum && each.fold == Fold::length; }

    /// No sweep runs on a rank without entries, whose total is therefore left over from the last run.
    std::span<Accumulator> collect(Extras extras) {
      std::size_t count = 0;
      for (const Reduction* each : reductions) {
        if (!each->runs_with(extras)) continue;
        const Accumulator total = each->tiled && each->partial.empty() ? 0 : each->total;
        if (!is_squared(*each)) numbers[count++] = total;
        for (std::size_t k = 0; is_squared(*each) && k < most_numbers; ++k)
          numbers[count++] = total / unit(k) * (total / unit(k));
      }
      return {numbers.begin(), count};
    }

    void hand_back(Extras extras) const {
      std::size_t count = 0;
      for (Reduction* each : reductions) {
        if (!each->runs_with(extras)) continue;
        each->total = is_squared(*each) ? std::sqrt(numbers[count]) : numbers[count];
        const Accumulator fitting = unit_for_squares(each->total);
        for (std::size_t k = 1; is_squared(*each) && k < most_numbers; ++k)
          if (unit(k) == fitting) each->total = fitting * std::sqrt(numbers[count + k]);
        count += is_squared(*each) ? most_numbers : 1;
      }
    }

    bool is_sum;
    List<Reduction*> reductions{};
    List<Accumulator> numbers{};
  };

  Group sums_{true}, maxima_{false};
};

}  // namespace opsplit::detail
