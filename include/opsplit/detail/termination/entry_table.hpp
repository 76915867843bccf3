#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/support/components.hpp"
#include "opsplit/detail/termination/conditions.hpp"
#include "opsplit/detail/termination/size_rule.hpp"

namespace opsplit::detail {

/// For one entry of a column or of a row.
struct EntrySize {
  double unit = 1;       ///< Of an unknown or an argument: lengths over it, and forces times it, can be compared.
  double terms = 0;      ///< The sum of the moduli of its terms: of |K| |u|, or of |K*| |v|.
  double magnitude = 0;  ///< Its rounding error is at least epsilon times this,
  double noise = 0;      ///< and with the present steps, epsilon times this.
  double force = 0;      ///< Of a row: what its dual counts for in the columns.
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

/// Each entry of the optimality conditions: its unit, what it is connected to, its terms, and its rounding. Where the
/// conditions have norms only, each block is one entry.
class EntryTable {
 public:
  OPSPLIT_COLD explicit EntryTable(const Conditions& conditions) : conditions_(conditions), graph_(conditions.graph) {
    std::size_t count = 0;
    for (const ColumnBlock& block : conditions.columns) {
      column_starts_.push_back(count);
      count += columns.push_back(List<ColumnSize>(block.size)).size();
    }
    for (const RowBlock& block : conditions.rows) {
      row_starts_.push_back(count);
      count += rows.push_back(List<EntrySize>(block.size)).size();
    }
    components_.separate(count);
    scales_ = List<Scale>(count);
    for (const RowBlock& block : conditions.rows)
      constants_.push_back(List<double>(block.kind == RowBlock::Kind::smooth ? block.size : 0));
    is_curved_ = List<bool>(conditions.rows.size());
  }

  /// Whenever the data may have changed. `mu` is the constant of C.
  [[gnu::cold]] void read_data(double mu) {
    components_.separate(scales_.size());
    for (List<ColumnSize>& block : columns)
      for (ColumnSize& column : block) column = {};
    for (std::size_t j = 0; j < graph_.x_units.size() && conditions_.is_entrywise; ++j)
      columns[0][j].unit = graph_.x_units[j];
    has_kinks_ = false;
    for (std::size_t b = 0; b < rows.size(); ++b) {
      read_constants(b, mu);
      has_kinks_ = has_kinks_ || conditions_.rows[b].kind == RowBlock::Kind::kinked;
    }
    has_form_ = false;
    for (const Coupling& coupling : conditions_.couplings) connect(coupling);
    for_each_smooth_part_on_x([&](const Row& part) { connect_smooth(part); });
    count_ = components_.number();
    find_forces();
  }

  /// The rounding error of an entry, if that of its neighbours has reached it.
  double spread_noise(bool is_row, std::size_t block, std::size_t i) const {
    if (is_row) return graph_.epsilon * scale_of_row(block, i).length_noise * rows[block][i].unit;
    const Scale& scale = scale_of_column(block, i);
    const ColumnSize& column = columns[block][i];
    return graph_.epsilon * (scale.force_noise / column.unit + column.curvature * scale.length_noise);
  }

  /// Of an entry's own unknown or dual.
  double step_of(std::size_t block, std::size_t i) const { return steps_of(block)(static_cast<Index>(i)); }

  std::size_t component_count() const { return count_; }
  std::size_t component_of_x(std::size_t j) const { return components_[j]; }
  std::size_t component_of_row(std::size_t b, std::size_t i) const { return components_[row_starts_[b] + i]; }

  List<List<ColumnSize>> columns;
  List<List<EntrySize>> rows;

 protected:
  using Kind = RowBlock::Kind;

  /// Of a component. Infinite where it has none.
  struct Scale {
    double length = infinity, force = infinity;
    double length_noise = 0, force_noise = 0, largest_magnitude = 0;
    bool has_forces = false;   ///< Otherwise it only asks for a feasible point.
    bool fits_exactly = true;  ///< Each function with a kink is at it.
  };

  const Scale& scale_of_column(std::size_t b, std::size_t j) const {
    return scales_[components_[column_starts_[b] + j]];
  }
  const Scale& scale_of_row(std::size_t b, std::size_t i) const { return scales_[components_[row_starts_[b] + i]]; }

  double constant_of(std::size_t b, std::size_t i) const { return is_curved_[b] ? constants_[b][i] : 0; }

  void spread(std::size_t b, double EntrySize::* number) {
    if (const Row* row = conditions_.rows[b].row; row != nullptr && conditions_.is_entrywise)
      spread_over_cones(*row->B, std::ssize(rows[b]), [&](Index i) -> double& { return rows[b].begin()[i].*number; });
  }

  /// After the conditions have been evaluated. `start` is the length of the point that the solve began at.
  void add_up(double start) {
    // Without any length, x tends to zero for ever. That is far below what rounding leaves of a first step.
    least_length_ = graph_.epsilon * std::min(graph_.epsilon, 1e-12) * start;
    add_up_terms();
    add_up_rounding();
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

  const Conditions& conditions_;
  const ProblemGraph& graph_;
  List<std::size_t> column_starts_, row_starts_;  ///< Among the items of `components_`.
  Components components_;
  std::size_t count_ = 0;
  List<Scale> scales_;
  List<List<double>> constants_;  ///< The Lipschitz constant of each smooth row,
  List<bool> is_curved_;          ///< and whether a block has any.
  bool has_kinks_ = false, has_form_ = false;
  double least_length_ = 0;

 private:
  EntrySteps steps_of(std::size_t block) const {
    const Block& own = graph_.blocks[block];
    const Diagonal* weights = conditions_.is_entrywise ? graph_.metric_of(block).weights() : nullptr;
    return {block == 0 ? conditions_.steps.tau : step_named(conditions_.steps.terms[own.term], own.name),
            weights != nullptr ? weights->entries.begin() : nullptr};
  }

  /// Those of C. With norms they count as any other row.
  void for_each_smooth_part_on_x(FunctionRef<void(const Row&)> visit) const {
    for (const Row& part : graph_.forward)
      if (part.K.is_identity() && conditions_.is_entrywise) visit(part);
  }

  /// Entry by entry, Hessians and matrices on x are read instead.
  [[gnu::cold]] void read_constants(std::size_t b, double mu) {
    const RowBlock& block = conditions_.rows[b];
    List<double>& sums = constants_[b];
    std::ranges::fill(sums, 0.0);
    const auto add = [&](const Row& part, double norm) {
      const double constant = part.B->properties.has_constant ? part.constant : mu;
      const bool differ = conditions_.is_entrywise && !part.constants.empty();
      for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += differ ? part.constants[i] : constant * norm * norm;
    };
    if (block.row != nullptr) add(*block.row, 1);
    for (const Row& part : graph_.forward)
      if (block.row == nullptr && part.K.is_identity() &&
          !(conditions_.is_entrywise && (part.B->properties.has_hessian || is_matrix_on_x(part))))
        add(part, conditions_.is_entrywise ? 1 : part.K.norm.bound);
    is_curved_[b] = std::ranges::any_of(sums, [](double constant) { return constant > 0; });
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
    const bool is_listed = conditions_.is_entrywise && !coupling.moduli->is_probed();
    if (is_listed)
      coupling.K->entries->for_each([&](const MatrixEntry& a) {
        components_.join(first_row + static_cast<std::size_t>(a.row), first_column + static_cast<std::size_t>(a.col));
      });
    for (std::size_t k = 0; !is_listed && k < row.size() + column.size(); ++k)
      components_.join(first_column, k < row.size() ? first_row + k : first_column + k - row.size());
    if (is_part) return;
    coupling.moduli->to_rows([&](std::size_t j) { return column[j].unit; },
                             [&](std::size_t i, double length) { row[i].unit = length; }, true);
    for (EntrySize& each : row) each.unit = each.unit > 0 ? each.unit : 1;
    if (is_curved_[coupling.rows])
      coupling.moduli->to_columns([&](std::size_t i) { return constants_[coupling.rows][i] * row[i].unit; },
                                  [&](std::size_t j, double term) { column[j].curvature += term; });
    const bool is_separable = block.row == nullptr || block.row->B->properties.takes_entrywise_steps;
    for (std::size_t i = 1; i < row.size() && !is_separable; ++i) components_.join(first_row, first_row + i);
  }

  [[gnu::cold]] void connect_smooth(const Row& part) {
    ColumnSize* const x = columns[0].begin();
    const bool is_form = for_each_slope(part, [&](const MatrixEntry& a) {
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
        if (conditions_.rows[b].kind == Kind::kinked || constant_of(b, i) > 0)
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
      const bool is_linear = is_smooth && !is_curved_[coupling.rows];
      const auto add_force = [&](std::size_t j, double force) {
        column[j].terms += force;
        if (is_linear && block.row == &graph_.backward) return;  // with a weight of zero, its witness is rounding
        if (is_linear && (block.row != nullptr || column[j].curvature == 0 || !has_form_))
          column[j].constant += force;
        else if (is_smooth)
          column[j].smooth += force;
        else if (block.kind == Kind::kinked)
          column[j].slopes += force;
      };
      for (std::size_t i = 0; i < block.size; ++i) row[i].force = (*block.dual)[i];
      spread(coupling.rows, &EntrySize::force);
      coupling.moduli->to_columns([&](std::size_t i) { return row[i].force; }, add_force);
      coupling.moduli->to_rows([&](std::size_t j) { return value[j]; },
                               [&](std::size_t i, double term) { row[i].terms += term; });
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
      if (block.error == nullptr && !is_curved_[coupling.rows]) continue;
      for (std::size_t j = 0; block.kind == Kind::link && coupling.columns > 0 && j < block.size; ++j)
        column[j].inherited = row[j].magnitude;
      ModuliProducts& K = *coupling.moduli;
      K.to_columns([&](std::size_t i) { return constant_of(coupling.rows, i) * row[i].magnitude; },
                   [&](std::size_t j, double term) { column[j].magnitude += term; });
      if (block.error == nullptr) continue;
      K.to_columns([&](std::size_t i) { return sigma(static_cast<Index>(i)) * row[i].magnitude; },
                   [&](std::size_t j, double term) { column[j].noise += term; });
      K.to_rows([&](std::size_t j) { return tau(static_cast<Index>(j)) * column[j].terms; },
                [&](std::size_t i, double term) { row[i].noise += term; });
      K.to_rows([&](std::size_t j) { return block.kind != Kind::link ? column[j].inherited : 0; },
                [&](std::size_t i, double term) { row[i].magnitude += term; });
    }
    for_each_smooth_part_on_x([&, x = columns[0].begin()](const Row& part) {
      for_each_slope(part, [&](const MatrixEntry& a) {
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
};

}  // namespace opsplit::detail
