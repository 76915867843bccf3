#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/linear/axis_transform.hpp"
#include "opsplit/detail/linear/share_out.hpp"
#include "opsplit/detail/numerics/line_transforms.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/grid.hpp"

namespace opsplit::detail {

template <std::floating_point Real>
using ComplexArray = Eigen::Array<std::complex<Real>, Eigen::Dynamic, 1>;

/// How many threads are worth starting on the lines of a grid.
inline Index threads_for_lines(const Grid& grid) {
  constexpr Index least_entries = 8192;
  const Index most_lines = grid.size() / std::ranges::min(grid.shape);
  return std::clamp<Index>(std::min(grid.size() / least_entries, most_lines), 1, available_threads());
}

/// A line transform along every axis of every channel of a grid. Only the constructor allocates, and an
/// object serves one caller at a time. The result does not depend on the number of threads.
template <template <class, bool> class Line, class Scalar>
class GridTransform {
 public:
  /// An idle one of the caller's own, if there is one for the grid.
  static Temporary<GridTransform> borrowed(const Grid& grid, Scratch& owner, const std::vector<bool>& skipped = {}) {
    const Scratch::Scope scope(owner);
    const auto fits = [&](const GridTransform& idle) {
      return idle.shape_ == grid.shape && idle.channels_ == grid.channels && idle.skipped_ == skipped &&
             idle.offered_ == available_threads();
    };
    return {fits, [&] { return GridTransform(grid, skipped); }};
  }

  /// It leaves out the axes that are marked as `skipped`, and then cannot `filter`.
  explicit GridTransform(const Grid& grid, const std::vector<bool>& skipped = {})
      : shape_(grid.shape),
        skipped_(skipped),
        channels_(grid.channels),
        offered_(available_threads()),
        threads_(threads_for_lines(grid)) {
    Index stride = 1;
    for (std::size_t a = 0; a < shape_.size(); ++a) {
      const Index length = shape_[a];
      if (length > 1 && (skipped.empty() || !skipped[a]))
        axes_.push_back(axis_transform<Line, Scalar>({length, stride, grid.size()}, threads_, length));
      stride *= length;
    }
    if (axes_.empty()) axes_.push_back(axis_transform<Line, Scalar>({1, 1, grid.size()}, threads_, Index{1}));
  }

  void forward(Scalar* data) { run(data, data, true); }
  void inverse(Scalar* data) { run(data, data, false); }

  /// The two arrays are the same or apart.
  void run(const Scalar* from, Scalar* to, bool forward) {
    run_on_threads(threads_, [&](Index thread, Index threads) {
      for (std::size_t a = 0; a < axes_.size(); ++a) {
        if (threads > 1 && a > 0) thread_runtime.barrier();
        axes_[a]->for_share(thread, threads,
                            [&](Index batch) { axes_[a]->run(a == 0 ? from : to, to, batch, forward, thread); });
      }
    });
  }

  /// Transforms some arrays, calls change(first, site, count) on pieces that cover their entries, and transforms them
  /// back. A piece lies in one channel, from `site` on, and is still in the cache. Threads call `change` at once.
  void filter(std::span<Scalar* const> arrays, FunctionRef<void(Index first, Index site, Index count)> change) {
    constexpr Index piece = 512;
    run_on_threads(threads_, [&](Index thread, Index threads) {
      for (std::size_t a = axes_.size() - 1; a > 0; --a) {
        run_axis(a, arrays, true, thread, threads);
        if (threads > 1) thread_runtime.barrier();
      }
      AxisTransform<Scalar>& axis = *axes_.front();
      const Index entries = axis.per_batch * axis.lines.length;
      const Index sites = axis.lines.size / channels_;
      axis.for_share(thread, threads, [&](Index batch) {
        for (Scalar* data : arrays) axis.run(data, batch, true, thread);
        const Index end = std::min((batch + 1) * entries, axis.lines.size);
        for (Index first = batch * entries, count = 0; first < end; first += count) {
          const Index site = modulo(first, sites);
          count = std::min({piece, end - first, sites - site});
          change(first, site, count);
        }
        for (Scalar* data : arrays) axis.run(data, batch, false, thread);
      });
      for (std::size_t a = 1; a < axes_.size(); ++a) {
        if (threads > 1) thread_runtime.barrier();
        run_axis(a, arrays, false, thread, threads);
      }
    });
  }

 private:
  void run_axis(std::size_t a, std::span<Scalar* const> arrays, bool forward, Index thread, Index threads) {
    for (Scalar* data : arrays)
      axes_[a]->for_share(thread, threads, [&](Index batch) { axes_[a]->run(data, batch, forward, thread); });
  }

  std::vector<Index> shape_;
  std::vector<bool> skipped_;
  Index channels_;
  Index offered_;  ///< The threads that there were to use.
  Index threads_;
  std::vector<std::unique_ptr<AxisTransform<Scalar>>> axes_;  ///< Unless some are skipped, the first has stride 1.
};

/// The orthonormal DCT-II.
template <class Scalar>
using CosineTransform = GridTransform<CosineLine, Scalar>;

/// The unitary discrete Fourier transform.
template <std::floating_point Real>
using FourierTransform = GridTransform<FourierLine, std::complex<Real>>;

}  // namespace opsplit::detail
