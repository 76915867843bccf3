#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <cmath>

#include "opsplit/detail/numerics/reflectors.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

namespace opsplit::detail {

/// Solves (shift I + M) y = r in place for a dense M and any shift in O(n^2), from one reduction M = Q H Q* to
/// Hessenberg form. Nothing depends on the shift, so nothing is refactorised or changed.
template <class Scalar>
class ShiftedHessenberg {
  using Vector = Eigen::VectorX<Scalar>;
  using Real = typename Vector::RealScalar;

 public:
  using Matrix = Eigen::MatrixX<Scalar>;

  explicit ShiftedHessenberg(const Matrix& M) {
    if (M.size() == 0) return;
    const Eigen::HessenbergDecomposition<Matrix> reduction(M);
    H_ = reduction.packedMatrix();
    coefficients_ = reduction.householderCoefficients();
  }

  /// Whether shift I + (M + M*) / 2 is positive definite.
  static bool is_definite(const Matrix& M, Real shift) {
    Matrix symmetric = M + M.adjoint();
    symmetric.diagonal().array() += 2 * shift;
    return Eigen::LLT<Matrix>(symmetric).info() == Eigen::Success;
  }

  /// Rotations of neighbouring columns, from the last, make the matrix triangular. Each finished column is used for
  /// back substitution at once, so only the unfinished one is stored.
  void solve(Real shift, Vector& y) const {
    using Eigen::numext::conj;
    const Index n = y.size();
    if (n == 0) return;
    const Temporary<Vector> column(y);
    const Temporary<Matrix> rotations(2, n);
    Vector& w = *column;
    apply_reflectors<true>(H_, coefficients_, y);
    w = H_.col(n - 1);
    w[n - 1] += shift;
    for (Index k = n - 1; k > 0; --k) {
      const Real pivot = std::hypot(std::abs(w[k]), std::abs(H_(k, k - 1)));
      const Scalar c = (*rotations)(0, k) = w[k] / pivot;
      const Scalar s = (*rotations)(1, k) = H_(k, k - 1) / pivot;
      const auto left = H_.col(k - 1).head(k);
      y[k] /= pivot;
      y.head(k) -= (y[k] * conj(c)) * w.head(k) + (y[k] * conj(s)) * left;
      y[k - 1] -= y[k] * conj(s) * shift;
      w.head(k) = c * left - s * w.head(k);
      w[k - 1] += c * shift;
    }
    y[0] /= w[0];
    for (Index k = 1; k < n; ++k) {
      const Scalar c = (*rotations)(0, k);
      const Scalar s = (*rotations)(1, k);
      const Scalar above = y[k - 1];
      y[k - 1] = c * above + conj(s) * y[k];
      y[k] = conj(c) * y[k] - s * above;
    }
    apply_reflectors<false>(H_, coefficients_, y);
  }

 private:
  Matrix H_;  ///< With the reflectors of Q below its subdiagonal.
  Vector coefficients_;
};

}  // namespace opsplit::detail
