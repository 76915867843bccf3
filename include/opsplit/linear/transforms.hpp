#pragma once

#include <Eigen/Core>
#include <complex>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/linear/on_grid.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/grid.hpp"

// The cosine and Fourier transforms as operators. Both keep lengths, and read only a grid's shape and channels.

namespace opsplit {
namespace detail {

class CosineOperator : public AlongAxes {
 public:
  using OpsplitIsometry = void;
  using AlongAxes::AlongAxes;

  static double norm_bound() { return 1; }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    Transform<Y>::borrowed(grid(), scratch_, skipped_)->forward(copied(x, out));
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    Transform<X>::borrowed(grid(), scratch_, skipped_)->inverse(copied(y, out));
  }

  OPSPLIT_CALLABLE

 private:
  template <class V>
  using Transform = CosineTransform<ScalarOf<V>>;

  mutable Scratch scratch_;
};

template <class V>
concept ComplexVector = TiledVector<V> && is_instance<ScalarOf<V>, std::complex>;

/// On real vectors, the adjoint is the real part of the inverse.
class FourierOperator : public AlongAxes {
 public:
  using OpsplitIsometry = void;
  using AlongAxes::AlongAxes;

  static double norm_bound() { return 1; }

  template <TiledVector X>
  auto range_for(const X& /*x*/) const {
    return Eigen::VectorX<std::complex<EntryReal<X>>>::Zero(rows()).eval();
  }

  template <TiledVector X, ComplexVector Y>
  void apply(const X& x, Y& out) const {
    Transform<Y>::borrowed(grid(), scratch_, skipped_)->forward(copied(x, out));
  }

  template <ComplexVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    if constexpr (ComplexVector<X>) {
      Transform<X>::borrowed(grid(), scratch_, skipped_)->inverse(copied(y, out));
    } else {
      require_sizes(*this, out, y);
      const Scratch::Scope scope(scratch_);
      const Temporary<ComplexArray<EntryReal<Y>>> inverse(rows(), 1);
      apply_adjoint(y, *inverse);
      whole_tile(out, 1).block() = inverse->real();
    }
  }

  OPSPLIT_CALLABLE

 private:
  template <class V>
  using Transform = FourierTransform<EntryReal<V>>;

  mutable Scratch scratch_;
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
