#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdlib>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/slabs.hpp"
#include "opsplit/linear/fft_convolution.hpp"

// The convolution of kernel.hpp by its sum, a stretch of the first axis at a time, or by FFT where that is faster.
// Tiles and distributed vectors always take the sum.

namespace opsplit {
namespace detail {

template <FloatingScalar Weight>
class FasterConvolution : public FftConvolution<Weight>, public SplitsIntoSlabs<FasterConvolution<Weight>> {
  using Base = FftConvolution<Weight>;
  using Tap = typename Base::Tap;

 public:
  using Base::Base;
  using Base::grid;
  using SplitsIntoSlabs<FasterConvolution>::apply;
  using SplitsIntoSlabs<FasterConvolution>::apply_adjoint;

  bool opsplit_avoids_tiles() const { return by_fft_; }

  Tiling tiling() const {
    Index reach = 0;
    Index stride = 1;
    for (std::size_t a = 0; a < grid().shape.size(); stride *= grid().shape[a++]) {
      const auto [least, greatest] = this->shifts(a);
      const Index furthest = std::max(-least, greatest);
      const Index last = grid().shape[a] - 1;
      reach +=
          stride * (furthest > 0 && boundary_along(grid(), a) == Boundary::periodic ? last : std::min(furthest, last));
    }
    return {this->rows(), reach};
  }

  template <FloatingScalar Scalar>
  void apply_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    convolve<false>(x, out);
  }

  template <FloatingScalar Scalar>
  void apply_adjoint_tile(const Tile<const Scalar>& y, const Tile<Scalar>& out) const {
    convolve<true>(y, out);
  }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    by_fft_ ? Base::apply(x, out) : apply_tile(whole_tile(x, 1), whole_tile(out, 1));
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    by_fft_ ? Base::apply_adjoint(y, out) : apply_adjoint_tile(whole_tile(y, 1), whole_tile(out, 1));
  }

  OPSPLIT_CALLABLE

 private:
  template <class Scalar, class Real>
  friend class SlabConvolution;

  /// Calls visit(source) for each place on an axis that a tap reads for `place`. For the adjoint, those are the places
  /// for which it reads `place`, and a mirror can make them two.
  template <bool Back, class Visit>
  void for_each_source(Index place, Index shift, std::size_t axis, const Visit& visit) const {
    const Index length = grid().shape[axis];
    const Boundary boundary = boundary_along(grid(), axis);
    const auto offer = [&](Index source) {
      if (source >= 0 && source < length) visit(source);
    };
    if (Back && boundary == Boundary::neumann) {
      offer(wrapped(shift + place, 2 * length));
      offer(wrapped(shift - 1 - place, 2 * length));
    } else {
      offer(continued_place(Back ? place + shift : place - shift, length, boundary));
    }
  }

  /// Calls visit(first site) for each line that a tap reads for the line `number`. The axes before `axis` are done:
  /// they have led to `start`, and have been divided out of `number`.
  template <bool Back, class Visit>
  void for_each_line(const Tap& tap, std::size_t axis, Index number, Index start, Index stride,
                     const Visit& visit) const {
    if (axis == grid().shape.size()) {
      visit(start + number * stride);
      return;
    }
    const Index length = grid().shape[axis];
    for_each_source<Back>(number % length, tap.shift[axis], axis, [&](Index source) {
      for_each_line<Back>(tap, axis + 1, number / length, start + source * stride, stride * length, visit);
    });
  }

  /// Outputs that are summed together in registers, and the most taps in a run.
  static constexpr Index width = 32;
  template <class Scalar>
  using Sums = Eigen::Array<Scalar, width, 1>;

  /// Taps that are neighbours along the first axis, and so read one window of a line.
  struct Run {
    std::size_t first;
    Index size;
  };

  std::vector<Run> find_runs() const {
    std::vector<Run> runs;
    std::vector<Index> next;
    for (std::size_t k = 0; const Tap& tap : this->taps()) {
      if (tap.shift != next || runs.back().size == width) runs.push_back({k, 0});
      ++runs.back().size;
      next = tap.shift;
      ++next.front();
      ++k;
    }
    return runs;
  }

  template <bool Back, class Scalar>
  void convolve(const auto& in, const Tile<Scalar>& out) const {
    Base::template require_entries<Scalar>();
    const Index length = grid().shape.front();
    for (Index site = out.first(), end = site + out.size(); site < end;) {
      const Index place = site % length;
      const Index count = std::min({width, length - place, end - site});
      Sums<Scalar> sums = Sums<Scalar>::Zero();
      for (const Run& run : runs_)
        for_each_line<Back>(this->taps()[run.first], 1, site / length, 0, length,
                            [&](Index start) { add_line<Back>(run, in, start, place, count, sums); });
      out.segment(0, site, count) = sums.head(count);
      site += count;
    }
  }

  /// What a run reads in the line at `start`, for `count` outputs from `place` on.
  template <bool Back, class Scalar>
  void add_line(const Run& run, const auto& in, Index start, Index place, Index count, Sums<Scalar>& sums) const {
    const Index length = grid().shape.front();
    const Index shift = this->taps()[run.first].shift.front();
    const Index size = count + run.size - 1;
    const auto is_inside = [&](Index first) { return first >= 0 && first + size <= length; };
    const auto add_window = [&](Index first, bool ascends, const auto& source_of) {
      std::array<Scalar, 2 * width> window{};
      for (Index j = 0; j < size; ++j)
        if (const Index source = source_of(first + j); source >= 0 && source < length)
          window[static_cast<std::size_t>(j)] = *in.data(0, start + source);
      add_run<Back>(run, window.data(), ascends, sums);
    };

    const Index behind = place - shift - (run.size - 1);
    const Index first = Back ? place + shift : behind;
    const Boundary boundary = boundary_along(grid(), 0);
    const bool folds = Back && boundary == Boundary::neumann;
    if (count == width && is_inside(first))
      add_run<Back>(run, in.segment(0, start + first, size).data(), Back, sums);
    else if (folds)
      add_window(first, true, [&](Index j) { return wrapped(j, 2 * length); });
    else
      add_window(first, Back, [&](Index j) { return continued_place(j, length, boundary); });
    if (folds && !is_inside(behind)) add_window(behind, false, [&](Index j) { return wrapped(-1 - j, 2 * length); });
  }

  template <bool Back, class Scalar>
  [[gnu::flatten]] void add_run(const Run& run, const Scalar* window, bool ascends, Sums<Scalar>& sums) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    const Tap* tap = &this->taps()[run.first];
    Sums<Scalar> held = sums;
    for (Index k = 0; k < run.size; ++k, ++tap)
      held += Base::template in_precision<Real>(Back ? Eigen::numext::conj(tap->weight) : tap->weight) *
              Sums<Scalar>::Map(window + (ascends ? k : run.size - 1 - k));
    sums = held;
  }

  /// In the units of `fft_cost`, a tap costs 0.4 for each register, and finding a run's window 12 for each `width`
  /// outputs. The sum is fused with its neighbours and rounds locally, so the FFT has to win by half, and by 10 us.
  bool fft_is_faster() const {
    constexpr auto lanes = static_cast<double>(SimdPack<double, true>::width);
    const double per_site =
        0.4 * static_cast<double>(this->taps().size()) / lanes + 12 * static_cast<double>(runs_.size()) / width;
    return per_site * static_cast<double>(this->rows()) > 1.5 * this->cheapest_padding(2).cost + 1e4;
  }

  std::vector<Run> runs_ = find_runs();
  bool by_fft_ = fft_is_faster();
};

}  // namespace detail

/// Convolves each channel with a kernel, by the sum over its entries that are not zero or by FFT, whichever is faster.
/// A complex kernel needs complex vectors.
template <detail::DenseKernel Kernel>
auto convolution(Grid grid, const Kernel& kernel, KernelLayout layout = {}) {
  return detail::FasterConvolution<typename Kernel::Scalar>(std::move(grid), kernel, std::move(layout));
}

}  // namespace opsplit
