#pragma once

#include <array>
#include <cstddef>
#include <utility>

#include "opsplit/detail/simd/simd_pack.hpp"

// Moves numbers into registers and between their lanes.

namespace opsplit::detail {

template <class L>
inline constexpr std::size_t lanes_of = static_cast<std::size_t>(L::width);

/// These lanes of a followed by b.
template <std::size_t... At, class L>
EIGEN_ALWAYS_INLINE L shuffled(L a, L b) {
#if defined(__clang__) || __GNUC__ >= 12
  return {__builtin_shufflevector(a.value, b.value, At...)};
#else
  return {typename L::Register{(At < lanes_of<L> ? a : b).value[At % lanes_of<L>]...}};
#endif
}

/// The even lanes of a and then of b, or with `Odd` = 1 the odd ones.
template <std::size_t Odd, class L>
EIGEN_ALWAYS_INLINE L unzipped(L a, L b) {
  return [&]<std::size_t... I>(std::index_sequence<I...> /*lanes*/) {
    return shuffled<(2 * I + Odd)...>(a, b);
  }(std::make_index_sequence<lanes_of<L>>{});
}

/// The first or the second half of a[0], b[0], a[1], b[1], ...
template <std::size_t Half, class L>
EIGEN_ALWAYS_INLINE L zipped(L a, L b) {
  return [&]<std::size_t... I>(std::index_sequence<I...> /*lanes*/) {
    return shuffled<(I % 2 * lanes_of<L> + (Half * lanes_of<L> + I) / 2)...>(a, b);
  }(std::make_index_sequence<lanes_of<L>>{});
}

/// Of a square with a row in each register. Each round of unzipping rotates the bits of an entry's place by one.
template <class L, std::size_t Rounds = lanes_of<L> / 2>
EIGEN_ALWAYS_INLINE std::array<L, lanes_of<L>> transposed(const std::array<L, lanes_of<L>>& rows) {
  if constexpr (Rounds == 0)
    return rows;
  else
    return transposed<L, Rounds / 2>([&]<std::size_t... I>(std::index_sequence<I...> /*pairs*/) {
      return std::array{unzipped<0>(rows[2 * I], rows[2 * I + 1])..., unzipped<1>(rows[2 * I], rows[2 * I + 1])...};
    }(std::make_index_sequence<lanes_of<L> / 2>{}));
}

}  // namespace opsplit::detail
