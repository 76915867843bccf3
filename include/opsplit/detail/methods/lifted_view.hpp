#pragma once

#include <cstddef>
#include <cstdint>

#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/methods/iteration_view.hpp"

namespace opsplit::detail {

/// How a method uses the part A.
enum class Take : std::uint8_t { by_resolvent, by_gradient, as_row };

/// The lines that the methods on the lifted form share. They keep the trial point in the problem's own unknowns.
class LiftedView : public Lifted {
 public:
  OPSPLIT_COLD LiftedView(IterationView& w, Take how, bool forward_rows = false)
      : Lifted(w.graph, {w.has_a() && how == Take::as_row, forward_rows}),
        u(u_of(w.iterate)),
        p(p_of(w.iterate)),
        w_(w),
        how_(w.has_a() ? how : Take::by_gradient),
        x_(w.x) {
    for (const std::size_t block : primal_blocks) primal_steps.push_back(graph.step_of(block, w.steps));
    for (const std::size_t block : dual_blocks) dual_steps.push_back(graph.step_of(block, w.steps));
    if (how_ == Take::as_row) dual_steps.push_back(w.x.step.inverse());
  }

  BlockExpr adjoint(const BlockExpr& duals) const { return Lifted::adjoint(w_.plan, duals); }

  /// Of the smooth part of F.
  OPSPLIT_COLD BlockExpr gradient(const BlockExpr& at) const {
    const VectorExpr x = materialize(at[0]);
    const VectorExpr of_c = w_.C(x) - w_.z();
    return on_x(how_ == Take::by_gradient ? of_c + w_.A.evaluate(x) : of_c);
  }

  /// J[tau A] on x. Each y is free.
  OPSPLIT_COLD BlockExpr primal_trial(BlockExpr argument) {
    x_ = w_.A.resolvent(w_.x.step, argument[0]);
    argument[0] = w_.propose(w_.x, w_.has_a() ? argument[0] : x_, x_);
    has_x_ = true;
    return argument;
  }

  /// J[sigma B^-1] on the rows of the terms, and on that of A. Given the rows' arguments at a solution, a matrix is
  /// evaluated there instead, which needs no factor and loses no digits to its condition.
  OPSPLIT_COLD BlockExpr dual_trial(const BlockExpr& argument, const BlockExpr& at_solution = {}) {
    BlockExpr trial;
    for (const Row& row : graph.rows) {
      IterationView::Unknown dual = w_.dual_of(row);
      dual.step = dual_steps[trial.size()];
      if (!at_solution.empty() && row.B->properties.is_matrix) {
        const VectorExpr image = materialize(at_solution[trial.size()]);
        w_.propose(dual, trial.push_back(materialize(row.B->evaluate(image))));
        w_.if_tested([&] { w_.store_subgradient(row.subgradient, image); });
        continue;
      }
      const VectorExpr& given = argument[trial.size()];
      trial.push_back(w_.propose(dual, given, row.B->inverse_resolvent(dual.step, given)));
    }
    if (how_ == Take::as_row) {
      const VectorExpr given = w_.x.step * argument[trial.size()];
      trial.push_back((given - primal_trial({given})[0]) / w_.x.step);
    }
    return trial;
  }

  /// Proposes what the two above have not: y, the other part s = L x - r - y, v = K* p, and x if no resolvent gave it.
  /// With `midway`, a v that meets x directly lies between K* p and M* q, which halves the larger of their residuals.
  OPSPLIT_COLD void propose_rest(const BlockExpr& primal, const BlockExpr& dual, bool midway = false) const {
    const VectorExpr& x = has_x_ ? x_ : primal[0];
    if (!has_x_) w_.propose(w_.x, x);
    if (!has_x_ && w_.has_a()) w_.if_tested([&] { w_.store_subgradient(0, w_.A.evaluate(x)); });
    for (const Term& term : graph.terms) {
      if (!term.is_parallel) continue;
      const VectorExpr& y = primal[graph.first(term).y];
      w_.propose(w_.unknown(term.y()), y);
      w_.if_tested([&] {
        w_.store_trial(term.s(), term.L.affine(x) - y);
        const VectorExpr v = graph.first(term).K.adjoint(dual[term.row]);
        w_.store_trial(
            term.v, midway && term.L.is_identity() ? 0.5 * (v + graph.second(term).K.adjoint(dual[term.row + 1])) : v);
      });
    }
  }

  OPSPLIT_COLD void set_next_u(const BlockExpr& next) const {
    for (std::size_t i = 0; i < primal_blocks.size(); ++i) w_.set_next(primal_blocks[i], next[i]);
  }

  /// The duals of extra rows are the first blocks of `memory`.
  OPSPLIT_COLD void set_next_p(const BlockExpr& next, const BlockVector& memory = {}) const {
    for (std::size_t i = 0; i < dual_blocks.size(); ++i) w_.set_next(dual_blocks[i], next[i]);
    for (std::size_t i = dual_blocks.size(); i < next.size(); ++i) update(memory[i - dual_blocks.size()], next[i]);
  }

  const BlockExpr u, p;  ///< The iterate, without the duals of extra rows.
  Steps primal_steps, dual_steps;

 private:
  IterationView& w_;
  Take how_;
  VectorExpr x_;  ///< The trial point's, if `has_x_`.
  bool has_x_ = false;
};

}  // namespace opsplit::detail
