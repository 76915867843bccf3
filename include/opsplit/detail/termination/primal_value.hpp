#pragma once

#include <cmath>

#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/graph/trial_point.hpp"

namespace opsplit::detail {

/// A sum that remembers how large its pieces were, which bounds its rounding error.
struct SumWithMagnitude {
  OPSPLIT_COLD SumWithMagnitude& operator+=(const Coefficient& piece) {
    sum += piece;
    pieces += magnitude(piece);
    return *this;
  }

  Coefficient sum, pieces;
};

/// g at the element b of its inverse subdifferential at p. The prox is taken again, since rounding may have moved b
/// off g's domain.
OPSPLIT_COLD inline Coefficient value_at_subgradient(const Row& row, const Step& theta, const VectorExpr& p,
                                                     const VectorExpr& b) {
  return row.B->value(row.B->resolvent(theta.inverse(), b + p / theta));
}

/// The objective (4.1) of [BH] with each parallel sum split as the point has it, f(x) + h(x) + sum of
/// g(K (L x - r - y)) + l(M y), which bounds the optimum from above.
class PrimalValue {
 public:
  /// trial_in(plan) gives the point in a plan's formulas.
  OPSPLIT_COLD PrimalValue(const ProblemGraph& graph, const StepSizes& steps, FunctionRef<TrialPoint(Plan&)> trial_in)
      : exact_(graph.ranks), nearby_(graph.ranks) {
    const Lifted lifted(graph);
    const BlockExpr u = lifted.u_of(trial_in(exact_).point);
    const TrialPoint nearby = trial_in(nearby_);
    strict_ += graph.A().value(u[0]);
    for (const Row& part : graph.forward) strict_ += part.B->value(part.K.affine(u[0]));
    lenient_ = at_witnesses_ = strict_.sum;
    lifted.for_each_row(u, true, [&](const Row& row, const VectorExpr& argument) {
      const Coefficient value = row.B->value(materialize(argument));
      strict_ += value;
      const Coefficient at_witness = value_at_subgradient(row, graph.step_of(row.dual, steps), nearby.point[row.dual],
                                                          nearby.subgradients[row.subgradient]);
      lenient_ += finite_or(value, at_witness);
      at_witnesses_ += at_witness;
    });
    exact_.compile();
    nearby_.compile();
  }

  bool available() const { return !strict_.sum.is_unknown(); }

  /// Infinite if a constraint is violated at all, and NaN if some function has no value.
  double measure() { return exact_.evaluate() ? strict_.sum() : not_a_number; }

  double objective() { return leniently(measure()); }

  /// After `measure`: the size of its pieces.
  double pieces() const { return strict_.pieces(); }

  /// Given what `measure` returned: the same, but with each term that is infinite taken at its subgradient instead. The
  /// residual bounds how far away that is.
  double leniently(double strict) {
    if (!std::isinf(strict)) return strict;
    return nearby_.evaluate() ? lenient_() : not_a_number;
  }

  /// After `measure`: the same with every term taken at its subgradient.
  double at_witnesses() { return nearby_.evaluate() ? at_witnesses_() : not_a_number; }

 private:
  Plan exact_, nearby_;
  SumWithMagnitude strict_;
  Coefficient lenient_, at_witnesses_;
};

}  // namespace opsplit::detail
