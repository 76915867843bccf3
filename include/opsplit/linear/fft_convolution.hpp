#pragma once

#include <concepts>
#include <cstddef>
#include <memory>
#include <mutex>
#include <tuple>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/kernel.hpp"

// The convolution of kernel.hpp in three steps: continue the array as far as the kernel reads, convolve periodically
// by FFT, and crop. Two real channels, whose kernel is real, go as the parts of one complex array.

namespace opsplit {
namespace detail {

template <FloatingScalar Weight>
class FftConvolution : public GridKernel<Weight> {
  using Base = GridKernel<Weight>;

 public:
  using Base::grid;

  template <DenseKernel Kernel>
  FftConvolution(Grid on, const Kernel& kernel, KernelLayout layout)
      : Base(std::move(on), kernel, std::move(layout)), padded_{grid().shape} {
    const std::vector<Index>& shape = grid().shape;
    std::vector<Index> lead(shape.size());
    for (std::size_t a = 0; a < shape.size(); ++a) {
      if (boundary_along(grid(), a) == Boundary::periodic) continue;
      const auto [least, greatest] = this->shifts(a);
      lead[a] = greatest;
      padded_.shape[a] = smooth_length(shape[a] + greatest - least);
    }
    const auto continuing = [&](Index place, std::size_t a) {
      return continued_place(place - lead[a], shape[a], boundary_along(grid(), a));
    };
    const auto cropping = [&](Index place, std::size_t a) { return place + lead[a]; };
    for (Index i = 0, size = padded_.size(); i < size; ++i)
      if (const Index site = Base::relocated(i, padded_.shape, shape, continuing); site >= 0)
        continuation_.push_back({site, i});
    for (Index site = 0; site < this->rows() / grid().channels; ++site)
      crop_.push_back({site, Base::relocated(site, shape, padded_.shape, cropping)});
  }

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

 private:
  /// A site of one channel, and a site of the padded array that holds its entry.
  struct Link {
    Index site, padded;
  };

  template <class Real>
  struct Gains {
    std::once_flag made;
    ComplexArray<Real> values;
  };

  using AllGains = std::tuple<Gains<float>, Gains<double>, Gains<long double>>;

  /// The kernel's transform, made when a precision first needs it.
  template <class Real>
  const ComplexArray<Real>& gains() const {
    auto& kept = std::get<Gains<Real>>(*gains_);
    std::call_once(kept.made, [&] { kept.values = this->template response<Real>(padded_.shape); });
    return kept.values;
  }

  template <bool Back, class In, class Out>
  void convolve(const In& in, Out& out) const {
    Base::template require_entries<ScalarOf<In>>();
    constexpr Index together = 2 / reals_per<ScalarOf<In>>;
    const Index plane = std::ssize(crop_);
    set_zero(out);
    for (Index channel = 0; channel < grid().channels; channel += together)
      convolve_planes<Back>(entries(in).data() + channel * plane, entries(out).data() + channel * plane,
                            channel + 1 < grid().channels ? plane : 0);
  }

  /// A real plane's partner lies `partner` entries on. It has none if that is 0.
  template <bool Back, class Scalar>
  void convolve_planes(const Scalar* in, Scalar* out, Index partner) const {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    const Scratch::Scope scope(scratch_);
    const auto transform = FourierTransform<Real>::borrowed(padded_, scratch_);
    const Temporary<ComplexArray<Real>> scratch(gains<Real>().size(), 1);
    auto& array = scratch->setZero();
    for (const auto [site, padded] : Back ? crop_ : continuation_) {
      array[padded] = in[site];
      if constexpr (std::floating_point<Scalar>)
        if (partner > 0) array[padded].imag(in[site + partner]);
    }
    transform->forward(array.data());
    if constexpr (Back)
      array *= gains<Real>().conjugate();
    else
      array *= gains<Real>();
    transform->inverse(array.data());
    for (const auto [site, padded] : Back ? continuation_ : crop_) {
      if constexpr (std::floating_point<Scalar>) {
        out[site] += array[padded].real();
        if (partner > 0) out[site + partner] += array[padded].imag();
      } else {
        out[site] += array[padded];
      }
    }
  }

  Grid padded_;
  std::vector<Link> continuation_, crop_;
  std::shared_ptr<AllGains> gains_ = std::make_shared<AllGains>();  ///< Shared with copies.
  mutable Scratch scratch_;
};

}  // namespace detail

/// The same operator as `convolution`, in a time that hardly depends on the size of the kernel.
template <detail::DenseKernel Kernel>
auto fft_convolution(Grid grid, const Kernel& kernel, KernelLayout layout = {}) {
  return detail::FftConvolution<typename Kernel::Scalar>(std::move(grid), kernel, std::move(layout));
}

}  // namespace opsplit
