#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/termination/entry_table.hpp"
#include "opsplit/detail/termination/vetoes.hpp"

namespace opsplit::detail {

/// The problem's `Scales` are those of its largest part. This tells how large the data of each set of connected
/// unknowns are against those: by its shifts, by how far its operators' zeros are from the origin, and by how far C
/// pushes x.
class DataShares {
 public:
  OPSPLIT_COLD DataShares(const Conditions& conditions, const EntryTable& table)
      : conditions_(conditions), table_(table), squares_(conditions.columns[0].size) {
    const ProblemGraph& graph = conditions.graph;
    if (!conditions.is_entrywise) return;
    force_.follow(graph.C(graph.zero(plan_)) - graph.z(plan_));
    for (const RowBlock& block : conditions.rows) {
      Moduli& distance = *distances_.push_back(&owner_.make<Moduli>());
      const Row* const row = block.row;
      if (row == nullptr || row->kind == Row::Kind::forward || row->B->properties.iterates ||
          row->B->properties.is_matrix)
        continue;
      const VectorExpr origin = materialize(-row->K.shift(plan_));
      distance.follow(row->B->resolvent(Step(1 / (graph.epsilon * graph.epsilon)), origin) - origin);
    }
    plan_.compile();
  }

  void forget_data() { is_read_ = false; }

  /// After the table has read the data. Its curvatures are bounds, which one heavy weight can make far too high. So
  /// those of the `unknowns` count too, within the data's reach.
  [[gnu::cold]] void measure(const List<UnknownAtRest>& unknowns) {
    std::ranges::fill(squares_, 0.0);
    largest_ = 0;
    is_read_ = table_.component_count() > 1 && (is_read_ || plan_.evaluate());
    if (!is_read_) return;
    const double reach = conditions_.graph.scales.reach;
    const auto add = [&](std::size_t component, double length) {
      if (component < squares_.size()) largest_ = std::max(largest_, squares_[component] += length * length);
    };
    for (std::size_t j = 0; j < squares_.size(); ++j) {
      const ColumnSize& column = table_.columns[0][j];
      if (column.curvature == 0 || force_[j] == 0) continue;
      const double here = std::min(force_[j] / unknowns[j].curvature / column.unit, reach);
      add(table_.component_of_x(j), std::max(force_[j] / column.curvature, here));
    }
    for (std::size_t b = 0; b < distances_.size(); ++b) {
      for (std::size_t i = 0; i < conditions_.rows[b].size; ++i) {
        const double unit = table_.rows[b][i].unit;
        const double distance = (*distances_[b])[i] / unit;  // without end for a barrier, which has no zero
        add(table_.component_of_row(b, i),
            std::max((*conditions_.rows[b].shift)[i] / unit, distance <= 16 * reach ? distance : 0));
      }
    }
  }

  /// 1 for a component with no data.
  double of(std::size_t component) const {
    return squares_[component] > 0 ? std::sqrt(squares_[component] / largest_) : 1;
  }

 private:
  const Conditions& conditions_;
  const EntryTable& table_;
  List<double> squares_;  ///< Of each component that holds an entry of x. Those have the lowest numbers.
  double largest_ = 0;
  bool is_read_ = false;
  Plan plan_;
  Arena owner_;
  Moduli force_;
  List<Moduli*> distances_;
};

}  // namespace opsplit::detail
