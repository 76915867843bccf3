#pragma once

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <limits>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/conic/conic_form.hpp"

// f(x) = sum |x[i]|

namespace opsplit {
namespace detail {

struct L1Norm : Separable<L1Norm> {
  static constexpr bool takes_entrywise_steps = true;
  static constexpr bool acts_on_products = true;

  L1Norm() = default;

  template <class Scalar>
  void prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = x.block() - clipped(x, step);
  }

  template <class Scalar>
  void conjugate_prox_tile(const auto& /*step*/, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = clipped(x, typename Eigen::NumTraits<Scalar>::Real{1});
  }

  void prox_derivative(const auto& step, const TiledVector auto& x, auto& visit) const {
    for (Index i = 0; const auto entry : entries(x)) {
      visit(i, i, std::abs(entry) > step(i) ? 1 : 0);
      ++i;
    }
  }

  static void opsplit_epigraph(const Epigraph& at) {
    for (const ConicTerm& y : at.y) at.form.modulus(at.weight, {y});
  }

  static void opsplit_conjugate_epigraph(const Epigraph& at) {
    for (const ConicTerm& y : at.y) at.form.between(y, -1, 1);
  }

  template <class Scalar>
  Accumulator value_tile(const Tile<const Scalar>& x) const {
    return moduli(x).sum();
  }

  template <class Scalar>
  Accumulator dual_norm_tile(const Tile<const Scalar>& x) const {
    return x.block().abs().maxCoeff();
  }

  template <class Scalar>
  Accumulator conjugate_value_tile(const Tile<const Scalar>& x) const {
    for (Index i = x.first(); i < x.first() + x.size(); ++i)
      if (!(std::abs(*x.data(0, i)) <= 1 + membership_slack<Scalar>)) return indicator(false);
    return indicator(true);
  }

  OPSPLIT_CALLABLE

 private:
  template <class Scalar>
  static auto moduli(const Tile<const Scalar>& x) {
    if constexpr (Eigen::NumTraits<Scalar>::IsComplex)
      return x.block().unaryExpr([](const Scalar& z) { return quick_abs(z); });
    else
      return x.block().abs();
  }

  /// The nearest numbers of modulus at most `radius`.
  template <class Scalar>
  static auto clipped(const Tile<const Scalar>& x, const auto& radius) {
    using Real = typename Eigen::NumTraits<Scalar>::Real;
    if constexpr (Eigen::NumTraits<Scalar>::IsComplex)
      return x.block() * (radius / moduli(x).max(std::numeric_limits<Real>::min())).min(Real{1});
    else
      return x.block().min(radius).max(-radius);
  }
};

}  // namespace detail

/// The sum of the entries' moduli.
inline detail::L1Norm l1_norm() { return {}; }

}  // namespace opsplit
