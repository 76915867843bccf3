#pragma once

#include <Eigen/Core>
#include <array>
#include <concepts>
#include <cstddef>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/data.hpp"
#include "opsplit/detail/simd/kernels.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// Arithmetic that reads the same on whole vectors and on tiles, so that each rule of the calculus is written once.
// On a tile, a coefficient may also be an Eigen array with one number per site.

namespace opsplit::detail {

template <class X>
struct Operand {
  using Number = Accumulator;
  template <class Data>
  static constexpr bool goes_with = Beside<X, Data>;
};

template <class Scalar>
struct Operand<Tile<const Scalar>> {
  using Number = typename Eigen::NumTraits<Scalar>::Real;
  template <class Data>
  static constexpr bool goes_with = requires { requires std::same_as<ScalarOf<Unwrapped<Data>>, Scalar>; };
};

/// The type of the coefficients of X.
template <class X>
using NumberFor = typename Operand<X>::Number;

template <HilbertVector V>
Temporary<V> temporary_like(const V& x) {
  return Temporary<V>(x);
}

template <class Scalar>
auto temporary_like(const Tile<const Scalar>& x) {
  struct TemporaryTile {
    Temporary<Eigen::VectorX<Scalar>> storage;
    Tile<Scalar> tile;

    const Tile<Scalar>& operator*() const { return tile; }
  };
  // Rounded up, since tiles come in many sizes.
  Index room = 1024;
  while (room < x.blocks() * x.size()) room *= 2;
  Temporary<Eigen::VectorX<Scalar>> storage(room, 1);
  const Tile<Scalar> tile(storage->data(), {.block_stride = x.size(), .origin = x.first()}, x.blocks(), x.first(),
                          x.size());
  return TemporaryTile{std::move(storage), tile};
}

/// A temporary as an input.
template <class V>
const V& as_input(const Temporary<V>& x) {
  return *x;
}

template <class TemporaryTile>
auto as_input(const TemporaryTile& x) {
  const auto& tile = x.tile;
  return Tile(std::as_const(*x.storage).data(), {.block_stride = tile.size(), .origin = tile.first()}, tile.blocks(),
              tile.first(), tile.size());
}

/// The part of `data` that stands beside x.
template <class Data, HilbertVector V>
decltype(auto) beside(const char* name, const Data& data, const V& x) {
  return as_vector(name, data, x);
}

template <class Data, class Scalar>
Tile<const Scalar> beside(const char* /*name*/, const Data& data, const Tile<const Scalar>& x) {
  const auto all = entries(unwrap(data));
  return {all.data(), {.block_stride = std::ssize(all) / x.blocks()}, x.blocks(), x.first(), x.size()};
}

template <class Scalar, class Factor>
decltype(auto) as_factor(const Factor& a) {
  if constexpr (std::is_arithmetic_v<Factor>)
    return static_cast<typename Eigen::NumTraits<Scalar>::Real>(a);
  else
    return (a);
}

/// out = sum of weights[i] inputs[i], where out may be an input.
template <class Scalar, std::size_t Count>
void combine_tiles(const Tile<Scalar>& out, const std::array<NumberFor<Tile<const Scalar>>, Count>& weights,
                   const auto&... inputs) {
  using Real = NumberFor<Tile<const Scalar>>;
  for (Index k = 0; k < out.blocks(); ++k) {
    const std::array<const Real*, Count> from{as_reals(inputs.data(k, out.first()))...};
    linear_combination<1, Real>({from.data(), weights.data(), Count}, {as_reals(out.data(k, out.first()))},
                                out.size() * reals_per<Scalar>);
  }
}

/// out = a x + b y, where out may be either of them.
template <HilbertVector V>
void assign(V& out, Accumulator a, const V& x, Accumulator b, const V& y) {
  if (&out == &y) {
    axpby(a, x, b, out);
  } else {
    if (&out != &x) out = x;
    axpby(b, y, a, out);
  }
}

template <class Scalar, class A, class B>
void assign(const Tile<Scalar>& out, const A& a, const auto& x, const B& b, const auto& y) {
  if constexpr (std::is_arithmetic_v<A> && std::is_arithmetic_v<B>)
    combine_tiles(out, std::array{as_factor<Scalar>(a), as_factor<Scalar>(b)}, x, y);
  else
    for (Index k = 0; k < out.blocks(); ++k)
      out.block(k) = as_factor<Scalar>(a) * x.block(k) + as_factor<Scalar>(b) * y.block(k);
}

/// out = a x, where out may be x.
template <HilbertVector V>
void assign(V& out, Accumulator a, const V& x) {
  if (&out != &x) out = x;
  if constexpr (TiledVector<V>)
    combine_tiles(whole_tile(out, 1), std::array{static_cast<RealOf<V>>(a)}, whole_tile(out, 1));
  else
    axpby(a, *Temporary<V>(x), 0, out);
}

template <class Scalar, class A>
void assign(const Tile<Scalar>& out, const A& a, const auto& x) {
  if constexpr (std::is_arithmetic_v<A>)
    combine_tiles(out, std::array{as_factor<Scalar>(a)}, x);
  else
    for (Index k = 0; k < out.blocks(); ++k) out.block(k) = a * x.block(k);
}

template <HilbertVector V>
Accumulator distance_between(const V& x, const V& y) {
  const Temporary<V> difference(x);
  axpby(-1, y, 1, *difference);
  return length_of(*difference);
}

}  // namespace opsplit::detail
