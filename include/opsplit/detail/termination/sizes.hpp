#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/termination/solution_scales.hpp"

namespace opsplit::detail {

/// Gives each entry its size and allowance, by `size_rule`.
class Sizes : public SolutionScales {
 public:
  using SolutionScales::SolutionScales;

  /// After the conditions have been evaluated. `start` is the length of the point that the solve began at.
  void measure(double tolerance, double start, bool has_stalled) {
    tolerance_ = tolerance;
    has_stalled_ = has_stalled;
    add_up(start);
    find_scales();
    for_each_column([&](std::size_t b, std::size_t j, ColumnSize& column, std::size_t c) {
      size_column(b, j, column, scales_[c]);
    });
    if (graph_.has_a() && conditions_.is_entrywise)
      spread_over_cones(graph_.A(), std::ssize(columns[0]),
                        [&](Index j) -> double& { return columns[0].begin()[j].length; });
    size_rows();
    add_up_objective();
  }

  double objective = 0;  ///< The sum of the moduli of its terms, as force times length and multiplier times bound.

 private:
  /// Where the solution has no scale, the point must be exact to half a rounding, until the error has stopped falling.
  double allowance(double magnitude, double noise, double scale, bool is_of_solution) const {
    const double error =
        is_of_solution || has_stalled_ ? size_rule::rounding * (scale < infinity ? noise : magnitude) : magnitude / 2;
    return size_rule::allowance(graph_.epsilon * error, magnitude, scale, tolerance_);
  }

  void size_column(std::size_t b, std::size_t j, ColumnSize& column, const Scale& scale) const {
    const ColumnBlock& block = conditions_.columns[b];
    const double value = (*block.value)[j];
    double force = scale.force / column.unit;
    column.length = size_rule::of_unknown(value, scale.length * column.unit);
    const double by_curvature = column.curvature * column.length / column.unit;  // where the terms happen to vanish
    column.size = size_rule::of_column(std::max(column.terms, by_curvature), column.slopes, column.constant, force);
    if (force == infinity && !scale.has_forces) {  // any feasible point will do, and the duals only have to rest
      column.allowance =
          column.terms + (value + column.length + least_length_ / tolerance_ * column.unit) / step_of(block.block, j);
      return;
    }
    if (force == infinity) {  // all forces vanish, and the data have to tell what one would be
      if (has_kinks_ && graph_.scales.slope > 0) force = graph_.scales.slope / column.unit;
      if (column.curvature > 0) force = std::min(force, column.curvature * scale.length);
    }
    const double extra =
        has_stalled_ && scale.force == infinity
            ? size_rule::of_neighbours(column.magnitude, scale.largest_magnitude / column.unit, graph_.epsilon)
            : 0;
    column.allowance =
        allowance(column.magnitude + column.terms + extra, column.noise + extra, force, scale.force < infinity);
    column.allowance = size_rule::beside_datum(column.allowance, column.terms, column.constant, infinity);
  }

  void size_rows() {
    for (const Coupling& coupling : conditions_.couplings) {
      if (conditions_.rows[coupling.rows].error == nullptr) continue;
      const Moduli& value = *conditions_.columns[coupling.columns].value;
      EntrySize* const row = rows[coupling.rows].begin();
      const ColumnSize* const column = columns[coupling.columns].begin();
      // An exact zero has no error to make room for, and its coefficient must not hide the others'.
      coupling.moduli->to_rows(
          [&](std::size_t j) { return column[j].length * (value[j] > 0 ? 1 : size_rule::vanishing); },
          [&](std::size_t i, double term) { row[i].size += term; });
    }
    for_each_row([&](std::size_t b, std::size_t i, EntrySize& row, std::size_t c) {
      const RowBlock& block = conditions_.rows[b];
      if (block.error == nullptr) return;
      const double length = scales_[c].length * row.unit;
      // A bound that holds is a datum, however small.
      const double datum = block.bound != nullptr && (*block.dual)[i] > 0 ? (*block.bound)[i] + (*block.shift)[i] : 0;
      const double most = datum > 0 ? row.terms + datum : infinity;
      const bool fits_exactly = block.kind == Kind::kinked && scales_[c].fits_exactly;
      row.size = conditions_.is_entrywise
                     ? size_rule::in_set(size_rule::of_row(row.size, most, fits_exactly), block.extent())
                     : std::max(row.size, size_of_block(b, length));
      const double forgiven =
          allowance(row.magnitude + rounding_of_dual(b, i, scales_[c]), row.noise, length, length < infinity);
      row.allowance =
          size_rule::beside_datum(forgiven, row.terms, length < infinity ? datum : datum + (*block.shift)[i], length);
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
    if (is_at_zero && row.terms + (*block.shift)[i] == 0) return 2 * size_rule::rounding * row.noise;
    return resting_step() * force_or_zero(scale) * row.unit;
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

  /// A block counts for its distance from rest, but only up to a limit, since that may be the distance of one entry.
  double size_of_block(std::size_t b, double length) const {
    const RowBlock& block = conditions_.rows[b];
    const double distance = constant_of(b, 0) > 0 ? (*block.dual)[0] / constant_of(b, 0)
                            : block.kind == Kind::kinked && block.distance != nullptr ? (*block.distance)[0]
                                                                                      : 0;
    return std::min(distance, 10 * length);
  }

  double tolerance_ = 0;
  bool has_stalled_ = false;
};

}  // namespace opsplit::detail
