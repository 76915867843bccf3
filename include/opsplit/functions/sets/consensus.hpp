#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "opsplit/functions/calculus/inner_part.hpp"
#include "opsplit/spaces/product.hpp"

// Minimises w |z|^2 / 2 - <p, z> over the points common to m sets, by alternating directions on a copy z[i] per set:
//
//     z = (p + rho sum (z[i] - u[i])) / (w + m rho),   z[i] = P[i] (z + u[i]),   u[i] += z - z[i].
//
// Dykstra's method stalls for as many rounds as p is diameters away. Here rho takes up that ratio.

namespace opsplit::detail {

template <class Sets, class V>
class Consensus {
 public:
  /// z is the start, and receives the answer.
  Consensus(const Sets& sets, const V& p, Wide w, Wide rho, V& z)
      : sets_(sets), p_(p), w_(w), rho_(rho), z_(z), copies_(z), pull_(z), before_(z), shifted_(z), nearest_(z) {
    set_zero(*pull_);
    const auto start = [&](const auto& /*set*/) {
      if (m_ == duals().size()) duals().push_back(z);
      duals()[m_++] = *pull_;
    };
    for_each_component(start, sets);
    assign(*copies_, static_cast<Wide>(m_), z);
  }

  /// Whether the copies came to agree and to rest, to within `tolerance` or rounding, before z grew beyond `limit`.
  bool run(Wide tolerance, Wide limit) {
    Wide gaps = 0;
    Wide moves = 0;
    // Epochs lengthen, so that rho settles.
    for (int round = 1, epoch = 8, epoch_end = epoch; round <= most_rounds; ++round) {
      const auto [gap, move, size] = step();
      if (!(size < limit)) return false;
      // Slow convergence goes with magnified rounding, so the floor rises with the rounds.
      resolution = std::max(tolerance / (16 * std::max(rho_, Wide{1})), epsilon_of<V> * size * (4 + round / Wide{16}));
      if (std::max(gap, move) <= resolution) return true;
      gaps += gap * gap;
      moves += move * move;
      if (round == epoch_end) {
        rebalance(std::clamp<Wide>(std::sqrt(std::sqrt(gaps / moves)), 0.1, 10));
        gaps = moves = 0;
        epoch += 1 + epoch / 16;
        epoch_end += epoch;
      }
    }
    return false;
  }

  static constexpr int most_rounds = 20000;
  Wide resolution = 0;  ///< What the last round was asked for.

 private:
  struct Progress {
    Wide gap, move, size;
  };

  static std::vector<V>& duals() {
    static thread_local std::vector<V> kept;
    return kept;
  }

  Progress step() {
    const Wide denominator = w_ + static_cast<Wide>(m_) * rho_;
    assign(z_, 1, *copies_, -1, *pull_);
    axpby(1 / denominator, p_, rho_ / denominator, z_);
    *before_ = *copies_;
    set_zero(*copies_);
    set_zero(*pull_);
    Wide gap = 0;
    Wide size = length_of(z_);
    std::size_t i = 0;
    const auto update = [&](const auto& set) {
      V& u = duals()[i++];
      assign(*shifted_, 1, z_, 1, u);
      resolve_part<false>(set, Wide{1}, *shifted_, *nearest_);
      assign(u, 1, *shifted_, -1, *nearest_);
      axpby(1, *nearest_, 1, *copies_);
      axpby(1, u, 1, *pull_);
      gap = std::hypot(gap, distance_between(z_, *nearest_));
      size += length_of(u);
    };
    for_each_component(update, sets_);
    return {gap, distance_between(*copies_, *before_), size};
  }

  void rebalance(Wide factor) {
    rho_ *= factor;
    assign(*pull_, 1 / factor, *pull_);
    for (std::size_t i = 0; i < m_; ++i) assign(duals()[i], 1 / factor, duals()[i]);
  }

  const Sets& sets_;
  const V& p_;
  Wide w_, rho_;
  V& z_;
  std::size_t m_ = 0;
  Temporary<V> copies_, pull_;  ///< The sums of the z[i] and of the u[i].
  Temporary<V> before_, shifted_, nearest_;
};

}  // namespace opsplit::detail
