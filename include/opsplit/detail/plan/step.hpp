#pragma once

#include <Eigen/Core>
#include <cmath>
#include <type_traits>

#include "opsplit/detail/plan/transform.hpp"

namespace opsplit::detail {

/// A diagonal matrix with positive entries. A null pointer to one is the identity.
struct Diagonal {
  List<double> entries;           ///< Those of this rank.
  double least = 1, largest = 1;  ///< On all ranks.
};

/// Weights on the entries of a space. It is the identity, and costs nothing, unless the problem was equilibrated.
class Metric {
 public:
  [[gnu::cold]] void set(const Diagonal& weights) {
    weights_ = inverse_ = root_ = inverse_root_ = weights;
    for (double& entry : inverse_.entries) entry = 1 / entry;
    for (double& entry : root_.entries) entry = std::sqrt(entry);
    for (double& entry : inverse_root_.entries) entry = 1 / std::sqrt(entry);
    set_range(inverse_, 1 / weights.largest, 1 / weights.least);
    set_range(root_, std::sqrt(weights.least), std::sqrt(weights.largest));
    set_range(inverse_root_, 1 / root_.largest, 1 / root_.least);
    is_identity_ = false;
  }

  bool is_identity() const { return is_identity_; }
  double least() const { return weights_.least; }
  double largest() const { return weights_.largest; }
  const Diagonal* weights() const { return is_identity_ ? nullptr : &weights_; }
  const Diagonal* inverse() const { return is_identity_ ? nullptr : &inverse_; }
  const Diagonal* root() const { return is_identity_ ? nullptr : &root_; }
  const Diagonal* inverse_root() const { return is_identity_ ? nullptr : &inverse_root_; }

 private:
  static void set_range(Diagonal& diagonal, double least, double largest) {
    diagonal.least = least;
    diagonal.largest = largest;
  }

  Diagonal weights_, inverse_, root_, inverse_root_;
  bool is_identity_ = true;
};

template <class Scalar>
auto diagonal_on(const Diagonal* diagonal, const Tile<Scalar>& tile, Index first = 0) {
  using Real = typename Eigen::NumTraits<std::remove_const_t<Scalar>>::Real;
  using Entries = std::conditional_t<sizeof(Scalar) != 0, Eigen::ArrayXd, void>;  // dependent, and so compiled late
  return Eigen::Map<const Entries>(diagonal->entries.begin() + first + tile.first(), tile.size()).template cast<Real>();
}

/// x times the entries of a diagonal from `first` on.
OPSPLIT_COLD inline VectorExpr weighted(const Diagonal* diagonal, const VectorExpr& x, Index first = 0) {
  if (diagonal == nullptr || x.is_zero()) return x;
  const auto kernel = [diagonal, first, type = x.space().type](Accumulator /*unused*/, const RawTile& in,
                                                               const RawTile& out) {
    type->kernels->scale(diagonal->entries.begin() + first + in.first, in.data, out.data, in.size,
                         type->reals_per_entry);
  };
  return record_on_tiles(x, x.space(), {}, 0, kernel);
}

/// A step in a method's formula: a number, times the weights of its space's metric.
template <class Number>
struct BasicStep {
  explicit BasicStep(const Number& number) : size(number) {}
  BasicStep(const Number& number, const Metric& metric)
      : size(number), diagonal(metric.weights()), inverse_diagonal(metric.inverse()) {}

  BasicStep inverse() const {
    BasicStep result(reciprocal(size));
    result.diagonal = inverse_diagonal;
    result.inverse_diagonal = diagonal;
    result.first_entry = first_entry;
    return result;
  }

  BasicStep times(const Number& factor) const {
    BasicStep result = *this;
    result.size = factor * size;
    return result;
  }

  Number size;
  const Diagonal* diagonal = nullptr;
  const Diagonal* inverse_diagonal = nullptr;
  Index first_entry = 0;  ///< Of the diagonals, for a step on one of several variables.
};

using Step = BasicStep<Coefficient>;

OPSPLIT_COLD inline VectorExpr operator*(const Step& step, const VectorExpr& x) {
  return step.size * weighted(step.diagonal, x, step.first_entry);
}

OPSPLIT_COLD inline VectorExpr operator/(const VectorExpr& x, const Step& step) { return step.inverse() * x; }

}  // namespace opsplit::detail
