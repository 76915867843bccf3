#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <span>

#include "opsplit/detail/catalogue/calculus/precise.hpp"
#include "opsplit/functions/sets/cone.hpp"

namespace opsplit::detail {

/// A cone on each three consecutive entries. `Self` has `name` and `projection(triple, polar)`.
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

  void validate(const TiledVector auto& x) const {
    require(size_of(x) % 3 == 0, Self::name, " takes triples, but its space has size ", size_of(x));
  }

 private:
  friend Self;
  ConeOfTriples() = default;

  const Self& self() const { return static_cast<const Self&>(*this); }
};

}  // namespace opsplit::detail
