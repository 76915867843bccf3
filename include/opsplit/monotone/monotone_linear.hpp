#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <memory>
#include <type_traits>
#include <utility>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/detail/numerics/shifted_hessenberg.hpp"
#include "opsplit/detail/numerics/shifted_sparse_lu.hpp"
#include "opsplit/functions/calculus/shifted.hpp"
#include "opsplit/linear/norm_bound.hpp"

// A x = M x, where M + M* is positive semidefinite

namespace opsplit {
namespace detail {

template <class Matrix>
class MonotoneLinear {
  using Scalar = typename Matrix::Scalar;
  using Real = typename Eigen::NumTraits<Precise<Scalar>>::Real;
  using Solver =
      std::conditional_t<SparseObject<Matrix>, ShiftedSparseLu<Precise<Scalar>>, ShiftedHessenberg<Precise<Scalar>>>;

 public:
  explicit MonotoneLinear(Matrix&& M) : M_(std::move(M)) {
    require(M_.rows() == M_.cols(), "a monotone matrix must be square, but has size ", M_.rows(), 'x', M_.cols());
    members(M_).validate_entries();
    for_each_entry(M_,
                   [&](Index, Index, const Scalar& entry) { largest_ = std::max<Real>(largest_, std::abs(entry)); });
    const typename Solver::Matrix precise = M_.template cast<Precise<Scalar>>();
    const Real rounding = 8 * static_cast<Real>(M_.rows()) * Eigen::NumTraits<Scalar>::epsilon() * largest_;
    require(largest_ == 0 || Solver::is_definite(precise, rounding),
            "the matrix is not monotone: M + M* has a negative eigenvalue");
    solver_ = std::make_shared<const Solver>(precise);
    norm_ = norm_bound(M_);
    for_each_entry(M_, [&](Index row, Index col, const Scalar& entry) {
      const auto mismatch = std::abs(entry - Eigen::numext::conj(M_.coeff(col, row)));
      is_symmetric_ = is_symmetric_ && mismatch <= 8 * Eigen::NumTraits<Scalar>::epsilon() * std::abs(entry);
    });
  }

  template <TiledVector V>
    requires MadeOf<V, Scalar>
  void resolvent(RealOf<V> step, const V& x, V& out) const {
    const Real shift = 1 / Real{step};
    const auto y = solved(shift, x);
    scatter(*y *= shift, out);
  }

  /// This is both x - step y and M y, for y = (step I + M)^-1 x. The one that cancels less is taken.
  template <TiledVector V>
    requires MadeOf<V, Scalar>
  void inverse_resolvent(RealOf<V> step, const V& x, V& out) const {
    const auto y = solved(step, x);
    if (step < largest_) {
      *y = *gathered<Scalar>(x) - Real{step} * *y;
      scatter(*y, out);
    } else {
      scatter(*y, out);
      evaluate(out, out);
    }
  }

  template <TiledVector V>
    requires MadeOf<V, Scalar>
  void evaluate(const V& x, V& out) const {
    validate(x);
    validate(out);
    const Temporary<Eigen::VectorX<Scalar>> copy(M_.cols(), 1);
    std::ranges::copy(entries(x), copy->data());
    whole_tile(out, 1).block().matrix().noalias() = M_ * *copy;
  }

  bool opsplit_list_matrix(const RealEntries auto& /*x*/, EntrySink& sink) const {
    for_each_entry(M_, [&](Index row, Index col, const Scalar& entry) {
      if (entry != 0) sink(row, col, static_cast<double>(entry));
    });
    return true;
  }

  bool opsplit_is_symmetric() const { return is_symmetric_; }
  double lipschitz_constant() const { return norm_; }
  auto domain() const { return Eigen::VectorX<Scalar>::Zero(M_.cols()).eval(); }

  void validate(const TiledVector auto& x) const {
    require(size_of(x) == M_.cols(), "a matrix of size ", M_.rows(), 'x', M_.cols(), " cannot take a vector of size ",
            size_of(x));
  }

  OPSPLIT_CALLABLE

 private:
  auto solved(Real shift, const auto& x) const {
    validate(x);
    auto y = gathered<Scalar>(x);
    solver_->solve(shift, *y);
    return y;
  }

  Matrix M_;
  Real largest_ = 0;
  double norm_ = 0;
  bool is_symmetric_ = true;  ///< To within rounding.
  std::shared_ptr<const Solver> solver_;
};

}  // namespace detail

/// x -> M x for a dense or sparse matrix with M + M* positive semidefinite, such as a skew-symmetric one. It has a
/// resolvent, and is also a Lipschitz map.
template <detail::EigenObject Matrix>
auto monotone_linear(const Matrix& M) {
  return detail::MonotoneLinear<detail::Owned<Matrix>>(detail::own(M));
}

/// x -> M x + q.
template <detail::EigenObject Matrix, detail::VectorArgument Q>
auto monotone_affine(const Matrix& M, Q&& q) {
  return detail::with_context([&] { return tilt(monotone_linear(M), std::forward<Q>(q)); }, "monotone_affine");
}

}  // namespace opsplit
