#pragma once

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <cmath>
#include <span>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/detail/numerics/reflectors.hpp"
#include "opsplit/functions/sets/cone.hpp"

// {X : X = X*, and no eigenvalue of X is negative}, among all square matrices. Its polar holds the matrices whose
// self-adjoint part has no positive eigenvalue.

namespace opsplit {
namespace detail {

/// Replaces the lower triangle of a self-adjoint matrix by that of its part with positive eigenvalues. Only their
/// eigenvectors are carried back from the tridiagonal form.
template <class Scalar>
void keep_positive_part(Eigen::MatrixX<Scalar>& matrix) {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  struct Work {
    Index size() const { return diagonal.size() * diagonal.size(); }
    Eigen::Tridiagonalization<Eigen::MatrixX<Scalar>> reduction;
    Eigen::SelfAdjointEigenSolver<Eigen::MatrixX<Real>> solver;
    Eigen::VectorX<Real> diagonal, subdiagonal;
    Eigen::VectorX<Scalar> coefficients, v;
  };
  const Temporary<Work> work([&](const Work& idle) { return idle.size() == matrix.size(); }, [] { return Work(); });
  auto& [reduction, solver, diagonal, subdiagonal, coefficients, v] = *work;
  const Index n = matrix.rows();
  const auto scale = static_cast<Real>(length_of(matrix));
  if (scale == 0) return;
  if (std::isfinite(scale)) {
    diagonal = reduction.compute(matrix / scale).diagonal();
    subdiagonal = reduction.subDiagonal();
    coefficients = reduction.householderCoefficients();
  }
  if (!std::isfinite(scale) || solver.computeFromTridiagonal(diagonal, subdiagonal).info() != Eigen::Success) {
    matrix.setConstant(not_a_number);
    return;
  }
  const auto& values = solver.eigenvalues();
  if (values[0] >= 0) return;
  matrix.setZero();
  for (Index k = n - 1; values[k] > 0; --k) {
    v = solver.eigenvectors().col(k);
    apply_reflectors<false>(reduction.packedMatrix(), coefficients, v);
    for (Index j = 0; j < n; ++j)
      matrix.col(j).tail(n - j) += (scale * values[k] * Eigen::numext::conj(v[j])) * v.tail(n - j);
  }
}

struct SemidefiniteCone : Cone<SemidefiniteCone> {
  SemidefiniteCone() = default;

  /// Transposing commutes with the projection, so the order of storage does not matter.
  template <bool Polar, class Scalar>
  void project(std::span<Scalar> all) const {
    using Work = Precise<Scalar>;
    using Eigen::numext::conj;
    constexpr typename Eigen::NumTraits<Work>::Real half = 0.5;
    const Index n = order(std::ssize(all));
    Eigen::Map<Eigen::MatrixX<Scalar>> X(all.data(), n, n);
    const Temporary<Eigen::MatrixX<Work>> part(n, n);
    for (Index j = 0; j < n; ++j)
      for (Index i = 0; i < n; ++i) (*part)(i, j) = (Polar ? -half : half) * (Work{X(i, j)} + conj(Work{X(j, i)}));
    keep_positive_part(*part);
    for (Index j = 0; j < n; ++j) {
      for (Index i = j; i < n; ++i) {
        const Work skew = Polar ? half * (Work{X(i, j)} - conj(Work{X(j, i)})) : 0;
        const Work entry = i == j ? std::real((*part)(i, j)) : (*part)(i, j);
        X(j, i) = static_cast<Scalar>(conj((Polar ? -entry : entry) - skew));
        X(i, j) = static_cast<Scalar>((Polar ? -entry : entry) + skew);
      }
    }
  }

  template <TiledVector V>
  void validate(const V& x) const {
    const Index n = order(size_of(x));
    bool square = n * n == size_of(x);
    if constexpr (EigenPlain<V>) square = square && (x.rows() == x.cols() || x.cols() == 1 || x.rows() == 1);
    require(square, "the semidefinite cone needs a square matrix or its entries, but its space has size ",
            ShapeOf<V>{x});
  }

  OPSPLIT_CALLABLE

 private:
  static Index order(Index size) { return std::llround(std::sqrt(static_cast<double>(size))); }
};

}  // namespace detail

/// The indicator of the self-adjoint positive semidefinite matrices, given as such or as a vector of all n^2 entries.
inline detail::SemidefiniteCone semidefinite_cone() { return {}; }

}  // namespace opsplit
