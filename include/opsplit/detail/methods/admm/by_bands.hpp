// ADMM's linear step for a parallel sum behind a gradient L, whose sides take y and its backward differences, as in
// MIC. With P and Q for the weighted N* N of the sides, the equations of x and y are
//
//     (... + L* P L) x - L* P y = g        -P L x + (P + Q) y = h
//
// Each block of y meets one axis only, and P + Q is tridiagonal along it. Eliminating y leaves L* P Q (P + Q)^-1 L in
// the equation of x, which the transform of the grid diagonalises.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <vector>

#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/methods/admm/linear_step.hpp"
#include "opsplit/detail/numerics/difference_band.hpp"
#include "opsplit/linear/spectrum.hpp"

namespace opsplit::detail {

/// A parallel sum behind a gradient, whose sides take y and some first differences of it, as its operators declare.
struct DifferenceTerm {
  /// False if the term is of another kind.
  bool read(const ProblemGraph& graph, const Term& term) {
    const bool first_is_plain = graph.first(term).K.is_identity();
    plain_row = term.row + (first_is_plain ? 0 : 1);
    differences_row = term.row + (first_is_plain ? 1 : 0);
    const AffineMap& M = graph.rows[differences_row].K;
    return graph.rows[plain_row].K.is_identity() && !M.is_identity() && term.L.node->read_differences(outer) &&
           M.node->read_differences(inner) && outer.kind == FirstDifferences::Kind::gradient &&
           inner.kind != FirstDifferences::Kind::gradient && outer.grid == inner.grid && outer.factor != 0;
  }

  std::size_t plain_row = 0, differences_row = 0;
  FirstDifferences outer, inner;
};

/// One with backward differences.
struct BandedTerm : DifferenceTerm {
  /// Keeps, of the eigenvalues of L* L, those of the modes that vary along one axis only.
  void keep_axes(const double* eigenvalues) {
    for (Index stride = 1; const Index length : outer.grid.shape) {
      for (Index k = 0; k < length; ++k) along_axes.push_back(eigenvalues[k * stride]);
      stride *= length;
    }
  }

  /// Adds the eigenvalues that it leaves for x, which are sums over the axes. `own` is scratch of the same size.
  template <class Real>
  void add_eigenvalues(const List<double>& weights, Eigen::ArrayX<Real>& own, Eigen::ArrayX<Real>& sums) const {
    const double plain = weights[plain_row];
    const double weight = weights[differences_row] * std::pow(inner.factor / outer.factor, 2);
    const double* e = along_axes.data();
    own[0] = 0;
    for (Index stride = 1; const Index length : outer.grid.shape) {
      for (Index k = 1; k < length; ++k)
        own.segment(k * stride, stride) =
            own.head(stride) + static_cast<Real>(e[k] * plain * (weight * e[k] / (plain + weight * e[k])));
      e += length;
      stride *= length;
    }
    sums += own;
  }

  std::vector<double> along_axes{};
};

/// Eliminates the y of one such term, and finds it again once x is known.
template <class Scalar>
class BandedElimination {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  BandedElimination(const NormalEquations& equations, const BandedTerm& term)
      : equations_(equations),
        first_(std::min(term.plain_row, term.differences_row)),
        y_(equations.rhs[equations.rows[first_]->y]),
        threads_(threads_for_lines(term.outer.grid)) {
    const Grid& grid = term.outer.grid;
    for (const Index length : grid.shape) bands_.emplace_back(length, grid.boundary == Boundary::periodic);
    Index stride = 1;
    for (const DifferenceBand<Real>& band : bands_) {
      axes_.push_back(axis_transform<BandLine, Scalar>({band.length(), stride, grid.size()}, threads_, &band));
      stride *= band.length();
    }
  }

  void factorize(const BandedTerm& term) {
    const std::vector<double>& spacing = term.inner.grid.spacing;
    for (std::size_t a = 0; a < bands_.size(); ++a) {
      const double rate = term.inner.factor / (spacing.empty() ? 1 : spacing[a]);
      bands_[a].factorize(equations_.weights[term.plain_row], equations_.weights[term.differences_row] * rate * rate);
    }
  }

  /// Turns h into t = (P + Q)^-1 h, and adds L* P t to g.
  OPSPLIT_COLD void record_elimination(Plan& plan) {
    record_inverse(plan);
    const VectorRef g = equations_.rhs[0];
    update(g, VectorExpr(plan, g) + L().adjoint(normal(first_, VectorExpr(plan, y_))));
    plan.commit();
  }

  /// y = (P + Q)^-1 (h + P L x). Making h from t again costs less than keeping it.
  OPSPLIT_COLD void record_substitution(Plan& plan) {
    const VectorExpr t(plan, y_);
    update(y_, normal(first_, t + L()(VectorExpr(plan, equations_.rhs[0]))) + normal(first_ + 1, t));
    plan.commit();
    record_inverse(plan);
  }

 private:
  const AffineMap& L() const { return equations_.graph.terms[equations_.rows[first_]->part].L; }

  /// P y or Q y.
  OPSPLIT_COLD VectorExpr normal(std::size_t row, const VectorExpr& y) const {
    const AffineMap& K = equations_.rows[row]->K;
    return equations_.steps[row] * K.adjoint(K(y));
  }

  OPSPLIT_COLD void record_inverse(Plan& plan) {
    call(plan, [this] {
      auto* const blocks = reinterpret_cast<Scalar*>(y_.entries().data);
      run_on_threads(threads_, [&](Index thread, Index threads) {
        for (Scalar* block = blocks; const auto& axis : axes_) {
          axis->for_share(thread, threads, [&](Index batch) { axis->run(block, batch, true, thread); });
          block += axis->lines.size;
        }
      });
      return Outcome::done;
    });
  }

  const NormalEquations& equations_;
  std::size_t first_;  ///< Its first row.
  VectorRef y_;
  Index threads_;
  std::vector<DifferenceBand<Real>> bands_;
  std::vector<std::unique_ptr<AxisTransform<Scalar>>> axes_;
};

}  // namespace opsplit::detail
