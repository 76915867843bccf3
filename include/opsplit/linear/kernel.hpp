#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <complex>
#include <concepts>
#include <cstddef>
#include <cstdlib>
#include <map>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/linear/on_grid.hpp"
#include "opsplit/detail/linear/symbol_spectrum.hpp"
#include "opsplit/spaces/eigen.hpp"

// (L x)[i] = sum over k of kernel[k] x[i - (k - origin)] on each channel, with x continued by the grid's boundary.

namespace opsplit {

/// How to read the entries of a convolution kernel, which are taken column by column.
struct KernelLayout {
  std::vector<Index> shape{};   ///< One length for each axis of the grid. If empty: the kernel's rows, columns, 1, ...
  std::vector<Index> origin{};  ///< The place that weighs the entry itself. If empty: shape / 2, rounded down.
};

namespace detail {

template <class T>
concept DenseKernel = EigenObject<T> && std::derived_from<T, Eigen::DenseBase<T>> && FloatingScalar<typename T::Scalar>;

/// From 0 to period - 1. Only a kernel longer than the grid pays for a division.
inline Index wrapped(Index place, Index period) {
  if (std::abs(place) >= period) place %= period;
  return place < 0 ? place + period : place;
}

/// The place on an axis whose entry its continuation has at `place`, or -1 for zero.
inline Index continued_place(Index place, Index length, Boundary boundary) {
  if (place >= 0 && place < length) return place;
  if (boundary == Boundary::zero) return -1;
  if (boundary == Boundary::periodic) return wrapped(place, length);
  const Index turn = wrapped(place, 2 * length);
  return std::min(turn, 2 * length - 1 - turn);
}

/// A kernel on a grid: what the two ways to convolve share.
template <FloatingScalar Weight>
class GridKernel : public OnGrid {
 public:
  template <DenseKernel Kernel>
  GridKernel(Grid on, const Kernel& kernel, KernelLayout layout) : OnGrid(std::move(on)) {
    complete(layout, kernel.rows(), kernel.cols());
    const Eigen::VectorX<Weight> weights = kernel.reshaped();
    for (Index k = 0; k < weights.size(); ++k) {
      require(std::isfinite(modulus(weights(k))), "the kernel has a non-finite entry");
      if (weights(k) == Weight{0}) continue;
      Tap& tap = taps_.emplace_back(Tap{weights(k), {}});
      Index rest = k;
      for (std::size_t a = 0; a < layout.shape.size(); rest /= layout.shape[a++])
        tap.shift.push_back(rest % layout.shape[a] - layout.origin[a]);
    }
    layout_ = std::move(layout);
    bound_norm();
  }

  /// With the defaults filled in.
  const KernelLayout& layout() const { return layout_; }

  /// Exact for a periodic boundary. Otherwise the sum of |kernel|, or more if a mirror doubles a lopsided kernel.
  double norm_bound() const { return norm_; }

  /// For a periodic boundary, and for a mirrored one if the kernel is symmetric along each axis.
  std::optional<Spectrum> normal_spectrum() const { return spectrum_of(grid(), opsplit_symbol()); }

  /// It refers to this kernel.
  std::optional<Symbol> opsplit_symbol() const {
    if (!has_only(Boundary::periodic) && !(has_only(Boundary::neumann) && symmetric_)) return std::nullopt;
    return Symbol::of(grid(), {[this] { return eigenvalues(); }});
  }

 protected:
  struct Tap {
    Weight weight;
    std::vector<Index> shift;  ///< k - origin along each axis.
  };

  const std::vector<Tap>& taps() const { return taps_; }

  /// A weight in the precision of `Real`.
  template <std::floating_point Real>
  static auto in_precision(Weight weight) {
    return static_cast<std::conditional_t<std::floating_point<Weight>, Real, std::complex<Real>>>(weight);
  }

  template <class Scalar>
  static void require_entries() {
    static_assert(std::floating_point<Weight> || !std::floating_point<Scalar>,
                  "a convolution with a complex kernel needs complex vectors");
  }

  /// The least and the greatest shift along an axis, with 0 among them.
  std::pair<Index, Index> shifts(std::size_t axis) const {
    std::pair<Index, Index> range;
    for (const Tap& tap : taps_)
      range = {std::min(range.first, tap.shift[axis]), std::max(range.second, tap.shift[axis])};
    return range;
  }

  /// Takes a site of an array of shape `from` to one of shape `to`, by move(place, axis).
  template <class Move>
  static Index relocated(Index site, const std::vector<Index>& from, const std::vector<Index>& to, const Move& move) {
    Index result = 0;
    Index stride = 1;
    for (std::size_t a = 0; a < from.size(); site /= from[a], stride *= to[a], ++a)
      result += move(site % from[a], a) * stride;
    return result;
  }

  /// The eigenvalues of the periodic convolution on an array of this shape.
  template <class Real>
  ComplexArray<Real> response(const std::vector<Index>& shape) const {
    const Grid array{shape};
    ComplexArray<Real> gains = ComplexArray<Real>::Zero(array.size());
    for (const Tap& tap : taps_)
      gains[relocated(0, shape, shape, [&](Index, std::size_t a) { return wrapped(tap.shift[a], shape[a]); })] +=
          in_precision<Real>(tap.weight);
    FourierTransform<Real>(array).forward(gains.data());
    return gains * std::sqrt(static_cast<Real>(gains.size()));
  }

 private:
  bool has_only(Boundary boundary) const { return grid().boundaries.empty() && grid().boundary == boundary; }

  static Accumulator modulus(Weight weight) { return std::abs(in_precision<Accumulator>(weight)); }

  /// A mirrored array is periodic with twice the length.
  Filter::Gains eigenvalues() const {
    std::vector<Index> period = grid().shape;
    for (Index& length : period) length *= grid().boundary == Boundary::periodic ? 1 : 2;
    const ComplexArray<double> all = response<double>(period);
    Filter::Gains gains;
    for (Index i = 0; i < rows() / grid().channels; ++i)
      gains.push_back(all[relocated(i, grid().shape, period, [](Index place, std::size_t) { return place; })]);
    return gains;
  }

  void complete(KernelLayout& layout, Index kernel_rows, Index kernel_cols) const {
    const std::size_t axes = grid().shape.size();
    if (layout.shape.empty()) {
      require(axes > 1 || kernel_rows == 1 || kernel_cols == 1, "a grid of one axis cannot take a kernel of size ",
              kernel_rows, 'x', kernel_cols);
      layout.shape = {axes == 1 ? kernel_rows * kernel_cols : kernel_rows, kernel_cols};
      layout.shape.resize(axes, 1);
      if (axes > 2 && layout.origin.empty()) refuse_flattened(layout.shape);
    }
    if (layout.origin.empty())
      for (const Index length : layout.shape) layout.origin.push_back(length / 2);
    require(layout.shape.size() == axes && layout.origin.size() == axes, "a grid of ", axes,
            " axes needs a kernel shape and origin of as many, but they have ", layout.shape.size(), " and ",
            layout.origin.size());
    const Index size = with_context([&] { return Grid{layout.shape}.size(); }, "the kernel's shape");
    require(size == kernel_rows * kernel_cols, "the kernel has ", kernel_rows * kernel_cols,
            " entries, but its shape has ", size);
    for (std::size_t a = 0; a < axes; ++a)
      require(layout.origin[a] >= 0 && layout.origin[a] < layout.shape[a], "the kernel has length ", layout.shape[a],
              " along axis ", a, ", so its origin cannot be at ", layout.origin[a]);
  }

  /// A vector or matrix is taken for a flattened volume if its last side is longer than that axis of the grid, and has
  /// the factors to fill three axes.
  void refuse_flattened(const std::vector<Index>& shape) const {
    const std::size_t last = shape[1] > 1 ? 1 : 0;
    int factors = last == 1 && shape[0] > 1 ? 1 : 0;
    for (Index rest = shape[last], divisor = 2; rest > 1; ++divisor)
      for (; rest % divisor == 0; rest /= divisor) ++factors;
    const bool is_volume = std::ranges::count_if(grid().shape, [](Index length) { return length > 1; }) > 2;
    require(!is_volume || factors < 3 || shape[last] <= grid().shape[last], "a kernel of size ", shape[0], 'x',
            shape[1], " is longer than axis ", last,
            " of its grid, and may be a flattened volume: give its KernelLayout a shape");
  }

  /// By Schur's test, |L|^2 is at most the largest absolute row sum times the largest absolute column sum. Under a
  /// mirror, the latter is at most the sum of the least symmetric kernel above |kernel|. A kernel counts as symmetric
  /// if it is so to within the rounding of its sum.
  void bound_norm() {
    struct Reflections {
      Weight first;
      Accumulator largest = 0, furthest = 0;  ///< From zero, and from the first.
      Index count = 0;
    };
    std::map<std::vector<Index>, Reflections> classes;
    Accumulator row_sum = 0;
    for (auto [weight, distance] : taps_) {
      for (Index& shift : distance) shift = std::abs(shift);
      Reflections& same = classes.try_emplace(distance, Reflections{weight}).first->second;
      same.largest = std::max(same.largest, modulus(weight));
      same.furthest = std::max(same.furthest, modulus(weight - same.first));
      ++same.count;
      row_sum += modulus(weight);
    }
    Accumulator column_sum = 0;
    for (const auto& [distance, same] : classes) {
      const Accumulator count =
          std::ldexp(Accumulator{1}, static_cast<int>(std::ssize(distance) - std::ranges::count(distance, 0)));
      const Accumulator asymmetry = static_cast<Accumulator>(same.count) == count ? same.furthest : same.largest;
      symmetric_ = symmetric_ && asymmetry <= 32 * Eigen::NumTraits<Weight>::epsilon() * row_sum;
      column_sum += count * same.largest;
    }
    if (has_only(Boundary::periodic))  // the margin is for the rounding in an FFT
      norm_ = response<double>(grid().shape).abs().maxCoeff() + 0x1p-44 * static_cast<double>(row_sum);
    else
      norm_ = rounded_up(static_cast<double>(has_only(Boundary::zero) ? row_sum : std::sqrt(row_sum * column_sum)));
  }

  KernelLayout layout_;
  std::vector<Tap> taps_;  ///< Those that are not zero.
  double norm_ = 0;
  bool symmetric_ = true;
};

}  // namespace detail
}  // namespace opsplit
