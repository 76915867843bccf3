#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/termination/table.hpp"
#include "opsplit/detail/termination/vetoes.hpp"

namespace opsplit::detail::stopping {

/// Gathers the numbers that the vetoes ask for.
class Objections {
 public:
  explicit Objections(Table& table) : table_(table), graph_(table.graph) {}

  /// The largest ratio of any veto, once the sizes have been found.
  [[gnu::cold]] double worst(double mu, double tolerance) {
    for (Unknown& u : table_.x()) u.curvature = u.holding = 0;
    for (const auto& K : table_.couplings)
      if (K.columns->block == 0) add_curvature(K, mu);
    find_reaches();
    double worst = 0;
    for (const Unknown& u : table_.x())
      worst = std::max(worst, movement_ratio(u, least_length(table_.components[u.component], table_.at) * u.unit));
    return std::max({worst, implied_gap(), std::min(1.0, veto_margin * tolerance / most_fading) * fading_slopes()});
  }

 private:
  /// The length of each component's own data: its shifts, how far its operators' zeros are from the origin, and how far
  /// C pushes x. The problem's reach serves for one that has none, and for norms.
  [[gnu::cold]] void find_reaches() {
    const double reach = std::max(graph_.scales.reach, data_length(table_.at));
    add_up(&Component::reach, any_block, [&](const Argument& y, const Component& /*part*/) {
      const double origin = y.origin / y.unit;  // without end for a barrier, which has no zero
      return std::pow(std::max(y.shift / y.unit, origin <= 16 * reach ? origin : 0), 2);
    });
    for (const Unknown& u : table_.x())
      if (u.stiffness > 0) table_.components[u.component].reach += std::pow(u.push / u.stiffness, 2);
    for (Component& part : std::span(table_.components.begin(), table_.count))
      part.reach = table_.at.by_entries && part.reach > 0 && part.reach < infinity ? std::sqrt(part.reach) : reach;
  }

  /// The largest over the components of gained / worth.
  double worst_ratio() {
    double worst = 0;
    for (Component& part : std::span(table_.components.begin(), table_.count))
      worst = std::max(worst, ratio_of(std::exchange(part.gained, 0), std::exchange(part.worth, 0)));
    return worst;
  }

  void add_up(double Component::* sum, const auto& wanted, const auto& number) {
    table_.fold(Fold::sum, wanted, number, [sum](Component& part, double total) { part.*sum = total; });
  }

  [[gnu::cold]] double implied_gap() {
    add_up(&Component::gained, any_block,
           [&](const Argument& y, const Component& /*part*/) { return gap_of(y, table_.at); });
    add_up(&Component::worth, any_block,
           [](const Argument& y, const Component& part) { return objective_of(y, part); });
    for (const Unknown& u : table_.x()) {
      Component& part = table_.components[u.component];
      part.gained += gap_of(u, part, table_.at);
      part.worth += objective_of(u, part, table_.at);
    }
    return worst_ratio();
  }

  /// The way from the origin is as long as the furthest argument asks for.
  [[gnu::cold]] double fading_slopes() {
    if (!table_.at.has_kinks) return 0;
    table_.fold(
        Fold::maximum, of_kind(Kind::kinked),
        [](const Argument& y, const Component& /*part*/) { return is_fading(y) ? y.element / y.unit : 0; },
        [](Component& part, double length) { part.worth = length; });
    for (const Unknown& u : table_.x()) {
      Component& part = table_.components[u.component];
      part.gained += doubt(u, table_.at.epsilon) * std::min(u.value, part.worth * u.unit);
    }
    add_up(&Component::worth, of_kind(Kind::kinked),
           [](const Argument& y, const Component& /*part*/) { return is_fading(y) ? y.value * y.element : 0; });
    return worst_ratio();
  }

  /// The diagonal of K* H K, where curvature(argument) is that of H.
  static void add_diagonal(const Coupling<Arguments>& K, double Unknown::* to, const auto& curvature) {
    K.to_columns([&](const Argument& y) { return std::sqrt(curvature(y)); },
                 [&](Unknown& u, double root) { u.*to += root * root; }, true);
  }

  /// A function that couples its entries also bends in one where its slope is zero, as the nuclear norm does in a
  /// matrix's missing entries. So the root mean square of its slopes counts for each.
  [[gnu::cold]] void add_curvature(const Coupling<Arguments>& K, double mu) {
    const Arguments& block = *K.rows;
    if (block.kind == Kind::smooth) {
      if (block.row != nullptr) add_smooth(K, *block.row, mu);
      for (const Row& part : graph_.forward)
        if (block.row == nullptr && part.K.is_identity()) add_smooth(K, part, mu);
      return;
    }
    const bool has_distance = block.kind == Kind::kinked && table_.at.by_entries;
    double least = 0;
    if (has_distance && !block.row->B->properties.takes_entrywise_steps)
      least = table_.norm(block, [](const Argument& y) { return y.has_distances ? y.value : 0; }) /
              table_.norm(block, [](const Argument& /*y*/) { return 1.0; });
    add_diagonal(K, is_constraint(block.kind) ? &Unknown::holding : &Unknown::curvature, [&](const Argument& y) {
      return std::max(y.value, least) / std::max(has_distance ? y.distance : 0, graph_.epsilon * magnitude(y));
    });
  }

  [[gnu::cold]] void add_smooth(const Coupling<Arguments>& K, const Row& row, double mu) {
    const auto add_entry = [x = table_.x().begin()](const MatrixEntry& a) {
      if (a.row == a.col) x[a.row].curvature += a.real;
    };
    if (table_.at.by_entries && for_each_hessian_entry(row, add_entry)) return;
    CurvatureProbe* const probe = table_.probe_of(row);
    if (probe == nullptr) {
      add_diagonal(K, &Unknown::curvature,
                   [&](const Argument& /*y*/) { return row.B->properties.has_constant ? row.constant : mu; });
      return;
    }
    double* const local = probe->numbers.begin();
    const Argument* const first = K.rows->entries.begin();
    // The width that leaves half of the digits to the difference.
    for (const Argument& y : K.rows->entries) local[&y - first] = std::sqrt(graph_.epsilon) * magnitude(y);
    probe->measure();
    add_diagonal(K, &Unknown::curvature, [&](const Argument& y) { return local[&y - first]; });
  }

  /// Never zero.
  double magnitude(const Argument& y) const {
    return std::max(y.magnitude, (data_length(table_.at) > 0 ? data_length(table_.at) : 1) * y.unit);
  }

  Table& table_;
  const ProblemGraph& graph_;
};

}  // namespace opsplit::detail::stopping
