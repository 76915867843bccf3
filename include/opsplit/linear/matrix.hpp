#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cmath>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/traits.hpp"
#include "opsplit/detail/linear/matrix_product.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/detail/support/entry_sink.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit {
namespace detail {

template <class L>
concept EigenMatrix = EigenObject<Unwrapped<L>>;

/// From 8x8 on, Eigen would call its kernel for large matrices, which costs more than such a product.
template <class Matrix>
concept TinyMatrix = EigenPlain<Matrix> && Matrix::SizeAtCompileTime > 0 && Matrix::SizeAtCompileTime <= 256;

template <class Matrix>
concept DiagonalView = std::derived_from<Matrix, Eigen::DiagonalBase<Matrix>>;

/// A triangular or self-adjoint view of a dense matrix.
template <class Matrix>
concept DenseTriangleView = std::derived_from<Matrix, Eigen::TriangularBase<Matrix>>;

template <class Matrix>
inline constexpr bool is_sparse_self_adjoint = false;
template <class Matrix, unsigned Mode>
inline constexpr bool is_sparse_self_adjoint<Eigen::SparseSelfAdjointView<Matrix, Mode>> = true;

/// Calls visit(row, col, entry) for each stored entry, in the order of memory.
template <EigenObject Matrix, class Visit>
void for_each_entry(const Matrix& matrix, const Visit& visit) {
  for (Index outer = 0; outer < matrix.outerSize(); ++outer) {
    if constexpr (std::derived_from<Matrix, Eigen::SparseMatrixBase<Matrix>> || requires { matrix.innerIndexPtr(); }) {
      for (typename Matrix::InnerIterator entry(matrix, outer); entry; ++entry)
        visit(entry.row(), entry.col(), entry.value());
    } else {
      for (Index inner = 0; inner < matrix.innerSize(); ++inner) {
        const Index row = Matrix::IsRowMajor ? outer : inner;
        const Index col = Matrix::IsRowMajor ? inner : outer;
        visit(row, col, matrix.coeff(row, col));
      }
    }
  }
}

template <EigenObject Matrix, class Visit>
  requires DiagonalView<Matrix>
void for_each_entry(const Matrix& matrix, const Visit& visit) {
  for (Index i = 0; i < matrix.rows(); ++i) visit(i, i, matrix.diagonal().coeff(i));
}

/// The entries that a view of one triangle stands for. The other triangle may hold anything.
template <EigenObject Matrix, class Visit>
  requires DenseTriangleView<Matrix> || is_sparse_self_adjoint<Matrix>
void for_each_entry(const Matrix& view, const Visit& visit) {
  constexpr auto has = [](unsigned flag) { return (unsigned{Matrix::Mode} & flag) != 0; };
  const auto visit_stored = [&](Index row, Index col, const typename Matrix::Scalar& entry) {
    if (row == col) {
      if (!has(Eigen::ZeroDiag)) visit(row, col, has(Eigen::UnitDiag) ? typename Matrix::Scalar{1} : entry);
    } else if (has(row > col ? Eigen::Lower : Eigen::Upper)) {
      visit(row, col, entry);
      if (is_sparse_self_adjoint<Matrix> || has(Eigen::SelfAdjoint)) visit(col, row, Eigen::numext::conj(entry));
    }
  };
  if constexpr (is_sparse_self_adjoint<Matrix>)
    for_each_entry(view.matrix(), visit_stored);
  else
    for_each_entry(view.nestedExpression(), visit_stored);
}

}  // namespace detail

/// Dense and sparse matrices act by multiplication: on a vector, or on each column of a matrix.
template <detail::EigenObject Matrix>
struct OperatorTraits<Matrix> {
  const Matrix& self;

  Index rows() const { return self.rows(); }
  Index cols() const { return self.cols(); }

  template <detail::EigenPlain X, detail::EigenPlain Y>
  void apply(const X& x, Y& out) const {
    require_rows(x, cols());
    if constexpr (detail::SplitsProduct<Matrix, X, Y>)
      detail::multiply_on_threads<false>(self, x, out);
    else if constexpr (detail::TinyMatrix<Matrix>)
      out.matrix().noalias() = self.lazyProduct(x.matrix());
    else
      out.matrix().noalias() = self * x.matrix();
  }

  template <detail::EigenPlain Y, detail::EigenPlain X>
  void apply_adjoint(const Y& y, X& out) const {
    require_rows(y, rows());
    if constexpr (detail::SplitsProduct<Matrix, Y, X>)
      detail::multiply_on_threads<true>(self, y, out);
    else if constexpr (detail::TinyMatrix<Matrix>)
      out.matrix().noalias() = self.adjoint().lazyProduct(y.matrix());
    else if constexpr (detail::DiagonalView<Matrix>)
      out.matrix().noalias() = self.diagonal().conjugate().asDiagonal() * y.matrix();
    else if constexpr (detail::is_sparse_self_adjoint<Matrix>)
      apply(y, out);
    else
      out.matrix().noalias() = self.adjoint() * y.matrix();
  }

  /// It acts on each column of x.
  template <detail::EigenPlain X>
  bool list_entries(const X& x, detail::EntrySink& sink) const {
    if constexpr (detail::EigenPlain<Matrix> && std::is_same_v<typename Matrix::Scalar, double> &&
                  X::ColsAtCompileTime == 1) {
      sink({self.data(), self.outerSize(), self.innerSize(), self.outerStride(), Matrix::IsRowMajor != 0});
      return true;
    } else if constexpr (detail::StoredSparse<Matrix> && X::ColsAtCompileTime == 1 &&
                         requires { detail::StoredEntries{self.valuePtr(), 0, 0, 0, false, self.outerIndexPtr()}; }) {
      if (self.isCompressed()) {
        sink({self.valuePtr(), self.outerSize(), self.innerSize(), 0, Matrix::IsRowMajor != 0, self.outerIndexPtr(),
              self.innerIndexPtr()});
        return true;
      }
    }
    const Index stride = X::IsRowMajor ? x.cols() : 1;
    for (Index copy = 0; copy < x.cols(); ++copy) {
      const Index first_row = X::IsRowMajor ? copy : copy * rows();
      const Index first_col = X::IsRowMajor ? copy : copy * cols();
      detail::for_each_entry(self, [&](Index row, Index col, const auto& entry) {
        if (entry != typename Matrix::Scalar{0})
          sink(first_row + row * stride, first_col + col * stride, static_cast<double>(Eigen::numext::real(entry)),
               static_cast<double>(Eigen::numext::imag(entry)));
      });
    }
    return true;
  }

  void validate_entries() const {
    detail::for_each_entry(self, [](Index row, Index col, const auto& entry) {
      if (!std::isfinite(Eigen::numext::real(entry)) || !std::isfinite(Eigen::numext::imag(entry)))
        detail::fail("the matrix has a non-finite entry at (", row, ", ", col, ")");
    });
  }

 private:
  /// A borrowed matrix may have been resized since its spaces were made.
  template <class V>
  auto require_rows(const V& x, Index expected) const {  // a deduced type, so that this error comes before Eigen's
    static_assert(std::is_same_v<typename Eigen::NumTraits<typename Matrix::Scalar>::Real, typename V::RealScalar>,
                  "a matrix and its vectors have different scalar types: convert one with .cast<double>()");
    detail::require(x.rows() == expected, "a matrix of size ", rows(), 'x', cols(), " met a vector of size ", x.rows());
  }
};

/// A permutation moves row i to row indices()[i], whatever the type of the entries.
template <detail::EigenObject Permutation>
  requires detail::EigenPermutation<Permutation>
struct OperatorTraits<Permutation> {
  using OpsplitIsometry = void;

  const Permutation& self;

  Index rows() const { return self.rows(); }
  Index cols() const { return self.cols(); }
  static double norm_bound() { return 1; }

  template <detail::EigenPlain X, detail::EigenPlain Y>
  void apply(const X& x, Y& out) const {
    require_rows(x, out);
    for (Index i = 0; i < rows(); ++i) out.matrix().row(self.indices()[i]) = x.matrix().row(i);
  }

  template <detail::EigenPlain Y, detail::EigenPlain X>
  void apply_adjoint(const Y& y, X& out) const {
    require_rows(y, out);
    for (Index i = 0; i < rows(); ++i) out.matrix().row(i) = y.matrix().row(self.indices()[i]);
  }

  template <detail::EigenPlain X>
  bool list_entries(const X& x, detail::EntrySink& sink) const {
    const auto place = [&](Index row, Index col) { return X::IsRowMajor ? row * x.cols() + col : col * rows() + row; };
    for (Index col = 0; col < x.cols(); ++col)
      for (Index i = 0; i < rows(); ++i) sink(place(self.indices()[i], col), place(i, col), 1);
    return true;
  }

  void validate_entries() const {
    const detail::Temporary<typename Permutation::IndicesType::PlainObject> is_taken(rows(), 1);
    is_taken->setZero();
    for (const Index row : self.indices())
      detail::require(row >= 0 && row < rows() && (*is_taken)[row]++ == 0, "a permutation of size ", rows(),
                      " has the index ", row, ", which is out of range or comes twice");
  }

 private:
  void require_rows(const auto& x, const auto& out) const {
    detail::require(x.rows() == rows() && out.rows() == rows(), "a permutation of size ", rows(),
                    " met vectors of sizes ", x.rows(), " and ", out.rows());
  }
};

}  // namespace opsplit
