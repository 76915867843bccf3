#pragma once

#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <limits>
#include <vector>

#include "opsplit/concepts/error.hpp"
#include "opsplit/detail/numerics/fft_library.hpp"

// X[k] = sum over j of x[j] exp(-2 pi i j k / n), in O(n log n) for every n.
//
// A length with a large prime factor goes by Bluestein's identity 2 j k = j^2 + k^2 - (k - j)^2: with the chirp
// c[j] = exp(-pi i j^2 / n), X = c (conj(c) * (c x)). The convolution is cyclic, of any length from 2 n - 2 on.

namespace opsplit::detail {

/// The time of `MixedRadixFft`, where one entry in a pass of radix 4 takes 1. Infinite if it cannot take the length.
inline double fft_cost(Index length) {
  double per_entry = 0;
  for (Index rest = length, radix = 1; rest > 1; rest /= radix) {
    radix = first_radix(rest);
    if (radix > largest_radix) return infinity;
    per_entry += radix == 2 ? 0.7 : radix <= 4 ? 1 : radix == 5 ? 1.4 : 1.5 + 0.25 * static_cast<double>(radix);
  }
  return per_entry * static_cast<double>(length);
}

/// The cheapest length, from `least` on, with no prime factor above 5.
inline Index smooth_length(Index least) {
  Index best = 0;
  for (Index fives = 1; fives < 2 * least; fives *= 5) {
    for (Index odd = fives; odd < 2 * least; odd *= 3) {
      Index length = odd;
      while (length < least) length *= 2;
      if (best == 0 || fft_cost(length) < fft_cost(best)) best = length;
    }
  }
  return best;
}

struct FftPlan {
  Index length;  ///< That of the transforms that are taken.
  double cost;   ///< Of them all, as `fft_cost` counts.
};

/// Directly, or by Bluestein's identity if that is cheaper.
inline FftPlan fft_plan(Index length) {
  require(length > 0 && length <= std::numeric_limits<int>::max() / 8, "an FFT cannot have length ", length);
  if (length == 1) return {1, 0};
  const Index padded = smooth_length(2 * length - 2);
  const double by_chirp = 2 * fft_cost(padded) + static_cast<double>(padded + length);
  return by_chirp < fft_cost(length) ? FftPlan{padded, by_chirp} : FftPlan{length, fft_cost(length)};
}

/// With the members of `MixedRadixFft`, for any length. Only the constructor allocates, and threads may share it.
template <std::floating_point Real, bool Packed>
class Fft {
  using Cell = ComplexPack<Real, Packed>;

 public:
  explicit Fft(Index length) : length_(length), padded_(fft_plan(length).length), smooth_(padded_) {
    if (padded_ == length_) return;
    std::vector<Cell> signal(static_cast<std::size_t>(cells()));
    const Cell one{Cell::Lanes::all(1), {}};
    for (Index j = 0; j < length_; ++j) {
      chirp_.push_back(phasor<Real>(j * j % (2 * length_), length_));
      signal.data()[j] = signal.data()[(padded_ - j) % padded_] = std::conj(chirp_.back()) * one;
    }
    smooth_.run(signal.data(), true);
    for (Index k = 0; k < padded_; ++k)  // all lanes are alike
      response_.emplace_back(signal.data()[k].re.largest() / static_cast<Real>(padded_),
                             signal.data()[k].im.largest() / static_cast<Real>(padded_));
  }

  Index cells() const { return smooth_.cells(); }
  Index place(Index j) const { return padded_ == length_ ? smooth_.place(j) : j; }

  void run(Cell* x, bool transposed) const {
    if (padded_ == length_) {
      smooth_.run(x, transposed);
      return;
    }
    // The product does not mind the order of the frequencies. With the parts swapped, the transform is its inverse.
    const auto swapped = [](const Cell& z) { return Cell{z.im, z.re}; };
    const std::complex<Real>* const chirp = chirp_.data();
    const std::complex<Real>* const response = response_.data();
    for (Index j = 0; j < length_; ++j) x[j] = chirp[j] * x[j];
    std::fill_n(x + length_, padded_ - length_, Cell{});
    smooth_.run(x, true);
    for (Index k = 0; k < padded_; ++k) x[k] = swapped(response[k] * x[k]);
    smooth_.run(x, false);
    for (Index j = 0; j < length_; ++j) x[j] = chirp[j] * swapped(x[j]);
  }

 private:
  Index length_, padded_;
  SmoothFft<Real, Packed> smooth_;
  std::vector<std::complex<Real>> chirp_, response_;
};

}  // namespace opsplit::detail
