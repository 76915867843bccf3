#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/support/quantiles.hpp"
#include "opsplit/detail/termination/entry_table.hpp"

namespace opsplit::detail {

/// A length and a force for each set of connected unknowns. No translation changes them, and since they are medians, no
/// outlier does.
class SolutionScales : public EntryTable {
 public:
  OPSPLIT_COLD explicit SolutionScales(const Conditions& conditions)
      : EntryTable(conditions), quantiles_(scales_.size()) {}

  /// The step tau with which the rounding errors of both kinds of equation weigh alike, near this entry. Where x tends
  /// to zero and so has no length, one that makes its error far smaller, and can still remove the error that is there.
  double balanced_step(bool is_row, std::size_t block, std::size_t i) const {
    const Scale& scale = is_row ? scale_of_row(block, i) : scale_of_column(block, i);
    if (scale.length < infinity && scale.force < infinity) return scale.length / scale.force;
    return is_row && scale.force < infinity ? std::max(resting_step() / 16, conditions_.steps.tau / 1e4)
                                            : graph_.natural_step;
  }

 protected:
  /// An x that tends to zero has arrived within the rounding of this step. That is the rounding of a double, since the
  /// first step may have been far too long.
  double resting_step() const { return graph_.natural_step * std::min(1.0, 0x1p-52 / graph_.epsilon); }

  /// Near the edge of a barrier the force has no bound, but the data's least slope does not depend on the point.
  double force_or_zero(const Scale& scale) const {
    return scale.force < infinity
               ? std::min(scale.force, graph_.scales.slope > 0 ? graph_.scales.slope / size_rule::vanishing : infinity)
               : 0;
  }

  /// Each is the least of the medians of the smooth parts, of the kinks, of the bounds and of the boxes.
  void find_scales() {
    const double level = conditions_.is_entrywise ? 0.5 : 1;
    const auto take = [&](double Scale::* scale, double least) {
      quantiles_.take(count_, level, [&](std::size_t c, double number) {
        scales_[c].*scale = std::min(scales_[c].*scale, std::max(number, least));
      });
    };
    for_each_column([&](std::size_t /*b*/, std::size_t /*j*/, const ColumnSize& column, std::size_t c) {
      if (column.slopes > 0) quantiles_.add(c, column.slopes * column.unit);
    });
    take(&Scale::force, has_kinks_ ? size_rule::vanishing * graph_.scales.slope : 0);
    for_each_column([&](std::size_t b, std::size_t j, const ColumnSize& column, std::size_t c) {
      if (has_smooth_force(b, j)) quantiles_.add(c, column.smooth * column.unit);
    });
    take(&Scale::force, 0);

    for (const Kind kind : {Kind::kinked, Kind::constraint}) {
      for_each_row([&](std::size_t b, std::size_t i, const EntrySize& row, std::size_t c) {
        const double distance = conditions_.rows[b].kind == kind ? distance_of(b, i) : 0;
        if (distance > 0 && (distance <= 2 * row.terms || kind == Kind::constraint))
          quantiles_.add(c, distance / row.unit);
        if (distance > 0 && kind == Kind::kinked) scales_[c].fits_exactly = false;
      });
      take(&Scale::length, 0);
    }
    add_widths_of_boxes();
    take(&Scale::length, 0);
    for_each_column([&](std::size_t b, std::size_t j, const ColumnSize& column, std::size_t c) {
      if (column.curvature > 0 && has_smooth_force(b, j)) quantiles_.add(c, column.smooth / column.curvature);
    });
    take(&Scale::length, 0);
    // Kinks that are further away than the origin leave only the size of the argument, if there is nothing better.
    for_each_row([&](std::size_t b, std::size_t i, const EntrySize& row, std::size_t c) {
      if (scales_[c].length == infinity && distance_of(b, i) > 0) quantiles_.add(c, row.terms / row.unit);
    });
    take(&Scale::length, 0);
  }

 private:
  /// From a bound that holds, the distance is the width of the box, however far x has slid along a flat face.
  void add_widths_of_boxes() {
    for_each_row([&](std::size_t b, std::size_t i, const EntrySize& row, std::size_t c) {
      const RowBlock& block = conditions_.rows[b];
      if (block.bound != nullptr && (*block.dual)[i] > 0 && distance_of(b, i) > 0)
        quantiles_.add(c, std::max(distance_of(b, i) / row.unit, size_rule::vanishing * scales_[c].length));
    });
  }

  /// How far the force moves x in one step. No length within the rounding of that is one of the solution.
  double push(const Scale& scale) const {
    return std::max(conditions_.steps.tau, resting_step()) * force_or_zero(scale);
  }

  /// The distance of an argument from the nearest kink or bound. Zero if it sits on one, and for a bound that is
  /// further away than the origin.
  double distance_of(std::size_t b, std::size_t i) const {
    const RowBlock& block = conditions_.rows[b];
    const EntrySize& row = rows[b][i];
    const double pushed = push(scale_of_row(b, i)) * row.unit;
    const double doubt = graph_.epsilon * (4 * (conditions_.is_entrywise ? row.magnitude : row.noise) +
                                           4 * size_rule::rounding * pushed);
    if (block.kind == Kind::kinked) {
      const double distance = block.distance != nullptr ? (*block.distance)[i] : infinity;
      return distance <= doubt || row.terms <= doubt ? 0 : distance;
    }
    if (block.kind != Kind::constraint) return 0;
    if (block.distance == nullptr) return row.terms;
    double least = infinity;
    for (const double distance : {(*block.distance)[i], (*block.outwards)[i]})
      if (distance > doubt && distance < 1.5 * (*block.argument)[i]) least = std::min(least, distance);
    return least < infinity ? least : 0;
  }

  /// Whether the force of the smooth parts is one of the solution. It must stand well above rounding, and be held by
  /// other forces.
  bool has_smooth_force(std::size_t b, std::size_t j) const {
    constexpr double above_rounding = 500;
    constexpr double above_error = 10;
    const ColumnSize& column = columns[b][j];
    return column.smooth >
               above_rounding * graph_.epsilon * (column.magnitude + column.curvature * push(scale_of_column(b, j))) &&
           column.smooth > above_error * (*conditions_.columns[b].error)[j];
  }

  Quantiles quantiles_;
};

}  // namespace opsplit::detail
