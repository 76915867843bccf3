#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/termination/components.hpp"
#include "opsplit/detail/termination/conditions.hpp"

// What each entry of an equation is measured against. The rule is our own; docs/results.md states it for users.
//
// The sum of the moduli of an entry's terms gives the backward error of Oettli and Prager, in which no large entry
// hides a small one. But it grows with an offset, and vanishes with the solution. So each set of connected unknowns
// gets a length and a force that no translation changes, as medians, which no outlier changes either. They bound the
// sizes from above, and a thousandth of them does from below. Where the equations have norms only, each block is one
// entry.

namespace opsplit::detail {

/// For one entry of a column or of a row.
struct EntrySize {
  double unit = 1;       ///< Of an unknown or an argument: lengths over it, and forces times it, can be compared.
  double terms = 0;      ///< The sum of the moduli of its terms: of |K| |u|, or of |K*| |v|.
  double magnitude = 0;  ///< Its rounding error is at least epsilon times this,
  double noise = 0;      ///< and with the present steps, epsilon times this.
  double size = 0;
  double allowance = 0;  ///< The size that rounding is forgiven up to.
};

struct ColumnSize : EntrySize {
  double curvature = 0;  ///< The force of the smooth parts for a length of 1.
  double smooth = 0;     ///< The share of `terms` that smooth parts have,
  double slopes = 0;     ///< and that of linear parts and kinks. The rest is from constraints.
  double constant = 0;   ///< The share of linear parts alone.
  double inherited = 0;  ///< For the s and y of a parallel sum, the magnitude of L x - r.
  double length = 0;     ///< What its modulus counts for in the rows.
};

class Sizes {
 public:
  /// An entry that vanishes is measured against this fraction of the length or force.
  static constexpr double vanishing = 1e-3;

  /// What rounding explains, in units of epsilon times the magnitudes.
  static constexpr double rounding = 16;

  OPSPLIT_COLD explicit Sizes(const Conditions& conditions) : conditions_(conditions), graph_(conditions.graph) {
    std::size_t count = 0;
    for (const ColumnBlock& block : conditions.columns) {
      column_starts_.push_back(count);
      count += columns.push_back(List<ColumnSize>(block.size)).size();
    }
    for (const RowBlock& block : conditions.rows) {
      row_starts_.push_back(count);
      count += rows.push_back(List<EntrySize>(block.size)).size();
    }
    components_ = Components(count);
    quantiles_ = Quantiles(count);
    scales_ = List<Scale>(count);
    constants_ = List<double>(conditions.rows.size());
  }

  /// Whenever the data may have changed. `mu` is the constant of C.
  [[gnu::cold]] void read_data(double mu) {
    components_.separate();
    for (List<ColumnSize>& block : columns)
      for (ColumnSize& column : block) column = {};
    for (std::size_t j = 0; j < graph_.x_units.size() && conditions_.is_entrywise; ++j)
      columns[0][j].unit = graph_.x_units[j];
    has_kinks_ = has_smooth_rows_ = false;
    for (std::size_t b = 0; b < rows.size(); ++b) {
      constants_[b] = constant_of(conditions_.rows[b], mu);
      const Row* row = conditions_.rows[b].row;
      has_smooth_rows_ = has_smooth_rows_ || (constants_[b] > 0 && row != nullptr && !row->K.is_identity());
      has_kinks_ = has_kinks_ || conditions_.rows[b].kind == RowBlock::Kind::kinked;
    }
    has_form_ = false;
    for (const Coupling& coupling : conditions_.couplings) connect(coupling);
    for_each_smooth_part_on_x([&](const Row& part) { connect_smooth(part); });
    count_ = components_.number();
    find_forces();
  }

  /// After the equations have been evaluated. `start` is the length of the point that the solve began at.
  void measure(double tolerance, double start, bool has_stalled) {
    // Without any length, x tends to zero for ever. That is far below what rounding leaves of a first step.
    least_length_ = graph_.epsilon * std::min(graph_.epsilon, 1e-12) * start;
    start_ = start;
    tolerance_ = tolerance;
    has_stalled_ = has_stalled;
    add_up_terms();
    add_up_rounding();
    find_scales();
    for_each_column([&](std::size_t b, std::size_t j, ColumnSize& column, std::size_t c) {
      size_column(b, j, column, scales_[c]);
    });
    size_rows();
    add_up_objective();
  }

  /// The rounding error of an entry, if that of its neighbours has reached it.
  double spread_noise(bool is_row, std::size_t block, std::size_t i) const {
    if (is_row) return graph_.epsilon * scale_of_row(block, i).length_noise * rows[block][i].unit;
    const Scale& scale = scale_of_column(block, i);
    const ColumnSize& column = columns[block][i];
    return graph_.epsilon * (scale.force_noise / column.unit + column.curvature * scale.length_noise);
  }

  /// The step tau with which the rounding errors of both kinds of equation weigh alike, near this entry. Where x tends
  /// to zero and so has no length, one that makes its error far smaller, and can still remove the error that is there.
  double balanced_step(bool is_row, std::size_t block, std::size_t i) const {
    const Scale& scale = is_row ? scale_of_row(block, i) : scale_of_column(block, i);
    if (scale.length < infinity && scale.force < infinity) return scale.length / scale.force;
    return is_row && scale.force < infinity ? std::max(resting_step() / 16, conditions_.steps.tau / 1e4)
                                            : graph_.natural_step;
  }

  /// Of an entry's own unknown or dual.
  double step_of(std::size_t block, std::size_t i) const { return steps_of(block)(static_cast<Index>(i)); }

  double objective = 0;  ///< The sum of the moduli of its terms, as force times length and multiplier times bound.
  List<List<ColumnSize>> columns;
  List<List<EntrySize>> rows;

 private:
  using Kind = RowBlock::Kind;

  /// Of a component. Infinite where it has none.
  struct Scale {
    double length = infinity, force = infinity;
    double length_noise = 0, force_noise = 0, largest_magnitude = 0;
    bool has_forces = false;  ///< Otherwise it only asks for a feasible point.
  };

  const Scale& scale_of_column(std::size_t b, std::size_t j) const {
    return scales_[components_[column_starts_[b] + j]];
  }
  const Scale& scale_of_row(std::size_t b, std::size_t i) const { return scales_[components_[row_starts_[b] + i]]; }

  /// An x that tends to zero has arrived within the rounding of this step. That is the rounding of a double, since the
  /// first step may have been far too long.
  double resting_step() const { return graph_.natural_step * std::min(1.0, 0x1p-52 / graph_.epsilon); }

  /// Near the edge of a barrier the force has no bound, but the data's least slope does not depend on the point.
  double force_or_zero(const Scale& scale) const {
    return scale.force < infinity
               ? std::min(scale.force, graph_.scales.slope > 0 ? graph_.scales.slope / vanishing : infinity)
               : 0;
  }

  /// How far the force moves x in one step. No length within the rounding of that is one of the solution.
  double push(const Scale& scale) const {
    return std::max(conditions_.steps.tau, resting_step()) * force_or_zero(scale);
  }

  EntrySteps steps_of(std::size_t block) const {
    const Block& own = graph_.blocks[block];
    const Diagonal* weights = conditions_.is_entrywise ? graph_.metric_of(block).weights() : nullptr;
    return {block == 0 ? conditions_.steps.tau : step_named(conditions_.steps.terms[own.term], own.name),
            weights != nullptr ? weights->entries.begin() : nullptr};
  }

  /// visit(row, column, modulus)
  template <class Visit>
  void for_each_entry(const Coupling& coupling, const Visit& visit) const {
    if (!conditions_.is_entrywise) {
      visit(0, 0, coupling.K->norm.bound);
      return;
    }
    coupling.K->entries->for_each([&](const MatrixEntry& a) {
      visit(static_cast<std::size_t>(a.row), static_cast<std::size_t>(a.col), a.modulus());
    });
  }

  /// Those of C. With norms they count as any other row.
  void for_each_smooth_part_on_x(FunctionRef<void(const Row&)> visit) const {
    for (const Row& part : graph_.forward)
      if (part.K.is_identity() && conditions_.is_entrywise) visit(part);
  }

  double constant_of(const Row& part, double mu) const { return part.B->properties.has_constant ? part.constant : mu; }

  /// Of a smooth block. Entry by entry, the Hessians of quadratic forms are read instead.
  double constant_of(const RowBlock& block, double mu) const {
    if (block.kind != Kind::smooth) return 0;
    if (block.row != nullptr) return constant_of(*block.row, mu);
    double sum = 0;
    for (const Row& part : graph_.forward)
      if (part.K.is_identity() && !(conditions_.is_entrywise && part.B->properties.has_hessian))
        sum += constant_of(part, mu) * std::pow(conditions_.is_entrywise ? 1 : part.K.norm.bound, 2);
    return sum;
  }

  /// A row's unit is its length in the units of the columns. The s and y of a parallel sum take that of their link.
  [[gnu::cold]] void connect(const Coupling& coupling) {
    const RowBlock& block = conditions_.rows[coupling.rows];
    List<EntrySize>& row = rows[coupling.rows];
    List<ColumnSize>& column = columns[coupling.columns];
    const bool is_part = block.kind == Kind::link && coupling.columns > 0;
    for (std::size_t i = 0; i < row.size(); ++i) (is_part ? column[i].unit : row[i].unit) = is_part ? row[i].unit : 0;

    const std::size_t first_row = row_starts_[coupling.rows];
    const std::size_t first_column = column_starts_[coupling.columns];
    for_each_entry(coupling, [&](std::size_t i, std::size_t j, double a) {
      if (!is_part) row[i].unit += a * column[j].unit * (a * column[j].unit);
      components_.join(first_row + i, first_column + j);
    });
    for (EntrySize& each : row) each.unit = is_part ? each.unit : each.unit > 0 ? std::sqrt(each.unit) : 1;
    if (const double constant = constants_[coupling.rows]; constant > 0)
      for_each_entry(
          coupling, [&](std::size_t i, std::size_t j, double a) { column[j].curvature += a * constant * row[i].unit; });

    const bool is_separable = block.row == nullptr || block.row->B->properties.takes_entrywise_steps;
    for (std::size_t i = 1; i < row.size() && !is_separable; ++i) components_.join(first_row, first_row + i);
  }

  [[gnu::cold]] void connect_smooth(const Row& part) {
    ColumnSize* const x = columns[0].begin();
    const bool is_form = for_each_hessian_entry(part, [&](const MatrixEntry& a) {
      x[a.row].curvature += a.modulus() * x[a.col].unit;
      components_.join(static_cast<std::size_t>(a.row), static_cast<std::size_t>(a.col));
    });
    has_form_ = has_form_ || is_form;
    const bool is_separable = is_form || part.B->properties.is_affine || part.B->properties.takes_entrywise_steps;
    for (std::size_t j = 1; j < columns[0].size() && !is_separable; ++j) components_.join(0, j);
  }

  [[gnu::cold]] void find_forces() {
    for (std::size_t c = 0; c < count_; ++c) has_operator(c) = false;
    for (std::size_t b = 0; b < rows.size(); ++b)
      for (std::size_t i = 0; i < rows[b].size(); ++i)
        if (conditions_.rows[b].kind == Kind::kinked || constants_[b] > 0)
          has_operator(components_[row_starts_[b] + i]) = true;
    for (std::size_t j = 0; j < columns[0].size(); ++j)
      if (columns[0][j].curvature > 0) has_operator(components_[j]) = true;
  }

  bool& has_operator(std::size_t component) { return scales_[component].has_forces; }

  void add_up_terms() {
    for (List<EntrySize>& block : rows)
      for (EntrySize& row : block) row = {.unit = row.unit};
    for (List<ColumnSize>& block : columns)
      for (ColumnSize& column : block) column = {{.unit = column.unit}, column.curvature};

    for (const Coupling& coupling : conditions_.couplings) {
      const RowBlock& block = conditions_.rows[coupling.rows];
      const Moduli& value = *conditions_.columns[coupling.columns].value;
      EntrySize* const row = rows[coupling.rows].begin();
      ColumnSize* const column = columns[coupling.columns].begin();
      const bool is_smooth = block.kind == Kind::smooth;
      const bool is_linear = is_smooth && constants_[coupling.rows] == 0;
      for_each_entry(coupling, [&](std::size_t i, std::size_t j, double a) {
        const double force = a * (*block.dual)[i];
        row[i].terms += a * value[j];
        column[j].terms += force;
        if (is_linear && block.row == &graph_.backward) return;  // with a weight of zero, its witness is rounding
        if (is_linear && (block.row != nullptr || column[j].curvature == 0 || !has_form_))
          column[j].constant += force;
        else if (is_smooth)
          column[j].smooth += force;
        else if (block.kind == Kind::kinked)
          column[j].slopes += force;
      });
    }
  }

  /// The error of an argument reaches the forces through the curvature and the dual steps, and that of the forces
  /// reaches the arguments through the primal steps.
  void add_up_rounding() {
    for (std::size_t b = 0; b < rows.size(); ++b)
      for (std::size_t i = 0; i < rows[b].size(); ++i)
        rows[b][i].magnitude =
            rows[b][i].terms + (*conditions_.rows[b].shift)[i] + least_length_ / graph_.epsilon * rows[b][i].unit;

    for (const Coupling& coupling : conditions_.couplings) {
      const RowBlock& block = conditions_.rows[coupling.rows];
      EntrySize* const row = rows[coupling.rows].begin();
      ColumnSize* const column = columns[coupling.columns].begin();
      const EntrySteps tau = steps_of(conditions_.columns[coupling.columns].block);
      const EntrySteps sigma = block.error != nullptr ? steps_of(block.block) : EntrySteps{0};
      const double constant = constants_[coupling.rows];
      if (block.error == nullptr && constant == 0) continue;
      for (std::size_t j = 0; block.kind == Kind::link && coupling.columns > 0 && j < block.size; ++j)
        column[j].inherited = row[j].magnitude;
      for_each_entry(coupling, [&](std::size_t i, std::size_t j, double a) {
        column[j].magnitude += a * constant * row[i].magnitude;
        if (block.error == nullptr) return;
        column[j].noise += a * sigma(static_cast<Index>(i)) * row[i].magnitude;
        row[i].noise += a * tau(static_cast<Index>(j)) * column[j].terms;
        if (block.kind != Kind::link) row[i].magnitude += a * column[j].inherited;
      });
    }
    for_each_smooth_part_on_x([&, x = columns[0].begin()](const Row& part) {
      for_each_hessian_entry(part, [&](const MatrixEntry& a) {
        x[a.row].magnitude += a.modulus() * ((*conditions_.columns[0].value)[static_cast<std::size_t>(a.col)] +
                                             least_length_ / graph_.epsilon * x[a.col].unit);
      });
    });

    for (std::size_t c = 0; c < count_; ++c) scales_[c] = {.has_forces = scales_[c].has_forces};
    for_each_column([&](std::size_t b, std::size_t j, ColumnSize& column, std::size_t c) {
      const ColumnBlock& block = conditions_.columns[b];
      column.slopes += column.constant;
      column.noise += column.magnitude + column.terms + (*block.value)[j] / step_of(block.block, j);
      scales_[c].largest_magnitude = std::max(scales_[c].largest_magnitude, column.magnitude * column.unit);
      scales_[c].force_noise = std::max(scales_[c].force_noise, column.noise * column.unit);
      scales_[c].length_noise = std::max(scales_[c].length_noise, step_of(block.block, j) * column.terms / column.unit);
    });
    for_each_row([&](std::size_t b, std::size_t i, EntrySize& row, std::size_t c) {
      const RowBlock& block = conditions_.rows[b];
      const double step = block.error != nullptr ? step_of(block.block, i) : 0;  // a link may have none
      row.noise += row.magnitude + (step > 0 ? (*block.dual)[i] / step : 0);
      scales_[c].length_noise = std::max(scales_[c].length_noise, row.noise / row.unit);
    });
  }

  /// visit(block, entry, its size, its component)
  template <class Visit>
  void for_each_column(const Visit& visit) {
    for (std::size_t b = 0; b < columns.size(); ++b)
      for (std::size_t j = 0; j < columns[b].size(); ++j)
        visit(b, j, columns[b][j], components_[column_starts_[b] + j]);
  }

  template <class Visit>
  void for_each_row(const Visit& visit) {
    for (std::size_t b = 0; b < rows.size(); ++b)
      for (std::size_t i = 0; i < rows[b].size(); ++i) visit(b, i, rows[b][i], components_[row_starts_[b] + i]);
  }

  /// The distance of an argument from the nearest kink or bound. Zero if it sits on one, and for a bound that is
  /// further away than the origin.
  double distance_of(std::size_t b, std::size_t i) const {
    const RowBlock& block = conditions_.rows[b];
    const EntrySize& row = rows[b][i];
    const double pushed = push(scale_of_row(b, i)) * row.unit;
    const double doubt =
        graph_.epsilon * (4 * (conditions_.is_entrywise ? row.magnitude : row.noise) + 4 * rounding * pushed);
    if (block.kind == Kind::kinked) {
      const double distance = block.distance != nullptr ? (*block.distance)[i] : infinity;
      return distance <= doubt || row.terms <= doubt ? 0 : distance;
    }
    if (block.kind != Kind::constraint) return 0;
    if (block.distance == nullptr) return has_kinks_ ? 0 : row.terms;
    double least = infinity;
    for (const double distance : {(*block.distance)[i], (*block.outwards)[i]})
      if (distance > doubt && distance < 1.5 * (*block.argument)[i]) least = std::min(least, distance);
    return least < infinity ? least : 0;
  }

  /// Whether the force of the smooth parts is one of the solution. It must be above rounding, and unless it is a sum of
  /// moduli, which cancel, it must be held by other forces.
  bool has_smooth_force(std::size_t b, std::size_t j) const {
    constexpr double above_rounding = 500;
    constexpr double above_error = 10;
    const ColumnSize& column = columns[b][j];
    return column.smooth >
               above_rounding * graph_.epsilon * (column.magnitude + column.curvature * push(scale_of_column(b, j))) &&
           (has_smooth_rows_ || column.smooth > above_error * (*conditions_.columns[b].error)[j]);
  }

  /// Each is the lesser of two medians: that of the smooth parts, and that of the others.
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
    take(&Scale::force, has_kinks_ ? vanishing * graph_.scales.slope : 0);
    for_each_column([&](std::size_t b, std::size_t j, const ColumnSize& column, std::size_t c) {
      if (has_smooth_force(b, j)) quantiles_.add(c, column.smooth * column.unit);
    });
    take(&Scale::force, 0);

    for_each_row([&](std::size_t b, std::size_t i, const EntrySize& row, std::size_t c) {
      const double distance = distance_of(b, i);
      if (distance > 0 && (distance <= 2 * row.terms || conditions_.rows[b].kind == Kind::constraint))
        quantiles_.add(c, distance / row.unit);
    });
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

  /// Rounding is forgiven within the tolerance of `scale`, and where the solution has no scale, only once
  /// the error has stopped falling. In double, an offset that leaves fewer than six digits may cost up to two of them.
  double allowance(double magnitude, double noise, double scale, bool is_of_solution) const {
    constexpr double offset_share = 4e-9;
    constexpr double most_loss = 100;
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
      for_each_entry(coupling, [&](std::size_t i, std::size_t j, double a) {
        row[i].size += a * column[j].length * (value[j] > 0 ? 1 : vanishing);
      });
    }
    for_each_row([&](std::size_t b, std::size_t i, EntrySize& row, std::size_t c) {
      const RowBlock& block = conditions_.rows[b];
      if (block.error == nullptr) return;
      const double length = scales_[c].length * row.unit;
      // A bound that holds is a datum, however small.
      if (block.bound != nullptr && (*block.dual)[i] > 0)
        if (const double datum = (*block.bound)[i] + (*block.shift)[i]; datum > 0)
          row.size = std::min(row.size, row.terms + datum);
      row.size = std::max(row.size, own_size(b, i, length));
      row.allowance =
          allowance(row.magnitude + rounding_of_dual(b, i, scales_[c]), row.noise, length, length < infinity);
    });
  }

  /// The magnitude whose rounding a row's witness is forgiven for its dual.
  double rounding_of_dual(std::size_t b, std::size_t i, const Scale& scale) const {
    const RowBlock& block = conditions_.rows[b];
    const EntrySize& row = rows[b][i];
    // Exact zeros meet a bound of zero exactly.
    if (block.bound != nullptr && row.terms + (*block.bound)[i] + (*block.shift)[i] == 0)
      return 2 * rounding * row.noise;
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
      if (block.bound != nullptr) objective += (*block.dual)[i] * ((*block.bound)[i] + (*block.shift)[i]);
    });
  }

  /// An argument that is far from rest, as an outlier is, counts for that much. A block does up to a limit, since its
  /// norm may be that of a single entry.
  double own_size(std::size_t b, std::size_t i, double length) const {
    constexpr double most_of_block = 10;
    const RowBlock& block = conditions_.rows[b];
    const double distance = constants_[b] > 0                                         ? (*block.dual)[i] / constants_[b]
                            : block.kind == Kind::kinked && block.distance != nullptr ? (*block.distance)[i]
                                                                                      : 0;
    if (!conditions_.is_entrywise) return std::min(distance, most_of_block * length);
    return distance <= 2 * rows[b][i].magnitude ? distance : 0;
  }

  const Conditions& conditions_;
  const ProblemGraph& graph_;
  List<std::size_t> column_starts_, row_starts_;  ///< Among the items of `components_`.
  Components components_;
  std::size_t count_ = 0;
  Quantiles quantiles_;
  List<Scale> scales_;
  List<double> constants_;  ///< Of each block of rows.
  bool has_kinks_ = false, has_smooth_rows_ = false, has_form_ = false, has_stalled_ = false;
  double tolerance_ = 0, start_ = 0, least_length_ = 0;
};

}  // namespace opsplit::detail
