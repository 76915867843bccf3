// ADMM's linear step for a parallel sum behind a gradient L, whose sides take y and its symmetrised gradient E y, as in
// TGV. With P and Q for the weighted N* N of the sides, and R for that of all other rows, the equations are
//
//     (R + L* P L) x - L* P y = g        -P L x + (P + Q) y = h
//
// With mirrored ends no transform diagonalises both. But |E y| is at most the norm of all backward differences of y's
// blocks, whose Q' the sine transform diagonalises. So Q' takes the place of Q, and the step is one symmetric sweep of
// block Gauss-Seidel: x, y, and x again. That solves exactly a system which is larger by a positive semidefinite term
// [LST], and so leaves ADMM's limit as it is.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <cstddef>

#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/methods/admm/by_bands.hpp"

namespace opsplit::detail {

/// The half of that sweep which lies between the two solves for x.
class GaussSeidelStep {
 public:
  OPSPLIT_COLD GaussSeidelStep(const NormalEquations& equations, std::size_t plain_row)
      : equations_(equations), row_(*equations.rows[plain_row]), P_(equations.steps[plain_row]) {
    g_.add_zero(equations.rhs[0]);
  }
  GaussSeidelStep(const GaussSeidelStep&) = delete;
  GaussSeidelStep& operator=(const GaussSeidelStep&) = delete;
  virtual ~GaussSeidelStep() = default;

  /// From the eigenvalues of L* L.
  virtual void factorize(const DifferenceTerm& term, const double* eigenvalues) = 0;

  /// record_x() records the solve that turns the right-hand side of x into x.
  OPSPLIT_COLD void record(Plan& plan, FunctionRef<void()> record_x) {
    const AffineMap& L = equations_.graph.terms[row_.part].L;
    const VectorExpr x(plan, equations_.rhs[0]);
    const VectorExpr y(plan, equations_.rhs[row_.y]);
    store(g_.blocks()[0], x);
    record_x();
    update(equations_.rhs[row_.y], y + P_ * L(x));
    plan.commit();
    call(plan, [this] {
      solve_for_y(equations_.rhs[row_.y].entries().data);
      return Outcome::done;
    });
    update(equations_.rhs[0], VectorExpr(plan, g_.blocks()[0]) + P_ * L.adjoint(y));
    plan.commit();
    record_x();
  }

 protected:
  /// Applies (P + Q')^-1.
  virtual void solve_for_y(std::byte* entries) = 0;

  const NormalEquations& equations_;

 private:
  const Row& row_;
  Step P_;
  Storage g_;
};

/// `Line` diagonalises D D* along an axis.
template <template <class, bool> class Line, std::floating_point Real>
class GaussSeidelStepBy final : public GaussSeidelStep {
 public:
  GaussSeidelStepBy(const NormalEquations& equations, const DifferenceTerm& term)
      : GaussSeidelStep(equations, term.plain_row),
        transform_({term.outer.grid.shape, term.outer.grid.channels * std::ssize(term.outer.grid.shape)}),
        inverse_(term.outer.grid.size() / term.outer.grid.channels) {}

  void factorize(const DifferenceTerm& term, const double* eigenvalues) override {
    const double ratio = term.inner.factor / term.outer.factor;
    const double weight = equations_.weights[term.differences_row] * ratio * ratio;
    const Eigen::Map<const Eigen::ArrayXd> of_l(eigenvalues, inverse_.size());
    inverse_ = (equations_.weights[term.plain_row] + weight * of_l).inverse().template cast<Real>();
  }

 private:
  void solve_for_y(std::byte* entries) override {
    Real* const y = reinterpret_cast<Real*>(entries);
    transform_.filter({&y, 1}, [&](Index first, Index site, Index count) {
      Eigen::Map<Eigen::ArrayX<Real>>(y + first, count) *= inverse_.segment(site, count);
    });
  }

  GridTransform<Line, Real> transform_;
  Eigen::ArrayX<Real> inverse_;
};

}  // namespace opsplit::detail
