#pragma once

#include <cmath>
#include <complex>
#include <concepts>
#include <numbers>
#include <vector>

#include "opsplit/detail/numerics/fft.hpp"

// Unitary transforms of one complex line in each lane, in place on `cells()` cells. Entry j of the signal lies at
// line[place(j)], and entry k of its transform at line[k].

namespace opsplit::detail {

/// X[k] = sum over j of x[j] exp(-2 pi i j k / n) / sqrt(n)
template <std::floating_point Real, bool Packed>
class FourierLine {
  using Cell = ComplexPack<Real, Packed>;

 public:
  explicit FourierLine(Index length)
      : fft_(length), length_(length), scale_(1 / std::sqrt(static_cast<Real>(length))) {}

  Index cells() const { return fft_.cells(); }
  Index place(Index j) const { return fft_.place(j); }

  void forward(Cell* line) const {
    fft_.run(line, false);
    const Real scale = scale_;
    for (Index k = 0; k < length_; ++k) line[k] = scale * line[k];
  }

  void inverse(Cell* line) const {
    const Real scale = scale_;
    line[0] = scale * line[0];
    for (Index k = 1, opposite = length_ - 1; k <= opposite; ++k, --opposite) {
      const Cell low = line[k];
      line[k] = scale * line[opposite];
      line[opposite] = scale * low;
    }
    fft_.run(line, true);
  }

 private:
  Fft<Real, Packed> fft_;
  Index length_;
  Real scale_;
};

/// X[k] = s[k] sum over j of x[j] cos(pi (j + 1/2) k / n), with s[0] = sqrt(1 / n) and otherwise s[k] = sqrt(2 / n)
///
/// Let Z be the FFT of the even entries followed by the odd ones in reverse, and t[k] = s[k] exp(-pi i k / 2n) / 2.
/// Then X[k] = t[k] Z[k] + conj(t[k]) Z[n - k], and t[n - k] = -i conj(t[k]). The matrix is real, so the real and
/// imaginary parts are two lines for the price of one; and it is orthogonal, so the inverse is the same steps
/// transposed.
template <std::floating_point Real, bool Packed>
class CosineLine {
  using Cell = ComplexPack<Real, Packed>;

 public:
  explicit CosineLine(Index length) : fft_(length), length_(length), scale_(1 / std::sqrt(static_cast<Real>(length))) {
    const Accumulator size = 1 / std::sqrt(2 * static_cast<Accumulator>(length));
    for (Index k = 0; 2 * k <= length; ++k) twiddles_.push_back(phasor<Real>(k, 2 * length, size));
  }

  Index cells() const { return fft_.cells(); }
  Index place(Index j) const { return fft_.place(j % 2 == 0 ? j / 2 : length_ - 1 - j / 2); }

  void forward(Cell* line) const {
    fft_.run(line, false);
    line[0] = scale_ * line[0];
    for (Index k = 1, opposite = length_ - 1; k <= opposite; ++k, --opposite) {
      const std::complex<Real> t = twiddles_.data()[k];
      const Cell low = t * line[k];
      const Cell high = std::conj(t) * line[opposite];
      line[opposite] = (low - high).times_i();
      line[k] = low + high;
    }
  }

  void inverse(Cell* line) const {
    line[0] = scale_ * line[0];
    for (Index k = 1, opposite = length_ - 1; k <= opposite; ++k, --opposite) {
      const std::complex<Real> t = twiddles_.data()[k];
      const Cell low = line[k];
      const Cell high = line[opposite].times_i();
      line[opposite] = std::conj(t) * (low - high);
      line[k] = t * (low + high);
    }
    fft_.run(line, true);
  }

 private:
  Fft<Real, Packed> fft_;
  Index length_;
  Real scale_;
  std::vector<std::complex<Real>> twiddles_;
};

/// Diagonalises D D*, where (D x)[j] = x[j + 1] - x[j] and is 0 in the last place, with the eigenvalues e[k] that D* D
/// has in the cosine basis. Its modes are the differences of the cosines, which are sines, and for k = 0 the last unit
/// vector. So X[k] is entry k of the cosine transform of D* x, over sqrt(e[k]).
template <std::floating_point Real, bool Packed>
class SineLine {
  using Cell = ComplexPack<Real, Packed>;

 public:
  explicit SineLine(Index length) : cosine_(length), last_(length - 1) {
    for (Index k = 0; k < length; ++k) {
      const double half_angle = std::numbers::pi / 2 * static_cast<double>(k) / static_cast<double>(length);
      modes_.push_back({cosine_.place(k), static_cast<Real>(k == 0 ? 0 : 1 / (2 * std::sin(half_angle)))});
    }
  }

  /// The signal lies behind the cells of the cosine transform.
  Index cells() const { return cosine_.cells() + last_ + 1; }
  Index place(Index j) const { return cosine_.cells() + j; }

  void forward(Cell* line) const {
    const Cell* const x = line + place(0);
    const Mode* const mode = modes_.data();
    Cell before{};
    for (Index j = 0; j < last_; before = x[j++]) line[mode[j].place] = before - x[j];
    line[mode[last_].place] = before;
    cosine_.forward(line);
    line[0] = x[last_];
    for (Index k = 1; k <= last_; ++k) line[k] = mode[k].scale * line[k];
  }

  void inverse(Cell* line) const {
    Cell* const x = line + place(0);
    const Mode* const mode = modes_.data();
    x[last_] = line[0];
    for (Index k = 0; k <= last_; ++k) line[k] = mode[k].scale * line[k];
    cosine_.inverse(line);
    for (Index j = 0; j < last_; ++j) x[j] = line[mode[j + 1].place] - line[mode[j].place];
  }

 private:
  struct Mode {
    Index place;  ///< Of the entry with its number, for the cosine transform.
    Real scale;
  };

  CosineLine<Real, Packed> cosine_;
  Index last_;
  std::vector<Mode> modes_;
};

/// X[k] = sum over j of x[j] (cos + sin)(2 pi j k / n) / sqrt(n), which diagonalises a symmetric circulant matrix as
/// the Fourier transform Z does, but is real: X[k] = ((1 + i) Z[k] + (1 - i) Z[n - k]) / 2.
template <std::floating_point Real, bool Packed>
class HartleyLine {
  using Cell = ComplexPack<Real, Packed>;

 public:
  explicit HartleyLine(Index length) : fourier_(length), length_(length) {}

  Index cells() const { return fourier_.cells(); }
  Index place(Index j) const { return fourier_.place(j); }

  void forward(Cell* line) const {
    fourier_.forward(line);
    mix(line, Real{0.5});
  }

  void inverse(Cell* line) const {
    mix(line, Real{-0.5});
    fourier_.inverse(line);
  }

 private:
  void mix(Cell* line, Real imaginary) const {
    for (Index k = 1, opposite = length_ - 1; k < opposite; ++k, --opposite) {
      const Cell mean = Real{0.5} * (line[k] + line[opposite]);
      const Cell turned = imaginary * (line[k] - line[opposite]).times_i();
      line[k] = mean + turned;
      line[opposite] = mean - turned;
    }
  }

  FourierLine<Real, Packed> fourier_;
  Index length_;
};

}  // namespace opsplit::detail
