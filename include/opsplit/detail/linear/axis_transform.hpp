#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "opsplit/detail/numerics/mixed_radix.hpp"
#include "opsplit/detail/simd/kernels.hpp"
#include "opsplit/detail/simd/shuffles.hpp"

namespace opsplit::detail {

/// The lines along one axis of an array of `size` entries.
struct AxisLines {
  Index length, stride, size;

  Index count() const { return size / length; }
  /// The place of a line's first entry.
  Index start(Index line) const { return line / stride * stride * length + line % stride; }
};

/// Transforms those lines in place, a batch of neighbours at a time. The batches do not depend on the threads.
template <class Scalar>
class AxisTransform {
 public:
  AxisTransform(const AxisLines& all, Index together) : lines(all), per_batch(together) {}
  AxisTransform(const AxisTransform&) = delete;
  AxisTransform& operator=(const AxisTransform&) = delete;
  virtual ~AxisTransform() = default;

  Index batches() const { return (lines.count() + per_batch - 1) / per_batch; }

  /// Calls visit(batch) for one thread's share. If there are fewer batches than threads, the first ones get them.
  void for_share(Index thread, Index threads, const auto& visit) const {
    const Index busy = std::min(threads, batches());
    const Index end = std::min(batches(), batches() * (thread + 1) / busy);
    for (Index batch = batches() * thread / busy; batch < end; ++batch) visit(batch);
  }

  virtual void run(Scalar* data, Index batch, bool forward, Index thread) = 0;

  const AxisLines lines;
  const Index per_batch;
};

/// Copies each line of a batch into a lane of its own. Real lines fill the real parts and then the imaginary ones.
template <class Scalar, bool Packed>
struct LinesInLanes {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Cell = ComplexPack<Real, Packed>;
  using L = typename Cell::Lanes;

  static constexpr Index batch_size = 2 * L::width / reals_per<Scalar>;

  const AxisLines& lines;

  /// The cell of each entry of a line.
  struct Cells {
    EIGEN_ALWAYS_INLINE Cell& operator[](Index j) const { return all[places != nullptr ? places[j] : j]; }

    Cell* all;
    const Index* places;
  };

  /// From the lines that start with `first` into the cells, or back.
  template <bool In>
  [[gnu::noinline]] void copy(Scalar* data, Index first, Cells cells) const {
    const Index count = std::min(batch_size, lines.count() - first);
    Index done = 0;
    if constexpr (Packed) {
      if (count == batch_size && lines.stride == 1)
        done = copy_squares<In>(as_reals(data + lines.start(first)), cells, std::make_index_sequence<lanes_of<L>>{});
      else if (first % lines.stride + batch_size <= lines.stride)
        done = copy_rows<In>(as_reals(data + lines.start(first)), cells);
    }
    for (Index j = done; In && count < batch_size && j < lines.length; ++j) cells[j] = Cell{};
    for (Index i = 0; i < count && done < lines.length; ++i) {
      Real* const line = as_reals(data + lines.start(first + i));
      for (Index j = done; j < lines.length; ++j) {
        for (Index part = 0; part < reals; ++part) {
          Real& lane = reinterpret_cast<Real*>(&cells[j])[part * L::width + i];
          Real& entry = line[j * lines.stride * reals + part];
          (In ? lane : entry) = In ? entry : lane;
        }
      }
    }
  }

 private:
  static constexpr Index reals = reals_per<Scalar>;

  /// For lines that lie side by side. Returns how many entries of each it has copied.
  template <bool In>
  [[gnu::flatten]] Index copy_rows(Real* row, Cells cells) const {
    constexpr Index ahead = 12;
    constexpr Index cache_line = 64 / sizeof(Real);
    const Index length = lines.length;
    const Index step = lines.stride * reals;
    for (Index j = 0; j < length; ++j, row += step) {
      // The processor does not foresee steps this long.
      for (Index at = 0; j + ahead < length && at < 2 * L::width + cache_line; at += cache_line)
        prefetch(row + ahead * step + std::min(at, 2 * L::width - 1));
      Cell& cell = cells[j];
      const L a = In ? L::load(row) : cell.re;
      const L b = In ? L::load(row + L::width) : cell.im;
      if constexpr (In) {
        cell.re = reals == 1 ? a : unzipped<0>(a, b);
        cell.im = reals == 1 ? b : unzipped<1>(a, b);
      } else {
        (reals == 1 ? a : zipped<0>(a, b)).store(row);
        (reals == 1 ? b : zipped<1>(a, b)).store(row + L::width);
      }
    }
    return length;
  }

  /// The same for lines that follow one another.
  template <bool In, std::size_t... I>
  [[gnu::flatten]] Index copy_squares(Real* start, Cells cells, std::index_sequence<I...> /*lanes*/) const {
    constexpr Index side = L::width / reals;
    const Index step = lines.length * reals;
    const Index end = lines.length / side * side;
    for (Index half = 0; half < 2 / reals; ++half) {
      for (Index j = 0; j < end; j += side) {
        Real* const corner = start + half * L::width * step + j * reals;
        const auto column = [&](Index i) -> L& {
          Cell& cell = cells[j + i / reals];
          return half + i % reals == 0 ? cell.re : cell.im;
        };
        if constexpr (In) {
          const auto square = transposed<L>({L::load(corner + Index{I} * step)...});
          ((column(I) = square[I]), ...);
        } else {
          const auto square = transposed<L>({column(I)...});
          (square[I].store(corner + Index{I} * step), ...);
        }
      }
    }
    return end;
  }
};

template <template <class, bool> class Line, class Scalar, bool Packed>
class AxisTransformInLanes final : public AxisTransform<Scalar> {
  using Lanes = LinesInLanes<Scalar, Packed>;
  using Cell = typename Lanes::Cell;

 public:
  AxisTransformInLanes(const AxisLines& all, Index threads, const auto& argument)
      : AxisTransform<Scalar>(all, Lanes::batch_size), line_(argument) {
    for (Index j = 0; j < all.length; ++j) places_.push_back(line_.place(j));
    cells_.resize(static_cast<std::size_t>(std::min(threads, this->batches())));
    for (auto& own : cells_) own.resize(static_cast<std::size_t>(line_.cells()));
  }

  void run(Scalar* data, Index batch, bool forward, Index thread) override {
    Cell* const cells = cells_[static_cast<std::size_t>(thread)].data();
    const Lanes lanes{this->lines};
    lanes.template copy<true>(data, batch * Lanes::batch_size, {cells, forward ? places_.data() : nullptr});
    if (forward)
      line_.forward(cells);
    else
      line_.inverse(cells);
    lanes.template copy<false>(data, batch * Lanes::batch_size, {cells, forward ? nullptr : places_.data()});
  }

 private:
  Line<typename Lanes::Real, Packed> line_;
  std::vector<Index> places_;
  std::vector<std::vector<Cell>> cells_;  ///< For each thread.
};

/// Applies Line(argument), on so many threads at most. Lines that would leave most lanes empty go one at a time.
template <template <class, bool> class Line, class Scalar>
std::unique_ptr<AxisTransform<Scalar>> axis_transform(const AxisLines& lines, Index threads, const auto& argument) {
  if constexpr (SimdPack<typename Eigen::NumTraits<Scalar>::Real, true>::width > 1) {
    if (2 * lines.count() >= LinesInLanes<Scalar, true>::batch_size)
      return std::make_unique<AxisTransformInLanes<Line, Scalar, true>>(lines, threads, argument);
  }
  return std::make_unique<AxisTransformInLanes<Line, Scalar, false>>(lines, threads, argument);
}

}  // namespace opsplit::detail
