#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "opsplit/concepts/team.hpp"
#include "opsplit/spaces/plan/coefficient.hpp"
#include "opsplit/spaces/plan/statement.hpp"

namespace opsplit::detail {

enum class Fold : std::uint8_t { sum, maximum };

/// A statement that takes one number from its vectors.
struct Reduction : Statement {
  Reduction* as_reduction() final { return this; }
  void prepare(Index tiles) final { partial.resize(static_cast<std::size_t>(tiles)); }

  /// In the order of the tiles, whichever thread took them.
  void finish() final {
    total = 0;
    for (const Wide part : partial) total = folded(total, part);
  }

  Wide folded(Wide a, Wide b) const { return fold == Fold::sum ? a + b : max_or_nan(a, b); }

  Fold fold = Fold::sum;
  std::vector<Wide> partial;
  Wide total = 0;
};

/// Reductions whose totals the ranks of a team combine in one go.
///
/// A total that each rank has in full, as of a vector that all hold, takes part too, as a maximum. Whatever is decided
/// from it is then the same everywhere, even if one rank's copy has gone wrong.
class Totals {
 public:
  void add(Reduction& reduction) {
    const bool is_share = reduction.tiled && reduction.fold == Fold::sum && reduction.reads.front()->team != nullptr;
    List& list = is_share ? sums_ : maxima_;
    list.reductions.push_back(&reduction);
    list.numbers.resize(list.reductions.size());
  }

  /// Communicates only if one of them has run.
  void combine(Team& team, Extras extras) {
    const std::span<Wide> sums = sums_.collect(extras);
    const std::span<Wide> maxima = maxima_.collect(extras);
    if (sums.empty() && maxima.empty()) return;
    team.combine(sums, maxima);
    sums_.hand_back(extras);
    maxima_.hand_back(extras);
  }

 private:
  struct List {
    /// No sweep runs on a rank without entries, whose total is therefore left over from the last run.
    std::span<Wide> collect(Extras extras) {
      std::size_t count = 0;
      for (const Reduction* each : reductions)
        if (each->runs_with(extras)) numbers[count++] = each->tiled && each->partial.empty() ? 0 : each->total;
      return {numbers.data(), count};
    }

    void hand_back(Extras extras) const {
      std::size_t count = 0;
      for (Reduction* each : reductions)
        if (each->runs_with(extras)) each->total = numbers[count++];
    }

    std::vector<Reduction*> reductions;
    std::vector<Wide> numbers;
  };

  List sums_, maxima_;
};

}  // namespace opsplit::detail
