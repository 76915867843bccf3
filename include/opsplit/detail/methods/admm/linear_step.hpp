#pragma once

#include <cstddef>
#include <span>
#include <string_view>

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/numerics/gram_solver.hpp"
#include "opsplit/detail/plan/block_expr.hpp"
#include "opsplit/detail/steps/tuning.hpp"

namespace opsplit::detail {

/// H d = g, with H the sum of weight N* N over all rows: those of the terms, of A and of the parts of C. The
/// right-hand side is shaped like u, and the solution replaces it.
struct NormalEquations {
  /// The entries of one block of the right-hand side.
  template <class Scalar>
  std::span<Scalar> entries(std::size_t block) const {
    const LocalEntries all = rhs[block].entries();
    return {reinterpret_cast<Scalar*>(all.data), static_cast<std::size_t>(all.size)};
  }

  const ProblemGraph& graph;
  Arena& owner;  ///< Of the solver.
  List<const Row*> rows{};
  List<double> weights{};
  List<Step> steps{};  ///< The weights, times the diagonals of an equilibrated problem.
  BlockVector rhs{};
};

/// Between solves.
inline bool operators_may_change(const NormalEquations& equations) {
  const auto may_change = [](const AffineMap& K) { return !K.is_identity() && K.node->may_change; };
  bool any = false;
  for (const Row* row : equations.rows) any = any || may_change(row->K);
  for (const Term& term : equations.graph.terms) any = any || may_change(term.L);
  return any;
}

/// A way to solve them. It may add a little to H, which changes ADMM's path and not its limit.
class LinearSolver {
 public:
  LinearSolver() = default;
  LinearSolver(const LinearSolver&) = delete;
  LinearSolver& operator=(const LinearSolver&) = delete;
  virtual ~LinearSolver() = default;

  virtual std::string_view name() const = 0;

  /// After a change of the operators. `factorize` follows.
  virtual void read_data() {}
  /// After a change of the weights.
  virtual void factorize() = 0;
  /// To within `accuracy` times the right-hand side, if it iterates. False if it met a non-finite value.
  virtual bool solve(double accuracy) = 0;

  /// Records all that follows the storing of the right-hand side.
  OPSPLIT_COLD virtual void record(Plan& plan, const double& accuracy) {
    call(plan, [this, &accuracy] { return solve(accuracy) ? Outcome::done : Outcome::non_finite; });
  }

  /// Whether it is one fixed linear map, by transforms or bands. For a y on x itself that is exact but for rounding.
  virtual bool is_direct() const { return false; }
  /// Whether x is an image or a volume, with room for regions of very different widths.
  virtual bool is_on_image() const { return false; }
  /// In the problem's scales. It is larger for a row that is known to be ill conditioned.
  virtual double first_penalty(std::size_t /*row*/) const { return Tuning::admm_first_penalty; }
};

/// For an x of `copies` columns. Null if the factor would be too large.
LinearSolver* by_factors(const NormalEquations& equations, Index copies, AnalyzeGram analyze);

/// The way that suits any operators.
LinearSolver& by_conjugate_gradients(const NormalEquations& equations);

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/admm/by_conjugate_gradients.ipp"
#include "opsplit/detail/methods/admm/by_factors.ipp"
#endif
