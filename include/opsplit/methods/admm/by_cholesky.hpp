// ADMM's linear step where every operator is an Eigen matrix or the identity.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cstddef>
#include <functional>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/methods/admm/linear_step.hpp"

namespace opsplit::detail {

template <class L>
using IsMatrix = std::bool_constant<IsIdentity<L> || EigenMatrix<L>>;

template <class P, class V>
inline constexpr bool may_factorise = requires {
  requires EigenPlain<V> && !bool { V::IsRowMajor }
  &&AllOperators<IsMatrix>::in<P>;
};

/// Each row of N as a matrix on all of u.
template <class Scalar>
class LiftedMatrix {
 public:
  using Sparse = Eigen::SparseMatrix<Scalar, Eigen::ColMajor, Index>;

  template <class P>
  LiftedMatrix(const P& problem, Index size) : cols(size) {
    for_each_row_operator(
        problem, [&](const auto& L) { rows.push_back(sparse(L, size)); },
        [&](const auto& L, const auto& K, const auto& M) {
          const Sparse inner = sparse(L, size);
          add_fork(inner, sparse(K, inner.rows()), sparse(M, inner.rows()));
        });
    for (Sparse& row : rows) row.conservativeResize(row.rows(), cols);
  }

  /// A row with more than a tenth of its entries stored is best multiplied as a dense matrix, and fills H.
  bool is_dense(const Sparse& row) const { return 10 * row.nonZeros() > row.rows() * cols; }
  bool is_dense() const {
    return std::ranges::any_of(rows, [&](const Sparse& row) { return is_dense(row); });
  }

  std::vector<Sparse> rows;
  Index cols;

 private:
  using Entries = std::vector<Eigen::Triplet<Scalar, Index>>;

  static Sparse from(const Entries& entries, Index row_count, Index col_count) {
    Sparse matrix(row_count, col_count);
    matrix.setFromTriplets(entries.begin(), entries.end());
    return matrix;
  }

  static void append(Entries& entries, const auto& matrix, Index offset, Scalar factor) {
    for_each_entry(matrix, [&](Index row, Index col, const auto& entry) {
      if (Scalar(entry) != Scalar{0}) entries.emplace_back(row, offset + col, factor * Scalar(entry));
    });
  }

  template <class L>
  static Sparse sparse(const L& op, Index size) {
    Entries entries;
    if constexpr (IsIdentity<L>) {
      for (Index i = 0; i < size; ++i) entries.emplace_back(i, i, Scalar{1});
      return from(entries, size, size);
    } else {
      append(entries, unwrap(op), 0, 1);
      return from(entries, unwrap(op).rows(), size);
    }
  }

  void add_fork(const Sparse& L, const Sparse& K, const Sparse& M) {
    const Index y = std::exchange(cols, cols + L.rows());
    Entries first;
    Entries second;
    append(first, Sparse(K * L), 0, 1);
    append(first, K, y, -1);
    append(second, M, y, 1);
    rows.push_back(from(first, K.rows(), cols));
    rows.push_back(from(second, M.rows(), cols));
  }
};

template <class Scalar>
class ByCholesky final : public LinearSolver {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Sparse = typename LiftedMatrix<Scalar>::Sparse;
  using Dense = Eigen::MatrixX<Scalar>;

 public:
  /// Beyond this a dense factorisation takes longer than the iterations that it saves.
  static constexpr Index most_dense_unknowns = 3000;

  /// x has `copies` columns.
  ByCholesky(NormalEquations& equations, std::function<LiftedMatrix<Scalar>()> read, Index copies)
      : equations_(equations), read_(std::move(read)), N_(read_()), sides_(N_.cols, copies), solved_(sides_) {}

  bool is_affordable() const { return !N_.is_dense() || N_.cols <= most_dense_unknowns; }

  void read_data() override {
    N_ = read_();
    dense_ = N_.is_dense();
  }

  void weigh() override {
    Sparse H(N_.cols, N_.cols);
    Dense full = Dense::Zero(dense_ ? N_.cols : 0, dense_ ? N_.cols : 0);
    for (std::size_t i = 0; i < N_.rows.size(); ++i) {
      const auto weight = static_cast<Real>(equations_.weights[i]);
      Sparse row = N_.rows[i];
      if (const Metric::Diagonal diagonal = equations_.steps[i].diagonal)
        for (Index k = 0; k < row.nonZeros(); ++k)
          row.valuePtr()[k] *= static_cast<Real>(std::sqrt((*diagonal)[row.innerIndexPtr()[k]]));
      if (N_.is_dense(row)) {
        const Dense all = row;
        full.noalias() += weight * all.adjoint() * all;
      } else {
        H += weight * Sparse(Sparse(row.adjoint()) * row);
      }
    }
    if (dense_) {
      full += H;
      factorise(dense_factors_, full);
    } else {
      factorise(sparse_factors_, H);
    }
  }

  bool solve(double /*accuracy*/) override {
    for_each_block([&](const auto& block, Index first) { sides_.middleRows(first, block.rows()) = block; });
    if (dense_)
      solved_ = dense_factors_.solve(sides_);
    else
      solved_ = sparse_factors_.solve(sides_);
    for_each_block([&](auto& block, Index first) { block = solved_.middleRows(first, block.rows()); });
    return solved_.allFinite();
  }

 private:
  /// H may be singular, so its diagonal is raised by more than the rounding error, and further until it factorises.
  template <class Factors, class Matrix>
  void factorise(Factors& factors, Matrix& H) {
    Eigen::VectorX<Real> diagonal = H.diagonal().real();
    const Real largest = diagonal.size() > 0 && diagonal.maxCoeff() > 0 ? diagonal.maxCoeff() : 1;
    Real share = 64 * std::numeric_limits<Real>::epsilon();
    do {
      for (Index i = 0; i < H.rows(); ++i) H.coeffRef(i, i) = diagonal[i] > 0 ? diagonal[i] * (1 + share) : largest;
      factors.compute(H);
      share *= 16;
    } while (factors.info() != Eigen::Success && share < 1);
    require(factors.info() == Eigen::Success, "ADMM's linear step cannot be factorised: its matrix overflows");
  }

  void for_each_block(const auto& visit) {
    Index first = 0;
    for (std::size_t i = 0; i < equations_.sides.size() && sides_.cols() > 0; ++i) {
      const auto entries = equations_.sides.entries<Scalar>(i);
      Eigen::Map<Dense> block(entries.data(), std::ssize(entries) / sides_.cols(), sides_.cols());
      visit(block, first);
      first += block.rows();
    }
  }

  NormalEquations& equations_;
  std::function<LiftedMatrix<Scalar>()> read_;
  LiftedMatrix<Scalar> N_;
  Dense sides_, solved_;
  bool dense_ = false;
  Eigen::LLT<Dense> dense_factors_;
  Eigen::SimplicialLLT<Sparse> sparse_factors_;
};

}  // namespace opsplit::detail
