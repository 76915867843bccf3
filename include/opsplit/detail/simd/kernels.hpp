#pragma once

#include <Eigen/Core>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/simd/simd_pack.hpp"

// The loops that all of the linear algebra on tiles comes down to. They see a complex entry as two reals.

namespace opsplit::detail {

template <class Scalar>
inline constexpr Index reals_per = std::is_floating_point_v<Scalar> ? 1 : 2;

template <class Scalar>
auto* as_reals(Scalar* entries) {
  using Real = typename Eigen::NumTraits<std::remove_const_t<Scalar>>::Real;
  return reinterpret_cast<std::conditional_t<std::is_const_v<Scalar>, const Real, Real>*>(entries);
}

/// The coefficients of `inputs` arrays in some outputs: input i enters output k with weights[i * outputs + k].
template <class Real>
struct Summands {
  const Real* const* input;
  const Real* weights;
  std::size_t inputs;
};

/// One pass of `linear_combination` over a few registers from position `at`. Cell c is register c % Registers of output
/// c / Registers; the pack unrolls the cells, which -O2 would not do for a loop.
template <class L, std::size_t Outputs, std::size_t Registers, class Real, std::size_t... Cell>
EIGEN_ALWAYS_INLINE void combine_registers(Summands<Real> from, const std::array<Real*, Outputs>& to, Index at,
                                           std::index_sequence<Cell...> /*cells*/) {
  // NOLINTNEXTLINE(modernize-avoid-c-arrays): keeps unoptimised builds free of calls
  L sum[] = {L::all(from.weights[Cell / Registers]) *
             L::load(from.input[0] + at + Index{Cell % Registers} * L::width)...};
  for (std::size_t i = 1; i < from.inputs; ++i) {
    const Real* weight = from.weights + i * Outputs;
    const Real* input = from.input[i] + at;
    ((sum[Cell] = multiply_add(L::all(weight[Cell / Registers]), L::load(input + Index{Cell % Registers} * L::width),
                               sum[Cell])),
     ...);
  }
  (sum[Cell].store(to[Cell / Registers] + at + Index{Cell % Registers} * L::width), ...);
}

/// Linear combinations of arrays. Each position is read before it is written, so an output may be an input.
template <std::size_t Outputs, class Real>
EIGEN_DONT_INLINE void linear_combination(const Summands<Real>& summands, const std::array<Real*, Outputs>& outputs,
                                          Index size) {
  using Full = SimdPack<Real, true>;
  constexpr std::size_t most_sums = sizeof(Full) == 64 ? 16 : 12;  // AVX-512 has twice the registers
  constexpr std::size_t registers = Outputs == 1 ? 8 : 4 * Outputs <= most_sums ? 4 : 2;
  constexpr Index stride = Index{registers} * Full::width;
  constexpr auto one_each = std::make_index_sequence<Outputs>{};
  // Copies, which no store can change. Taking the arguments by value would stall on the stores that built them.
  const Summands<Real> from{summands.input, summands.weights, summands.inputs};
  const auto to = outputs;
  Index at = 0;
  if (from.inputs == 0) {
    for (Real* output : to) std::fill_n(output, size, Real{0});
    return;
  }
  for (; at + stride <= size; at += stride)
    combine_registers<Full, Outputs, registers>(from, to, at, std::make_index_sequence<Outputs * registers>{});
  for (; at + Full::width <= size; at += Full::width) combine_registers<Full, Outputs, 1>(from, to, at, one_each);
  for (; at < size; ++at) combine_registers<SimdPack<Real, false>, Outputs, 1>(from, to, at, one_each);
}

/// Four sums at once, since each addition has to wait for the last.
template <class Real>
EIGEN_DONT_INLINE Real sum_of_products(const Real* x, const Real* y, Index size) {
  using Full = SimdPack<Real, true>;
  const auto add = [x, y](Full& sum, Index at) { sum = multiply_add(Full::load(x + at), Full::load(y + at), sum); };
  std::array<Full, 4> sums{};
  Index at = 0;
  for (; at + 4 * Full::width <= size; at += 4 * Full::width) {
    add(sums[0], at);
    add(sums[1], at + Full::width);
    add(sums[2], at + 2 * Full::width);
    add(sums[3], at + 3 * Full::width);
  }
  for (; at + Full::width <= size; at += Full::width) add(sums[0], at);
  Real total = ((sums[0] + sums[1]) + (sums[2] + sums[3])).sum();
  for (; at < size; ++at) total += x[at] * y[at];
  return total;
}

/// Not zero or infinite merely because the squares leave the range of `Real`, as far as an `Accumulator` is wider.
template <class Real>
Accumulator sum_of_squares(const Real* x, Index size) {
  using Limits = std::numeric_limits<Real>;
  const Real sum = sum_of_products(x, x, size);
  if (sum > Limits::min() / Limits::epsilon() && sum <= Limits::max()) return sum;
  using Full = SimdPack<Real, true>;
  Full peak{};
  Index at = 0;
  for (; sum == 0 && at + Full::width <= size; at += Full::width)
    peak = larger(peak, larger(Full::load(x + at), Full{} - Full::load(x + at)));
  if (peak.largest() > 0) at = 0;  // otherwise all so far are zero, which is common and quick to see
  Accumulator wide = 0;
  for (; at < size; ++at) wide += static_cast<Accumulator>(x[at]) * static_cast<Accumulator>(x[at]);
  return wide;
}

}  // namespace opsplit::detail
