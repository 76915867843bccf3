#pragma once

#include <Eigen/Core>
#include <cmath>
#include <concepts>

#include "opsplit/spaces/plan/coefficient.hpp"
#include "opsplit/spaces/plan/form.hpp"
#include "opsplit/spaces/plan/transform.hpp"

namespace opsplit::detail {

/// Positive weights on the entries of a space. It is empty, and costs nothing, unless the problem was equilibrated.
class Metric {
 public:
  /// A diagonal matrix; null is the identity.
  using Diagonal = const Eigen::ArrayXd*;

  void set(const Eigen::ArrayXd& weights) {
    weights_ = inverse_ = root_ = inverse_root_ = weights;
    for (Index i = 0; i < weights.size(); ++i) {
      inverse_[i] = 1 / weights[i];
      root_[i] = std::sqrt(weights[i]);
      inverse_root_[i] = 1 / root_[i];
    }
  }

  bool is_identity() const { return weights_.size() == 0; }
  Diagonal weights() const { return diagonal(weights_); }
  Diagonal inverse() const { return diagonal(inverse_); }
  Diagonal root() const { return diagonal(root_); }
  Diagonal inverse_root() const { return diagonal(inverse_root_); }

 private:
  Diagonal diagonal(const Eigen::ArrayXd& entries) const { return is_identity() ? nullptr : &entries; }

  Eigen::ArrayXd weights_, inverse_, root_, inverse_root_;
};

template <class Scalar>
auto diagonal_on(Metric::Diagonal diagonal, const Tile<Scalar>& tile) {
  return Eigen::Map<const Eigen::ArrayXd>(diagonal->data() + tile.first(), tile.size())
      .template cast<typename Eigen::NumTraits<std::remove_const_t<Scalar>>::Real>();
}

template <class V, class Medium>
Form<V, Medium> weighted(Metric::Diagonal diagonal, const Form<V, Medium>& x) {
  if constexpr (Tileable<V>) {
    if (diagonal != nullptr && !x.is_zero())
      return transform_tiles(x, x.like(), {}, 0, [diagonal](Wide /*unused*/, const auto& in, const auto& out) {
        out.block() = diagonal_on(diagonal, in) * in.block();
      });
  }
  return x;
}

/// A step in a method's formula: a number, times the weights of its space's metric.
template <class Medium>
struct StepIn {
  using Number = typename Medium::Number;

  explicit StepIn(Number number) : size(std::move(number)) {}
  StepIn(Number number, const Metric& metric)
      : size(std::move(number)), diagonal(metric.weights()), inverse_diagonal(metric.inverse()) {}

  StepIn inverse() const {
    StepIn result(reciprocal(size));
    result.diagonal = inverse_diagonal;
    result.inverse_diagonal = diagonal;
    return result;
  }

  StepIn times(const Number& factor) const {
    StepIn result = *this;
    result.size = factor * size;
    return result;
  }

  Number size;
  Metric::Diagonal diagonal = nullptr;
  Metric::Diagonal inverse_diagonal = nullptr;
};

using Step = StepIn<Plan>;

template <class V, class Medium>
Form<V, Medium> operator*(const StepIn<Medium>& step, const Form<V, Medium>& x) {
  return step.size * weighted(step.diagonal, x);
}

template <class V, class Medium>
Form<V, Medium> operator/(const Form<V, Medium>& x, const StepIn<Medium>& step) {
  return step.inverse() * x;
}

}  // namespace opsplit::detail
