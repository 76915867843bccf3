#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/detail/conic/semidefinite.hpp"
#include "opsplit/detail/numerics/reflectors.hpp"
#include "opsplit/detail/numerics/tridiagonal_spectrum.hpp"
#include "opsplit/functions/sets/cone.hpp"

// {X : X = X*, and no eigenvalue of X is negative}, among all square matrices. Its polar holds the matrices whose
// self-adjoint part has no positive eigenvalue.

namespace opsplit {
namespace detail {

/// The lower triangle of a self-adjoint matrix, and its tridiagonal form T in units of its length.
template <class Scalar, class Real = typename Eigen::NumTraits<Scalar>::Real>
struct SelfAdjointPart {
  Index size() const { return matrix.size(); }

  /// Sets the matrix to, or `adds` to it, the sum of g(value) v v* over the `count` largest eigenpairs.
  void assemble(Index count, const auto& g, bool adds = false) {
    const Index n = matrix.rows();
    if (!adds) matrix.setZero();
    if (n >= T.large) {
      T.find_values(count);
      T.find_vectors(count);
    } else if (count > 0) {
      T.find_all();
    }
    if (n > together / 4) rows.resize(together, n);  // at the first call, whatever its rank
    columns.resize(rows.cols(), together);
    Index k = 0;
    for (; count - k > together / 4; k += together) {
      const Index m = std::min(together, count - k);
      Eigen::Matrix<Real, together, 1> weights;
      for (Index l = 0; l < together; ++l) weights[l] = l < m ? g(unit * T.values[k + l]) : 0;
      rows.setZero();
      rows.topRows(m) = T.vectors.middleCols(k, m).transpose();
      apply_reflectors<false>(reduction.packedMatrix(), coefficients, rows);
      columns = rows.transpose() * weights.asDiagonal();
      for (Index j = 0; j < n; ++j)
        matrix.col(j).tail(n - j).noalias() += columns.bottomRows(n - j) * rows.col(j).conjugate();
    }
    for (; k < count; ++k) {
      const Real weight = g(unit * T.values[k]);
      apply_reflectors<false>(reduction.packedMatrix(), coefficients, v = T.vectors.col(k));
      for (Index j = 0; j < n; ++j) matrix.col(j).tail(n - j) += (weight * Eigen::numext::conj(v[j])) * v.tail(n - j);
    }
  }

  /// Takes away the negative part if it has fewer eigenvalues and at most half of the squared length, so that its
  /// rounding is small beside the result. Otherwise builds the positive part.
  void keep_positive_part() {
    const Index n = matrix.rows();
    const Index negative = n - T.count_above(0);
    const bool adds = 2 * negative < n && T.count_above(-1 / std::sqrt(static_cast<Real>(2 * negative + 1))) == n;
    if (adds) T.diagonal *= -1;
    if (adds) T.subdiagonal *= -1;
    assemble(T.count_above(0), [](Real value) { return std::max<Real>(value, 0); }, adds);
  }

  static constexpr Index together = 32;  ///< Eigenvectors, which go through the reflectors side by side.

  Eigen::MatrixX<Scalar> matrix, columns;
  Eigen::Matrix<Scalar, together, Eigen::Dynamic> rows;
  Eigen::Tridiagonalization<Eigen::MatrixX<Scalar>> reduction;
  Eigen::VectorX<Scalar> coefficients, v;
  TridiagonalSpectrum<Real> T;
  Real unit = 1;
};

/// With S the self-adjoint part of X, X becomes F(S), or X - S - F(-S) for a conjugate. F changes a `SelfAdjointPart`.
/// Transposing commutes with this, so the order of storage does not matter.
template <bool Conjugate, class Scalar>
void map_eigenvalues(std::span<Scalar> all, Index n, const auto& F) {
  using Work = Precise<Scalar>;
  using Real = typename Eigen::NumTraits<Work>::Real;
  using Part = SelfAdjointPart<Work>;
  using Eigen::numext::conj;
  constexpr Real half = 0.5;
  if (n == 0) return;
  Eigen::Map<Eigen::MatrixX<Scalar>> X(all.data(), n, n);
  const Temporary<Part> S([&](const Part& idle) { return idle.size() == n * n; }, [] { return Part(); });
  S->matrix = (Conjugate ? -half : half) * (X.template cast<Work>() + X.adjoint().template cast<Work>());
  S->unit = std::max(static_cast<Real>(length_of(S->matrix)), std::numeric_limits<Real>::min());
  S->T.diagonal = S->reduction.compute(S->matrix / S->unit).diagonal();
  S->T.subdiagonal = S->reduction.subDiagonal();
  S->coefficients = S->reduction.householderCoefficients();
  std::isfinite(S->unit) ? F(*S) : S->matrix.fill(not_a_number);
  for (Index j = 0; j < n; ++j) {
    for (Index i = j; i < n; ++i) {
      const Work skew = Conjugate ? half * (Work{X(i, j)} - conj(Work{X(j, i)})) : 0;
      const Work entry = i == j ? std::real(S->matrix(i, j)) : S->matrix(i, j);
      X(j, i) = static_cast<Scalar>(conj((Conjugate ? -entry : entry) - skew));
      X(i, j) = static_cast<Scalar>((Conjugate ? -entry : entry) + skew);
    }
  }
}

struct SemidefiniteCone : Cone<SemidefiniteCone> {
  SemidefiniteCone() = default;

  template <bool Polar, class Scalar>
  void project(std::span<Scalar> all) const {
    map_eigenvalues<Polar>(all, order(std::ssize(all)), [](auto& S) { S.keep_positive_part(); });
  }

  template <TiledVector V>
  void validate(const V& x) const {
    const Index n = order(size_of(x));
    bool square = n * n == size_of(x);
    if constexpr (EigenPlain<V>) square = square && (x.rows() == x.cols() || x.cols() == 1 || x.rows() == 1);
    require(square, "the semidefinite cone needs a square matrix or its entries, but its space has size ",
            ShapeOf<V>{x});
  }

  static Index opsplit_cone_size(Index size) { return size; }

  static void opsplit_epigraph(const std::same_as<Epigraph> auto& at) {
    const auto n = static_cast<std::size_t>(order(std::ssize(at.y)));
    keep_semidefinite(at.form, n, [&](std::size_t i, std::size_t j) { return at.y[i + n * j]; });
    for (std::size_t j = 0; j < n; ++j)
      for (std::size_t i = 0; i < j; ++i)
        if (!at.form.are_equal(at.y[i + n * j], at.y[j + n * i])) at.form.equation({at.y[i + n * j], -at.y[j + n * i]});
  }

  static void opsplit_conjugate_epigraph(const std::same_as<Epigraph> auto& at) {
    const auto n = static_cast<std::size_t>(order(std::ssize(at.y)));
    keep_semidefinite(at.form, n, [&](std::size_t i, std::size_t j) { return -at.y[i + n * j]; });
  }

  OPSPLIT_CALLABLE

 private:
  static Index order(Index size) { return std::llround(std::sqrt(static_cast<double>(size))); }
};

}  // namespace detail

/// The indicator of the self-adjoint positive semidefinite matrices, given as such or as a vector of all n^2 entries.
inline detail::SemidefiniteCone semidefinite_cone() { return {}; }

}  // namespace opsplit
