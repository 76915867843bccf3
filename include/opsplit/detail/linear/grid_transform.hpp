#pragma once

#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstring>
#include <vector>

#include "opsplit/detail/numerics/line_transforms.hpp"
#include "opsplit/detail/simd/kernels.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/detail/spaces/threads.hpp"
#include "opsplit/linear/grid.hpp"

namespace opsplit::detail {

/// Transforms the lines along one axis of an array, a batch at a time. Real lines go in pairs, as the two parts of
/// a complex one. The lines of a batch are neighbours, so that a strided axis uses all of each cache line it loads.
template <class Line, class Scalar>
class AxisTransform {
  using Complex = typename Line::Complex;
  using Real = typename Complex::value_type;

 public:
  AxisTransform(Index length, Index stride, Index size)
      : line_(length),
        length_(length),
        stride_(stride),
        neighbours_(stride == 1 ? size / length : stride),
        width_(std::min(stride == 1 ? together : batch_bytes / Index{sizeof(Scalar)}, neighbours_)),
        batches_per_slab_((neighbours_ + width_ - 1) / width_),
        batches_(size / (length * neighbours_) * batches_per_slab_),
        pitch_((length + 15) / 16 * 16 + 8),
        buffer_(pitch_ * ((width_ + together - 1) / together)) {}

  Index batches() const { return batches_; }

  template <bool Forward>
  void run(Scalar* data, Index batch) {
    const Index line = batch % batches_per_slab_ * width_;
    const Index count = std::min(width_, neighbours_ - line);
    Scalar* first = data + batch / batches_per_slab_ * length_ * stride_ + line * (stride_ == 1 ? length_ : 1);
    copy<true, Forward>(first, count);
    for (Index i = 0; i * together < count; ++i) {
      if constexpr (Forward)
        line_.forward(buffer_.data() + i * pitch_);
      else
        line_.inverse(buffer_.data() + i * pitch_);
    }
    copy<false, !Forward>(first, count);
  }

 private:
  static constexpr Index together = 2 / reals_per<Scalar>;  ///< Lines in one complex line.
  static constexpr Index batch_bytes = 128;

  /// Copies `count` lines into the buffer or out of it. They are signals, or else transforms.
  template <bool In, bool Signals>
  void copy(Scalar* first, Index count) {
    const Index full = count / together;
    const Index pitch = pitch_;
    const auto each_row = [&, length = length_, stride = stride_, buffer = buffer_.data()](const auto& visit) {
      for (Index j = 0; j < length; ++j) visit(first + j * stride, buffer + (Signals ? line_.place(j) : j));
    };
    if (together == 1 || stride_ > 1) {
      each_row([=](Scalar* row, Complex* cells) {
        for (Index i = 0; i < full; ++i) move<In, 2>(as_reals(row) + 2 * i, as_reals(cells + i * pitch));
      });
    } else if (full == 1) {
      each_row([next = length_](Scalar* row, Complex* cell) {
        move<In, 1>(as_reals(row), as_reals(cell));
        move<In, 1>(as_reals(row + next), as_reals(cell) + 1);
      });
    }
    if (count % together != 0) {
      each_row([=](Scalar* row, Complex* cells) {
        if constexpr (In) cells[full * pitch] = 0;
        move<In, 1>(as_reals(row + count - 1), as_reals(cells + full * pitch));
      });
    }
  }

  template <bool In, std::size_t Count>
  static void move(Real* array, Real* buffer) {
    std::memcpy(In ? buffer : array, In ? array : buffer, Count * sizeof(Real));
  }

  Line line_;
  Index length_, stride_;
  Index neighbours_;  ///< Lines that start at equal distances: a slab.
  Index width_;       ///< Lines in a full batch.
  Index batches_per_slab_, batches_;
  Index pitch_;  ///< Keeps the buffer's lines aligned, and never a power of two apart.
  ComplexArray<Real> buffer_;
};

/// A line transform along every axis of every channel of a grid, in place. Only the constructor allocates, and an
/// object serves one caller at a time. Batches do not depend on the number of threads, and so nor does the result.
template <class Line, class Scalar>
class GridTransform {
  using Axes = std::vector<AxisTransform<Line, Scalar>>;

 public:
  /// An idle one of the caller's own, if there is one for the grid.
  static Temporary<GridTransform> borrowed(const Grid& grid, Scratch& owner) {
    const Scratch::Scope scope(owner);
    const auto fits = [&](const GridTransform& idle) {
      return idle.shape_ == grid.shape && idle.channels_ == grid.channels && idle.offered_ == available_threads();
    };
    return {fits, [&] { return GridTransform(grid); }};
  }

  explicit GridTransform(const Grid& grid)
      : shape_(grid.shape), channels_(grid.channels), offered_(available_threads()) {
    const Index size = grid.size();
    Axes axes;
    Index stride = 1;
    Index most_batches = 1;
    for (const Index length : grid.shape) {
      if (length > 1) most_batches = std::max(most_batches, axes.emplace_back(length, stride, size).batches());
      stride *= length;
    }
    const Index threads = std::clamp<Index>(std::min(size / least_per_thread, most_batches), 1, offered_);
    workers_.assign(static_cast<std::size_t>(threads), axes);
  }

  void forward(Scalar* data) { run<true>(data); }
  void inverse(Scalar* data) { run<false>(data); }

 private:
  static constexpr Index least_per_thread = 8192;

  template <bool Forward>
  void run(Scalar* data) {
    if (workers_.size() == 1) {
      for (auto& axis : workers_.front()) run_share<Forward>(axis, data, 0, 1);
    } else {
      thread_runtime.run(std::ssize(workers_), [&](Index thread, Index threads) {
        for (auto& axis : workers_[static_cast<std::size_t>(thread)]) {
          run_share<Forward>(axis, data, thread, threads);
          thread_runtime.barrier();
        }
      });
    }
  }

  template <bool Forward>
  static void run_share(AxisTransform<Line, Scalar>& axis, Scalar* data, Index thread, Index threads) {
    const Index end = axis.batches() * (thread + 1) / threads;
    for (Index batch = axis.batches() * thread / threads; batch < end; ++batch) axis.template run<Forward>(data, batch);
  }

  std::vector<Index> shape_;
  Index channels_;
  Index offered_;  ///< The threads that there were to use.
  std::vector<Axes> workers_;
};

/// The orthonormal DCT-II.
template <std::floating_point Real>
using CosineTransform = GridTransform<CosineLine<Real>, Real>;

/// The unitary discrete Fourier transform.
template <std::floating_point Real>
using FourierTransform = GridTransform<FourierLine<Real>, std::complex<Real>>;

}  // namespace opsplit::detail
