#pragma once

#include "opsplit/concepts/function.hpp"
#include "opsplit/detail/catalogue/weights.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// The derivative of a prox, through weights and conjugates.

namespace opsplit::detail {

template <class F, class V>
concept DifferentiablePart = HasProxDerivative<Innermost<F>, V>;

template <class F>
concept HasDenseDerivative = bool(WithinRules<F>::type::has_dense_derivative);

/// Lists diag(d) + factor g g* / |g|^2, or diag(d) alone if g is zero.
void list_rank_one_update(Index size, const auto& d, double factor, const auto& g, auto& visit) {
  const auto length = static_cast<double>(euclidean_norm(size, g));
  const Temporary<Eigen::VectorXd> unit(size, 1);
  for (Index i = 0; i < size; ++i) (*unit)[i] = length > 0 ? g(i) / length : 0;
  for (Index i = 0; i < size; ++i)
    for (Index j = 0; j < size; ++j) visit(i, j, (i == j ? d(i) : 0) + factor * (*unit)[i] * (*unit)[j]);
}

/// Lists the derivative at x of the prox of f, or of its conjugate if `inverse`. By Moreau's identity that of the
/// conjugate is Id - (the derivative of prox[f / step] at x / step).
template <class V, DifferentiablePart<V> F>
void list_prox_derivative(const F& f, bool inverse, EntrySteps step, const V& x, EntrySink& visit) {
  const auto weights = weights_of<double>(f, inverse);
  const bool is_complement = inverse != is_conjugated<F>;
  const Index size = size_of(x);
  if (weights.result == 0) return;
  for (Index i = 0; i < size && (is_complement || weights.step == 0); ++i) visit(i, i, 1);
  if (weights.step == 0) return;

  step.size *= weights.step;
  if (is_complement) step = {1 / step.size, step.factors, !step.divides};
  const Temporary<V> u(x);
  auto* const entry = entries(*u).data();
  for (Index i = 0; i < size; ++i) entry[i] *= static_cast<RealOf<V>>(weights.argument * (is_complement ? step(i) : 1));
  visit.times(is_complement ? -1 : 1, [&] {
    members(innermost(f)).prox_derivative(std::as_const(step), std::as_const(*u), visit);
    return true;
  });
}

}  // namespace opsplit::detail
