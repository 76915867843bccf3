#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/on_grid.hpp"
#include "opsplit/detail/numerics/daubechies.hpp"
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
    require(wavelet.vanishing_moments >= 1 && wavelet.vanishing_moments <= 10,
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
    most_entries_ = std::max(most_entries_, 2 * pass.half * pass.width);
    passes_.push_back(std::move(pass));
  }

  template <bool Back, class Scalar>
  void run(Scalar* data) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    const Temporary<Eigen::Matrix2X<Real>> weights(2, std::ssize(filter_));
    for (std::size_t k = 0; k < filter_.size(); ++k)
      weights->col(static_cast<Index>(k)) << static_cast<Real>(filter_[k]),
          static_cast<Real>((k % 2 == 0 ? 1 : -1) * filter_[filter_.size() - 1 - k]);
    const Temporary<Eigen::VectorX<Scalar>> result(most_entries_, 1);
    for (std::size_t i = 0; i < passes_.size(); ++i) {
      const Pass& pass = passes_[Back ? passes_.size() - 1 - i : i];
      for (const Index start : pass.starts) filter_lines<Back>(pass, *weights, data + start, result->data());
    }
  }

  /// Each column of `weights` has that for averages and that for details.
  template <bool Back, class Scalar>
  static void filter_lines(const Pass& pass, const auto& weights, Scalar* lines, Scalar* result) {
    const auto& [half, stride, width, starts] = pass;
    std::fill_n(result, 2 * half * width, Scalar{0});
    for (Index i = 0; i < half; ++i) {
      Index j = 2 * i;
      for (Index k = 0; k < weights.cols(); ++k) {
        const auto low = weights(0, k);
        const auto high = weights(1, k);
        for (Index w = 0; w < width; ++w) {
          if constexpr (Back) {
            result[j * width + w] += low * lines[i * stride + w] + high * lines[(half + i) * stride + w];
          } else {
            result[i * width + w] += low * lines[j * stride + w];
            result[(half + i) * width + w] += high * lines[j * stride + w];
          }
        }
        if (++j == 2 * half) j = 0;
      }
    }
    for (Index j = 0; j < 2 * half; ++j) std::copy_n(result + j * width, width, lines + j * stride);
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
