#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/numerics/gram_solver.hpp"

namespace opsplit::detail {

/// H d = g, with H the sum of weight N* N over all rows: those of the terms, of A and of the parts of C.
struct NormalEquations {
  const ProblemGraph& graph;
  Arena& owner;  ///< Of the system.
  Lifted lifted{graph, {.backward = graph.has_a(), .forward = true}};
  List<double> weights = List<double>(lifted.rows.size());
  List<double> margins = List<double>(weights.size(), 1);  ///< On the bounds that have proved too low.
  List<Step> steps{};  ///< The weights, times the diagonals of the rows that have some.
};

/// A way to solve them. It may add a positive semidefinite term to H, which changes a method's path and not its limit.
class LinearSystem {
 public:
  LinearSystem() = default;
  LinearSystem(const LinearSystem&) = delete;
  LinearSystem& operator=(const LinearSystem&) = delete;
  virtual ~LinearSystem() = default;

  virtual std::string_view name() const = 0;

  /// After a change of the operators. `factorize` follows.
  virtual void read_data() {}
  /// After a change of the weights.
  virtual void factorize() = 0;

  // These three are recorded in turn. g and d are shaped like the lifted form's u.

  OPSPLIT_COLD virtual void record_right_side(const BlockExpr& g) {
    for (std::size_t i = 0; i < g.size(); ++i) store(rhs_.blocks()[i], g[i]);
  }
  /// To within `accuracy` times the right-hand side, if it iterates.
  OPSPLIT_COLD virtual void record_solve(Plan& plan, const double& accuracy) {
    call(plan, [this, &accuracy] { return solve(accuracy) ? Outcome::done : Outcome::non_finite; });
  }
  OPSPLIT_COLD virtual BlockExpr solution(Plan& plan) const { return read(plan, rhs_.blocks()); }

  /// For a row that has only a bound in H: the norm of N u by that bound, without its margin.
  virtual std::optional<Coefficient> norm_by_bound(std::size_t /*row*/, const BlockExpr& /*u*/) { return std::nullopt; }

 protected:
  /// Makes `rhs_` like u.
  OPSPLIT_COLD explicit LinearSystem(const Lifted& lifted) {
    for (const std::size_t block : lifted.primal_blocks) rhs_.add_zero(lifted.graph.blocks[block].space);
  }

  /// In place. False if it met a non-finite value.
  virtual bool solve(double accuracy) = 0;

  Storage rhs_;
};

/// For an x of `copies` columns. Null unless all operators are matrices, and the factor is not too large.
LinearSystem* by_factors(const NormalEquations& equations, Index copies, AnalyzeGram analyze);

/// The way that suits any operators.
LinearSystem& by_conjugate_gradients(const NormalEquations& equations);

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/systems/by_conjugate_gradients.ipp"
#include "opsplit/detail/systems/by_factors.ipp"
#endif
