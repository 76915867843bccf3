#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <span>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/detail/catalogue/derivative.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"
#include "opsplit/functions/sets/cone.hpp"

namespace opsplit::detail {

/// A cone on each three consecutive entries. `Self` has `name`, `projection(triple, polar)`, and
/// `bound(form, a, b, c, polar)`, which states it.
template <class Self>
struct ConeOfTriples : Cone<ConeOfTriples<Self>> {
  static constexpr bool takes_triples = true;

  template <bool Polar, class Scalar>
  void project(std::span<Scalar> x) const {
    static_assert(std::floating_point<Scalar>, "a cone of triples needs real entries");
    for (std::size_t i = 0; i < x.size(); i += 3) {
      const auto nearest = self().projection(std::array<Precise<Scalar>, 3>{x[i], x[i + 1], x[i + 2]}, Polar);
      for (std::size_t k = 0; k < 3; ++k) x[i + k] = static_cast<Scalar>(nearest[k]);
    }
  }

  static Index opsplit_cone_size(Index /*size*/) { return 3; }
  void opsplit_epigraph(const Epigraph& at) const { bound_all(at, false); }
  void opsplit_conjugate_epigraph(const Epigraph& at) const { bound_all(at, true); }

  void prox_derivative(const auto& /*step*/, const RealEntries auto& x, EntrySink& visit) const {
    const auto resolve = [&](const Eigen::Vector3d& from, Eigen::Vector3d& to) { project<false>(entries(to = from)); };
    for (Index i = 0; i < size_of(x); i += 3) {
      const auto* const triple = entries(x).data() + i;
      visit.at(i, i, [&] {
        list_differences(resolve, Eigen::Vector3d(triple[0], triple[1], triple[2]), false, true, visit);
        return true;
      });
    }
  }

  void validate(const TiledVector auto& x) const {
    require(size_of(x) % 3 == 0, Self::name, " takes triples, but its space has size ", size_of(x));
  }

 private:
  friend Self;
  ConeOfTriples() = default;

  const Self& self() const { return static_cast<const Self&>(*this); }

  void bound_all(const Epigraph& at, bool polar) const {
    for (std::size_t i = 0; i < at.y.size(); i += 3) self().bound(at.form, at.y[i], at.y[i + 1], at.y[i + 2], polar);
  }
};

}  // namespace opsplit::detail
