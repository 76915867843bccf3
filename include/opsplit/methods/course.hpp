#pragma once

#include <algorithm>
#include <cmath>
#include <string_view>
#include <vector>

#include "opsplit/linear/norm_estimate.hpp"
#include "opsplit/methods/balance.hpp"
#include "opsplit/methods/heading.hpp"
#include "opsplit/methods/step_condition.hpp"
#include "opsplit/spaces/plan/storage.hpp"

namespace opsplit::detail {

/// Vectors that a method iterates besides the model's, and their values at the start of the epoch.
struct Memory {
  Memory() = default;
  explicit Memory(const Stack& like) : now(like), anchor(like) {}

  Storage now, anchor;
};

/// All numbers that decide how an iteration goes on from its iterate and anchor.
struct Course {
  /// From here on the method is the plain one with constant steps, so that its convergence theorem applies.
  static constexpr Index last_adaptation = 10'000'000;

  /// Between a fortieth and half of the iterations so far, so that the ends of epochs cost little.
  Index next_epoch_length(const Heading& heading) const {
    const auto n = static_cast<double>(iteration);
    const double wanted = heading.growth() * static_cast<double>(iteration - epoch_start);
    return static_cast<Index>(std::clamp(wanted, n / 40, n / 2));
  }

  /// What would be solved at once shrinks only by the overshoot in each iteration. So the overshoot is such that
  /// as many iterations again as were needed so far would shrink that by 1e-7.
  double overshoot() const {
    const auto n = static_cast<double>(std::max(iteration, experience));
    return n > 0 ? confidence * std::min(Boldness::most_overshoot, std::exp(-16 / n)) : 0;
  }

  Index iteration = 0;
  Index epoch_start = 0, epoch_end = 0;
  Index experience = 0;  ///< Iterations that an earlier solve needed, which hint at how hard this one is.
  Balance balance;
  std::vector<Dial> penalties;  ///< ADMM's.
  Boldness boldness;
  double confidence = 1;         ///< The share of the overshoot that the path has shown it can bear.
  double stride = 0, along = 0;  ///< Of the epoch's last iteration, for its `Heading`.
  double mu = 0;                 ///< From backtracking.
  double start_length = 0;

  // Only in a saved copy.
  std::string_view method;
  std::vector<NormRange> norms;
  Memory memory;
};

}  // namespace opsplit::detail
