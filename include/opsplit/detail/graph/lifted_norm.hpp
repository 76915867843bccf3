// Bounds on the lifted operator N from the norms of its blocks.
#pragma once

#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/problem_graph.hpp"

namespace opsplit::detail {

/// Of the map from x to the argument of the row's function. Never zero.
inline double row_norm(const ProblemGraph& graph, const Row& row) {
  return row.K.norm.nonzero() * (row.y > 0 ? graph.terms[row.part].L.norm.nonzero() : 1);
}

/// The same as it is, to be followed by a plan.
OPSPLIT_COLD inline Coefficient row_bound(const ProblemGraph& graph, const Row& row) {
  return (row.y > 0 ? Coefficient::by_reference(graph.terms[row.part].L.norm.bound) : 1) *
         Coefficient::by_reference(row.K.norm.bound);
}

/// The dual step of one of the terms' rows.
inline auto& dual_step(auto& steps, const Row& row) {
  return step_named(steps.terms[row.part], row.kind == Row::Kind::plain   ? 'v'
                                           : row.kind == Row::Kind::first ? 'p'
                                                                          : 'q');
}

/// What the terms take from 1 / tau once each y, with the step `gamma`, is eliminated from 1 / steps - N* sigma N.
/// Infinite if that operator is not positive on the y alone.
inline double lifted_coupling(const ProblemGraph& graph, const StepSizes& steps, double gamma,
                              double NormRange::* norm = &NormRange::bound) {
  double sum = 0;
  for (std::size_t i = 0; i < graph.terms.size(); ++i) {
    const Term& term = graph.terms[i];
    double sigma = steps.terms[i].sigma;
    if (term.is_parallel) {
      const double first = steps.terms[i].theta1 * std::pow(graph.first(term).K.norm.*norm, 2);
      const double room = 1 - gamma * steps.terms[i].theta2 * std::pow(graph.second(term).K.norm.*norm, 2);
      if (!(room > gamma * first)) return infinity;
      sigma = first * room / (room - gamma * first);
    }
    sum += std::pow(graph.operator_of(term).norm.*norm, 2) * sigma;
  }
  return sum;
}

/// A bound on the norm of N* sigma N, plus `on_x` times the identity on x, with the dual steps for sigma.
inline double lifted_curvature(const ProblemGraph& graph, const StepSizes& steps, double on_x) {
  double high = on_x + lifted_coupling(graph, steps, 0);
  for (const Row& row : graph.rows)
    if (row.y > 0) high += dual_step(steps, row) * std::pow(row.K.norm.bound, 2);
  double low = 0;
  for (int bit = 0; bit < 40 && high > 0; ++bit) {
    const double middle = (low + high) / 2;
    (middle > on_x + lifted_coupling(graph, steps, 1 / middle) ? high : low) = middle;
  }
  return high;
}

inline void set_dual_steps(StepSizes& steps, double sigma) {
  for (TermStepSizes& term : steps.terms) term.sigma = term.theta1 = term.theta2 = sigma;
}

inline void set_primal_steps(StepSizes& steps, double tau) {
  steps.tau = tau;
  for (TermStepSizes& term : steps.terms) term.gamma1 = term.gamma2 = tau;
}

inline bool is_on_grid(const AffineMap& L) { return !L.is_identity() && L.node->is_on_grid; }

}  // namespace opsplit::detail
