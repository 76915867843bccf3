#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <numeric>
#include <utility>

#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// f(s) = sum w[j] s[j], with the entries s >= 0 in falling order. It is convex if the weights do not rise.
//
// The prox is the falling sequence nearest to s - step w, cut off at 0. Neighbours that would rise are pooled.

namespace opsplit::detail {

/// Neighbours, measured from the first so that the weights survive entries that dwarf them.
template <class Real>
struct Pool {
  Index count;
  Real top, weights;
  Accumulator depths = 0;

  Real drop(Real step) const { return (static_cast<Real>(depths) + step * weights) / static_cast<Real>(count); }
};

/// Joins adjacent violators among single(0), single(1), ... until top - drop falls from each pool to the next.
template <class Real>
auto pooled(Index size, Real step, const auto& single) {
  auto pools = temporary_list<Pool<Real>>(size);
  for (Index j = 0; j < size; ++j) {
    Pool<Real> next = single(j);
    for (; !pools->empty(); pools->pop_back()) {
      const Pool<Real>& last = pools->back();
      if (!(last.top - next.top < last.drop(step) - next.drop(step))) break;
      next = {last.count + next.count, last.top, last.weights + next.weights,
              last.depths + next.depths + static_cast<Real>(next.count) * (last.top - next.top)};
    }
    pools->push_back(next);
  }
  return pools;
}

template <class Weights>
class OrderedL1Norm {
 public:
  explicit OrderedL1Norm(Weights weights) : weights_(std::move(weights)) { validate(); }

  template <std::floating_point Real>
  void prox(Real step, const Eigen::VectorX<Real>& s, Eigen::VectorX<Real>& out) const {
    resolve(step, s, out,
            [&](auto /*entry*/, const auto& pool) { return std::max<Accumulator>(pool.top - pool.drop(step), 0); });
  }

  template <std::floating_point Real>
  void conjugate_prox(Real /*step*/, const Eigen::VectorX<Real>& s, Eigen::VectorX<Real>& out) const {
    resolve(1, s, out,
            [](Accumulator entry, const auto& pool) { return std::min((entry - pool.top) + pool.drop(1), entry); });
  }

  template <std::floating_point Real>
  Accumulator value(const Eigen::VectorX<Real>& s) const {
    if (s.hasNaN()) return not_a_number;
    const auto order = falling(s);
    Accumulator total = 0;
    for (Index j = 0; j < s.size(); ++j) total += weight(j) * s[(*order)[j]];
    return total;
  }

  /// The largest ratio of a partial sum to that of the weights.
  template <std::floating_point Real>
  Accumulator dual_norm(const Eigen::VectorX<Real>& s) const {
    if (s.hasNaN()) return not_a_number;
    const auto order = falling(s);
    Accumulator largest = 0;
    Accumulator sum = 0;
    Accumulator weights = 0;
    for (Index j = 0; j < s.size(); ++j) {
      sum += s[(*order)[j]];
      weights += weight(j);
      if (sum > 0) largest = std::max(largest, sum / weights);
    }
    return largest;
  }

  void validate() const {
    weights_.validate();
    for (Index j = 1; j < weights_.size(); ++j)
      require(weight(j) <= weight(j - 1), "weights on sorted values must not rise, or the sum is not convex, but ",
              weight(j), " follows ", weight(j - 1));
  }

  void require_count(Index count, const char* of_what) const { weights_.require_count(count, of_what); }

  OPSPLIT_CALLABLE

 private:
  Accumulator weight(Index j) const { return weights_.template at<Accumulator>(j); }

  static Temporary<Eigen::VectorX<Index>> falling(const auto& s) {
    Temporary<Eigen::VectorX<Index>> order(s.size(), 1);
    std::iota(order->data(), order->data() + s.size(), Index{0});
    std::sort(order->data(), order->data() + s.size(), [&](Index i, Index j) { return s[i] > s[j]; });
    return order;
  }

  /// Each entry becomes rule(entry, its pool).
  template <class Real>
  void resolve(Accumulator step, const Eigen::VectorX<Real>& s, Eigen::VectorX<Real>& out, const auto& rule) const {
    out = s;
    if (s.hasNaN()) return;
    const auto order = falling(s);
    const auto single = [&](Index j) { return Pool<Accumulator>{1, s[(*order)[j]], weight(j)}; };
    const auto pools = pooled(s.size(), step, single);
    for (Index j = 0; const auto& pool : *pools) {
      for (const Index end = j + pool.count; j < end; ++j) {
        Real& entry = out[(*order)[j]];
        entry = static_cast<Real>(rule(entry, pool));
      }
    }
  }

  Weights weights_;
};

}  // namespace opsplit::detail
