#pragma once

#include <utility>

#include "opsplit/functions/sum_of_largest.hpp"

namespace opsplit {

/// max x[i]
inline auto largest_entry() { return sum_of_largest(1); }

/// max w[i] x[i], with positive weights.
template <detail::ParameterArgument W = double>
auto largest_entry(W&& weights) {
  return sum_of_largest(1, std::forward<W>(weights));
}

}  // namespace opsplit
