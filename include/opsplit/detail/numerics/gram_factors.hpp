#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "opsplit/detail/numerics/cg_recurrence.hpp"
#include "opsplit/detail/numerics/gram_solver.hpp"  // NOLINT(misc-header-include-cycle)
#include "opsplit/detail/numerics/minimum_degree.hpp"
#include "opsplit/detail/numerics/sparse_factor.hpp"

// Short rows of N, and rows that D couples, are multiplied out into Q = P + diag(shift) + their share of N* D N. The
// long rows R, scaled by the root of D, either join it in a dense matrix, or stand beside it in the sparse
// quasi-definite
//
//     [ Q   R* ]
//     [ R  -Id ]
//
// for which every ordering has a factor L D L*. The ordering forms R* R only where that is the sparser way.

namespace opsplit::detail {

template <class Real>
class GramFactors final : public GramSolver {
  using Vector = Eigen::VectorX<Real>;
  using Dense = Eigen::MatrixX<Real>;
  using Sparse = Eigen::SparseMatrix<Real, Eigen::ColMajor, Index>;
  using Triplets = std::vector<Eigen::Triplet<Real, Index>>;

 public:
  static constexpr Ordering ordering = minimum_degree<std::conditional_t<sizeof(Real) != 0, int, void>>;

  GramFactors(const GramMatrices& matrices, const GramLimits& limits, GramAnalysis& analysis)
      : m_(matrices.rows),
        n_(matrices.cols),
        is_symmetric_(matrices.is_symmetric),
        long_place_(static_cast<std::size_t>(m_)) {
    double entries = 0;
    if (!choose_form(matrices, entries)) return;
    analysis.has_too_many_entries = !is_dense && entries > limits.most_sparse_entries;
    if (analysis.has_too_many_entries || (is_dense && work > limits.most_work)) return;
    load(matrices);
    if (list_contributions(matrices.couplings) && (is_dense || order(limits.most_work))) analysis.solver = this;
  }

  void multiply(const double* x, double* image) override {
    std::fill_n(image, m_, 0.0);
    for_each_stored(rows_, [&](Index col, Index row, Real entry) { image[row] += entry * x[col]; });
    if (!is_dense) return;
    on_long_.noalias() = long_rows_.transpose() * Vector::Map(x, n_);
    for (Index k = 0; k < on_long_.size(); ++k) image[long_row(k)] = on_long_[k];
  }

  void multiply_adjoint(const double* y, double* image) override {
    std::fill_n(image, n_, 0.0);
    for_each_stored(rows_, [&](Index col, Index row, Real entry) { image[col] += entry * y[row]; });
    for (Index k = 0; is_dense && k < long_rows_.cols(); ++k)
      if (y[long_row(k)] != 0) Vector::Map(image, n_) += y[long_row(k)] * long_rows_.col(k);
  }

  void multiply_by_p(const double* x, double* image) override {
    std::fill_n(image, n_, 0.0);
    for_each_stored(P_, [&](Index row, Index col, Real entry) { image[row] += entry * x[col]; });
  }

  bool factorize(const double* shift, const double* diagonal, const List<MatrixEntry>& couplings) override {
    const auto set = [&](Index k, Real weight) {
      is_factorized_ = std::exchange(weights_[k], weight) == weight && is_factorized_;
    };
    set(0, 1);
    for (Index col = 0; col < n_; ++col) set(shift_at(col), shift[col]);
    for (Index row = 0; row < m_; ++row) set(diagonal_at(row), diagonal[row]);
    for (Index k = 0; k < std::ssize(long_); ++k) set(root_at(k), std::sqrt(diagonal[long_row(k)]));
    for (std::size_t k = 0; k < couplings.size(); ++k) set(coupling_at(k), couplings[k].real);
    if (is_factorized_) return true;
    couplings_ = couplings;
    assemble();
    // A factor without pivoting needs more room than Cholesky's.
    for (Real share = std::max(least_raise, (is_dense ? 16 : 1024) * epsilon); share < 1 && !is_factorized_;
         share *= 256)
      is_factorized_ = is_dense ? factorize_dense(share) : factorize_sparse(share);
    return is_factorized_;
  }

  void solve(double* x, int refinements) override {
    auto answer = Vector::Map(x, n_);
    residual_ = answer;
    if (!is_dense && refinements > 0) {
      refine(x, refinements);
      return;
    }
    apply_inverse(residual_);
    answer = residual_;
  }

 private:
  static constexpr Real epsilon = std::numeric_limits<Real>::epsilon();
  static constexpr double most_entries = 3e7;  // of any one array

  /// An entry of `K_` is coefficient * weights[weight].
  struct Contribution {
    Index weight;
    Real coefficient;
  };

  // Where `weights_` has its numbers, after a 1.
  Index shift_at(Index col) const { return 1 + col; }
  Index diagonal_at(Index row) const { return 1 + n_ + row; }
  Index root_at(Index k) const { return 1 + n_ + m_ + k; }
  Index coupling_at(std::size_t k) const { return root_at(std::ssize(long_)) + static_cast<Index>(k); }

  Index long_row(Index k) const { return long_[static_cast<std::size_t>(k)]; }
  Index& place_of(Index row) { return long_place_[static_cast<std::size_t>(row)]; }

  /// visit(inner, outer, entry)
  template <class Visit>
  static void for_each_stored(const Sparse& matrix, const Visit& visit) {
    const Index* starts = matrix.outerIndexPtr();
    for (Index outer = 0; outer < matrix.outerSize(); ++outer)
      for (Index k = starts[outer]; k < starts[outer + 1]; ++k)
        visit(matrix.innerIndexPtr()[k], outer, matrix.valuePtr()[k]);
  }

  /// Dense if the long rows or P fill a tenth of their places, and that is less work than eliminating the columns
  /// first.
  [[gnu::cold]] bool choose_form(const GramMatrices& matrices, double& entries) {
    constexpr double dense_speed = 8;
    constexpr double tiny = 24;
    double of_p = 0;
    if (!visit_entries(matrices.list_n, [this](const MatrixEntry& entry) { ++place_of(entry.row); })) return false;
    visit_entries(matrices.list_p, [&](const MatrixEntry& /*entry*/) { ++of_p; });
    for (Index row = 0; row < m_; ++row) entries += static_cast<double>(place_of(row));
    for (const MatrixEntry& coupling : matrices.couplings) place_of(coupling.row) = 0;
    double of_long = 0;
    for (Index row = 0; row < m_; ++row) {
      const bool is_long = place_of(row) > 2;
      of_long += is_long ? static_cast<double>(place_of(row)) : 0;
      place_of(row) = is_long ? std::ssize(long_) : -1;
      if (is_long) long_.push_back(row);
    }

    const auto n = static_cast<double>(n_);
    const auto m = static_cast<double>(long_.size());
    work = (m * n * n / 2 + n * n * n / 6) / dense_speed;
    const bool is_full = 10 * of_p > n * n || (10 * of_long > m * n && work < m * m * n);
    is_dense = is_symmetric_ && (n <= tiny || is_full) && std::max(m, n) * n <= most_entries;
    product_work = is_dense ? entries - of_long + m * n / 3 : entries;
    entries += of_p;
    return true;
  }

  [[gnu::cold]] void load(const GramMatrices& matrices) {
    Triplets triplets;
    long_rows_.setZero(n_, is_dense ? std::ssize(long_) : 0);
    visit_entries(matrices.list_n, [&](const MatrixEntry& entry) {
      if (is_dense && place_of(entry.row) >= 0)
        long_rows_(entry.col, place_of(entry.row)) += entry.real;
      else
        triplets.emplace_back(entry.col, entry.row, entry.real);
    });
    rows_ = from(triplets, n_, m_);
    triplets.clear();
    visit_entries(matrices.list_p,
                  [&](const MatrixEntry& entry) { triplets.emplace_back(entry.row, entry.col, entry.real); });
    P_ = from(triplets, n_, n_);
    weights_.setZero(coupling_at(matrices.couplings.size()));
    on_long_.resize(long_rows_.cols());
  }

  static Sparse from(const Triplets& triplets, Index rows, Index cols) {
    Sparse matrix(rows, cols);
    matrix.setFromTriplets(triplets.begin(), triplets.end());
    return matrix;
  }

  /// Of a symmetric matrix, to the lower triangle. The shifts come first.
  [[gnu::cold]] bool list_contributions(const List<MatrixEntry>& couplings) {
    const auto add = [&](Index row, Index col, Index weight, Real coefficient) {
      if (is_symmetric_ && row < col) return;
      K_.push_back({static_cast<std::size_t>(row), static_cast<std::size_t>(col), 0});
      contributions_.push_back({weight, coefficient});
    };
    const auto add_product = [&](Index first, Index second, Index weight) {
      for (typename Sparse::InnerIterator a(rows_, first); a; ++a)
        for (typename Sparse::InnerIterator b(rows_, second); b; ++b)
          add(a.index(), b.index(), weight, a.value() * b.value());
    };
    double products = 0;
    for (const MatrixEntry& each : couplings)
      products += static_cast<double>(rows_.innerVector(each.row).nonZeros() * rows_.innerVector(each.col).nonZeros());
    if (products > most_entries / 4) return false;
    for (Index col = 0; col < n_; ++col) add(col, col, shift_at(col), 1);
    for_each_stored(P_, [&](Index row, Index col, Real entry) { add(row, col, 0, entry); });
    for (Index row = 0; row < m_; ++row)
      if (place_of(row) < 0) add_product(row, row, diagonal_at(row));
    for (std::size_t k = 0; k < couplings.size(); ++k) add_product(couplings[k].row, couplings[k].col, coupling_at(k));
    for (Index k = 0; !is_dense && k < std::ssize(long_); ++k) {
      add(n_ + k, n_ + k, 0, -1);
      for (typename Sparse::InnerIterator a(rows_, long_row(k)); a; ++a) {
        add(n_ + k, a.index(), root_at(k), a.value());
        add(a.index(), n_ + k, root_at(k), a.value());
      }
    }
    work = (is_dense ? work : 0) + static_cast<double>(contributions_.size());
    return true;
  }

  /// Finds the one ordering for all factorisations. False if the factor is too large.
  [[gnu::cold]] bool order(double most_work) {
    extended_.resize(n_ + std::ssize(long_));
    const auto n = static_cast<std::size_t>(n_);
    if (!sparse_factor_.analyze(n + long_.size(), n, K_, is_symmetric_, ordering, most_work)) return false;
    work += sparse_factor_.work();
    return true;
  }

  void assemble() {
    for (std::size_t k = 0; k < K_.size(); ++k)
      K_[k].value = contributions_[k].coefficient * weights_[contributions_[k].weight];
    if (!is_dense) {
      diagonal_.setZero(n_);
      for (const SparseEntry& a : K_)
        if (a.col < n_ && (a.row == a.col || a.row >= n_)) diagonal_[a.col] += a.value * (a.row == a.col ? 1 : a.value);
      return;
    }
    constexpr Index batch = 256;
    H_.setZero(n_, n_);
    batch_.resize(n_, std::min(batch, long_rows_.cols()));
    for (const SparseEntry& a : K_) H_(a.row, a.col) += a.value;
    for (Index k = 0, count = 0; k < long_rows_.cols(); ++k) {
      if (weights_[root_at(k)] != 0) batch_.col(count++) = weights_[root_at(k)] * long_rows_.col(k);
      if (count == 0 || (count < batch && k + 1 < long_rows_.cols())) continue;
      H_.template selfadjointView<Eigen::Lower>().rankUpdate(batch_.leftCols(count));
      count = 0;
    }
    diagonal_ = H_.diagonal();
  }

  /// On the kernel any positive value will do, and a large one does not amplify rounding errors.
  Real raised(Index col, Real entry, Real share, Real largest) const {
    return diagonal_[col] > 0 ? entry + share * diagonal_[col] : largest > 0 ? largest : 1;
  }

  bool factorize_dense(Real share) {
    const Real largest = n_ > 0 ? diagonal_.maxCoeff() : 0;
    for (Index col = 0; col < n_; ++col) H_(col, col) = raised(col, diagonal_[col], share, largest);
    return dense_factors_.compute(H_).info() == Eigen::Success && dense_factors_.matrixLLT().diagonal().allFinite();
  }

  bool factorize_sparse(Real share) {
    const Real largest = diagonal_.maxCoeff();
    for (Index col = 0; col < n_; ++col) K_.begin()[col].value = raised(col, weights_[shift_at(col)], share, largest);
    return sparse_factor_.factorize(K_, 0) && !sparse_factor_.has_raised();
  }

  void apply_inverse(Vector& x) {
    if (is_dense) {
      dense_factors_.solveInPlace(x);
      return;
    }
    extended_.setZero();
    extended_.head(n_) = x;
    sparse_factor_.solve(extended_.data());
    x = extended_.head(n_);
  }

  /// image_ = H direction_.
  void multiply_by_h() {
    on_rows_.resize(m_);
    weighted_.resize(m_);
    image_.resize(n_);
    multiply(direction_.data(), on_rows_.data());
    for (Index row = 0; row < m_; ++row) weighted_[row] = weights_[diagonal_at(row)] * on_rows_[row];
    for (const MatrixEntry& each : couplings_) weighted_[each.row] += each.real * on_rows_[each.col];
    multiply_adjoint(weighted_.data(), image_.data());
    for_each_stored(P_, [&](Index row, Index col, Real entry) { image_[row] += entry * direction_[col]; });
    for (Index col = 0; col < n_; ++col) image_[col] += weights_[shift_at(col)] * direction_[col];
  }

  /// Conjugate gradients [HS] from zero on H x = residual_, with the factor as preconditioner. Without symmetry, each
  /// direction is taken as it is.
  void refine(double* x, int steps) {
    auto answer = Vector::Map(x, n_);
    answer.setZero();
    direction_.setZero(n_);
    Real energy = 0;
    const auto precondition = [&] {
      apply_inverse(image_ = residual_);
      return energy = residual_.dot(image_);
    };
    const auto turn = [&](Accumulator beta) {
      direction_ = image_ + static_cast<Real>(is_symmetric_ ? beta : 0) * direction_;
      multiply_by_h();
      return is_symmetric_ ? direction_.dot(image_) : energy;
    };
    const auto advance = [&](Accumulator alpha) {
      answer += static_cast<Real>(alpha) * direction_;
      residual_ -= static_cast<Real>(alpha) * image_;
      return steps-- > 0 ? precondition() : 0;
    };
    const Real first = precondition();
    cg_recurrence(first, 1e-12 * first, steps + 1, turn, advance);
  }

  Index m_, n_;
  bool is_symmetric_, is_factorized_ = false;
  std::vector<Index> long_, long_place_;  ///< The long rows, and for each row its place among them, or -1.
  Sparse rows_, P_;                       ///< Each row of N is a column, unless it is one of `long_rows_`.
  Dense long_rows_, batch_, H_;
  std::vector<Contribution> contributions_;
  Vector weights_, diagonal_;
  List<MatrixEntry> couplings_;

  Eigen::LLT<Dense> dense_factors_;
  SparseEntries K_;
  SparseFactor sparse_factor_;
  Vector extended_, on_long_, on_rows_, weighted_, residual_, direction_, image_;
};

template <class Real>
Factorizations factorizations() {
  const auto analyze = [](const GramMatrices& matrices, const GramLimits& limits, Arena& owner) {
    GramAnalysis analysis;
    owner.make<GramFactors<Real>>(matrices, limits, analysis);
    return analysis;
  };
  return {analyze, GramFactors<Real>::ordering};
}

}  // namespace opsplit::detail
