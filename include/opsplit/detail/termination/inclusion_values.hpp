#pragma once

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/termination/primal_value.hpp"

namespace opsplit::detail {

/// What can be said of an inclusion's x, once a solve has ended.
class InclusionValues {
 public:
  /// `earlier` is any other point.
  OPSPLIT_COLD InclusionValues(const ProblemGraph& graph, VectorRef point, VectorRef earlier)
      : epsilon_(graph.epsilon), of_gap_(graph.ranks), of_maps_(graph.ranks) {
    if (graph.terms.empty() && graph.A().properties.is_indicator) {
      const VectorExpr x(of_gap_, point);
      const VectorExpr force = materialize(graph.z(of_gap_) - graph.C(x));
      gap_ += graph.A().conjugate_value(force);
      gap_ += -dot(force, x);
      products_ = norm_of(force) * norm_of(x);  // in a game the products cancel
    } else {
      gap_ += infinity;
    }
    const VectorExpr x = materialize(graph.argument_of_c(VectorExpr(of_maps_, point)));
    const VectorExpr y = materialize(graph.argument_of_c(VectorExpr(of_maps_, earlier)));
    const VectorExpr at_x = materialize(graph.C(x));
    const VectorExpr at_y = materialize(graph.C(y));
    rise_ = dot(at_x - at_y, x - y) / norm_of(x - y) /
            (norm_of(at_x) + norm_of(at_y) + Coefficient::by_reference(graph.mu) * norm_of(x));
    of_gap_.compile();
    of_maps_.compile();
  }

  /// For a variational inequality, the largest <C x - z, x - y> over all y of its set, with room for rounding. For a
  /// game that is what the players could gain in all. Infinite for any other inclusion.
  double gap() {
    if (!of_gap_.evaluate()) return infinity;
    const double found = std::abs(gap_.sum()) + 32 * epsilon_ * (gap_.pieces() + products_());
    return std::isnan(found) ? infinity : found;
  }

  /// Whether C falls from the one point to the other, by far more than rounding.
  bool shows_no_monotonicity() { return of_maps_.evaluate() && rise_() < -std::sqrt(epsilon_); }

 private:
  double epsilon_;
  Plan of_gap_, of_maps_;
  SumWithMagnitude gap_;
  Coefficient products_ = 0, rise_;
};

}  // namespace opsplit::detail
