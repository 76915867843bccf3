#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <numeric>
#include <utility>
#include <vector>

#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// f(s) = sum w[j] s[j], with the entries s >= 0 in falling order. It is convex if the weights do not rise.
//
// The prox is the falling sequence nearest to s - step w, cut off at 0. Neighbours that would rise are pooled.

namespace opsplit::detail {

template <class Weights>
class OrderedL1Norm {
 public:
  explicit OrderedL1Norm(Weights weights) : weights_(std::move(weights)) { validate(); }

  template <std::floating_point Real>
  void prox(Real step, const Eigen::VectorX<Real>& s, Eigen::VectorX<Real>& out) const {
    resolve(step, s, out,
            [&](Accumulator /*entry*/, const Pool& pool) { return std::max<Accumulator>(pool.level(step), 0); });
  }

  template <std::floating_point Real>
  void conjugate_prox(Real /*step*/, const Eigen::VectorX<Real>& s, Eigen::VectorX<Real>& out) const {
    resolve(1, s, out,
            [](Accumulator entry, const Pool& pool) { return std::min((entry - pool.top) + pool.drop(1), entry); });
  }

  template <std::floating_point Real>
  Accumulator value(const Eigen::VectorX<Real>& s) const {
    if (s.hasNaN()) return not_a_number;
    const auto order = falling(s);
    Accumulator total = 0;
    for (Index j = 0; j < s.size(); ++j) total += weights_.template at<Accumulator>(j) * s[(*order)[j]];
    return total;
  }

  /// The largest ratio of a partial sum to that of the weights.
  template <std::floating_point Real>
  Accumulator dual_norm(const Eigen::VectorX<Real>& s) const {
    if (s.hasNaN()) return not_a_number;
    const auto order = falling(s);
    Accumulator largest = 0;
    Accumulator sum = 0;
    Accumulator weight = 0;
    for (Index j = 0; j < s.size(); ++j) {
      sum += s[(*order)[j]];
      weight += weights_.template at<Accumulator>(j);
      if (sum > 0) largest = std::max(largest, sum / weight);
    }
    return largest;
  }

  void validate() const {
    weights_.validate();
    for (Index j = 1; j < weights_.size(); ++j)
      require(weights_.template at<Accumulator>(j) <= weights_.template at<Accumulator>(j - 1),
              "weights on sorted values must not rise, or the sum is not convex, but ",
              weights_.template at<Accumulator>(j), " follows ", weights_.template at<Accumulator>(j - 1));
  }

  void require_count(Index count, const char* of_what) const { weights_.require_count(count, of_what); }

  OPSPLIT_CALLABLE

 private:
  /// Neighbours, measured from the largest so that the weights survive entries that dwarf them.
  struct Pool {
    Index count;
    Accumulator top, depths, weights;

    Accumulator drop(Accumulator step) const { return (depths + step * weights) / static_cast<Accumulator>(count); }
    Accumulator level(Accumulator step) const { return top - drop(step); }
  };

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
    const auto list = temporary_list<Pool>(s.size());
    std::vector<Pool>& pools = *list;
    for (Index j = 0; j < s.size(); ++j) {
      Pool next{1, s[(*order)[j]], 0, weights_.template at<Accumulator>(j)};
      for (; !pools.empty() && pools.back().top - next.top < pools.back().drop(step) - next.drop(step);
           pools.pop_back()) {
        const Pool& last = pools.back();
        next = {last.count + next.count, last.top,
                last.depths + next.depths + static_cast<Accumulator>(next.count) * (last.top - next.top),
                last.weights + next.weights};
      }
      pools.push_back(next);
    }
    for (Index j = 0; const Pool& pool : pools) {
      for (const Index end = j + pool.count; j < end; ++j) {
        Real& entry = out[(*order)[j]];
        entry = static_cast<Real>(rule(entry, pool));
      }
    }
  }

  Weights weights_;
};

}  // namespace opsplit::detail
