#pragma once

#include <array>
#include <complex>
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

/// The real and the imaginary parts of a register's worth of complex numbers.
template <class L, class Real>
EIGEN_ALWAYS_INLINE std::array<L, 2> load_parts(const std::complex<Real>* from) {
  const L low = L::load(reinterpret_cast<const Real*>(from));
  const L high = L::load(reinterpret_cast<const Real*>(from) + L::width);
  if constexpr (L::width == 1)
    return {low, high};
  else
    return {unzipped<0>(low, high), unzipped<1>(low, high)};
}

template <class L, class Real>
EIGEN_ALWAYS_INLINE void store_parts(L re, L im, std::complex<Real>* to) {
  if constexpr (L::width > 1) im = zipped<1>(std::exchange(re, zipped<0>(re, im)), im);
  re.store(reinterpret_cast<Real*>(to));
  im.store(reinterpret_cast<Real*>(to) + L::width);
}

/// |unit x|^2 of the entries at `from`.
template <class L, class Scalar>
EIGEN_ALWAYS_INLINE L load_squares(const Scalar* from, L unit = L::all(1)) {
  const auto square = [unit](L x) { return (unit * x) * (unit * x); };
  if constexpr (Eigen::NumTraits<Scalar>::IsComplex) {
    const auto [re, im] = load_parts<L>(from);
    return square(re) + square(im);
  } else {
    return square(L::load(from));
  }
}

template <class L, class Scalar>
void store_scaled(L factor, const Scalar* from, Scalar* to) {
  if constexpr (Eigen::NumTraits<Scalar>::IsComplex) {
    const auto [re, im] = load_parts<L>(from);
    store_parts(factor * re, factor * im, to);
  } else {
    (factor * L::load(from)).store(to);
  }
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
