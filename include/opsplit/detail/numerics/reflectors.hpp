#pragma once

#include <Eigen/Core>

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// x = (Id - tau v v*) x, where v is 0 before entry `first`, 1 there, and a column of `packed` after it.
template <class Scalar>
void reflect(const Eigen::MatrixX<Scalar>& packed, Index column, Index first, Scalar tau, Eigen::VectorX<Scalar>& x) {
  const auto v = packed.col(column).tail(x.size() - 1 - first);
  const Scalar along = tau * (x[first] + v.dot(x.tail(v.size())));
  x[first] -= along;
  x.tail(v.size()) -= along * v;
}

/// The same for each row of X, so that their entries fill the registers.
template <class Scalar, int Rows>
void reflect(const Eigen::MatrixX<Scalar>& packed, Index column, Index first, Scalar tau,
             Eigen::Matrix<Scalar, Rows, Eigen::Dynamic>& X) {
  const Scalar* const v = &packed(0, column);
  Eigen::Matrix<Scalar, Rows, 1> along = X.col(first);
  for (Index i = first + 1; i < X.cols(); ++i) along += Eigen::numext::conj(v[i]) * X.col(i);
  X.col(first) -= along *= tau;
  for (Index i = first + 1; i < X.cols(); ++i) X.col(i) -= v[i] * along;
}

/// x = Q x, or Q* x, for the Q of a reduction to Hessenberg or tridiagonal form that Eigen keeps as reflectors. For a
/// single vector this costs no more than a product with Q, which is then never formed.
template <bool Adjoint, class Scalar>
void apply_reflectors(const Eigen::MatrixX<Scalar>& packed, const Eigen::VectorX<Scalar>& coefficients, auto& x) {
  const Index count = packed.rows() - 1;
  for (Index i = 0; i < count; ++i) {
    const Index k = Adjoint ? i : count - 1 - i;
    reflect(packed, k, k + 1, Adjoint ? coefficients[k] : Eigen::numext::conj(coefficients[k]), x);
  }
}

}  // namespace opsplit::detail
