#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/spaces/kernels.hpp"

namespace opsplit::detail {

/// A tridiagonal matrix along one axis. Each row weighs the previous, the same and the next place. On an axis of
/// length 1 the matrix is zero.
struct Stencil {
  using Row = std::array<float, 3>;
  Row first, interior, last;

  constexpr Stencil transposed() const {
    return {{0, first[1], interior[0]}, {interior[2], interior[1], interior[0]}, {interior[2], last[1], 0}};
  }
};

struct Axis {
  Index length, stride;
  Index block;  ///< Its number among the grid's axes, and so its block in a stack.
};

/// Sums a stencil along some axes into one block of a tile.
///
/// The tile is cut into runs on which no axis passes from one row of the stencil to another, and each run is one
/// call of `mix`. The axis of stride 1 would cut at every line, so it is taken as interior and its ends are redone.
template <class Scalar>
class StencilSum {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  /// The input is a stack with a block for each axis, or a single block that all axes read.
  StencilSum(const Stencil& stencil, const Tile<const Scalar>& input, bool stacked, Index sites)
      : stencil_(stencil), input_(input), stacked_(stacked), sites_(sites) {}

  void write(std::span<const Axis> axes, const Tile<Scalar>& output, Index block) {
    const Index end = output.first() + output.size();
    for (Index site = output.first(), run = 0; site < end; site += run) {
      run = end - site;
      taps_ = 0;
      const Axis* unit = nullptr;
      for (const Axis& axis : axes) {
        if (axis.length == 1) continue;
        if (axis.stride == 1)
          unit = &axis;
        else
          run = std::min(run, add_row(axis, site));
      }
      Scalar* to = output.data(block, site);
      if (unit == nullptr)
        mix_run(to, run);
      else
        run = write_lines(*unit, site, run, to);
    }
  }

 private:
  /// Axes longer than 1 double the size, so there are fewer than 64.
  static constexpr std::size_t most_taps = std::size_t{3} * 64;

  const Scalar* source(const Axis& axis, Index site) const { return input_.data(stacked_ ? axis.block : 0, site); }

  void add_taps(const Axis& axis, const Stencil::Row& row, Index site) {
    for (std::size_t k = 0; k < row.size(); ++k) {
      if (row[k] == 0) continue;
      sources_[taps_] = as_reals(source(axis, site + (static_cast<Index>(k) - 1) * axis.stride));
      weights_[taps_++] = static_cast<Real>(row[k]);
    }
  }

  /// Adds the row that holds at `site`, and returns for how many sites it holds.
  Index add_row(const Axis& axis, Index site) {
    const Index period = axis.length * axis.stride;
    const Index last = period - axis.stride;
    const Index place = site % period;
    add_taps(axis, place < axis.stride ? stencil_.first : place < last ? stencil_.interior : stencil_.last, site);
    return (place < axis.stride ? axis.stride : place < last ? last : period) - place;
  }

  void mix_run(Scalar* to, Index run) const {
    mix<1, Real>({sources_.data(), weights_.data(), taps_}, {as_reals(to)}, run * reals_per<Scalar>);
  }

  /// Returns how many sites it wrote. The vector's two ends go alone, since they lack a neighbour to read.
  Index write_lines(const Axis& unit, Index site, Index run, Scalar* to) {
    if (site == 0 || site == sites_ - 1) {
      add_row(unit, site);
      mix_run(to, 1);
      return 1;
    }
    run = std::min(run, sites_ - 1 - site);
    const std::size_t across = taps_;
    add_taps(unit, stencil_.interior, site);
    mix_run(to, run);

    const auto redo = [&](const Stencil::Row& row, Index from) {
      if (row == stencil_.interior) return;
      for (Index at = from; at < run; at += unit.length) {
        Scalar sum = 0;
        for (std::size_t tap = 0; tap < across; ++tap)
          sum += weights_[tap] * reinterpret_cast<const Scalar*>(sources_[tap])[at];
        for (std::size_t k = 0; k < row.size(); ++k)
          if (row[k] != 0) sum += static_cast<Real>(row[k]) * *source(unit, site + at + static_cast<Index>(k) - 1);
        to[at] = sum;
      }
    };
    const Index place = site % unit.length;
    redo(stencil_.first, place == 0 ? 0 : unit.length - place);
    redo(stencil_.last, unit.length - 1 - place);
    return run;
  }

  const Stencil& stencil_;
  const Tile<const Scalar>& input_;
  bool stacked_;
  Index sites_;
  std::size_t taps_ = 0;
  std::array<const Real*, most_taps> sources_;
  std::array<Real, most_taps> weights_;
};

}  // namespace opsplit::detail
