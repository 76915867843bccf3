#pragma once

#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <numbers>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/detail/simd/simd_pack.hpp"

// The FFT of Cooley and Tukey, on one line in each SIMD lane. All lanes do the same arithmetic, so it is written as for
// one number and needs no shuffles.

namespace opsplit::detail {

/// size exp(-pi i numerator / denominator)
template <std::floating_point Real>
std::complex<Real> phasor(Index numerator, Index denominator, Accumulator size = 1) {
  const Accumulator angle =
      -std::numbers::pi_v<Accumulator> * static_cast<Accumulator>(numerator) / static_cast<Accumulator>(denominator);
  return {static_cast<Real>(size * std::cos(angle)), static_cast<Real>(size * std::sin(angle))};
}

/// A complex number in each lane.
template <std::floating_point Real, bool Packed>
struct ComplexPack {
  using Lanes = SimdPack<Real, Packed>;

  Lanes re, im;

  EIGEN_ALWAYS_INLINE friend ComplexPack operator+(const ComplexPack& a, const ComplexPack& b) {
    return {{a.re.value + b.re.value}, {a.im.value + b.im.value}};
  }
  EIGEN_ALWAYS_INLINE friend ComplexPack operator-(const ComplexPack& a, const ComplexPack& b) {
    return {{a.re.value - b.re.value}, {a.im.value - b.im.value}};
  }
  EIGEN_ALWAYS_INLINE friend ComplexPack operator*(Real factor, const ComplexPack& a) {
    return {{factor * a.re.value}, {factor * a.im.value}};
  }
  EIGEN_ALWAYS_INLINE friend ComplexPack operator*(const std::complex<Real>& factor, const ComplexPack& a) {
    return factor.real() * a + factor.imag() * a.times_i();
  }
  EIGEN_ALWAYS_INLINE ComplexPack times_i() const { return {{-im.value}, re}; }
};

/// body(i) for i from `First` up to `end`. A constant end is unrolled, which -O2 would not do for a loop.
template <Index First = 0, class End, class Body>
EIGEN_ALWAYS_INLINE void repeat_up_to(End end, const Body& body) {
  if constexpr (std::is_same_v<End, Index>) {
    for (Index i = First; i < end; ++i) body(i);
  } else if constexpr (First < End::value) {
    body(First);
    repeat_up_to<First + 1>(end, body);
  }
}

inline constexpr Index largest_radix = 61;

/// The radix of the outermost pass over a length above 1.
inline Index first_radix(Index length) {
  if (length % 4 == 0) return 4;
  for (Index prime = 2; prime * prime <= length; ++prime)
    if (length % prime == 0) return prime;
  return length;
}

/// X[k] = sum over j of x[j] exp(-2 pi i j k / n), in place, for an n with no prime factor above `largest_radix`.
template <std::floating_point Real, bool Packed>
class MixedRadixFft {
  using Cell = ComplexPack<Real, Packed>;
  using Complex = std::complex<Real>;

 public:
  explicit MixedRadixFft(Index length) : length_(length) {
    for (Index size = length; size > 1; size = passes_.back().span) {
      const Index radix = first_radix(size);
      passes_.push_back({radix, size / radix, factors_.size()});
      for (Index r = 0; r < radix; ++r) factors_.push_back(phasor<Real>(2 * r, radix));
      for (Index j = 0; j < size / radix; ++j)
        for (Index r = 1; r < radix; ++r) factors_.push_back(phasor<Real>(2 * j * r, size));
    }
  }

  /// How many it works on.
  Index cells() const { return length_; }

  /// j with its digits reversed.
  Index place(Index j) const {
    Index sum = 0;
    for (const Pass& pass : passes_) {
      sum += j % pass.radix * pass.span;
      j /= pass.radix;
    }
    return sum;
  }

  /// From x[j] at place(j) to X[k] at k. The matrix is symmetric, so the `transposed` steps are the same transform,
  /// from x[j] at j to X[k] at place(k).
  void run(Cell* x, bool transposed) const { run_from(0, x, length_, transposed); }

 private:
  /// Joins `radix` transforms of length `span` into one.
  struct Pass {
    Index radix, span;
    std::size_t factors;  ///< Where its roots of unity start. Its twiddle factors follow them.
  };

  template <Index N>
  using Constant = std::integral_constant<Index, N>;

  /// Depth first, until the cells fit into the innermost cache.
  void run_from(std::size_t first, Cell* x, Index size, bool transposed) const {
    constexpr Index cached = 16384 / sizeof(Cell);
    if (size <= cached) {
      for (std::size_t i = first; i < passes_.size(); ++i)
        run_pass(passes_[transposed ? i : passes_.size() - 1 - (i - first)], x, size, transposed);
      return;
    }
    const Pass& pass = passes_[first];
    if (transposed) run_pass(pass, x, size, true);
    for (Index r = 0; r < pass.radix; ++r) run_from(first + 1, x + r * pass.span, pass.span, transposed);
    if (!transposed) run_pass(pass, x, size, false);
  }

  void run_pass(const Pass& pass, Cell* x, Index size, bool transposed) const {
    switch (pass.radix) {
      case 2:
        return butterflies<2>(Constant<2>{}, pass, x, size, transposed);
      case 3:
        return butterflies<3>(Constant<3>{}, pass, x, size, transposed);
      case 4:
        return butterflies<4>(Constant<4>{}, pass, x, size, transposed);
      case 5:
        return butterflies<5>(Constant<5>{}, pass, x, size, transposed);
      default:
        return butterflies<largest_radix>(pass.radix, pass, x, size, transposed);
    }
  }

  template <Index Most>
  [[gnu::flatten, gnu::noinline]] void butterflies(auto radix, const Pass& pass, Cell* x, Index size,
                                                   bool transposed) const {
    const Index span = pass.span;
    const Complex* const roots = factors_.data() + pass.factors;
    for (Cell* block = x; block < x + size; block += radix * span) {
      for (Index j = 0; j < span; ++j) {
        // NOLINTNEXTLINE(modernize-avoid-c-arrays): keeps unoptimised builds free of calls
        Cell cells[Most];
        Cell* const v = cells;
        const auto twiddle = [&, factors = roots + radix + j * (radix - 1)](Index r) { v[r] = factors[r - 1] * v[r]; };
        repeat_up_to(radix, [&](Index r) { v[r] = block[j + r * span]; });
        if (j > 0 && !transposed) repeat_up_to<1>(radix, twiddle);
        butterfly<Most>(radix, roots, v);
        if (j > 0 && transposed) repeat_up_to<1>(radix, twiddle);
        repeat_up_to(radix, [&](Index r) { block[j + r * span] = v[r]; });
      }
    }
  }

  /// The transform of length `radix`. For an odd one, the sums of opposite entries meet the cosines and their
  /// differences the sines.
  template <Index Most>
  static void butterfly(auto radix, const Complex* roots, Cell* v) {
    const auto pair = [](Cell& a, Cell& b) { b = std::exchange(a, a + b) - b; };
    if constexpr (Most == 2) {
      pair(v[0], v[1]);
    } else if constexpr (Most == 4) {
      pair(v[0], v[2]);
      pair(v[1], v[3]);
      pair(v[0], v[1]);
      const Cell turned = v[3].times_i();
      v[3] = v[2] + turned;
      v[2] = std::exchange(v[1], v[2] - turned);
    } else {
      std::conditional_t<Most == largest_radix, Index, Constant<Most / 2 + 1>> half{};
      if constexpr (Most == largest_radix) half = radix / 2 + 1;
      // NOLINTNEXTLINE(modernize-avoid-c-arrays): as above
      Cell cells[Most];
      Cell* const paired = cells;
      repeat_up_to(radix, [&](Index r) { paired[r] = v[r]; });
      repeat_up_to<1>(half, [&](Index r) {
        pair(paired[r], paired[radix - r]);
        v[0] = v[0] + paired[r];
      });
      repeat_up_to<1>(half, [&](Index k) {
        Cell cosines = paired[0] + roots[k].real() * paired[1];
        Cell sines = roots[k].imag() * paired[radix - 1];
        Index turn = k;
        repeat_up_to<2>(half, [&](Index r) {
          turn += turn + k < radix ? k : k - radix;
          cosines = cosines + roots[turn].real() * paired[r];
          sines = sines + roots[turn].imag() * paired[radix - r];
        });
        v[k] = cosines + sines.times_i();
        v[radix - k] = cosines - sines.times_i();
      });
    }
  }

  Index length_;
  std::vector<Pass> passes_;  ///< The outermost first.
  std::vector<Complex> factors_;
};

}  // namespace opsplit::detail
