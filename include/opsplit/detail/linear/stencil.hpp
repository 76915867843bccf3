#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/simd/kernels.hpp"

namespace opsplit::detail {

/// A tridiagonal matrix along one axis. Each row weighs the previous, the same and the next place, where the last
/// place comes before the first. The ends weigh their inner neighbours as the interior does. On an axis of length 1
/// the matrix is zero.
struct Stencil {
  using Row = std::array<float, 3>;
  Row first, interior, last;

  constexpr bool wraps() const { return first[0] != 0 || last[2] != 0; }

  constexpr Stencil transposed() const {
    return {
        {last[2], first[1], interior[0]}, {interior[2], interior[1], interior[0]}, {interior[2], last[1], first[0]}};
  }
};

/// A multiple of a stencil along one axis of one block of the input.
struct AxisStencil {
  Stencil stencil;
  double factor;
  Index length, stride;
  Index block;
};

/// For each block of an output, the stencils that are summed into it.
using StencilRows = std::vector<std::vector<AxisStencil>>;

/// In one sum. Axes longer than 1 double the size of a grid, so one for each is always allowed.
inline constexpr std::size_t most_stencils = 64;

/// Sums stencils into one block of a tile.
///
/// The tile is cut into runs on which no axis passes from one row of the stencil to another, and each run is one
/// call of `linear_combination`. The axis of stride 1 would cut at every line, so it is taken as interior and its ends
/// are redone.
template <class Scalar>
class StencilSum {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  StencilSum(const Tile<const Scalar>& input, Index sites) : input_(input), sites_(sites) {}

  /// Every axis is longer than 1, and those of stride 1 come last.
  void write(std::span<const AxisStencil> axes, const Tile<Scalar>& output, Index block) {
    const Index end = output.first() + output.size();
    for (Index site = output.first(), run = 0; site < end; site += run) {
      run = end - site;
      taps_ = 0;
      auto axis = axes.begin();
      for (; axis != axes.end() && axis->stride > 1; ++axis) run = std::min(run, add_row(*axis, site));
      Scalar* to = output.data(block, site);
      if (axis == axes.end())
        combine_run(to, run);
      else
        run = write_lines({axis, axes.end()}, site, run, to);
    }
  }

 private:
  static constexpr std::size_t most_taps = 3 * most_stencils;

  /// Adds the weights of a row at `site`, whose neighbours lie `back` before it and `ahead` after it.
  void add_taps(const AxisStencil& axis, const Stencil::Row& row, Index site, Index back, Index ahead) {
    std::size_t count = taps_;
    const auto add = [&](float entry, Index source) {
      if (entry == 0) return;
      sources_[count] = as_reals(input_.data(axis.block, source));
      weights_[count++] = static_cast<Real>(axis.factor * entry);
    };
    add(row[0], site - back);
    add(row[1], site);
    add(row[2], site + ahead);
    taps_ = count;
  }

  /// Adds the row that holds at `site`, and returns for how many sites it holds.
  Index add_row(const AxisStencil& axis, Index site) {
    const Index period = axis.length * axis.stride;
    const Index last = period - axis.stride;
    const Index place = modulo(site, period);
    if (place < axis.stride) {
      add_taps(axis, axis.stencil.first, site, -last, axis.stride);
      return axis.stride - place;
    }
    if (place < last) {
      add_taps(axis, axis.stencil.interior, site, axis.stride, axis.stride);
      return last - place;
    }
    add_taps(axis, axis.stencil.last, site, axis.stride, -last);
    return period - place;
  }

  void combine_run(Scalar* to, Index run) const {
    linear_combination<1, Real>({sources_.data(), weights_.data(), taps_}, {as_reals(to)}, run * reals_per<Scalar>);
  }

  /// Returns how many sites it wrote. The vector's two ends go alone, since they lack a neighbour to read.
  Index write_lines(std::span<const AxisStencil> units, Index site, Index run, Scalar* to) {
    if (site == 0 || site == sites_ - 1) {
      for (const AxisStencil& unit : units) add_row(unit, site);
      combine_run(to, 1);
      return 1;
    }
    run = std::min(run, sites_ - 1 - site);
    const std::size_t across = taps_;
    for (const AxisStencil& unit : units) add_taps(unit, unit.stencil.interior, site, 1, 1);
    combine_run(to, run);

    const Index length = units.front().length;
    const Index place = modulo(site, length);
    redo<&Stencil::first>(units, across, site, place == 0 ? 0 : length - place, run, to);
    redo<&Stencil::last>(units, across, site, length - 1 - place, run, to);
    return run;
  }

  /// One end of each line in a run, from position `at` on. The first `across` taps are those of the other axes.
  template <Stencil::Row Stencil::* End>
  void redo(std::span<const AxisStencil> units, std::size_t across, Index site, Index at, Index run, Scalar* to) {
    const auto is_right = [](const Stencil& stencil) { return stencil.*End == stencil.interior && !stencil.wraps(); };
    if (at >= run || std::ranges::all_of(units, is_right, &AxisStencil::stencil)) return;
    const Index length = units.front().length;
    taps_ = across;
    for (const AxisStencil& unit : units)
      add_taps(unit, unit.stencil.*End, site + at, End == &Stencil::first ? 1 - length : 1,
               End == &Stencil::last ? 1 - length : 1);
    // The new taps start at this end, and the others at the start of the run.
    const auto shift = [&](Index by) {
      for (std::size_t tap = 0; tap < across; ++tap) sources_[tap] += by * reals_per<Scalar>;
    };
    shift(at);
    combine_strided(to + at, run - at, length);
    shift(-at);
  }

  /// Every `stride`th entry of a run. Four at a time share the loop over the taps.
  void combine_strided(Scalar* to, Index run, Index stride) const {
    const auto combine_some = [&]<Index... K>(Index at, std::integer_sequence<Index, K...> /*entries*/) {
      std::array<Scalar, sizeof...(K)> sums{};
      for (std::size_t tap = 0; tap < taps_; ++tap)
        ((sums[K] += weights_[tap] * reinterpret_cast<const Scalar*>(sources_[tap])[at + K * stride]), ...);
      ((to[at + K * stride] = sums[K]), ...);
    };
    Index at = 0;
    for (; at + 3 * stride < run; at += 4 * stride) combine_some(at, std::make_integer_sequence<Index, 4>{});
    for (; at < run; at += stride) combine_some(at, std::make_integer_sequence<Index, 1>{});
  }

  const Tile<const Scalar>& input_;
  Index sites_;
  std::size_t taps_ = 0;
  std::array<const Real*, most_taps> sources_;
  std::array<Real, most_taps> weights_;
};

/// On vectors whose blocks have so many sites.
template <class Scalar>
void apply_stencils(const StencilRows& rows, Index sites, const Tile<const Scalar>& x, const Tile<Scalar>& out) {
  StencilSum<Scalar> sum(x, sites);
  for (Index block = 0; const auto& row : rows) sum.write(row, out, block++);
}

}  // namespace opsplit::detail
