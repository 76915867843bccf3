#pragma once

#include <cmath>
#include <concepts>
#include <cstddef>
#include <utility>

#include "opsplit/detail/catalogue/capped_threshold.hpp"
#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/catalogue/threshold.hpp"
#include "opsplit/detail/conic/conic_form.hpp"

// f(x) = the sum of the k largest w[i] x[i]
//
// Its conjugate is the indicator of the capped simplex 0 <= p <= w, sum p[i] / w[i] = k.

namespace opsplit {
namespace detail {

template <class Weights>
class SumOfLargest {
  template <class V>
  using Number = WeightedReal<Weights, V>;

 public:
  SumOfLargest(double k, Weights weights) : k_(k), weights_(std::move(weights)) {
    require(k >= 0 && std::isfinite(k), "the number of largest entries must be finite and not negative, but is ", k);
  }

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    const auto level = cut(step, x).level();
    map_weighted<Number<V>>(weights_, x, out,
                            [&](auto entry, auto w) { return scalar::clamped(level / w, entry - step * w, entry); });
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> /*step*/, const V& x, V& out) const {
    const auto t = cut(1, x);
    map_weighted<Number<V>>(weights_, x, out,
                            [&](auto entry, auto w) { return scalar::at_most(t.excess(w * entry) / w, w); });
  }

  template <TiledVector V>
  Accumulator value(const V& x) const {
    validate_size(x);
    const auto list = temporary_list<Ramp<Number<V>>>(size_of(x));
    auto& ramps = *list;
    for (Index i = 0; const auto entry : entries(x)) ramps.push_back({weights_.template at<Number<V>>(i++) * entry, 1});
    return heaviest_sum(ramps, k_);
  }

  template <TiledVector V>
  Accumulator conjugate_value(const V& x) const {
    validate_size(x);
    Accumulator total = 0;
    for (Index i = 0; const auto entry : entries(x)) {
      const Accumulator share = entry / weights_.template at<Accumulator>(i++);
      total += share + scalar::unless_between<RealOf<V>>(static_cast<RealOf<V>>(share), 0, 1);
    }
    return indicator(std::abs(total - k_) <= membership_slack<RealOf<V>> * k_);
  }

  /// The least k t + sum of max(w[i] x[i] - t, 0).
  void opsplit_epigraph(const Epigraph& at) const {
    const ConicTerm t = at.form.bound(at.weight * k_);
    at.for_each(
        [&](Index i, const ConicTerm& y) { at.form.ramp(at.weight, {weights_.template at<double>(i) * y, -t}); });
  }

  auto domain() const
    requires(!Weights::uniform)
  {
    return weights_.domain();
  }

  void validate(const TiledVector auto& x) const {
    validate_size(x);
    weights_.validate();
  }

  OPSPLIT_CALLABLE

 private:
  template <class V>
  void validate_size(const V& x) const {
    static_assert(std::floating_point<ScalarOf<V>>, "the sum of the largest entries needs real entries");
    require(k_ == 0 || size_of(x) > 0, "an empty vector has no largest entry");
    require(k_ <= static_cast<double>(size_of(x)), "a vector of size ", size_of(x), " has no ", k_, " largest entries");
    weights_.require_shape(x);
  }

  /// The level of w x above which lies `scale` times a point of the capped simplex.
  template <class V>
  Threshold<Number<V>> cut(RealOf<V> scale, const V& x) const {
    validate_size(x);
    const auto ramp = [&](Index i) {
      const auto w = weights_.template at<Number<V>>(i);
      return CappedRamp<Number<V>>{w * entries(x)[static_cast<std::size_t>(i)], 1 / (w * w), scale * w * w};
    };
    if (k_ != 1) return capped_threshold<Number<V>>(size_of(x), ramp, Accumulator{scale} * k_);
    // No cap can bind.
    return threshold<Number<V>>(
        size_of(x), [&](Index i) { return ramp(i).at; }, [&](Index i) { return ramp(i).slope; }, scale);
  }

  double k_;
  Weights weights_;
};

}  // namespace detail

/// The sum of the k largest entries. A fraction of k takes that share of the next one, so that this over k is the
/// conditional value at risk of equally likely losses.
inline auto sum_of_largest(double k) { return detail::SumOfLargest(k, detail::Ones{}); }

/// The same among the products w[i] x[i], with positive weights.
template <detail::ParameterArgument W>
auto sum_of_largest(double k, W&& weights) {
  return detail::SumOfLargest(k, detail::as_positive_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
