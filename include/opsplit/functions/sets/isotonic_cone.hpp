#pragma once

#include "opsplit/detail/catalogue/ordered_l1_norm.hpp"
#include "opsplit/functions/sets/cone.hpp"

namespace opsplit {
namespace detail {

struct IsotonicCone : Cone<IsotonicCone> {
  IsotonicCone() = default;

  /// Minus the falling sequence nearest to -x.
  template <bool Polar, std::floating_point Real, class Work = std::common_type_t<Real, double>>
  void project(std::span<Real> x) const {
    const auto pools = pooled(std::ssize(x), Work{0}, [all = x.data()](Index j) { return Pool<Work>{1, -all[j], 0}; });
    for (Real* entry = x.data(); const auto& pool : *pools)
      for (const Real* end = entry + pool.count; entry != end; ++entry)
        *entry = static_cast<Real>(Polar ? (*entry + pool.top) - pool.drop(0) : pool.drop(0) - pool.top);
  }

  void validate(const TiledVector auto& /*x*/) const {}

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// The indicator of x[0] <= x[1] <= .... Its projection pools neighbours that would fall, and gives each their mean.
inline detail::IsotonicCone isotonic_cone() { return {}; }

}  // namespace opsplit
