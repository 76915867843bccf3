#pragma once

#include <cmath>
#include <complex>
#include <type_traits>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/scalar_math.hpp"
#include "opsplit/detail/simd/shuffles.hpp"

// x -> length(site, |x|) x / |x|, where x holds the blocks at one site
//
// The prox of phi(|x|) has this form, with the prox of phi as the length, and so has its conjugate's.

namespace opsplit::detail {

/// length(site, r) takes a real number, or a register for the sites from that one on. More than r counts as r.
template <class Length>
struct Radial {
  Length length;

  /// On one register of each block, in place, as `FusedTransform` calls it.
  template <class L>
  bool operator()(Index site, L& first, auto&... others) const {
    L factor;
    if (!find_factor<true>(site, ((first * first) + ... + (others * others)), factor)) return false;
    first = factor * first;
    ((others = factor * others), ...);
    return true;
  }

  template <class Scalar>
  void on_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    if (x.blocks() == 2)  // a constant unrolls the loops over the blocks of an image's gradient
      on_blocks(x, out, std::integral_constant<Index, 2>{});
    else
      on_blocks(x, out, x.blocks());
  }

 private:
  /// False where the squares overflow. Those that may underflow count as `least`^2, which is exact if the length is
  /// linear below `least`. The `Quick` test does not wait for the root, but may round a length that stays the same.
  template <bool Quick, class L>
  bool find_factor(Index site, L squares, L& factor) const {
    using Limits = scalar::Limits<L>;
    const L tiny = L::all(std::sqrt(Limits::min()));
    const L least = tiny / L::all(Limits::epsilon());
    if (any_above(squares, L::all(Limits::max()))) return false;
    if (any_above(least * least, squares)) [[unlikely]] {
      const auto slope = [&](L r) { return scalar::at_most(length(site, r), r) / r; };
      const L change = slope(least) - slope(tiny * least);
      if (any_above(larger(change, L{} - change), L{})) return false;
      squares = larger(squares, least * least);
    }
    const L inverse = reciprocal_root(squares);
    const L r = squares * inverse;
    const L wanted = length(site, r);
    factor = if_at_most(Quick ? squares : r, Quick ? wanted * wanted : wanted, L::all(1), wanted * inverse);
    return true;
  }

  template <class Scalar>
  [[gnu::flatten]] void on_blocks(const Tile<const Scalar>& x, const Tile<Scalar>& out, auto blocks) const {
    const Radial own = *this;  // which no store can change
    const Index site = x.first();
    const Scalar* const from = x.data(0, site);
    Scalar* const to = out.data(0, out.first());
    const Index from_stride = blocks > 1 ? x.data(1, site) - from : 0;
    const Index to_stride = blocks > 1 ? out.data(1, out.first()) - to : 0;
    for_each_lanes<Scalar>(x.size(), [&]<class L>(L /*lanes*/, Index i) {
      L squares = load_squares<L>(from + i);
      for (Index k = 1; k < blocks; ++k) squares = squares + load_squares<L>(from + k * from_stride + i);
      if (L factor; own.template find_factor<false>(site + i, squares, factor)) {
        store_scaled(factor, from + i, to + i);
        for (Index k = 1; k < blocks; ++k) store_scaled(factor, from + k * from_stride + i, to + k * to_stride + i);
      } else {
        for (Index j = i; j < i + L::width; ++j) in_wide_numbers(x, out, j);
      }
    });
  }

  template <class Scalar>
  [[gnu::noinline]] void in_wide_numbers(const Tile<const Scalar>& x, const Tile<Scalar>& out, Index i) const {
    using Wide = std::conditional_t<std::is_floating_point_v<Scalar>, Accumulator, std::complex<Accumulator>>;
    const auto entry = [&](Index k) { return Wide(x.data(k, x.first())[i]); };
    const Accumulator r = euclidean_norm(x.blocks(), [&](Index k) { return std::abs(entry(k)); });
    const Accumulator wanted = scalar::at_most(length(x.first() + i, r), r);
    for (Index k = 0; k < x.blocks(); ++k)
      out.data(k, out.first())[i] = static_cast<Scalar>(scalar::rescaled(entry(k), r, wanted));
  }
};

template <class Length>
Radial(Length) -> Radial<Length>;

}  // namespace opsplit::detail
