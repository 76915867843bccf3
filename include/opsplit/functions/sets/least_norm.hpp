#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/functions/calculus/operand.hpp"
#include "opsplit/functions/sets/unit_rows.hpp"

// The shortest d with A d = r, by a factorisation that is made once and only read after that. Rows may depend on one
// another to within `epsilon`. `solve` returns the size of the numbers that d was summed from.

namespace opsplit::detail {

template <class Rows>
class LeastNorm;

/// A* = Q R by Gram-Schmidt, which takes the longest remaining row next and stops at the rank. Orthogonalising each
/// row a second time keeps Q orthogonal to rounding.
template <class Scalar>
class LeastNorm<UnitRows<Scalar, false>> {
  using Vector = Eigen::VectorX<Scalar>;

 public:
  LeastNorm(const UnitRows<Scalar, false>& rows, double epsilon) {
    std::vector<Basis> open;
    open.reserve(static_cast<std::size_t>(rows.A.rows()));
    for (Index i = 0; i < rows.A.rows(); ++i) open.push_back({i, rows.A.row(i).adjoint(), {}});
    while (!open.empty()) {
      std::iter_swap(open.end() - 1, std::ranges::max_element(open, {}, [](const Basis& b) { return length_of(b.q); }));
      Basis next = std::move(open.back());
      open.pop_back();
      for (std::size_t j = 0; j < basis_.size(); ++j) next.r[j] += take_out(basis_[j].q, next.q);
      const auto length = static_cast<typename Vector::RealScalar>(length_of(next.q));
      if (length <= 2 * rows.rounding(epsilon)) break;
      next.q /= length;
      next.r.push_back(length);
      for (Basis& other : open) other.r.push_back(take_out(next.q, other.q));
      basis_.push_back(std::move(next));
    }
  }

  Wide solve(const Vector& r, Vector& d) const {
    const Temporary<Vector> y(std::ssize(basis_), 1);
    d.setZero();
    for (Index j = 0; const Basis& basis : basis_) {
      const Scalar known = Eigen::Map<const Vector>(basis.r.data(), j).dot(y->head(j));
      (*y)[j] = (r[basis.row] - known) / basis.r.back();
      d += (*y)[j++] * basis.q;
    }
    return length_of(*y);
  }

 private:
  /// The columns of Q and R that belong to one row of A.
  struct Basis {
    Index row;
    Vector q;
    std::vector<Scalar> r;
  };

  static Scalar take_out(const Vector& q, Vector& from) {
    const Scalar along = q.dot(from);
    from -= along * q;
    return along;
  }

  std::vector<Basis> basis_;
};

/// Cholesky's factor of A A*, shifted just enough to exist. The caller's refinement takes out the shift's effect.
template <class Scalar>
class LeastNorm<UnitRows<Scalar, true>> {
  using Matrix = Eigen::SparseMatrix<Scalar>;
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

  Wide solve(const Vector& r, Vector& d) const {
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
