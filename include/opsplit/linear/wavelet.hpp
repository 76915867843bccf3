#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/on_grid.hpp"
#include "opsplit/detail/numerics/daubechies.hpp"
#include "opsplit/detail/simd/kernels.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

// One level along an axis takes the first 2 m entries, as a periodic signal, to m averages followed by m details:
//
//     a[i] = sum over k of h[k] x[2 i + k],   d[i] = sum over k of (-1)^k h[2 p - 1 - k] x[2 i + k]
//
// The last entry of an odd length stays as it is, so the transform is orthogonal on any grid. Each further level
// acts on the corner that holds averages along every axis.

namespace opsplit {

/// One of Daubechies' orthogonal wavelets.
struct Wavelet {
  int vanishing_moments = 1;                     ///< From 1, which is Haar's wavelet, to 10.
  int levels = std::numeric_limits<int>::max();  ///< At most so many: an axis is done when its length is down to 1.
};

namespace detail {

class WaveletTransform : public AlongAxes {
 public:
  using OpsplitIsometry = void;

  WaveletTransform(Grid on, Wavelet wavelet, const std::vector<Index>& axes) : AlongAxes(std::move(on), axes) {
    require(wavelet.vanishing_moments >= 1 && wavelet.vanishing_moments <= Index{most_taps / 2},
            "a wavelet has from 1 to 10 vanishing moments, not ", wavelet.vanishing_moments);
    require(wavelet.levels >= 0, "a wavelet transform cannot have ", wavelet.levels, " levels");
    filter_ = daubechies_filter(wavelet.vanishing_moments);
    std::vector<Index> corner = grid().shape;
    for (int level = 0; level < wavelet.levels; ++level) {
      std::vector<Index> next = corner;
      for (std::size_t axis = 0; axis < corner.size(); ++axis) {
        if (skipped_[axis] || corner[axis] == 1) continue;
        add_pass(corner, axis);
        next[axis] /= 2;
      }
      if (next == corner) break;
      corner = std::move(next);
    }
  }

  static double norm_bound() { return 1; }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    run<false>(copied(x, out));
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    run<true>(copied(y, out));
  }

  OPSPLIT_CALLABLE

 private:
  static constexpr std::size_t most_taps = 20;

  /// One level along one axis. From each start it takes `width` adjacent lines at once.
  struct Pass {
    Index half, stride, width;
    std::vector<Index> starts;
  };

  void add_pass(const std::vector<Index>& corner, std::size_t axis) {
    Pass pass{corner[axis] / 2, 1, axis == 0 ? 1 : corner.front(), {0}};
    const auto repeat = [&](Index count, Index stride) {
      const std::size_t known = pass.starts.size();
      for (Index i = 1; i < count; ++i)
        for (std::size_t k = 0; k < known; ++k) pass.starts.push_back(pass.starts[k] + i * stride);
    };
    Index stride = 1;
    for (std::size_t a = 0; a < corner.size(); stride *= grid().shape[a++]) {
      if (a == axis)
        pass.stride = stride;
      else if (a > 0)
        repeat(corner[a], stride);
    }
    repeat(grid().channels, stride);
    most_entries_ = std::max(most_entries_, (2 * pass.half + std::ssize(filter_)) * pass.width + 2 * pass.half);
    passes_.push_back(std::move(pass));
  }

  template <bool Back, class Scalar>
  void run(Scalar* data) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    // The pair (a[i], d[i]) is a sum over m of 2x2 matrices times (x[2 (i + m)], x[2 (i + m) + 1]).
    std::array<Real, 2 * most_taps> weights{};
    for (std::size_t k = 0, taps = filter_.size(); k < taps; ++k) {
      const std::size_t first = Back ? 2 * (taps - 2 - k / 2 * 2) + k % 2 : 2 * k;
      weights[first] = static_cast<Real>(filter_[k]);
      weights[first + (Back ? 2 : 1)] = static_cast<Real>((k % 2 == 0 ? 1 : -1) * filter_[taps - 1 - k]);
    }
    const Temporary<Eigen::VectorX<Scalar>> room(most_entries_, 1);
    for (std::size_t i = 0; i < passes_.size(); ++i) {
      const Pass& pass = passes_[Back ? passes_.size() - 1 - i : i];
      for (const Index start : pass.starts) filter_lines<Back>(pass, weights.data(), data + start, room->data());
    }
  }

  /// Copies the two members of the input's pairs apart, continued periodically, so that each output is a linear
  /// combination of shifted arrays.
  template <bool Back, class Real, class Scalar>
  void filter_lines(const Pass& pass, const Real* weights, Scalar* lines, Scalar* room) const {
    const Index half = pass.half;
    const Index width = pass.width;
    const Index rows = half + std::ssize(filter_) / 2 - 1;
    const auto member = [=, stride = pass.stride](bool interleaved, Index i, Index which) {
      return lines + (interleaved ? 2 * i + which : which * half + i) * stride;
    };
    for (Index which = 0; which < 2; ++which) {
      Scalar* to = room + which * rows * width;
      for (Index row = 0, i = Back ? (half - rows % half) % half : 0; row < rows; ++row, i = i + 1 < half ? i + 1 : 0)
        if (width == 1)
          *to++ = *member(!Back, i, which);
        else
          to = std::copy_n(member(!Back, i, which), width, to);
    }
    const auto combine = [&](Index row, Scalar* first, Scalar* second, Index size) {
      std::array<const Real*, most_taps> inputs;
      for (Index k = 0; k < std::ssize(filter_); ++k)
        inputs.data()[k] = as_reals(room + (k % 2 * rows + row + k / 2) * width);
      linear_combination<2, Real>({inputs.data(), weights, filter_.size()}, {as_reals(first), as_reals(second)},
                                  size * reals_per<Scalar>);
    };
    for (Index i = 0; width > 1 && i < half; ++i) combine(i, member(Back, i, 0), member(Back, i, 1), width);
    if (width > 1) return;
    Scalar* const result = room + 2 * rows;
    combine(0, result, result + half, half);
    for (Index i = 0; i < half; ++i) {
      *member(Back, i, 0) = result[i];
      *member(Back, i, 1) = result[half + i];
    }
  }

  std::vector<Accumulator> filter_;
  std::vector<Pass> passes_;
  Index most_entries_ = 0;
};

}  // namespace detail

/// An orthogonal wavelet transform of each channel along these axes, or along all. It is periodic whatever the grid's
/// boundary.
inline detail::WaveletTransform wavelet_transform(Grid grid, Wavelet wavelet = {},
                                                  const std::vector<Index>& axes = {}) {
  return {std::move(grid), wavelet, axes};
}

}  // namespace opsplit
