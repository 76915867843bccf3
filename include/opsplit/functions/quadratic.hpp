#pragma once

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <cmath>
#include <complex>
#include <concepts>
#include <limits>
#include <type_traits>
#include <utility>

#include "opsplit/detail/catalogue/quadratic_form.hpp"
#include "opsplit/detail/catalogue/semidefinite_check.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/catalogue/shifted_system.hpp"
#include "opsplit/linear/norm_bound.hpp"

// The prox of a quadratic solves (Id + step Q) u = x - step q.

namespace opsplit {
namespace detail {

/// One eigendecomposition serves every step, where a triangular factor would be lost whenever the step adapts.
template <class Matrix, class Data>
class DenseQuadratic : public QuadraticForm<Matrix, Data> {
  using Scalar = typename Matrix::Scalar;
  using Real = typename Matrix::RealScalar;

 public:
  DenseQuadratic(Matrix Q, Data data) : QuadraticForm<Matrix, Data>(std::move(Q), std::move(data)) {
    if (this->operator_.size() == 0) return;
    // In at least double, so that a small eigenvalue of a float matrix can be told from 0.
    using Precise = std::common_type_t<Real, double>;
    using Entry = std::conditional_t<std::floating_point<Scalar>, Precise, std::complex<Precise>>;
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixX<Entry>> solver(
        Eigen::MatrixX<Entry>(this->operator_.template cast<Entry>()));
    require(solver.info() == Eigen::Success, "the eigenvalues of the Q of a quadratic could not be found");
    vectors_ = solver.eigenvectors().template cast<Scalar>();
    values_ = solver.eigenvalues().template cast<Real>();
    const Accumulator rounding = 4 * std::numeric_limits<Real>::epsilon() * length_of(values_);
    require(values_[0] >= -32 * rounding, "the Q of a quadratic must be positive semidefinite, but has the eigenvalue ",
            values_[0]);
    for (Real& value : values_)
      if (value <= rounding) value = 0;
  }

  template <Beside<Data> V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    filter(*coordinates(x, step), [step](Real value) { return 1 / (1 + step * value); }, out);
  }

  template <Beside<Data> V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    filter(*coordinates(x, 1), [step](Real value) { return value / (value + step); }, out);
    axpby(1, this->q(x), 1, out);
  }

  template <Beside<Data> V>
  Accumulator conjugate_value(const V& p) const {
    const auto along = coordinates(p, 1);
    const V& c = *along;
    Accumulator total = 0;
    Accumulator outside = 0;
    for (Index j = 0; j < c.cols(); ++j) {
      for (Index i = 0; i < c.rows(); ++i) {
        const Accumulator modulus = std::abs(c(i, j));
        if (values_[i] > 0)
          total += modulus * modulus / values_[i];
        else
          outside += modulus * modulus;
      }
    }
    return total / 2 + indicator(outside <= this->range_slack(p));
  }

  double lipschitz_constant() const {
    return values_.size() == 0 ? 0 : static_cast<double>(values_[values_.size() - 1]);
  }
  double strong_convexity() const { return values_.size() == 0 ? 0 : static_cast<double>(values_[0]); }

  OPSPLIT_CALLABLE

 private:
  /// Those of x - share q along the eigenvectors.
  template <class V>
  Temporary<V> coordinates(const V& x, Accumulator share) const {
    const Temporary<V> shifted(x);
    Temporary<V> result(x);
    axpby(-share, this->q(x), 1, *shifted);
    members(vectors_).apply_adjoint(*shifted, *result);
    return result;
  }

  template <class V>
  void filter(V& c, const auto& gain, V& out) const {
    for (Index j = 0; j < c.cols(); ++j)
      for (Index i = 0; i < c.rows(); ++i) c(i, j) *= gain(values_[i]);
    members(vectors_).apply(c, out);
  }

  Eigen::MatrixX<Scalar> vectors_;
  Eigen::VectorX<Real> values_;
};

/// For a Q that is sparse, borrowed or no matrix at all.
template <class Operator, class Data>
class IterativeQuadratic : public QuadraticForm<Operator, Data> {
 public:
  static constexpr bool prefers_forward = true;

  IterativeQuadratic(Operator&& Q, Data data) : QuadraticForm<Operator, Data>(std::move(Q), std::move(data)) {
    require(is_semidefinite(), "the Q of a quadratic must be positive semidefinite");
    if constexpr (StoredSparse<Operator>) norm_ = norm_bound(this->operator_);
  }

  template <Beside<Data> V>
  void prox(RealOf<V> step, const V& x, V& out, RealOf<V> tolerance = 0) const {
    const Temporary<V> slope(x);
    this->gradient(x, *slope);
    out = x;
    add_resolved(-step, step, *slope, tolerance, out);
  }

  /// The gradient at the prox of x / step, found as such and not as a difference.
  template <Beside<Data> V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out, RealOf<V> tolerance = 0) const {
    const auto slope = this->product(x);
    axpby(1, this->q(x), 1 / Accumulator{step}, *slope);
    out = x;
    set_zero(out);
    add_resolved(1, 1 / Accumulator{step}, *slope, tolerance, out);
  }

  /// Infinite if Q u = p - q cannot be solved, which shows as a direction that Q sends to zero.
  template <Beside<Data> V>
  Accumulator conjugate_value(const V& p) const {
    const Temporary<V> shifted(p);
    axpby(-1, this->q(p), 1, *shifted);
    const Temporary<V> residual(*shifted);
    const Temporary<V> u(p);
    set_zero(*u);
    const CgLimits limits{.tolerance = std::sqrt(this->range_slack(p)), .flatness = 4 * epsilon_of<V>};
    if (conjugate_gradient(shifted_product<V>(0, 1), *residual, limits, 1, *u) != CgOutcome::solved)
      return indicator(false);
    const Accumulator length = length_of(*u);  // taken out, so that the product stays in range
    if (length > 0) axpby(0, p, 1 / length, *u);
    return length * inner_product(*shifted, *u) / 2;
  }

  double lipschitz_constant() const { return StoredSparse<Operator> ? norm_ : norm_bound(this->operator_); }

  OPSPLIT_CALLABLE

 private:
  bool is_semidefinite() const {
    auto noise = this->domain();
    using V = decltype(noise);
    if constexpr (std::derived_from<Unwrapped<Operator>, Eigen::SparseMatrixBase<Unwrapped<Operator>>>)
      if (const auto& Q = unwrap(this->operator_); Q.rows() <= most_rows_to_factorize)
        return has_cholesky_factor(Q, epsilon_of<V>);
    FixedNoise source;
    fill_with_noise(noise, source);
    return !shows_negative_curvature([&](const V& d, V& out) { members(this->operator_).apply(d, out); }, noise);
  }

  /// With shift Id + step Q, as conjugate gradients want it.
  template <class V>
  auto shifted_product(Accumulator shift, Accumulator step) const {
    return [this, shift, step](const V& d, V& out) {
      members(this->operator_).apply(d, out);
      axpby(shift, d, step, out);
      return inner_product(d, out);
    };
  }

  /// Adds factor (Id + step Q)^-1 slope to `sum`, and uses up `slope`. That operator is at least Id, so the residual
  /// bounds the distance from the exact answer.
  template <class V>
  void add_resolved(Accumulator factor, Accumulator step, V& slope, Accumulator tolerance, V& sum) const {
    const CgOutcome outcome =
        system_.solve(this->operator_, ShiftedSystem::Form::itself, step, shifted_product<V>(1, step), slope,
                      tolerance / std::abs(factor), factor, sum);
    require(outcome != CgOutcome::flat, "the Q of a quadratic must be positive semidefinite");
    if (outcome == CgOutcome::failed) mark_as_failed(sum);
  }

  ShiftedSystem system_;
  double norm_ = 0;  ///< Of a matrix that it owns, and that therefore cannot change.
};

}  // namespace detail

/// <x, Q x> / 2 + <q, x>, for a symmetric positive semidefinite matrix or operator Q.
template <AnyLinearOperator Operator, detail::VectorArgument Linear>
auto quadratic(Operator&& Q, Linear&& q) {
  using Stored = detail::Owned<Operator>;
  using Data = detail::Owned<Linear>;
  using F = std::conditional_t<detail::EigenPlain<Stored>, detail::DenseQuadratic<Stored, Data>,
                               detail::IterativeQuadratic<Stored, Data>>;
  return F(detail::own(std::forward<Operator>(Q)), detail::own(std::forward<Linear>(q)));
}

/// The same with q = 0, for a Q that has a size.
template <AnyLinearOperator Operator>
auto quadratic(Operator&& Q) {
  auto stored = detail::own(std::forward<Operator>(Q));
  auto zero = detail::domain_zero<detail::Evidence::sizes>(stored, detail::None{});
  return quadratic(std::move(stored), std::move(zero));
}

}  // namespace opsplit
