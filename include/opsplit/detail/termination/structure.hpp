#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/support/components.hpp"
#include "opsplit/detail/termination/table.hpp"

namespace opsplit::detail::stopping {

/// Gives a `Table` what only the data decide: each entry's unit, its stiffness and its component.
class Structure {
 public:
  OPSPLIT_COLD explicit Structure(Table& table) : table_(table), graph_(table.graph) {
    for (const Unknowns* block : table.unknowns) unknowns_ += block->entries.size();
    table.components = List<Component>(unknowns_ + 1);
    table.totals = List<double>(unknowns_ + 1);
    joined_.separate(unknowns_);
  }

  /// Whenever the data may have changed. `mu` is the constant of C.
  [[gnu::cold]] void read(double mu) {
    joined_.separate(unknowns_);
    std::size_t count = 0;
    for (Unknowns* block : table_.unknowns) {
      for (Unknown& u : block->entries) {
        u.unit = count < graph_.x_units.size() && table_.at.by_entries ? graph_.x_units[count] : 1;
        u.stiffness = 0;
        u.component = count++;  // until all are joined
      }
    }
    for (Arguments* block : table_.arguments) read_constants(*block, mu);
    for (const auto& K : table_.couplings) {
      connect(K);
      read_units(K);
    }
    for (const auto& P : table_.hessians) {
      P.K->for_each_entry([&](std::size_t i, std::size_t j) { joined_.join(i, j); });
      P.to_rows([](const Unknown& u) { return u.unit; }, added_to(&Unknown::stiffness));
    }
    const auto mixes = [](const Row& part) {
      return part.K.is_identity() && !has_slopes_on_x(part) && !part.B->properties.is_affine &&
             !part.B->properties.takes_entrywise_steps;
    };
    if (std::ranges::any_of(graph_.forward, mixes)) join_all(table_.x());
    number_components();
  }

 private:
  /// Entry by entry, Hessians and matrices on x are read instead.
  [[gnu::cold]] void read_constants(Arguments& block, double mu) const {
    const bool by_entries = table_.at.by_entries;
    for (Argument& y : block.entries) {
      y.constant = 0;
      y.component = unknowns_;
    }
    if (block.kind != Kind::smooth) return;
    const auto add = [&](const Row& part, double norm) {
      const double constant = (part.B->properties.has_constant ? part.constant : mu) * norm * norm;
      CurvatureProbe* const probe = table_.probe_of(part);
      const bool differ = probe != nullptr && probe->measure_weights();
      for (std::size_t i = 0; Argument & y : block.entries) y.constant += differ ? probe->numbers[i++] : constant;
    };
    if (block.row != nullptr) add(*block.row, 1);
    for (const Row& part : graph_.forward)
      if (block.row == nullptr && part.K.is_identity() && !(by_entries && has_slopes_on_x(part)))
        add(part, by_entries ? 1 : part.K.norm.bound);
    const bool any = std::ranges::any_of(block.entries, [](const Argument& y) { return y.constant > 0; });
    block.is_curved = maximum_over(table_.ranks, any ? 1 : 0) > 0;
  }

  void join(Argument& y, const Unknown& u) {
    if (y.component == unknowns_) y.component = u.component;
    joined_.join(y.component, u.component);
  }

  void join_all(const List<Unknown>& entries) {
    for (const Unknown& u : entries) joined_.join(entries[0].component, u.component);
  }

  /// A function that is not entrywise connects all its arguments.
  [[gnu::cold]] void connect(const Coupling<Arguments>& K) {
    List<Argument>& rows = K.rows->entries;
    const List<Unknown>& columns = K.columns->entries;
    const bool mixes = K.rows->row != nullptr && !K.rows->row->B->properties.takes_entrywise_steps;
    if (columns.empty()) return;
    if (!table_.at.by_entries || K.K->is_probed() || (mixes && table_.ranks_of(*K.rows) != nullptr)) {
      join_all(columns);
      for (Argument& y : rows) join(y, columns[0]);
      return;
    }
    K.K->for_each_entry([&](std::size_t i, std::size_t j) { join(rows[mixes ? 0 : i], columns[j]); });
    for (std::size_t i = 1; mixes && i < rows.size(); ++i) rows[i].component = rows[0].component;
  }

  /// An argument's unit is its length in the units of the unknowns. The s and y of a parallel sum take their link's.
  [[gnu::cold]] void read_units(const Coupling<Arguments>& K) const {
    List<Argument>& rows = K.rows->entries;
    if (K.rows->kind == Kind::link && K.columns->block > 0) {
      for (std::size_t i = 0; i < rows.size(); ++i) K.columns->entries[i].unit = rows[i].unit;
      return;
    }
    for (Argument& y : rows) y.unit = 1;
    K.to_rows([](const Unknown& u) { return u.unit; },
              [](Argument& y, double length) { y.unit = length > 0 ? length : 1; }, true);
    if (K.rows->is_curved)
      K.to_columns([](const Argument& y) { return y.constant * y.unit; }, added_to(&Unknown::stiffness));
  }

  /// The ranks pass on the least unknown of each component, until they agree.
  [[gnu::cold]] void number_components() {
    for (bool goes_on = table_.ranks != nullptr; goes_on;) {
      List<double>& least = table_.totals;
      for (std::size_t j = 0; j < unknowns_; ++j) least[j] = -static_cast<double>(joined_.root(j));
      table_.ranks->combine_array({least.begin(), unknowns_}, true);
      bool differs = false;
      for (std::size_t j = 0; j < unknowns_; ++j)
        differs = joined_.join(j, static_cast<std::size_t>(-least[j])) || differs;
      goes_on = maximum_over(table_.ranks, differs ? 1 : 0) > 0;
    }
    table_.count = joined_.number() + 1;
    for (Unknowns* block : table_.unknowns)
      for (Unknown& u : block->entries) u.component = joined_[u.component];
    for (Arguments* block : table_.arguments)
      for (Argument& y : block->entries)
        y.component = y.component < unknowns_ ? joined_[y.component] : table_.count - 1;
    table_.fold(
        Fold::maximum, of_kind(Kind::kinked), [](const Argument& /*y*/, const Component& /*part*/) { return 1.0; },
        [](Component& part, double any) { part.has_kinks = any > 0; });
  }

  Table& table_;
  const ProblemGraph& graph_;
  std::size_t unknowns_ = 0;
  Components joined_;
};

}  // namespace opsplit::detail::stopping
