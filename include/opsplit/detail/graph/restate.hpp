#pragma once

#include <cstddef>

#include "opsplit/detail/graph/problem_graph.hpp"

namespace opsplit::detail {

/// Makes a term of each part of C that is marked for it. Least squares behind an operator, as a part of C, limits the
/// step to 1 / |A|^2, so that the iterations grow with the square of the condition number; with a dual of its own they
/// grow with that number itself. The new blocks of `vectors` go into `owner`.
OPSPLIT_COLD inline void restate_least_squares(ProblemGraph& graph, Workspace& vectors, Storage& owner) {
  for (std::size_t i = 0; i < graph.forward.size();) {
    const Row& part = graph.forward[i];
    if (!part.is_restated) {
      ++i;
      continue;
    }
    for (BlockVector* blocks : {&vectors.iterate, &vectors.epoch_start, &vectors.trial, &vectors.subgradients})
      blocks->push_back(owner.add_zero(part.K.range));
    for (const VectorRef& unused : {vectors.trial.back(), vectors.subgradients.back()})
      unused.type->release(unused.object);
    graph.restate_as_term(i);
  }
}

/// A user's point has no such duals. At a solution each is the gradient of its part.
OPSPLIT_COLD inline void start_restated_duals(const ProblemGraph& graph, const Workspace& vectors, bool warm) {
  for (const Row& row : graph.rows) {
    if (!row.is_restated) continue;
    Plan plan(graph.ranks);
    const VectorExpr x(plan, vectors.iterate[0]);
    store(vectors.iterate[row.dual], warm ? row.B->evaluate(row.K.affine(x)) : VectorExpr::zero(plan, row.K.range));
    plan.compile();
    plan.evaluate();
  }
}

}  // namespace opsplit::detail
