#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include "opsplit/detail/linear/share_out.hpp"
#include "opsplit/detail/numerics/kaiser_bessel.hpp"
#include "opsplit/linear/transforms.hpp"

// (L x)[m] = sum over the N sites i of x[i] exp(-2 pi I <f[m], i - centre>) / sqrt N
//
// By gridding: divide by a window's transform, pad to at least twice the length, transform, and interpolate with the
// window. The adjoint takes the same steps back. Threads share the samples in the one direction and the planes of the
// padded array in the other, so each output is summed by one thread in a fixed order.

namespace opsplit {
namespace detail {

class NonuniformFourier {
 public:
  using OpsplitOnGrid = void;

  NonuniformFourier(Grid grid, const Eigen::MatrixXd& frequencies, double tolerance)
      : grid_(std::move(grid)), cols_(grid_.size()) {
    require(frequencies.cols() >= 1 && frequencies.cols() <= std::ssize(grid_.shape),
            "the frequencies need a row for each sample and from 1 to ", grid_.shape.size(), " columns, but have size ",
            frequencies.rows(), 'x', frequencies.cols());
    for (const double f : frequencies.reshaped())
      require(std::abs(f) <= 1, "frequencies are in cycles per pixel, from -1 to 1, but one is ", f);
    require(tolerance >= 1e-13 && tolerance < 1, "the tolerance must be in [1e-13, 1), but is ", tolerance);
    width_ = KaiserBessel::width_for(tolerance / static_cast<double>(frequencies.cols()));
    for (Index a = 0; a < frequencies.cols(); ++a) add_axis(grid_.shape[static_cast<std::size_t>(a)]);
    place_samples(frequencies);
  }

  const Grid& grid() const { return grid_; }
  Index rows() const { return slices() * order_.size(); }
  Index cols() const { return cols_; }

  template <TiledVector X>
  auto range_for(const X& /*x*/) const {
    return Eigen::VectorX<std::complex<EntryReal<X>>>::Zero(rows()).eval();
  }

  template <TiledVector X, ComplexVector Y>
  void apply(const X& x, Y& out) const {
    using Real = EntryReal<Y>;
    require_sizes(*this, x, out);
    const Scratch::Scope scope(scratch_);
    const auto transform = FourierTransform<Real>::borrowed(padded_, scratch_);
    const Temporary<ComplexArray<Real>> array(padded_.size(), 1);
    const auto* from = entries(x).data();
    for (Index slice = 0; slice < slices(); ++slice) {
      array->setZero();
      for (const auto [site, gain] : pixels_) (*array)[site] = static_cast<Real>(gain) * *from++;
      transform->forward(array->data());
      interpolate(array->data(), entries(out).data() + slice * order_.size());
    }
  }

  /// On real vectors it is the real part.
  template <ComplexVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    using Real = EntryReal<Y>;
    require_sizes(*this, out, y);
    const Scratch::Scope scope(scratch_);
    const auto transform = FourierTransform<Real>::borrowed(padded_, scratch_);
    const Temporary<ComplexArray<Real>> array(padded_.size(), 1);
    auto* to = entries(out).data();
    for (Index slice = 0; slice < slices(); ++slice) {
      array->setZero();
      spread(entries(y).data() + slice * order_.size(), array->data());
      transform->inverse(array->data());
      for (const auto [site, gain] : pixels_) {
        if constexpr (ComplexVector<X>)
          *to++ = static_cast<Real>(gain) * (*array)[site];
        else
          *to++ = static_cast<Real>(gain) * (*array)[site].real();
      }
    }
  }

  OPSPLIT_CALLABLE

 private:
  /// Its site in the padded array, and its factor.
  struct Pixel {
    Index site;
    double gain;
  };

  Index slices() const { return cols_ / std::ssize(pixels_); }
  Index axes() const { return std::ssize(padded_.shape); }
  Index length(Index axis) const { return padded_.shape[static_cast<std::size_t>(axis)]; }
  Index taps() const { return order_.size() * static_cast<Index>(std::pow(width_, axes())); }

  void add_axis(Index size) {
    const KaiserBessel window(width_);
    const Index stride = axes() == 0 ? 1 : padded_.size();
    const Index padded = padded_.shape.emplace_back(smooth_length(std::max(2 * size, width_)));
    const double unitary = std::sqrt(static_cast<double>(padded) / static_cast<double>(size));
    std::vector<Pixel> repeated;
    for (Index i = -(size / 2); i < size - size / 2; ++i) {
      const double factor = unitary / window.transform(static_cast<double>(i) / static_cast<double>(padded));
      for (const auto [site, gain] : pixels_)
        repeated.push_back({site + (i + padded) % padded * stride, gain * factor});
    }
    pixels_ = std::move(repeated);
  }

  /// Sorts the samples by the first plane that they read, and tabulates their windows.
  void place_samples(const Eigen::MatrixXd& frequencies) {
    const auto centre = [&](Index m, Index a) { return frequencies(m, a) * static_cast<double>(length(a)); };
    const auto first = [&](Index m, Index a) { return std::ceil(centre(m, a) - static_cast<double>(width_) / 2); };
    const auto start = [&](Index m, Index a) { return (static_cast<Index>(first(m, a)) + 2 * length(a)) % length(a); };
    const Index last = axes() - 1;
    planes_.setZero(length(last) + 1);
    for (Index m = 0; m < frequencies.rows(); ++m) ++planes_[start(m, last) + 1];
    std::partial_sum(planes_.begin(), planes_.end(), planes_.begin());

    const KaiserBessel window(width_);
    Eigen::ArrayX<Index> next = planes_;
    order_.resize(frequencies.rows());
    starts_.resize(axes(), frequencies.rows());
    weights_.resize(axes() * width_, frequencies.rows());
    for (Index m = 0; m < frequencies.rows(); ++m) {
      const Index j = next[start(m, last)]++;
      order_[j] = m;
      for (Index a = 0; a < axes(); ++a) {
        starts_(a, j) = start(m, a);
        for (Index k = 0; k < width_; ++k)
          weights_(a * width_ + k, j) = window(first(m, a) - centre(m, a) + static_cast<double>(k));
      }
    }
  }

  /// visit(site, weight, window) for each run of the taps of sorted sample j, along the axes up to `axis`. The later
  /// ones have led to the part `outer` of the array, and to `weight`.
  template <class Visit>
  void for_each_run(Index j, Index axis, Index outer, double weight, const Visit& visit) const {
    const Index size = length(axis);
    const Index start = starts_(axis, j);
    const std::span along(&weights_(axis * width_, j), static_cast<std::size_t>(width_));
    if (axis == 0) {
      const auto before_end = static_cast<std::size_t>(std::min(width_, size - start));
      visit(outer * size + start, weight, along.first(before_end));
      if (before_end < along.size()) visit(outer * size, weight, along.subspan(before_end));
      return;
    }
    for (Index place = start; const double factor : along) {
      for_each_run(j, axis - 1, outer * size + place, weight * factor, visit);
      place = place + 1 == size ? 0 : place + 1;
    }
  }

  /// A complex number in one register.
  template <class Real>
  static auto pair_at(std::complex<Real>* entry) {
    return Eigen::Array2<Real>::Map(reinterpret_cast<Real*>(entry));
  }

  template <class Real>
  void interpolate(std::complex<Real>* array, std::complex<Real>* samples) const {
    share_out(order_.size(), 256, taps(), [&](Index first, Index end) {
      for (Index j = first; j < end; ++j) {
        Eigen::Array2<Real> sum = Eigen::Array2<Real>::Zero();
        for_each_run(j, axes() - 1, 0, 1, [&](Index site, double weight, std::span<const double> window) {
          Eigen::Array2<Real> run = Eigen::Array2<Real>::Zero();
          for (const double w : window) run += static_cast<Real>(w) * pair_at(array + site++);
          sum += static_cast<Real>(weight) * run;
        });
        pair_at(samples + order_[j]) = sum;
      }
    });
  }

  template <class Real>
  void spread(const std::complex<Real>* samples, std::complex<Real>* array) const {
    const Index last = axes() - 1;
    const auto fill = [&](Index plane, Index k) {
      const Index from = (plane - k + length(last)) % length(last);
      for (Index j = planes_[from]; j < planes_[from + 1]; ++j) {
        const auto add = [array, y = samples[order_[j]]](Index site, double weight, std::span<const double> window) {
          const Eigen::Array2<Real> share = static_cast<Real>(weight) * Eigen::Array2<Real>(y.real(), y.imag());
          for (const double w : window) pair_at(array + site++) += static_cast<Real>(w) * share;
        };
        if (last == 0)
          add(plane, 1, {&weights_(k, j), 1});
        else
          for_each_run(j, last - 1, plane, weights_(last * width_ + k, j), add);
      }
    };
    share_out(length(last), 4, taps(), [&](Index first, Index end) {
      for (Index plane = first; plane < end; ++plane)
        for (Index k = 0; k < width_; ++k) fill(plane, k);
    });
  }

  Grid grid_, padded_;
  Index cols_;
  Index width_ = 0;                    ///< The taps along each axis.
  std::vector<Pixel> pixels_{{0, 1}};  ///< Of one slice.
  Eigen::ArrayX<Index> order_;         ///< The row of each sorted sample.
  Eigen::ArrayX<Index> planes_;        ///< The first sorted sample that starts in each plane.
  Eigen::ArrayXX<Index> starts_;       ///< A column for each sorted sample: its first place along each axis.
  Eigen::ArrayXXd weights_;            ///< Likewise its window along each axis.
  mutable Scratch scratch_;
};

}  // namespace detail

/// The Fourier transform at the rows of `frequencies`, in cycles per pixel, about the pixel shape / 2. With d columns
/// it acts on the first d axes, and takes further axes and channels as slices. In the output the samples run fastest.
/// Each entry of its matrix has a relative error of at most `tolerance` besides rounding, and the adjoint is exact.
inline detail::NonuniformFourier nonuniform_fourier_transform(Grid grid, const Eigen::MatrixXd& frequencies,
                                                              double tolerance = 1e-4) {
  return {std::move(grid), frequencies, tolerance};
}

}  // namespace opsplit
