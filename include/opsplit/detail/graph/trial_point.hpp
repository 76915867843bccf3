#pragma once

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/plan/block_expr.hpp"

namespace opsplit::detail {

/// What one iteration leaves, in a plan that judges it: read from the `Workspace`, or computed once more.
struct TrialPoint {
  BlockExpr point, subgradients;
  BlockExpr iterate;  ///< After the iteration.
};

/// Norms in the metric of a space, of what is measured like x or L x, and like v or L* v.
struct ScaledNorms {
  static ScaledNorms of_x(const ProblemGraph& graph) { return {graph.metric.inverse_root(), graph.metric.root()}; }
  static ScaledNorms of_link(const Term& term) { return {term.of_v.root(), term.of_v.inverse_root()}; }
  static ScaledNorms of(const Row& row) { return {row.metric.root(), row.metric.inverse_root()}; }

  OPSPLIT_COLD Coefficient primal(const VectorExpr& x) const { return norm_of(weighted(primal_units, x)); }
  OPSPLIT_COLD Coefficient dual(const VectorExpr& v) const { return norm_of(weighted(dual_units, v)); }

  const Diagonal *primal_units, *dual_units;
};

}  // namespace opsplit::detail
