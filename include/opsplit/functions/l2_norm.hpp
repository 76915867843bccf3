#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "opsplit/functions/absolute.hpp"
#include "opsplit/functions/of_norm.hpp"
#include "opsplit/functions/parameter.hpp"

// f(x) = sqrt(sum |w[i] x[i]|^2)
//
// Its dual ball is the ellipsoid sum |p[i] / w[i]|^2 <= 1.

namespace opsplit {
namespace detail {

template <class Weights>
class WeightedL2Norm {
 public:
  explicit WeightedL2Norm(Weights weights) : weights_(std::move(weights)) {}

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    const Wide mu = multiplier(step, x);
    scale(x, out, [mu](Wide w2) { return w2 == 0 ? 1 : mu / (w2 + mu); });
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> /*step*/, const V& x, V& out) const {
    const Wide mu = multiplier(1, x);
    scale(x, out, [mu](Wide w2) { return w2 == 0 ? 0 : w2 / (w2 + mu); });
  }

  template <TiledVector V>
  Wide value(const V& x) const {
    Wide total = 0;
    for_each_square(x, [&](Wide w2, Wide x2) { total += w2 * x2; });
    return std::sqrt(total);
  }

  template <TiledVector V>
  Wide conjugate_value(const V& x) const {
    Wide total = 0;
    for_each_square(x, [&](Wide w2, Wide x2) { total += x2 == 0 ? 0 : x2 / w2; });
    return indicator(std::sqrt(total) <= 1 + membership_slack<RealOf<V>>);
  }

  void validate(const TiledVector auto& x) const {
    weights_.require_shape(x);
    weights_.validate();
  }

 private:
  Wide squared_weight(Index i) const { return scalar::wide_square(weights_.template at<Wide>(i)); }

  void for_each_square(const auto& x, const auto& visit) const {
    weights_.require_shape(x);
    for (Index i = 0; const auto entry : entries(x)) visit(squared_weight(i++), scalar::wide_square(entry));
  }

  template <class V>
  void scale(const V& x, V& out, const auto& factor) const {
    require_output(x, out);
    out = x;
    for (Index i = 0; auto& entry : entries(out)) entry *= static_cast<RealOf<V>>(factor(squared_weight(i++)));
  }

  /// The least mu >= 0 with phi(mu) = sum |w x / (w^2 + mu)|^2 <= radius^2. Newton's method on the concave and nearly
  /// linear phi^(-1/2) rises to it from any lower bound, and each entry alone gives one.
  template <class V>
  Wide multiplier(Wide radius, const V& x) const {
    constexpr int most_steps = 100;
    Wide mu = 0;
    for_each_square(x, [&](Wide w2, Wide x2) { mu = std::max(mu, std::sqrt(w2 * x2) / radius - w2); });
    for (int step = 0; step < most_steps; ++step) {
      Wide phi = 0;
      Wide slope = 0;
      for_each_square(x, [&](Wide w2, Wide x2) {
        const Wide shrink = w2 == 0 ? 0 : 1 / (w2 + mu);
        const Wide term = w2 * shrink * x2 * shrink;
        phi += term;
        slope += term * shrink;
      });
      const Wide excess = std::sqrt(phi) / radius - 1;
      if (!(excess > 2 * epsilon_of<V>)) return std::isnan(excess) ? excess : mu;
      mu += excess * phi / slope;
    }
    return mu;
  }

  Weights weights_;
};

}  // namespace detail

/// The norm of the space: for a matrix, the Frobenius norm.
inline auto l2_norm() { return detail::of_norm(detail::scalar::Absolute{}); }

/// The Euclidean norm of the products w[i] x[i].
template <detail::ParameterArgument W>
auto l2_norm(W&& weights) {
  return detail::WeightedL2Norm(detail::as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
