#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <functional>
#include <limits>

#include "opsplit/functions/separable.hpp"
#include "opsplit/functions/threshold.hpp"
#include "opsplit/spaces/temporary.hpp"

// {x : 0 <= x[i] <= cap, sum x[i] = total}. The projection is x - t clipped to [0, cap], for the t that gives the
// total.

namespace opsplit {
namespace detail {

template <class V>
concept RealEntries = TiledVector<V> && std::floating_point<ScalarOf<V>>;

class Simplex {
 public:
  static constexpr bool is_indicator = true;

  Simplex(double total, double cap) : total_(total), cap_(std::min(cap, total)) {
    require(total >= 0 && std::isfinite(total), "a simplex's total must be finite and not negative, but is ", total);
    require(cap >= 0, "a simplex's cap must not be negative, but is ", cap);
  }

  template <RealEntries V>
  void prox(RealOf<V> /*step*/, const V& x, V& out) const {
    const auto cap = static_cast<RealOf<V>>(cap_);
    const auto t = level(1, x, out);
    std::ranges::transform(entries(x), entries(out).begin(), [&](auto v) { return std::min(t.excess(v), cap); });
  }

  template <RealEntries V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    const auto cap = static_cast<RealOf<V>>(step * Wide{cap_});
    const auto t = level(step, x, out).level();
    std::ranges::transform(entries(x), entries(out).begin(), [&](auto v) { return std::max(std::min(t, v), v - cap); });
  }

  template <RealEntries V>
  Wide value(const V& x) const {
    const Wide slack = Wide{membership_slack<ScalarOf<V>>} * cap_;
    Wide excess = -total_;
    Wide doubt = Wide{membership_slack<ScalarOf<V>>} * total_;
    for (const Wide v : entries(x)) {
      if (!(v >= -slack && v <= cap_ + slack)) return indicator(false);
      excess += v;
      if (capped() && v > 0) doubt += slack / 16;  // each free entry is rounded at the size of the cap
    }
    return indicator(std::abs(excess) <= doubt);
  }

  /// The total is spent on the largest entries.
  template <RealEntries V>
  Wide conjugate_value(const V& x) const {
    validate(x);
    if (total_ == 0) return 0;
    if (!all_finite(x)) return not_a_number;
    const Temporary<Eigen::VectorX<ScalarOf<V>>> p(size_of(x), 1);
    std::ranges::copy(entries(x), p->data());
    const Index full = std::min(static_cast<Index>(total_ / cap_), p->size() - 1);
    std::nth_element(p->data(), p->data() + full, p->data() + p->size(), std::greater<>{});
    Wide sum = (total_ - static_cast<Wide>(full) * cap_) * (*p)[full];
    for (Index i = 0; i < full; ++i) sum += Wide{cap_} * (*p)[i];
    return sum;
  }

  void validate(const RealEntries auto& x) const {
    require(static_cast<double>(size_of(x)) * cap_ >= total_ * (1 - 4 * std::numeric_limits<double>::epsilon()),
            "the simplex is empty: ", size_of(x), " entries of at most ", cap_, " cannot sum to ", total_);
  }

 private:
  bool capped() const { return cap_ < total_; }

  /// The t for `scale` times the set.
  template <class V>
  Threshold<RealOf<V>> level(Wide scale, const V& x, const V& out) const {
    validate(x);
    require(same_shape(x, out), "the input has size ", ShapeOf<V>{x}, ", but the output has size ", ShapeOf<V>{out});
    const auto entry = [all = entries(x)](Index i) { return all[static_cast<std::size_t>(i)]; };
    if (capped()) return capped_threshold(size_of(x), entry, static_cast<RealOf<V>>(scale * cap_), scale * total_);
    return threshold<RealOf<V>>(size_of(x), entry, scale * total_);
  }

  double total_, cap_;
};

}  // namespace detail

/// The indicator of x >= 0 with sum x = total.
inline detail::Simplex simplex(double total = 1) { return {total, detail::infinity}; }

/// The indicator of 0 <= x <= cap with sum x = total.
inline detail::Simplex capped_simplex(double total, double cap = 1) { return {total, cap}; }

}  // namespace opsplit
