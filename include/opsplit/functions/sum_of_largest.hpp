#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <functional>
#include <numeric>
#include <vector>

#include "opsplit/functions/parameter.hpp"
#include "opsplit/functions/threshold.hpp"

// f(x) = the sum of the k largest entries
//
// Its conjugate is the indicator of the capped simplex 0 <= p <= 1, sum p[i] = k.

namespace opsplit {
namespace detail {

class SumOfLargest {
 public:
  explicit SumOfLargest(double k) : k_(k) {
    require(k >= 0 && std::isfinite(k), "the number of largest entries must be finite and not negative, but is ", k);
  }

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    const auto level = cut(step, x, out).level();
    for (auto& entry : entries(out)) entry = scalar::clamped(level, entry - step, entry);
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> /*step*/, const V& x, V& out) const {
    const auto t = cut(RealOf<V>{1}, x, out);
    for (auto& entry : entries(out)) entry = scalar::at_most(t.excess(entry), RealOf<V>{1});
  }

  template <TiledVector V>
  Wide value(const V& x) const {
    validate(x);
    if (std::ranges::any_of(entries(x), [](auto entry) { return std::isnan(entry); })) return not_a_number;
    static thread_local std::vector<RealOf<V>> kept;
    kept.assign(entries(x).begin(), entries(x).end());
    const auto next = kept.begin() + static_cast<Index>(k_);
    std::ranges::nth_element(kept, next, std::greater{});
    const Wide fraction = k_ - std::floor(k_);
    return std::accumulate(kept.begin(), next, fraction > 0 ? fraction * *next : 0);
  }

  template <TiledVector V>
  Wide conjugate_value(const V& x) const {
    validate(x);
    Wide total = 0;
    for (const auto entry : entries(x)) total += entry + scalar::unless_between<RealOf<V>>(entry, 0, 1);
    return indicator(std::abs(total - k_) <= membership_slack<RealOf<V>> * k_);
  }

  template <TiledVector V>
  void validate(const V& x) const {
    static_assert(std::floating_point<ScalarOf<V>>, "the sum of the largest entries needs real entries");
    require(k_ <= static_cast<double>(size_of(x)), "a vector of size ", size_of(x), " has no ", k_, " largest entries");
  }

 private:
  /// Copies x to `out`, and finds the level above which lies `cap` times a point of the capped simplex.
  template <class V>
  Threshold<RealOf<V>> cut(RealOf<V> cap, const V& x, V& out) const {
    validate(x);
    require_output(x, out);
    out = x;
    const auto entry = [&](Index i) { return entries(x)[static_cast<std::size_t>(i)]; };
    return capped_threshold<RealOf<V>>(size_of(x), entry, cap, Wide{cap} * k_);
  }

  double k_;
};

}  // namespace detail

/// The sum of the k largest entries. A fraction of k takes that share of the next one, so that this over k is the
/// conditional value at risk of equally likely losses.
inline detail::SumOfLargest sum_of_largest(double k) { return detail::SumOfLargest(k); }

}  // namespace opsplit
