#pragma once

#include <Eigen/Core>

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// x = Q x, or Q* x, for the Q of a reduction to Hessenberg or tridiagonal form that Eigen keeps as reflectors. For a
/// single vector this costs no more than a product with Q, which is then never formed.
template <bool Adjoint, class Scalar>
void apply_reflectors(const Eigen::MatrixX<Scalar>& packed, const Eigen::VectorX<Scalar>& coefficients,
                      Eigen::VectorX<Scalar>& x) {
  const Index count = x.size() - 1;
  for (Index i = 0; i < count; ++i) {
    const Index k = Adjoint ? i : count - 1 - i;
    const Scalar tau = coefficients[k];
    const auto v = packed.col(k).tail(count - 1 - k);  // after a leading 1
    const Scalar along = (Adjoint ? tau : Eigen::numext::conj(tau)) * (x[k + 1] + v.dot(x.tail(v.size())));
    x[k + 1] -= along;
    x.tail(v.size()) -= along * v;
  }
}

}  // namespace opsplit::detail
