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

/// Transforms those lines, a batch of neighbours at a time. No line's result depends on its batch.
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

  virtual void run(const Scalar* from, Scalar* to, Index batch, bool forward, Index thread) = 0;
  void run(Scalar* data, Index batch, bool forward, Index thread) { run(data, data, batch, forward, thread); }

  const AxisLines lines;
  const Index per_batch;
};

/// Copies each line of a batch into a lane of its own. Real lines fill the real parts and then the imaginary ones.
template <class Scalar, bool Packed>
struct LinesInLanes {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Cell = ComplexPack<Real, Packed>;
  using L = typename Cell::Lanes;

  /// The lines that fill the lanes.
  static constexpr Index pack = 2 * L::width / reals_per<Scalar>;

  const AxisLines& lines;

  /// The cell of each entry of a line. Those of the next pack lie `apart` further on.
  struct Cells {
    EIGEN_ALWAYS_INLINE Cell& operator[](Index j) const { return all[places != nullptr ? places[j] : j]; }

    Cell* all;
    const Index* places;
    Index apart;
  };

  /// From the lines [first, end) into the cells, or back.
  template <bool In>
  [[gnu::noinline]] void copy(auto* data, Index first, Index end, Cells cells) const {
    for (Index packs = 0; first < end; first += packs * pack, cells.all += packs * cells.apart) {
      packs = Packed ? std::min(end - first, lines.stride - first % lines.stride) / pack : 0;
      if constexpr (Packed)
        if (packs > 0) copy_rows<In>(as_reals(data + lines.start(first)), packs, cells);
      if (packs == 0) copy_pack<In>(data, first, std::min(end - first, pack), cells);
      packs = std::max<Index>(packs, 1);
    }
  }

 private:
  static constexpr Index reals = reals_per<Scalar>;

  template <bool In>
  void copy_pack(auto* data, Index first, Index count, Cells cells) const {
    Index done = 0;
    if constexpr (Packed)
      if (count == pack && lines.stride == 1)
        done = copy_squares<In>(as_reals(data + lines.start(first)), cells, std::make_index_sequence<lanes_of<L>>{});
    for (Index j = done; In && count < pack && j < lines.length; ++j) cells[j] = Cell{};
    for (Index i = 0; i < count && done < lines.length; ++i) {
      auto* const line = as_reals(data + lines.start(first + i));
      for (Index j = done; j < lines.length; ++j) {
        for (Index part = 0; part < reals; ++part) {
          Real& lane = reinterpret_cast<Real*>(&cells[j])[part * L::width + i];
          if constexpr (In)
            lane = line[j * lines.stride * reals + part];
          else
            line[j * lines.stride * reals + part] = lane;
        }
      }
    }
  }

  /// For packs of lines that all lie side by side.
  template <bool In>
  [[gnu::flatten]] void copy_rows(auto* row, Index packs, Cells cells) const {
    constexpr Index ahead = 6;
    constexpr Index cache_line = 64 / sizeof(Real);
    const Index length = lines.length;
    const Index step = lines.stride * reals;
    for (Index j = 0; j < length; ++j, row += step) {
      const Index coming = j + ahead < length ? ahead * step : 0;  // the processor does not foresee steps this long
      Cell* cell = &cells[j];
      for (auto* at = row; at < row + packs * 2 * L::width; at += 2 * L::width, cell += cells.apart) {
        for (Index i = 2 * L::width - 1; i >= 0; i -= cache_line) prefetch(at + coming + i);
        if constexpr (In) {
          const Cell z{L::load(at), L::load(at + L::width)};
          *cell = reals == 1 ? z : Cell{unzipped<0>(z.re, z.im), unzipped<1>(z.re, z.im)};
        } else {
          const Cell z = reals == 1 ? *cell : Cell{zipped<0>(cell->re, cell->im), zipped<1>(cell->re, cell->im)};
          z.re.store(at);
          z.im.store(at + L::width);
        }
      }
    }
  }

  /// For a pack of lines that follow one another. Returns how many entries of each it has copied.
  template <bool In, std::size_t... I>
  [[gnu::flatten]] Index copy_squares(auto* start, Cells cells, std::index_sequence<I...> /*lanes*/) const {
    constexpr Index side = L::width / reals;
    const Index step = lines.length * reals;
    const Index end = lines.length / side * side;
    for (Index half = 0; half < 2 / reals; ++half) {
      for (Index j = 0; j < end; j += side) {
        auto* const corner = start + half * L::width * step + j * reals;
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
      : AxisTransform<Scalar>(all, packs_in_batch(all, threads) * Lanes::pack), line_(argument) {
    for (Index j = 0; j < all.length; ++j) places_.push_back(line_.place(j));
    cells_.resize(static_cast<std::size_t>(std::min(threads, this->batches())));
    for (auto& own : cells_) own.resize(static_cast<std::size_t>(this->per_batch / Lanes::pack * apart()));
  }

  void run(const Scalar* from, Scalar* to, Index batch, bool forward, Index thread) override {
    Cell* const cells = cells_[static_cast<std::size_t>(thread)].data();
    const Lanes lanes{this->lines};
    const Index first = batch * this->per_batch;
    const Index end = std::min(first + this->per_batch, this->lines.count());
    lanes.template copy<true>(from, first, end, {cells, forward ? places_.data() : nullptr, apart()});
    for (Index k = 0; first + k * Lanes::pack < end; ++k)
      forward ? line_.forward(cells + k * apart()) : line_.inverse(cells + k * apart());
    lanes.template copy<false>(to, first, end, {cells, forward ? nullptr : places_.data(), apart()});
  }

 private:
  /// Lines that lie side by side are copied in rows of up to 1 kB, since each row costs a miss in the caches and the
  /// TLB. Their cells stay within 1 MB, and each thread gets a few batches.
  static Index packs_in_batch(const AxisLines& all, Index threads) {
    constexpr Index bytes = sizeof(Cell);
    const Index most = std::min({1024 / bytes, (1 << 20) / (bytes * all.length), all.stride / Lanes::pack,
                                 all.count() / (Lanes::pack * (4 * threads - 3))});
    return Packed ? std::max<Index>(most, 1) : 1;
  }

  /// Odd, so that the cells of one row fall into different sets of the cache.
  Index apart() const { return line_.cells() | 1; }

  Line<typename Lanes::Real, Packed> line_;
  std::vector<Index> places_;
  std::vector<std::vector<Cell>> cells_;  ///< For each thread.
};

/// Applies Line(argument), on so many threads at most. Lines that would leave most lanes empty go one at a time.
template <template <class, bool> class Line, class Scalar>
std::unique_ptr<AxisTransform<Scalar>> axis_transform(const AxisLines& lines, Index threads, const auto& argument) {
  if constexpr (SimdPack<typename Eigen::NumTraits<Scalar>::Real, true>::width > 1) {
    if (2 * lines.count() >= LinesInLanes<Scalar, true>::pack)
      return std::make_unique<AxisTransformInLanes<Line, Scalar, true>>(lines, threads, argument);
  }
  return std::make_unique<AxisTransformInLanes<Line, Scalar, false>>(lines, threads, argument);
}

}  // namespace opsplit::detail
