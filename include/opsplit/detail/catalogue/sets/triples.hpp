#pragma once

#include <Eigen/Core>
#include <array>
#include <concepts>
#include <cstddef>
#include <span>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/functions/sets/cone.hpp"

namespace opsplit::detail {

/// The derivative of a projection that lands on a smooth part of the boundary, on the unit `ray` with the unit
/// `normal`. It keeps the ray, drops the normal, and shortens the third direction by the factor a / (a + b).
inline Eigen::Matrix3d boundary_derivative(const Eigen::Vector3d& ray, const Eigen::Vector3d& normal, double a,
                                           double b) {
  const double factor = a > 0 ? a / (a + b) : 0;
  return (1 - factor) * ray * ray.transpose() + factor * (Eigen::Matrix3d::Identity() - normal * normal.transpose());
}

/// A cone on each three consecutive entries. `Self` has `name`, `projection(triple, polar)` and `derivative(triple)`.
template <class Self>
struct ConeOfTriples : Cone<ConeOfTriples<Self>> {
  static constexpr bool takes_triples = true;
  static constexpr bool is_curved_cone = true;

  template <bool Polar, class Scalar>
  void project(std::span<Scalar> x) const {
    static_assert(std::floating_point<Scalar>, "a cone of triples needs real entries");
    for (std::size_t i = 0; i < x.size(); i += 3) {
      const auto nearest = self().projection(std::array<Precise<Scalar>, 3>{x[i], x[i + 1], x[i + 2]}, Polar);
      for (std::size_t k = 0; k < 3; ++k) x[i + k] = static_cast<Scalar>(nearest[k]);
    }
  }

  void prox_derivative(const auto& /*step*/, const TiledVector auto& x, auto& visit) const {
    const auto at = [all = entries(x).data()](Index i) { return static_cast<double>(all[i]); };
    for (Index i = 0; i < size_of(x); i += 3) {
      const Eigen::Matrix3d D = self().derivative({at(i), at(i + 1), at(i + 2)});
      for (Index k = 0; k < 9; ++k) visit(i + k % 3, i + k / 3, D(k));
    }
  }

  void validate(const TiledVector auto& x) const {
    require(size_of(x) % 3 == 0, Self::name, " takes triples, but its space has size ", size_of(x));
  }

 private:
  friend Self;
  ConeOfTriples() = default;

  const Self& self() const { return static_cast<const Self&>(*this); }
};

}  // namespace opsplit::detail
