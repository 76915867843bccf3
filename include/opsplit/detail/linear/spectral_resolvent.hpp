#pragma once

#include <Eigen/Core>
#include <complex>
#include <concepts>
#include <optional>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/linear/spectrum.hpp"

namespace opsplit::detail {

/// (Id + step L* L)^-1 by two transforms, for an operator that declares its spectrum.
class SpectralResolvent {
 public:
  /// A borrowed operator may change, so its spectrum is not kept.
  template <class L>
  explicit SpectralResolvent(const L& op) {
    if constexpr (HasSpectrum<L> && !borrows<L>) spectrum_ = members(op).normal_spectrum();
  }

  /// In place. False, with x unchanged, if there is no transform for it.
  template <TiledVector V>
  bool apply(double step, V& x) const {
    using Scalar = ScalarOf<V>;
    using Real = RealOf<V>;
    if (!spectrum_ || spectrum_->grid.size() != size_of(x)) return false;
    Eigen::Map<Eigen::ArrayX<Scalar>> all(entries(x).data(), size_of(x));
    if (spectrum_->basis == Spectrum::Basis::fourier)
      filter<std::complex<Real>, FourierTransform<Real>>(step, all);
    else
      filter<Scalar, CosineTransform<Scalar>>(step, all);
    return true;
  }

 private:
  /// The type of `step` is deduced, so that only programs which call this compile the Eigen expression in it.
  template <class Wave, class Transform, class Scalar>
  void filter(std::same_as<double> auto step, Eigen::Map<Eigen::ArrayX<Scalar>>& x) const {
    const Grid& grid = spectrum_->grid;
    const Scratch::Scope scope(scratch_);
    const auto transform = Transform::borrowed(grid, scratch_);
    const Temporary<Eigen::ArrayXX<Wave>> waves(x.size() / grid.channels, grid.channels);
    waves->reshaped() = x.template cast<Wave>();
    transform->forward(waves->data());
    for (auto channel : waves->colwise())
      channel *= (1 + step * spectrum_->eigenvalues).inverse().template cast<typename Eigen::NumTraits<Wave>::Real>();
    transform->inverse(waves->data());
    if constexpr (std::floating_point<Scalar>)
      x = waves->reshaped().real();
    else
      x = waves->reshaped();
  }

  std::optional<Spectrum> spectrum_;
  mutable Scratch scratch_;
};

}  // namespace opsplit::detail
