#pragma once

#include <Eigen/Householder>
#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/detail/numerics/reflectors.hpp"
#include "opsplit/detail/numerics/tridiagonal_spectrum.hpp"

namespace opsplit::detail {

/// The singular value decomposition by one-sided Jacobi rotations, which make the columns of W = A V orthogonal.
/// It allocates nothing once it has met a small shape, and a pixel's two columns take a single rotation.
///
/// A large matrix is reflected to a bidiagonal B. The singular triples of B are the eigenpairs of [0 B*; B 0], which is
/// tridiagonal once v and u are interleaved, and only those that `assemble` needs are found.
template <class Scalar>
class SingularValues {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Work = Precise<Scalar>;

 public:
  /// In no order. They may be changed before `assemble`.
  Eigen::VectorX<Real> values;

  Index size() const { return W_.size(); }
  bool has_shape(Index rows, Index cols) const {
    return W_.rows() == std::max(rows, cols) && W_.cols() == std::min(rows, cols);
  }

  /// entry(i, j) gives the matrix. Without `vectors` it cannot be assembled again. A value below `floor` may be 0.
  void decompose(Index rows, Index cols, const auto& entry, bool vectors, Real floor) {
    wide_ = cols > rows;
    const Index n = std::min(rows, cols);
    W_.resize(std::max(rows, cols), n);
    column_.resize(W_.rows());
    Real unit = std::numeric_limits<Real>::min();
    for (Index j = 0; j < n; ++j) {
      for (Index i = 0; i < W_.rows(); ++i) {
        W_(i, j) = wide_ ? entry(j, i) : entry(i, j);
        unit = std::max({unit, std::abs(std::real(W_(i, j))), std::abs(std::imag(W_(i, j)))});
      }
    }
    W_ *= 1 / unit;
    if (vectors) V_.setIdentity(n, n);
    is_reduced_ = n >= spectrum_.large && W_.allFinite();
    if (is_reduced_) {
      bidiagonalize();
      spectrum_.find_values(std::min(n, spectrum_.count_above(floor / unit)));
      values = (unit * spectrum_.values.head(n).cwiseMax(0)).template cast<Real>();
      return;
    }
    orthogonalize(vectors);
    for (Index j = 0; j < n; ++j) {
      const Real length = values[j] <= negligible ? 0 : std::sqrt(values[j]);
      W_.col(j) *= length == 0 ? 0 : 1 / length;
      values[j] = unit * length;
    }
  }

  /// Calls store(i, j, entry) for the matrix with the same singular vectors and the present `values`.
  void assemble(const auto& store) {
    if (is_reduced_) find_vectors();
    for (Index j = 0; j < W_.cols(); ++j) {
      column_.setZero();
      for (Index k = 0; k < W_.cols(); ++k)
        if (values[k] != 0) column_ += (values[k] * Eigen::numext::conj(V_(j, k))) * W_.col(k);
      for (Index i = 0; i < W_.rows(); ++i) store(wide_ ? j : i, wide_ ? i : j, column_[i]);
    }
  }

 private:
  static constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
  /// A column of this squared length is rounding, since the largest entry is 1.
  static constexpr Real negligible = epsilon * epsilon;

  /// Column k of `left_` and `right_` keeps the reflectors that clear column k and row k.
  void bidiagonalize() {
    using Eigen::numext::conj;
    const Index n = W_.cols();
    left_ = W_.template cast<Work>();
    right_.resize(n, n);
    for (auto* each : {&left_tau_, &right_tau_, &v_}) each->resize(n);
    u_.resize(W_.rows());
    spectrum_.diagonal.setZero(2 * n);
    spectrum_.subdiagonal.resize(2 * n - 1);
    for (Index k = 0; k < n; ++k) {
      auto u = left_.col(k).tail(W_.rows() - k);
      u.makeHouseholderInPlace(left_tau_[k], spectrum_.subdiagonal[2 * k]);
      if (k == n - 1) break;
      // Both reflectors at once: A -= u y* + x v*.
      auto A = left_.bottomRightCorner(u.size(), n - k - 1);
      auto v = right_.col(k).tail(A.cols());
      auto x = u_.head(A.rows());
      auto y = v_.head(A.cols());
      u[0] = 1;
      y.noalias() = conj(left_tau_[k]) * (A.adjoint() * u);
      v = A.row(0).adjoint() - y;
      v.makeHouseholderInPlace(right_tau_[k], spectrum_.subdiagonal[2 * k + 1]);
      v[0] = 1;
      x.noalias() = A * v;
      x = conj(right_tau_[k]) * (x - y.dot(v) * u);
      for (Index j = A.cols() - 1; j >= 0; --j) A.col(j) -= conj(y[j]) * u + conj(v[j]) * x;
    }
  }

  /// Into W_ and V_, up to the last value that is not 0. An eigenvector holds u and v over the root of 2.
  void find_vectors() {
    const Index n = W_.cols();
    Index count = n;
    while (count > 0 && values[count - 1] == 0) --count;
    spectrum_.find_vectors(count);
    for (Index k = 0; k < count; ++k) {
      const auto pairs = spectrum_.vectors.col(k).reshaped(2, n);
      u_.setZero().head(n) = 2 * pairs.row(1).transpose();
      apply_reflectors<false>(right_, right_tau_, v_ = pairs.row(0).transpose());
      for (Index j = n - 1; j >= 0; --j) reflect(left_, j, j, Eigen::numext::conj(left_tau_[j]), u_);
      V_.col(k) = v_.template cast<Scalar>();
      W_.col(k) = u_.template cast<Scalar>();
    }
  }

  /// Leaves the squared lengths of the columns in `values`.
  void orthogonalize(bool vectors) {
    constexpr int most_sweeps = 60;
    const Real orthogonal = epsilon * (2 + std::sqrt(static_cast<Real>(W_.rows())));
    values.resize(W_.cols());
    for (Index j = 0; j < W_.cols(); ++j) values[j] = W_.col(j).squaredNorm();
    bool rotated = true;
    for (int sweep = 0; sweep < most_sweeps && rotated; ++sweep) {
      rotated = false;
      for (Index i = 0; i < W_.cols(); ++i) {
        for (Index j = i + 1; j < W_.cols(); ++j) {
          if (std::min(values[i], values[j]) <= negligible) continue;
          const Scalar product = W_.col(i).dot(W_.col(j));
          if (!(std::abs(product) > orthogonal * std::sqrt(values[i] * values[j]))) continue;
          make_orthogonal(i, j, product, vectors);
          rotated = true;
        }
      }
    }
  }

  void make_orthogonal(Index i, Index j, Scalar product, bool vectors) {
    const Real cotangent = (values[j] - values[i]) / (2 * std::abs(product));
    const Real tangent = std::copysign(Real{1}, cotangent) / (std::abs(cotangent) + std::hypot(Real{1}, cotangent));
    const Real cosine = 1 / std::sqrt(1 + tangent * tangent);
    const Scalar sine = product * (cosine * tangent / std::abs(product));
    const auto rotate = [&](Eigen::MatrixX<Scalar>& M) {
      auto held = column_.head(M.rows());
      held = M.col(i);
      M.col(i) = cosine * held - Eigen::numext::conj(sine) * M.col(j);
      M.col(j) = sine * held + cosine * M.col(j);
    };
    rotate(W_);
    if (vectors) rotate(V_);
    values[i] = W_.col(i).squaredNorm();
    values[j] = W_.col(j).squaredNorm();
  }

  Eigen::MatrixX<Scalar> W_, V_;
  Eigen::VectorX<Scalar> column_;
  Eigen::MatrixX<Work> left_, right_;
  Eigen::VectorX<Work> left_tau_, right_tau_, u_, v_;
  TridiagonalSpectrum<Precise<Real>> spectrum_;
  bool wide_ = false, is_reduced_ = false;
};

}  // namespace opsplit::detail
