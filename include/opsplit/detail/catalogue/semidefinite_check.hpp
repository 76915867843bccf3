#pragma once

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <type_traits>
#include <vector>

#include "opsplit/detail/numerics/conjugate_gradient.hpp"

// Whether a self-adjoint Q is positive semidefinite, where its eigenvalues would cost too much.

namespace opsplit::detail {

/// Up to this size a factor costs no more than a dense Q's eigenvalues do, whatever its fill.
inline constexpr Index most_rows_to_factorize = 2000;

/// The share by which each entry may be off. Published matrices are often rounded to six digits, which makes a singular
/// one indefinite.
inline double entry_rounding(double epsilon) { return std::max(5e-6, 128 * epsilon); }

/// By a Cholesky factor, once each diagonal entry has gained what the rounding of its row may have cost.
template <class Sparse>
[[gnu::cold]] bool has_cholesky_factor(const Sparse& Q, double epsilon) {
  using Entry = std::conditional_t<std::floating_point<typename Sparse::Scalar>, double, std::complex<double>>;
  std::vector<Eigen::Triplet<Entry, Index>> entries;  // which may be unsorted, and repeat
  Eigen::VectorXd sums = Eigen::VectorXd::Zero(Q.rows());
  for (Index line = 0; line < Q.outerSize(); ++line) {
    for (typename Sparse::InnerIterator it(Q, line); it; ++it) {
      entries.emplace_back(it.row(), it.col(), Entry(it.value()));
      sums[line] += std::abs(Entry(it.value()));
    }
  }
  for (Index i = 0; i < Q.rows(); ++i) entries.emplace_back(i, i, sums[i] > 0 ? entry_rounding(epsilon) * sums[i] : 1);
  Eigen::SparseMatrix<Entry> matrix(Q.rows(), Q.cols());
  matrix.setFromTriplets(entries.begin(), entries.end());
  return Q.rows() == 0 || Eigen::SimplicialLLT<Eigen::SparseMatrix<Entry>>(matrix).info() == Eigen::Success;
}

/// Whether conjugate gradients on Q u = noise meet a direction of negative curvature. They cannot reduce the noise's
/// share in a negative eigenvector before they do, so k steps find eigenvalues down to about -|Q| / k^2.
template <HilbertVector V>
[[gnu::cold]] bool shows_negative_curvature(std::type_identity_t<FunctionRef<void(const V&, V&)>> apply, V noise) {
  constexpr Index steps = 60;  // as many as an estimate of the norm may take
  Accumulator least = 0;
  Accumulator largest = 0;
  const auto multiply = [&](const V& d, V& out) {
    apply(d, out);
    const Accumulator curvature = inner_product(d, out);
    least = std::min(least, curvature / squared_norm(d));
    largest = std::max(largest, curvature / squared_norm(d));
    return curvature;
  };
  V unused = noise;
  conjugate_gradient(multiply, noise, {.most_steps = steps, .steps_per_entry = 0}, 0, unused);
  return least < -entry_rounding(epsilon_of<V>) * largest;
}

}  // namespace opsplit::detail
