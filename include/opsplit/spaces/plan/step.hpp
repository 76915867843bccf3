#pragma once

#include <Eigen/Core>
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
    weights_ = weights;
    inverse_ = weights.inverse();
    root_ = weights.sqrt();
    inverse_root_ = root_.inverse();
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
  return diagonal->segment(tile.first(), tile.size())
      .template cast<typename Eigen::NumTraits<std::remove_const_t<Scalar>>::Real>();
}

template <class V>
Form<V> weighted(Metric::Diagonal diagonal, const Form<V>& x) {
  if constexpr (Tileable<V>) {
    if (diagonal != nullptr && !x.is_zero())
      return transform_tiles(x, x.like(), {}, 0, [diagonal](Wide /*unused*/, const auto& in, const auto& out) {
        out.block() = diagonal_on(diagonal, in) * in.block();
      });
  }
  return x;
}

/// A step in a method's formula: a number, times the weights of its space's metric.
struct Step {
  explicit Step(Coefficient number) : size(std::move(number)) {}
  Step(Coefficient number, const Metric& metric)
      : size(std::move(number)), diagonal(metric.weights()), inverse_diagonal(metric.inverse()) {}

  Step inverse() const {
    Step result(1 / size);
    result.diagonal = inverse_diagonal;
    result.inverse_diagonal = diagonal;
    return result;
  }

  Step times(const Coefficient& factor) const {
    Step result = *this;
    result.size = factor * size;
    return result;
  }

  Coefficient size;
  Metric::Diagonal diagonal = nullptr;
  Metric::Diagonal inverse_diagonal = nullptr;
};

template <class V>
Form<V> operator*(const Step& step, const Form<V>& x) {
  return step.size * weighted(step.diagonal, x);
}

template <class V>
Form<V> operator/(const Form<V>& x, const Step& step) {
  return step.inverse() * x;
}

}  // namespace opsplit::detail
