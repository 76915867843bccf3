#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>

#include "opsplit/detail/linear/symbol_spectrum.hpp"
#include "opsplit/detail/model/factored.hpp"
#include "opsplit/detail/model/grid_form.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

class GridForm::Reader {
 public:
  OPSPLIT_COLD explicit Reader(GridForm& form) : form_(form), model_(form.model) {
    form.grid = {};
    form.images.clear();
    form.fields.clear();
    form.pairs.clear();
    form.rows = List<GridRow>(model_.rows.size());
    for (const Model::BlockRow& row : model_.rows) {
      List<Factored>& entries = factored_.push_back({});
      for (const Model::Entry& entry : row.entries) entries.push_back(Factored(*entry.K));
    }
  }

  /// False once it has set the refusal.
  OPSPLIT_COLD bool read() {
    bool holds = find_grid() && find_fields() && find_images();
    for (std::size_t i = 0; holds && i < model_.rows.size(); ++i) holds = read_row(i);
    if (!holds) return false;
    for (std::size_t i = 0; i < model_.rows.size(); ++i)
      if (form_.rows[i].fit == Fit::measured &&
          std::ranges::count(model_.rows, model_.rows[i].number, &Model::BlockRow::number) > 1)
        return refuse(i, no_symbol);
    find_pairs();
    for (const Pair& pair : form_.pairs)
      for (const std::size_t side : {pair.first, pair.second})
        if (form_.rows[side].fit == Fit::measured) return refuse(side, no_symbol);
    return true;
  }

 private:
  static constexpr const char* no_symbol = "has an operator that no cosine or Fourier transform diagonalises";

  OPSPLIT_COLD bool refuse(std::size_t row, const char* reason) {
    form_.refusal = ProblemGraph::name_of(model_.source(model_.rows[row])) + ' ' + reason;
    return false;
  }

  OPSPLIT_COLD bool find_grid() {
    std::size_t opaque = factored_.size();
    for (std::size_t i = 0; i < factored_.size(); ++i) {
      for (const Factored& entry : factored_[i]) {
        for (const LinearNode* factor : entry.outer)
          if (factor->is_on_grid && !factor->is_isometry) opaque = std::min(opaque, i);
        if (entry.symbol.is_scalar()) continue;
        if (form_.grid.shape.empty()) form_.grid = entry.symbol.grid;
        if (entry.symbol.grid != form_.grid) return refuse(i, "is on another grid, or has another boundary");
      }
    }
    if (!form_.grid.shape.empty()) return true;
    if (opaque < factored_.size()) return refuse(opaque, no_symbol);
    form_.refusal = "no operator has a symbol";
    return false;
  }

  /// The axis of a term that is one forward, or one backward, difference.
  static std::optional<std::size_t> axis_of(const Symbol::Term& term, int AxisFactor::* kind) {
    for (std::size_t a = 0; a < term.axes.size(); ++a)
      if (term.axes[a].*kind == 1 && term.order() == 1 && term.filters.empty()) return a;
    return std::nullopt;
  }

  bool is_gradient(const Factored& K) const {
    bool is =
        K.outer.empty() && !K.symbol.is_scalar() && K.symbol.cols == 1 && K.symbol.rows == form_.grid.shape.size();
    for (const Symbol::Term& term : K.symbol.terms) is = is && axis_of(term, &AxisFactor::forward) == term.row;
    return is;
  }

  OPSPLIT_COLD bool find_fields() {
    for (std::size_t i = 0; i < factored_.size(); ++i) {
      const List<Factored>& entries = factored_[i];
      std::size_t gradients = 0;
      std::size_t other = 0;
      for (std::size_t k = 0; k < entries.size(); ++k) {
        if (is_gradient(entries[k]))
          ++gradients;
        else
          other = k;
      }
      const Factored& of_y = entries[other];
      if (gradients == 0 || gradients + 1 != entries.size() || !of_y.outer.empty() || !of_y.symbol.is_scalar() ||
          of_y.symbol.scalar() == 0)
        continue;
      if (!add_field(model_.rows[i].entries[other].block, i, of_y.symbol.scalar()))
        return refuse(i, "splits a gradient, and the part that it takes out is held by more than backward differences");
    }
    return true;
  }

  /// By Cauchy and Schwarz, the square of a sum of n differences is at most n times the sum of their squares.
  OPSPLIT_COLD bool add_field(std::size_t block, std::size_t plain, double c) {
    List<std::size_t> others;
    for (std::size_t i = 0; i < factored_.size(); ++i)
      for (const Model::Entry& entry : model_.rows[i].entries)
        if (entry.block == block && i != plain) others.push_back(i);
    if (others.size() != 1 || factored_[others[0]].size() != 1) return false;
    const Factored& M = factored_[others[0]][0];
    const std::size_t axes = form_.grid.shape.size();
    if (!M.outer.empty() || M.symbol.is_scalar() || M.symbol.cols != axes) return false;

    Field field{block, plain, others[0], c, List<double>(axes), List<double>(axes), true};
    List<double> bounds(axes * axes);
    for (const Symbol::Term& term : M.symbol.terms) {
      const std::optional<std::size_t> axis = axis_of(term, &AxisFactor::backward);
      if (!axis) return false;
      const auto summands = std::ranges::count(M.symbol.terms, term.row, &Symbol::Term::row);
      double& bound = bounds[term.col * axes + *axis];
      bound += static_cast<double>(summands) * term.factor * term.factor;
      field.inner[*axis] = std::max(field.inner[*axis], bound);
      field.is_banded = field.is_banded && summands == 1 && term.col == *axis;
    }
    form_.fields.push_back(std::move(field));
    return true;
  }

  bool is_field(std::size_t block) const {
    return std::ranges::find(form_.fields, block, &Field::block) != form_.fields.end();
  }

  OPSPLIT_COLD bool find_images() {
    for (std::size_t i = 0; i < model_.rows.size(); ++i)
      for (const Model::Entry& entry : model_.rows[i].entries)
        if (!is_field(entry.block) && model_.blocks[entry.block].space.entries().size != form_.grid.size())
          return refuse(i, "has an unknown that is no array on the grid");
    for (std::size_t j = 0; j < model_.blocks.size(); ++j)
      if (!is_field(j) && model_.blocks[j].space.entries().size == form_.grid.size()) form_.images.push_back(j);
    return form_.images.size() <= most_images || refuse(0, "is in a model with too many unknowns");
  }

  OPSPLIT_COLD bool read_row(std::size_t i) {
    const List<Model::Entry>& entries = model_.rows[i].entries;
    const List<Factored>& factored = factored_[i];
    GridRow& row = form_.rows[i];
    std::size_t unit = entries.size();
    for (std::size_t k = 0; k < entries.size(); ++k)
      if (!is_field(entries[k].block) && (unit == entries.size() || factored[unit].symbol.terms.empty())) unit = k;
    if (unit == entries.size()) return true;

    row = {List<double>(form_.images.size()), factored[unit].symbol, Fit::exact, entries[unit].K,
           form_.images.find(entries[unit].block)};
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (is_field(entries[k].block)) continue;
      const std::optional<double> c = k == unit ? 1 : ratio_of_symbols(factored[k].symbol, row.symbol);
      if (!c || !std::ranges::equal(factored[k].outer, factored[unit].outer))
        return refuse(i, "has different operators on its unknowns");
      row.c[form_.images.find(entries[k].block)] = *c;
    }
    for (Field& field : form_.fields)
      for (const Symbol::Term& term : row.symbol.terms)
        if (field.plain == i) field.outer[term.row] = term.factor * term.factor;
    fit(i, factored[unit].outer);
    return true;
  }

  /// Isometries may come first, and then samplings.
  OPSPLIT_COLD void fit(std::size_t i, const List<const LinearNode*>& outer) {
    GridRow& row = form_.rows[i];
    if (!has_spectrum(row.symbol)) row.fit = Fit::measured;
    for (std::size_t k = 0; k < outer.size() && row.fit != Fit::measured; ++k) {
      if (outer[k]->is_isometry) continue;
      Sampling sampling;
      row.fit = sampling.read(*outer[k]) ? Fit::absorbed : Fit::measured;
      if (row.fit == Fit::measured) return;
      row.symbol = std::sqrt(sampling.bound()) * std::move(row.symbol);
      if (k + 1 == outer.size()) absorb(i, sampling, outer[k]->may_change);
    }
  }

  /// With the steps 1 / d^2 on its dual, f(d z) is iterated as a function of z itself. Where d is zero any step will
  /// do, and elsewhere they stay within the range that the digits allow.
  OPSPLIT_COLD void absorb(std::size_t i, const Sampling& d, bool may_change) {
    const Row& source = model_.source(model_.rows[i]);
    if (i >= model_.graph.rows.size() || !source.B->properties.takes_entrywise_steps) return;
    Diagonal steps;
    for (const double square : d.squares) {
      steps.entries.push_back(square > 0 ? std::min(d.largest / square, 1 / model_.graph.epsilon) : 1);
      steps.largest = std::max(steps.largest, steps.entries.back());
    }
    if (steps.largest > 1 || may_change) form_.metrics_[i].set(steps);
  }

  OPSPLIT_COLD void find_pairs() {
    const ProblemGraph& graph = model_.graph;
    for (const Field& field : form_.fields)
      if (field.plain < graph.rows.size() && field.differences < graph.rows.size())
        form_.pairs.push_back({field.plain, field.differences, {}});
    for (const Term& term : graph.terms) {
      if (!term.is_parallel || form_.field_of(term.row) != nullptr || is_field(model_.block_of_y(graph.first(term))))
        continue;
      List<double> along_y(form_.images.size());
      along_y[form_.images.find(model_.block_of_y(graph.first(term)))] = 1;
      form_.pairs.push_back({term.row, term.row + 1, along_y});
    }
    if (form_.images.size() == 2 && !graph.has_parallel_sum()) pair_two_variables();
  }

  /// All rows but two see one combination of the images. That of the data comes last, or else has no differences.
  OPSPLIT_COLD void pair_two_variables() {
    const List<GridRow>& all = form_.rows;
    const auto cross = [&](std::size_t i, std::size_t k) {
      return all[i].c[0] * all[k].c[1] - all[i].c[1] * all[k].c[0];
    };
    if (!form_.fields.empty()) return;
    const auto has_differences = [&](std::size_t i) {
      return std::ranges::any_of(all[i].symbol.terms, [](const Symbol::Term& term) { return term.order() > 0; });
    };
    std::size_t data = all.size() - 1;
    while (data > 0 && data < model_.graph.rows.size() && has_differences(data)) --data;
    List<std::size_t> sides;
    for (std::size_t i = 0; i < all.size(); ++i)
      if (cross(i, data) != 0) sides.push_back(i);
    if (sides.size() == 2 && sides[1] < model_.graph.rows.size() && cross(sides[0], sides[1]) != 0)
      form_.pairs.push_back({sides[0], sides[1], {all[data].c[1], -all[data].c[0]}});
  }

  GridForm& form_;
  const Model& model_;
  List<List<Factored>> factored_;  ///< As the model's entries.
};

OPSPLIT_COLD OPSPLIT_INLINE GridForm::GridForm(const ProblemGraph& graph) : model(graph), metrics_(model.rows.size()) {
  Reader(*this).read();
}

OPSPLIT_INLINE GridForm::~GridForm() = default;

OPSPLIT_COLD OPSPLIT_INLINE void GridForm::read_again() {
  const Grid before = grid;
  const List<std::size_t> earlier = images;
  require(Reader(*this).read() && grid == before && std::ranges::equal(images, earlier),
          "an operator's grid or boundary has changed since the solver was made: make a new one");
}

OPSPLIT_INLINE double GridForm::read_eigenvalues(std::size_t row, double* eigenvalues) {
  add_eigenvalues(rows[row].symbol, eigenvalues);
  double least = infinity;
  double largest = 0;
  for (const double eigenvalue : std::span(eigenvalues, static_cast<std::size_t>(sites()))) {
    least = eigenvalue > 0 ? std::min(least, eigenvalue) : least;
    largest = std::max(largest, eigenvalue);
  }
  rows[row].spread = std::max(1.0, largest / least);
  return largest;
}

OPSPLIT_INLINE GridForm::Fit GridForm::worst_fit() const {
  Fit worst = Fit::exact;
  for (const GridRow& row : rows) worst = std::max(worst, row.fit);
  return worst;
}

OPSPLIT_INLINE std::size_t GridForm::rival_of(std::size_t row) const {
  for (const Pair& pair : pairs)
    if (row == pair.first || row == pair.second) return pair.first + pair.second - row;
  return row;
}

OPSPLIT_INLINE const GridForm::Field* GridForm::field_of(std::size_t row) const {
  for (const Field& field : fields)
    if (row == field.plain || row == field.differences) return &field;
  return nullptr;
}

}  // namespace opsplit::detail
