#pragma once

#include <Eigen/Core>
#include <complex>
#include <concepts>
#include <optional>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/linear/grid_transform.hpp"
#include "opsplit/linear/spectrum.hpp"
#include "opsplit/linear/workspaces.hpp"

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
    if (spectrum_->basis == Spectrum::Basis::fourier) {
      filter<std::complex<Real>, FourierTransform<Real>>(step, all);
    } else if constexpr (std::floating_point<Scalar>) {
      filter<Real, CosineTransform<Real>>(step, all);
    } else {
      return false;
    }
    return true;
  }

 private:
  template <class Wave, class Transform, class Scalar>
  void filter(double step, Eigen::Map<Eigen::ArrayX<Scalar>>& x) const {
    struct Workspace {
      explicit Workspace(const Grid& grid) : transform(grid), waves(grid.size() / grid.channels, grid.channels) {}
      Transform transform;
      Eigen::ArrayXX<Wave> waves;
    };
    const auto use = [&](Workspace& own) {
      own.waves.reshaped() = x.template cast<Wave>();
      own.transform.forward(own.waves.data());
      for (auto channel : own.waves.colwise())
        channel *= (1 + step * spectrum_->eigenvalues).inverse().template cast<typename Eigen::NumTraits<Wave>::Real>();
      own.transform.inverse(own.waves.data());
      if constexpr (std::floating_point<Scalar>)
        x = own.waves.reshaped().real();
      else
        x = own.waves.reshaped();
    };
    workspaces_.with<Workspace>(use, spectrum_->grid);
  }

  std::optional<Spectrum> spectrum_;
  Workspaces workspaces_;
};

}  // namespace opsplit::detail
