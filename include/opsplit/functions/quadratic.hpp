#pragma once

#include <Eigen/Core>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <limits>
#include <type_traits>
#include <utility>

#include "opsplit/functions/quadratic_form.hpp"
#include "opsplit/functions/separable.hpp"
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
    const Wide rounding = 4 * std::numeric_limits<Real>::epsilon() * std::sqrt(squared_norm(values_));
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
  Wide conjugate_value(const V& p) const {
    const auto along = coordinates(p, 1);
    const V& c = *along;
    Wide total = 0;
    Wide outside = 0;
    for (Index j = 0; j < c.cols(); ++j) {
      for (Index i = 0; i < c.rows(); ++i) {
        const Wide modulus = std::abs(c(i, j));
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

 private:
  /// Those of x - share q along the eigenvectors.
  template <class V>
  Temporary<V> coordinates(const V& x, Wide share) const {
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

/// By conjugate gradients, for a Q that is sparse, borrowed or no matrix at all.
template <class Operator, class Data>
class IterativeQuadratic : public QuadraticForm<Operator, Data> {
 public:
  static constexpr bool prefers_forward = true;

  using QuadraticForm<Operator, Data>::QuadraticForm;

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
    axpby(1, this->q(x), 1 / Wide{step}, *slope);
    out = x;
    set_zero(out);
    add_resolved(1, 1 / Wide{step}, *slope, tolerance, out);
  }

  /// Infinite if Q u = p - q cannot be solved, which shows as a direction that Q sends to zero.
  template <Beside<Data> V>
  Wide conjugate_value(const V& p) const {
    const Temporary<V> shifted(p);
    axpby(-1, this->q(p), 1, *shifted);
    Descent<V> descent(*shifted);
    const Wide enough = this->range_slack(p) / (descent.unit * descent.unit);
    Wide total = 0;
    Wide steepest = 0;
    while (!(descent.squared <= enough)) {
      members(this->operator_).apply(std::as_const(*descent.direction), *descent.image);
      const Wide curvature = inner_product(*descent.direction, *descent.image);
      const Wide quotient = curvature / squared_norm(*descent.direction);
      steepest = std::max(steepest, quotient);
      if (!(quotient > 4 * epsilon_of<V> * steepest)) return indicator(false);
      total += descent.squared * descent.squared / curvature;
      descent.advance(curvature);
    }
    return descent.unit * descent.unit * total / 2;
  }

  double lipschitz_constant() const { return norm_bound(this->operator_); }

 private:
  /// The state of conjugate gradients. The residual is scaled to length 1, so that no inner product leaves the range
  /// of its type.
  template <class V>
  struct Descent {
    explicit Descent(V& right_side)
        : unit(std::max<Wide>(std::sqrt(squared_norm(right_side)), std::numeric_limits<RealOf<V>>::min())),
          residual(right_side),
          direction(right_side),
          image(right_side) {
      axpby(0, residual, 1 / unit, *direction);
      residual = *direction;
      squared = squared_norm(residual);
    }

    /// One step, given the image of the direction and their inner product.
    void advance(Wide curvature) {
      axpby(-squared / curvature, *image, 1, residual);
      const Wide previous = std::exchange(squared, squared_norm(residual));
      axpby(1, residual, squared / previous, *direction);
    }

    Wide unit;
    Wide squared = 0;
    V& residual;
    Temporary<V> direction, image;
  };

  /// Adds factor (Id + step Q)^-1 slope to `sum`, and uses up `slope`. That operator is at least Id, so the residual
  /// bounds the distance from the exact answer.
  template <class V>
  void add_resolved(Wide factor, Wide step, V& slope, Wide tolerance, V& sum) const {
    Descent<V> descent(slope);
    const Wide unit = factor * descent.unit;
    const Wide enough = std::pow(std::max<Wide>(tolerance / std::abs(unit), epsilon_of<V>), 2);
    while (descent.squared > enough) {
      members(this->operator_).apply(std::as_const(*descent.direction), *descent.image);
      axpby(1, *descent.direction, step, *descent.image);
      const Wide curvature = inner_product(*descent.direction, *descent.image);
      require(!(curvature <= 0), "the Q of a quadratic must be positive semidefinite");
      axpby(unit * descent.squared / curvature, *descent.direction, 1, sum);
      descent.advance(curvature);
    }
    if (std::isnan(descent.squared)) axpby(not_a_number, slope, 1, sum);
  }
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
