#pragma once

#include <Eigen/Core>
#include <Eigen/QR>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>

#include "opsplit/detail/catalogue/calculus/operand.hpp"
#include "opsplit/detail/catalogue/sets/unit_rows.hpp"
#include "opsplit/detail/numerics/reflectors.hpp"

// The shortest d with A d = r, by a factorisation that is made once and only read after that. Rows may depend on one
// another to within `epsilon`. `solve` returns the size of the numbers that d was summed from.

namespace opsplit::detail {

template <class Rows>
class LeastNorm;

/// A* P = Q R by Eigen's QR with column pivoting, cut off at the rank.
template <class Scalar>
class LeastNorm<UnitRows<Scalar, false>> {
  using Vector = Eigen::VectorX<Scalar>;

 public:
  LeastNorm(const UnitRows<Scalar, false>& rows, double epsilon) {
    if (rows.A.size() == 0) return;
    qr_.compute(Eigen::MatrixX<Scalar>(rows.A.adjoint()));
    const Index most = std::min(rows.A.rows(), rows.A.cols());
    while (rank_ < most && std::abs(qr_.matrixQR()(rank_, rank_)) > 2 * rows.rounding(epsilon)) ++rank_;
  }

  /// d = Q y, where R* y is r in the order of the pivots. Eigen's own solves would allocate.
  Accumulator solve(const Vector& r, Vector& d) const {
    d.setZero();
    for (Index j = 0; j < rank_; ++j) {
      const auto column = qr_.matrixQR().col(j);
      d[j] = (r[qr_.colsPermutation().indices()[j]] - column.head(j).dot(d.head(j))) / Eigen::numext::conj(column[j]);
    }
    const Accumulator length = length_of(d);
    for (Index j = rank_; j-- > 0;) reflect(qr_.matrixQR(), j, j, Eigen::numext::conj(qr_.hCoeffs()[j]), d);
    return length;
  }

 private:
  Eigen::ColPivHouseholderQR<Eigen::MatrixX<Scalar>> qr_;
  Index rank_ = 0;
};

/// Cholesky's factor of A A*, shifted just enough to exist. The caller's refinement takes out the shift's effect.
template <class Scalar>
class LeastNorm<UnitRows<Scalar, true>> {
  using Matrix = Eigen::SparseMatrix<Scalar, Eigen::ColMajor, Index>;  ///< The factor may outgrow an int.
  using Vector = Eigen::VectorX<Scalar>;
  using Real = typename Matrix::RealScalar;

 public:
  LeastNorm(const UnitRows<Scalar, true>& rows, double epsilon) : adjoint_(rows.A.adjoint()) {
    if (rows.A.rows() == 0) return;
    const Matrix gram = Matrix(rows.A) * adjoint_;
    Real shift = std::max(16 * Eigen::NumTraits<Real>::epsilon(), static_cast<Real>(epsilon / 8));
    cholesky_.analyzePattern(gram);
    // The entries of A A* are at most 1, so a large enough shift succeeds.
    do {
      cholesky_.setShift(shift).factorize(gram);
      shift *= 4;
    } while (cholesky_.info() != Eigen::Success);
  }

  Accumulator solve(const Vector& r, Vector& d) const {
    const Temporary<Vector> multipliers(r);
    if (r.size() > 0) {
      const Temporary<Vector> y(r);
      *y = cholesky_.permutationP() * r;
      cholesky_.matrixL().solveInPlace(*y);
      cholesky_.matrixU().solveInPlace(*y);
      *multipliers = cholesky_.permutationPinv() * *y;
    }
    d.noalias() = adjoint_ * *multipliers;
    return length_of(*multipliers);
  }

 private:
  Matrix adjoint_;
  Eigen::SimplicialLLT<Matrix> cholesky_;
};

}  // namespace opsplit::detail
