#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/linear/share_out.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/kernel.hpp"

// The convolution of kernel.hpp in three steps: continue the array as far as the kernel reads, convolve periodically
// by FFT, and crop. The parts of one complex array take two real channels, or the two halves of one.

namespace opsplit {
namespace detail {

template <FloatingScalar Weight>
class FftConvolution : public GridKernel<Weight> {
  using Base = GridKernel<Weight>;

 public:
  using Base::Base;
  using Base::grid;

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    convolve<false>(x, out);
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    convolve<true>(y, out);
  }

  OPSPLIT_CALLABLE

 protected:
  /// The array that is transformed.
  struct Padding {
    Grid array;
    std::vector<Index> lead;  ///< The places before the first output, along each axis.
    std::size_t halved;       ///< An axis, or none if it is past the last.
    double cost;              ///< Of all channels, as `fft_cost` counts for a register of doubles.
  };

  /// For entries of which a complex number holds so many. Copying an entry costs about two passes over its register.
  Padding padding(Index parts, std::size_t halved) const {
    const std::vector<Index>& shape = grid().shape;
    Padding padded{{shape}, std::vector<Index>(shape.size()), halved, 0};
    double size = 1;
    for (std::size_t a = 0; a < shape.size(); size *= static_cast<double>(padded.array.shape[a++])) {
      const auto [least, greatest] = this->shifts(a);
      const Index length = smooth_length(outputs(a, halved) + greatest - least);
      if (a != halved && boundary_along(grid(), a) == Boundary::periodic && fft_cost(shape[a]) <= fft_cost(length))
        continue;
      padded.lead[a] = greatest;
      padded.array.shape[a] = length;
    }
    constexpr auto lanes = static_cast<double>(SimdPack<double, true>::width);
    padded.cost = 2 * size;
    for (const Index length : padded.array.shape) {
      const auto n = static_cast<double>(length);
      if (length > 1) padded.cost += 2 * (fft_cost(length) + 4 * n) * std::max(1.0, size / n / lanes);
    }
    const Index arrays = halved < shape.size() ? grid().channels : (grid().channels + parts - 1) / parts;
    padded.cost *= static_cast<double>(arrays);
    return padded;
  }

  Padding cheapest_padding(Index parts) const {
    Padding best = padding(parts, grid().shape.size());
    for (std::size_t a = grid().shape.size(); parts == 2 && a-- > 0;)
      if (Padding other = padding(parts, a); other.cost < best.cost) best = std::move(other);
    return best;
  }

 private:
  /// Where the entries of the padded array lie in a channel. The rest are zero, as are lines that start at -1.
  struct Sites {
    std::vector<std::array<Index, 3>> runs;  ///< Of each line: the first entry, its site, and their number.
    std::vector<Index> lines{0};
  };

  template <class Real, Index Parts>
  struct Work {
    explicit Work(const FftConvolution& of)
        : padded(of.cheapest_padding(Parts)),
          continuation{of.sites_of(padded, 0, false), of.sites_of(padded, 1, false)},
          crop{of.sites_of(padded, 0, true), of.sites_of(padded, 1, true)},
          gains(of.template response<Real>(padded.array.shape)) {}

    Padding padded;
    std::array<Sites, 2> continuation, crop;  ///< For each part.
    ComplexArray<Real> gains, array = gains;
  };

  Index outputs(std::size_t axis, std::size_t halved) const {
    return axis == halved ? (grid().shape[axis] + 1) / 2 : grid().shape[axis];
  }

  Sites sites_of(const Padding& padded, Index part, bool crops) const {
    Sites sites;
    Index stride = 1;
    for (std::size_t a = 0; a < grid().shape.size(); stride *= grid().shape[a++]) {
      const Index count = outputs(a, padded.halved);
      const Index start = a == padded.halved ? part * count : 0;
      const Boundary boundary = crops ? Boundary::zero : boundary_along(grid(), a);
      std::vector<Index> lines;
      for (Index entry = 0, j = -padded.lead[a]; entry < padded.array.shape[a]; ++entry, ++j) {
        const Index site = crops && (j < 0 || j >= count) ? -1 : continued_place(start + j, grid().shape[a], boundary);
        if (a > 0)
          for (const Index line : sites.lines) lines.push_back(std::min(line, site) < 0 ? -1 : line + site * stride);
        else if (!sites.runs.empty() && sites.runs.back()[1] + sites.runs.back()[2] == site)
          ++sites.runs.back()[2];
        else if (site >= 0)
          sites.runs.push_back({entry, site, 1});
      }
      if (a > 0) sites.lines = std::move(lines);
    }
    return sites;
  }

  /// Copies the channel at `plain` into the array, with zeros between, and the one `partner` entries on unless that is
  /// negative. If `plain` can be changed, it copies the other way, or `Adds`.
  template <bool Adds, class Real, class Plain>
  static void copy(const std::array<Sites, 2>& sites, ComplexArray<Real>& array, Plain* plain, Index partner) {
    const Index length = array.size() / std::ssize(sites[0].lines);
    const auto start = [&](std::size_t part, Index line) -> Plain* {
      const Index site = part == 1 && partner < 0 ? -1 : sites[part].lines.data()[line];
      return site < 0 ? nullptr : plain + static_cast<Index>(part) * partner + site;
    };
    // Several entries of the continuation add to one site, so threads would race.
    share_out(std::ssize(sites[0].lines), 16, Adds ? 0 : array.size(), [&](Index line, Index end) {
      for (; line < end; ++line)
        copy_line<Adds>(sites, &array[line * length], length, std::array{start(0, line), start(1, line)});
    });
  }

  template <bool Adds, class Real, class Plain>
  static void copy_line(const std::array<Sites, 2>& sites, std::complex<Real>* z, Index length,
                        std::array<Plain*, 2> parts) {
    using Scalar = std::remove_const_t<Plain>;
    using Part = Eigen::Map<Eigen::ArrayX<Scalar>, 0, Eigen::InnerStride<2 / reals_per<Scalar>>>;
    const bool has_pairs = parts[0] != nullptr && parts[1] != nullptr && sites[0].runs == sites[1].runs;
    const bool is_full = has_pairs && sites[0].runs.size() == 1 && sites[0].runs[0][2] == length;
    if (std::is_const_v<Plain> && !is_full) ComplexArray<Real>::Map(z, length).setZero();
    if constexpr (std::is_same_v<Scalar, Real>) {
      if (has_pairs) {
        for (const auto [entry, site, count] : sites[0].runs)
          copy_pairs<Adds>(z + entry, parts[0] + site, parts[1] + site, count);
        return;
      }
    }
    for (std::size_t part = 0; part < 2; ++part)
      if (parts[part] != nullptr)
        for (const auto [entry, site, count] : sites[part].runs)
          copy_run<Adds>(Part(reinterpret_cast<Scalar*>(z + entry) + part, count), parts[part] + site);
  }

  template <bool Adds, class Plain>
  static void copy_run(auto padded, Plain* at) {
    auto plain = Eigen::ArrayX<std::remove_const_t<Plain>>::Map(at, padded.size());
    if constexpr (std::is_const_v<Plain>)
      padded = plain;
    else
      Adds ? plain += padded : plain = padded;
  }

  /// Both parts at once fill the registers.
  template <bool Adds, class Real, class Plain>
  static void copy_pairs(std::complex<Real>* z, Plain* re, Plain* im, Index count) {
    for_each_lanes<Real>(count, [=]<class L>(L /*lanes*/, Index i) {
      if constexpr (std::is_const_v<Plain>) {
        store_parts(L::load(re + i), L::load(im + i), z + i);
      } else {
        const auto [first, second] = load_parts<L>(z + i);
        (Adds ? first + L::load(re + i) : first).store(re + i);
        (Adds ? second + L::load(im + i) : second).store(im + i);
      }
    });
  }

  template <bool Back, class In, class Out>
  void convolve(const In& in, Out& out) const {
    using Real = EntryReal<In>;
    constexpr Index parts = 2 / reals_per<ScalarOf<In>>;
    Base::template require_entries<ScalarOf<In>>();
    const Scratch::Scope scope(*scratch_);
    const Temporary<Work<Real, parts>> work([](const auto&) { return true; }, [&] { return Work<Real, parts>(*this); });
    const auto transform = FourierTransform<Real>::borrowed(work->padded.array, *scratch_);
    auto* const array = work->array.data();
    const Index plane = this->rows() / grid().channels;
    const bool is_halved = work->padded.halved < grid().shape.size();
    if (Back) set_zero(out);
    for (Index first = 0; first < this->rows(); first += is_halved ? plane : parts * plane) {
      const Index partner = is_halved ? 0 : parts == 2 && first + plane < this->rows() ? plane : -1;
      copy<false>(Back ? work->crop : work->continuation, work->array, entries(in).data() + first, partner);
      transform->filter({&array, 1}, [&](Index at, Index /*site*/, Index count) {
        if constexpr (Back)
          work->array.segment(at, count) *= work->gains.segment(at, count).conjugate();
        else
          work->array.segment(at, count) *= work->gains.segment(at, count);
      });
      copy<Back>(Back ? work->continuation : work->crop, work->array, entries(out).data() + first, partner);
    }
  }

  /// It holds the kernel's transform, and so goes with the kernel to copies.
  std::shared_ptr<Scratch> scratch_ = std::make_shared<Scratch>();
};

}  // namespace detail

/// The same operator as `convolution`, always by FFT, in a time that hardly depends on the size of the kernel.
template <detail::DenseKernel Kernel>
auto fft_convolution(Grid grid, const Kernel& kernel, KernelLayout layout = {}) {
  return detail::FftConvolution<typename Kernel::Scalar>(std::move(grid), kernel, std::move(layout));
}

}  // namespace opsplit
