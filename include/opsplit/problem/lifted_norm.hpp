// Bounds on the lifted operator N from the norms of its blocks.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/problem/lifted.hpp"

namespace opsplit::detail {

/// Of the map from x to the argument of the row's function.
inline double row_norm(const Geometry& geometry, const Row& row) {
  if (row.kind == Row::Kind::backward) return 1;
  if (row.kind == Row::Kind::forward) return nonzero(geometry.forward[row.part].L);
  const TermGeometry& term = geometry.terms[row.part];
  return nonzero(term.L) * (row.kind == Row::Kind::plain ? 1 : nonzero(row.kind == Row::Kind::first ? term.K : term.M));
}

/// The dual step of one of the terms' rows.
inline auto& dual_step(auto& steps, const Row& row) {
  auto& term = steps.terms[row.part];
  return row.kind == Row::Kind::plain ? term.sigma : row.kind == Row::Kind::first ? term.theta1 : term.theta2;
}

/// What the terms take from 1 / tau once each y, with the step `gamma`, is eliminated from 1 / steps - N* sigma N.
/// Infinite if that operator is not positive on the y alone.
inline double lifted_coupling(const Geometry& geometry, const StepSizes& steps, double gamma,
                              double NormRange::* norm = &NormRange::bound) {
  double sum = 0;
  for (std::size_t i = 0; i < geometry.terms.size(); ++i) {
    const TermGeometry& norms = geometry.terms[i];
    const double L_squared = std::pow(norms.L.*norm, 2);
    const double first = steps.terms[i].theta1 * std::pow(norms.K.*norm, 2);
    const double room = 1 - gamma * steps.terms[i].theta2 * std::pow(norms.M.*norm, 2);
    if (norms.split && !(room > gamma * first)) return infinity;
    sum += L_squared * (norms.split ? first * room / (room - gamma * first) : steps.terms[i].sigma);
  }
  return sum;
}

/// A bound on the norm of N* sigma N, plus `on_x` times the identity on x, with the dual steps for sigma.
inline double lifted_curvature(const Geometry& geometry, const StepSizes& steps, double on_x) {
  double high = on_x + lifted_coupling(geometry, steps, 0);
  for (std::size_t i = 0; i < geometry.terms.size(); ++i)
    if (geometry.terms[i].split)
      high += steps.terms[i].theta1 * std::pow(geometry.terms[i].K.bound, 2) +
              steps.terms[i].theta2 * std::pow(geometry.terms[i].M.bound, 2);
  double low = 0;
  for (int bit = 0; bit < 40 && high > 0; ++bit) {
    const double middle = (low + high) / 2;
    (middle > on_x + lifted_coupling(geometry, steps, 1 / middle) ? high : low) = middle;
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

}  // namespace opsplit::detail
