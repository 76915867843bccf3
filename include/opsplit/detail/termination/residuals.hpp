#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/termination/sizes.hpp"

namespace opsplit::detail {

/// What a test of the residuals finds.
struct ResidualVerdict {
  double residual = not_a_number;  ///< The largest relative one; NaN if something is not finite.
  double plain = infinity;         ///< The largest norm of a sum over that of its largest summand.
  bool is_rounding = false;  ///< All that exceeds the tolerance is as small as the arithmetic allows with these steps.
  double balanced_step = 0;  ///< A tau with which it may allow more.
  bool is_complete = true;   ///< Otherwise `residual` is only `plain`.
};

/// Compares the equations with their sizes. A block passes if each of its entries does, and its norm too.
class Residuals {
 public:
  OPSPLIT_COLD Residuals(const Conditions& conditions, const Sizes& sizes) : conditions_(conditions), sizes_(sizes) {
    for (std::size_t block = 0; block < conditions.graph.blocks.size(); ++block) {
      for (std::size_t b = 0; b < conditions.columns.size(); ++b)
        if (conditions.columns[b].block == block) blocks_.push_back({&conditions.columns[b], false, b, block});
      for (std::size_t b = 0; b < conditions.rows.size(); ++b)
        if (conditions.rows[b].error != nullptr && conditions.rows[b].block == block)
          blocks_.push_back({&conditions.rows[b], true, b, block});
    }
    for (const Place& each : blocks_) count_ += each.equation->scaling != nullptr ? 2 : 1;
  }

  std::size_t count() const { return count_; }

  /// By the norms of the summands and the problem's scales, for which the sizes need not have been measured.
  OPSPLIT_COLD ResidualVerdict read_plain(std::vector<BlockResidual>& list) const {
    ResidualVerdict verdict{.plain = 0};
    for (std::size_t k = 0; const Place& each : blocks_) {
      BlockResidual& block = list[k] = each.equation->label;
      block.norm = each.equation->plain.sum();
      block.size = each.equation->plain.largest_summand();
      if (conditions_.is_entrywise) block.size = max_or_nan(block.size, size_rule::vanishing * scale_of(each));
      verdict.plain =
          std::isfinite(block.norm + block.size) ? max_or_nan(verdict.plain, block.relative()) : not_a_number;
      k += each.equation->scaling != nullptr ? 2 : 1;
    }
    verdict.residual = verdict.plain;
    return verdict;
  }

  /// Completes what `read_plain` gave, once the sizes have been measured.
  void read(double tolerance, std::vector<BlockResidual>& list, ResidualVerdict& verdict) const {
    verdict.residual = 0;
    verdict.is_rounding = true;
    for (std::size_t k = 0; const Place& each : blocks_) {
      const Equation& equation = *each.equation;
      const Summary entries = summarize(each, tolerance);
      BlockResidual block = equation.label;
      block.norm = equation.scaled.sum();
      block.size = std::max(equation.scaled.largest_summand(), entries.floor);
      const bool is_norm_rounding = block.norm <= tolerance * block.size || block.norm <= stagnation * entries.noise;
      verdict.is_rounding = verdict.is_rounding && entries.is_rounding && (is_norm_rounding || !entries.pass);

      if (equation.scaling != nullptr) {
        list[k].size = std::max(list[k].size,
                                std::max(entries.floor, block.size * size_rule::vanishing) / equation.scaling->least);
        verdict.residual = max_or_nan(verdict.residual, list[k++].relative());
        block.equilibrated = true;
      }
      if (!(entries.worst.relative() <= block.relative())) {
        block.norm = entries.worst.norm;
        block.size = entries.worst.size;
        block.entry = conditions_.is_entrywise ? entries.worst.entry : -1;
      }
      if (block.relative() >= verdict.residual && entries.worst.entry >= 0)
        verdict.balanced_step =
            sizes_.balanced_step(each.is_row, each.index, static_cast<std::size_t>(entries.worst.entry));
      verdict.residual = max_or_nan(verdict.residual, (list[k++] = block).relative());
    }
  }

 private:
  /// An iteration comes to rest within so many roundings.
  static constexpr double stagnation = 4 * size_rule::rounding;

  struct Place {
    const Equation* equation;
    bool is_row;
    std::size_t index;  ///< Among the rows or the columns.
    std::size_t block;
  };

  struct Summary {
    BlockResidual worst;
    double floor = 0, noise = 0;  ///< For the norm.
    bool pass = true, is_rounding = true;
  };

  double scale_of(const Place& place) const {
    const Scales& scales = conditions_.graph.scales;
    const Row* row = place.is_row ? conditions_.rows[place.index].row : nullptr;
    return !place.is_row ? scales.slope : scales.length * (row != nullptr ? row_norm(conditions_.graph, *row) : 1);
  }

  const EntrySize& size_at(const Place& place, std::size_t i) const {
    return place.is_row ? sizes_.rows[place.index][i] : sizes_.columns[place.index][i];
  }

  /// What the violations of some bounds are worth at their multipliers, against the objective's terms. An x that is
  /// large enough meets any bounds to within the tolerance of its own size, also if they contradict each other.
  double share_of_objective(const Place& place) const {
    if (!place.is_row || conditions_.rows[place.index].kind != RowBlock::Kind::constraint) return 0;
    const RowBlock& block = conditions_.rows[place.index];
    double worth = std::abs(block.worth());
    double size = sizes_.objective;
    for (std::size_t i = 0; i < block.size; ++i) {
      worth += block.bound != nullptr ? (*block.dual)[i] * (*block.error)[i] : 0;
      size += (*block.dual)[i] * size_at(place, i).allowance;
    }
    return sizes_.objective > 0 ? worth / size : 0;
  }

  /// A parallel sum is one function, and often one side carries nearly all of it. Tested as blocks, an error in the
  /// other side's argument, times its dual, need be no smaller than one in this side's may be.
  double worth_of_other_side(const Place& place) const {
    if (!place.is_row || conditions_.is_entrywise) return 0;
    const RowBlock& own = conditions_.rows[place.index];
    if (own.kind != RowBlock::Kind::kinked || !own.row->rival) return 0;
    const RowBlock& other =
        *std::ranges::find(conditions_.rows, &conditions_.graph.rows[*own.row->rival], &RowBlock::row);
    if (other.kind != RowBlock::Kind::kinked || other.distance == nullptr || !((*own.dual)[0] > 0)) return 0;
    return (*other.distance)[0] * ((*other.dual)[0] / (*own.dual)[0]);
  }

  /// Summands that all vanish are measured against a fraction of the entries' sizes. For a gradient that fraction is
  /// squared, since the error of x is the gradient's times the square of a condition number.
  Summary summarize(const Place& place, double tolerance) const {
    const Equation& equation = *place.equation;
    const Moduli& own = place.is_row ? *conditions_.rows[place.index].dual : *conditions_.columns[place.index].value;
    const std::size_t count = place.is_row ? sizes_.rows[place.index].size() : sizes_.columns[place.index].size();
    const double fraction = place.is_row ? size_rule::vanishing : size_rule::vanishing * size_rule::vanishing;
    const double uncertainty =
        conditions_.is_entrywise && equation.uncertainty() > 0 ? conditions_.graph.epsilon / 2 : 0;
    const double other_side = worth_of_other_side(place);

    Summary summary;
    for (std::size_t i = 0; i < count; ++i) {
      const EntrySize& entry = size_at(place, i);
      BlockResidual here;
      here.norm = (*equation.error)[i] + (uncertainty > 0 ? uncertainty * own[i] / sizes_.step_of(place.block, i) : 0);
      here.size = std::max({entry.size, entry.allowance, other_side});
      here.entry = static_cast<Index>(i);
      if (i == 0 || here.relative() > summary.worst.relative() || std::isnan(here.relative())) summary.worst = here;
      if (here.norm <= tolerance * here.size) continue;
      summary.pass = false;
      summary.is_rounding =
          summary.is_rounding && here.norm <= stagnation * sizes_.spread_noise(place.is_row, place.index, i);
    }
    if (const double share = share_of_objective(place); share > summary.worst.relative())
      summary.worst.size = summary.worst.norm / share;
    const auto norm = [&](const auto& of) {
      return static_cast<double>(
          euclidean_norm(static_cast<Index>(count), [&](Index i) { return of(static_cast<std::size_t>(i)); }));
    };
    summary.floor =
        norm([&](std::size_t i) { return std::max(fraction * size_at(place, i).size, size_at(place, i).allowance); });
    summary.floor = std::max(summary.floor, other_side);
    summary.noise = norm([&](std::size_t i) { return sizes_.spread_noise(place.is_row, place.index, i); });
    return summary;
  }

  const Conditions& conditions_;
  const Sizes& sizes_;
  List<Place> blocks_;
  std::size_t count_ = 0;
};

}  // namespace opsplit::detail
