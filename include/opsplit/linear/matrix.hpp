#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cmath>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/traits.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit {
namespace detail {

template <class L>
concept EigenMatrix = EigenObject<Unwrapped<L>>;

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

}  // namespace detail

/// Dense and sparse matrices act by multiplication: on a vector, or on each column of a matrix.
template <detail::EigenObject Matrix>
struct OperatorTraits<Matrix> {
  const Matrix& self;

  Index rows() const { return self.rows(); }
  Index cols() const { return self.cols(); }

  template <detail::EigenPlain X, detail::EigenPlain Y>
  void apply(const X& x, Y& out) const {
    out.matrix().noalias() = self * x.matrix();
  }

  template <detail::EigenPlain Y, detail::EigenPlain X>
  void apply_adjoint(const Y& y, X& out) const {
    out.matrix().noalias() = self.adjoint() * y.matrix();
  }

  template <detail::EigenPlain X>
  void validate(const X& /*x*/) const {
    detail::for_each_entry(self, [](Index row, Index col, const auto& entry) {
      if (!std::isfinite(Eigen::numext::real(entry)) || !std::isfinite(Eigen::numext::imag(entry)))
        detail::fail("the matrix has a non-finite entry at (", row, ", ", col, ")");
    });
  }
};

}  // namespace opsplit
