#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <concepts>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/linear/on_grid.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/grid.hpp"

// The cosine and Fourier transforms as operators. Both keep lengths, and read only a grid's shape and channels.

namespace opsplit {
namespace detail {

class TransformOperator : public AlongAxes {
 public:
  using OpsplitIsometry = void;
  using AlongAxes::AlongAxes;

  static double norm_bound() { return 1; }

 protected:
  template <template <class, bool> class Line, class X, class Y>
  void transform(const X& x, Y& out, bool forward) const {
    require_sizes(*this, x, out);
    const auto lines = GridTransform<Line, ScalarOf<Y>>::borrowed(grid(), scratch_, skipped_);
    if constexpr (std::same_as<ScalarOf<X>, ScalarOf<Y>>)
      lines->run(entries(x).data(), entries(out).data(), forward);
    else
      lines->run(copied(x, out), entries(out).data(), forward);
  }

  mutable Scratch scratch_;
};

class CosineOperator : public TransformOperator {
 public:
  using TransformOperator::TransformOperator;

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    transform<CosineLine>(x, out, true);
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    transform<CosineLine>(y, out, false);
  }

  OPSPLIT_CALLABLE
};

template <class V>
concept ComplexVector = TiledVector<V> && is_instance<ScalarOf<V>, std::complex>;

/// On real vectors, the adjoint is the real part of the inverse.
class FourierOperator : public TransformOperator {
 public:
  using TransformOperator::TransformOperator;

  template <TiledVector X>
  auto range_for(const X& /*x*/) const {
    return Eigen::VectorX<std::complex<EntryReal<X>>>::Zero(rows()).eval();
  }

  template <TiledVector X, ComplexVector Y>
  void apply(const X& x, Y& out) const {
    transform<FourierLine>(x, out, true);
  }

  template <ComplexVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    if constexpr (ComplexVector<X>) {
      transform<FourierLine>(y, out, false);
    } else {
      require_sizes(*this, out, y);
      const Scratch::Scope scope(scratch_);
      const Temporary<ComplexArray<EntryReal<Y>>> inverse(rows(), 1);
      apply_adjoint(y, *inverse);
      whole_tile(out, 1).block() = inverse->real();
    }
  }

  /// F* diag(gains) F x. Along an axis on which the gains do not vary, the two transforms cancel.
  template <ComplexVector X>
  VectorExpr opsplit_record_filter(const Recorded<X>& x, const List<double>& gains) const {
    using Real = EntryReal<X>;
    auto& skipped = x.plan().template make<std::vector<bool>>(skipped_);
    skipped.resize(grid().shape.size());
    for (std::size_t a = 0, stride = 1; a < skipped.size(); stride *= static_cast<std::size_t>(grid().shape[a++]))
      skipped[a] = skipped[a] || is_constant_along(gains, stride, static_cast<std::size_t>(grid().shape[a]));
    auto& factors = x.plan().template make<Eigen::ArrayX<Real>>(rows());
    std::ranges::transform(gains, factors.data(), [](double gain) { return static_cast<Real>(gain); });
    return transform_whole(x, x.like(), 0, [&, this](Accumulator /*unused*/, const X& in, X& out) {
      const auto lines = FourierTransform<Real>::borrowed(grid(), scratch_, skipped);
      lines->run(entries(in).data(), entries(out).data(), true);
      whole_tile(out, 1).block() *= factors;
      lines->inverse(entries(out).data());
    });
  }

  OPSPLIT_CALLABLE

 private:
  static bool is_constant_along(const List<double>& gains, std::size_t stride, std::size_t length) {
    for (std::size_t line = 0; line < gains.size(); line += stride * length)
      if (!std::equal(&gains[line], &gains[line] + stride * (length - 1), &gains[line] + stride)) return false;
    return true;
  }
};

}  // namespace detail

/// The orthonormal DCT-II of each channel along these axes, or along all.
inline auto cosine_transform(Grid grid, const std::vector<Index>& axes = {}) {
  return detail::CosineOperator(std::move(grid), axes);
}

/// The unitary discrete Fourier transform of each channel along these axes, or along all, from real or complex vectors.
inline auto fourier_transform(Grid grid, const std::vector<Index>& axes = {}) {
  return detail::FourierOperator(std::move(grid), axes);
}

}  // namespace opsplit
