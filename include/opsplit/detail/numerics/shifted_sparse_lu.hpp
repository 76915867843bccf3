#pragma once

#include <Eigen/Core>
#include <Eigen/SparseCholesky>
#include <Eigen/SparseLU>
#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <utility>

#include "opsplit/detail/spaces/temporary.hpp"

namespace opsplit::detail {

/// Solves (shift I + M) y = r for a sparse M. The factors for the last few shifts are kept, so that solves which share
/// the operator with different steps do not drive out each other's.
template <class Scalar>
class ShiftedSparseLu {
  using Vector = Eigen::VectorX<Scalar>;
  using Real = typename Vector::RealScalar;

 public:
  using Matrix = Eigen::SparseMatrix<Scalar, Eigen::ColMajor, Index>;  ///< The factors may outgrow an int.

  explicit ShiftedSparseLu(const Matrix& M) : M_(M) {}

  /// Whether shift I + (M + M*) / 2 is positive definite.
  static bool is_definite(const Matrix& M, Real shift) {
    Eigen::SimplicialLLT<Matrix> cholesky;
    return cholesky.setShift(2 * shift).compute(Matrix(M + Matrix(M.adjoint()))).info() == Eigen::Success;
  }

  /// NaN if the shift is lost to rounding and M is singular.
  void solve(Real shift, Vector& r) const {
    if (r.size() == 0) return;
    const auto lu = factors(shift);
    if (lu->info() == Eigen::Success)
      r = lu->solve(*Temporary<Vector>(r));
    else
      r.setConstant(not_a_number);
  }

 private:
  using Lu = Eigen::SparseLU<Matrix>;
  using Kept = std::pair<Real, std::shared_ptr<const Lu>>;

  std::shared_ptr<const Lu> factors(Real shift) const {
    const std::scoped_lock lock(mutex_);
    auto found = std::ranges::find_if(kept_, [&](const Kept& each) { return each.second && each.first == shift; });
    if (found == kept_.end()) {
      Matrix identity(M_.rows(), M_.cols());
      identity.setIdentity();
      *--found = {shift, std::make_shared<const Lu>(Matrix(M_ + shift * identity))};
    }
    std::rotate(kept_.begin(), found, found + 1);
    return kept_.front().second;
  }

  Matrix M_;
  mutable std::mutex mutex_;
  mutable std::array<Kept, 4> kept_;  ///< The most recently used first.
};

}  // namespace opsplit::detail
