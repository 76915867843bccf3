#pragma once

#include <Eigen/Core>
#include <complex>
#include <cstdint>
#include <type_traits>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/linear/matrix.hpp"
#include "opsplit/spaces/eigen.hpp"

// From one space of a linear operator to the other. A space is represented by its zero.

namespace opsplit::detail {

/// Not one of Eigen's, which has arithmetic of its own.
template <class L>
concept NonEigenOperator = AnyLinearOperator<L> && !EigenObject<std::remove_cvref_t<L>>;

/// The linear part of an expression in variables.
template <class L>
concept ActsOnVariables = requires { typename L::OpsplitOfVariables; };

/// Refuses a matrix within `op` that has a non-finite entry. It needs no vector, so it reaches inside a product.
template <class L>
void validate_entries(const L& op) {
  if constexpr (requires { members(op).validate_entries(); }) members(op).validate_entries();
}

/// Refuses an x that `op` cannot take. Allocates nothing.
template <class L, HilbertVector X>
void validate_domain(const L& op, const X& x) {
  if constexpr (HasRowsAndCols<L>) {
    const Index cols = members(op).cols();
    Index size = size_of(x);
    if constexpr (EigenMatrix<L>) size = x.rows();
    require(size == cols, "an operator of size ", members(op).rows(), 'x', cols, " cannot take a vector of size ",
            ShapeOf<X>{x});
  }
  require_layout(op, x);
  validate(op, x);
}

template <class L, HilbertVector X>
void validate_operator(const L& op, const X& x) {
  validate_domain(op, x);
  validate_entries(op);
}

/// A matrix product of `rows` rows with the columns and entries of `model`. It is of fixed size only if both are.
template <int Rows, EigenPlain Model>
auto product_zero(Index rows, const Model& model) {
  constexpr int fixed_rows = Model::RowsAtCompileTime == Eigen::Dynamic ? Eigen::Dynamic : Rows;
  return Eigen::Matrix<typename Model::Scalar, fixed_rows, Model::ColsAtCompileTime>::Zero(rows, model.cols()).eval();
}

/// The space into which `op` maps that of x.
template <class L, HilbertVector X>
auto range_zero(const L& op, const X& x) {
  validate_operator(op, x);
  if constexpr (requires { members(op).range_for(x); }) {
    return members(op).range_for(x);
  } else if constexpr (requires { members(op).range(); }) {
    require_fits("the operator's domain", members(op).domain(), x);
    return zero_like(members(op).range());
  } else if constexpr (EigenMatrix<L>) {
    return product_zero<Unwrapped<L>::RowsAtCompileTime>(members(op).rows(), x);
  } else if constexpr (HasRowsAndCols<L> && TiledVector<X>) {
    return eigen_zero<Eigen::VectorX<ScalarOf<X>>>(members(op).rows(), 1);
  } else {
    return zero_like(x);
  }
}

/// How far the inference of a space may go. Data decide first, since a real matrix may act on complex vectors.
enum class Evidence : std::uint8_t { data, matrices, sizes };

template <class L, class Scalar, class... Others>
auto first_accepted_vector(Index size) {
  if constexpr (sizeof...(Others) == 0 || LinearOperator<L, Eigen::VectorX<Scalar>>)
    return Eigen::VectorX<Scalar>::Zero(size).eval();
  else
    return first_accepted_vector<L, Others...>(size);
}

/// The space from which `op` maps into that of y, which may be `None`. `None` if the evidence does not tell.
template <Evidence Allowed, class L, class Y>
auto domain_zero(const L& op, const Y& y) {
  if constexpr (requires { members(op).template domain_for<Allowed>(y); }) {
    return members(op).template domain_for<Allowed>(y);
  } else if constexpr (requires { members(op).domain(); }) {
    return zero_like(members(op).domain());
  } else if constexpr (EigenMatrix<L> && EigenPlain<Y>) {
    return product_zero<Unwrapped<L>::ColsAtCompileTime>(members(op).cols(), y);
  } else if constexpr (EigenMatrix<L> && Allowed >= Evidence::matrices) {
    using Matrix = Unwrapped<L>;
    using Scalar = std::conditional_t<EigenPermutation<Matrix>, double, typename Matrix::Scalar>;
    return Eigen::Vector<Scalar, Matrix::ColsAtCompileTime>::Zero(members(op).cols()).eval();
  } else if constexpr (HasRowsAndCols<L> && TiledVector<Y>) {
    return Eigen::VectorX<ScalarOf<Y>>::Zero(members(op).cols()).eval();
  } else if constexpr (HasRowsAndCols<L> && Allowed == Evidence::sizes) {
    return first_accepted_vector<L, double, float, long double, std::complex<double>, std::complex<float>>(
        members(op).cols());
  } else if constexpr (HasRowsAndCols<L>) {
    return None{};
  } else {
    return y;
  }
}

}  // namespace opsplit::detail
