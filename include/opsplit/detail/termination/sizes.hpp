#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/termination/solution_scales.hpp"

// What each entry of an equation is measured against. The rule is our own; docs/results.md states it for users.
//
// The sum of the moduli of an entry's terms gives the backward error of Oettli and Prager, in which no large entry
// hides a small one. But it grows with an offset, and vanishes with the solution. So the solution's length and force
// bound the sizes from above, and a thousandth of them does from below.

namespace opsplit::detail {

class Sizes : public SolutionScales {
 public:
  using SolutionScales::SolutionScales;

  /// After the conditions have been evaluated. `start` is the length of the point that the solve began at.
  void measure(double tolerance, double start, bool has_stalled) {
    start_ = start;
    tolerance_ = tolerance;
    has_stalled_ = has_stalled;
    add_up(start);
    find_scales();
    for_each_column([&](std::size_t b, std::size_t j, ColumnSize& column, std::size_t c) {
      size_column(b, j, column, scales_[c]);
    });
    size_rows();
    add_up_objective();
  }

  double objective = 0;  ///< The sum of the moduli of its terms, as force times length and multiplier times bound.

 private:
  static constexpr double most_loss = 100;  ///< Two digits.

  /// Rounding is forgiven within the tolerance of `scale`, and where the solution has no scale, only once
  /// the error has stopped falling. In double, an offset that leaves fewer than six digits may cost up to two of them.
  double allowance(double magnitude, double noise, double scale, bool is_of_solution) const {
    constexpr double offset_share = 4e-9;
    const double error =
        graph_.epsilon *
        (is_of_solution || has_stalled_ ? rounding * (scale < infinity ? noise : magnitude) : magnitude / 2);
    return std::max(std::min(error / tolerance_, scale), std::min(offset_share * magnitude, most_loss * scale));
  }

  void size_column(std::size_t b, std::size_t j, ColumnSize& column, const Scale& scale) const {
    const ColumnBlock& block = conditions_.columns[b];
    const double value = (*block.value)[j];
    if (scale.length < infinity) {
      const double own = column.curvature > 0 ? column.terms / column.curvature * column.unit : 0;
      column.length =
          std::clamp(std::max(value, own), vanishing * scale.length * column.unit, scale.length * column.unit);
    }
    double force = scale.force / column.unit;
    if (force < infinity) {
      const double floor = column.constant > 0 ? 0 : vanishing * force;
      const double own = std::max(column.terms, column.curvature * column.length / column.unit);
      column.size = std::max(column.slopes, std::clamp(own, floor, force));
    } else if (scale.has_forces) {
      if (has_kinks_ && graph_.scales.slope > 0) force = graph_.scales.slope / column.unit;
      if (column.curvature > 0) force = std::min(force, column.curvature * scale.length);
    } else {
      column.allowance =
          column.terms + (value + column.length + least_length_ / tolerance_ * column.unit) / step_of(block.block, j);
      return;
    }
    // A witness is known to within the rounding of x over its step, at best the balanced one.
    const double step = scale.length < infinity ? scale.length * column.unit / force : step_of(block.block, j);
    const double witness = force < infinity ? (value + column.inherited) / step : 0;
    // An entry that is zero to within its neighbours' rounding has no size of its own.
    const double largest = scale.largest_magnitude / column.unit;
    const bool is_zero =
        has_stalled_ && scale.force == infinity && column.magnitude < rounding * graph_.epsilon * largest;
    const double extra = is_zero ? largest : 0;
    column.allowance = allowance(column.magnitude + column.terms + witness + extra, column.noise + extra, force,
                                 scale.force < infinity);
  }

  void size_rows() {
    for (const Coupling& coupling : conditions_.couplings) {
      if (conditions_.rows[coupling.rows].error == nullptr) continue;
      const Moduli& value = *conditions_.columns[coupling.columns].value;
      EntrySize* const row = rows[coupling.rows].begin();
      const ColumnSize* const column = columns[coupling.columns].begin();
      // An exact zero has no error to make room for, and its coefficient must not hide the others'.
      coupling.moduli->to_rows([&](std::size_t j) { return column[j].length * (value[j] > 0 ? 1 : vanishing); },
                               [&](std::size_t i, double term) { row[i].size += term; });
    }
    for_each_row([&](std::size_t b, std::size_t i, EntrySize& row, std::size_t c) {
      const RowBlock& block = conditions_.rows[b];
      if (block.error == nullptr) return;
      const double length = scales_[c].length * row.unit;
      // A bound that holds is a datum, however small. It also limits what the rounding of long steps can excuse.
      const double datum = block.bound != nullptr && (*block.dual)[i] > 0 ? (*block.bound)[i] + (*block.shift)[i] : 0;
      const double most = datum > 0 ? row.terms + datum : infinity;
      // At an exact fit the functions vanish, and the distance of a bound says nothing of what their errors cost.
      const bool vanishes = block.kind == Kind::kinked && scales_[c].fits_exactly && conditions_.is_entrywise;
      row.size = std::max(std::min(row.size * (vanishes ? vanishing : 1), most), own_size(b, i, length));
      row.allowance =
          std::min(most_loss * most + vanishing * length,
                   allowance(row.magnitude + rounding_of_dual(b, i, scales_[c]), row.noise, length, length < infinity));
    });
    for (std::size_t b = 0; b < rows.size(); ++b) spread(b, &EntrySize::size);
  }

  /// The magnitude whose rounding a row's witness is forgiven for its dual.
  double rounding_of_dual(std::size_t b, std::size_t i, const Scale& scale) const {
    const RowBlock& block = conditions_.rows[b];
    const EntrySize& row = rows[b][i];
    // Exact zeros meet a bound of zero exactly, and so a kink that no force acts on, as in an empty row.
    const bool is_at_zero =
        block.bound != nullptr ? (*block.bound)[i] == 0 : scale.force == infinity && conditions_.is_entrywise;
    if (is_at_zero && row.terms + (*block.shift)[i] == 0) return 2 * rounding * row.noise;
    if (scale.has_forces || scale.force < infinity) return resting_step() * force_or_zero(scale) * row.unit;
    // Where only a feasible point is sought, the duals that the start has left cancel, and their rounding stays.
    return std::min(row.noise, start_ * row.unit);
  }

  void add_up_objective() {
    objective = 0;
    for_each_column([&](std::size_t /*b*/, std::size_t /*j*/, const ColumnSize& column, std::size_t /*c*/) {
      objective += (column.slopes + column.smooth) * column.length;
    });
    for_each_row([&](std::size_t b, std::size_t i, const EntrySize& /*row*/, std::size_t /*c*/) {
      const RowBlock& block = conditions_.rows[b];
      if (block.kind == Kind::constraint && conditions_.is_entrywise)
        objective += (*block.dual)[i] * ((block.bound != nullptr ? (*block.bound)[i] : 0) + (*block.shift)[i]) +
                     (i == 0 ? std::abs(block.support()) : 0);
    });
  }

  /// An argument that is far from rest, as an outlier is, counts for that much. A block does up to a limit, since its
  /// norm may be that of a single entry.
  double own_size(std::size_t b, std::size_t i, double length) const {
    constexpr double most_of_block = 10;
    const RowBlock& block = conditions_.rows[b];
    const double distance = constant_of(b, i) > 0 ? (*block.dual)[i] / constant_of(b, i)
                            : block.kind == Kind::kinked && block.distance != nullptr ? (*block.distance)[i]
                                                                                      : 0;
    if (!conditions_.is_entrywise) return std::min(distance, most_of_block * length);
    return distance <= 2 * rows[b][i].magnitude ? distance : 0;
  }

  double tolerance_ = 0, start_ = 0;
  bool has_stalled_ = false;
};

}  // namespace opsplit::detail
