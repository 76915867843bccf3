#pragma once

#include "opsplit/concepts/tile.hpp"
#include "opsplit/functions/zero.hpp"

namespace opsplit::detail {

/// The zero function with tiles, for use inside rules.
struct Unconstrained : Zero {
  static constexpr bool takes_entrywise_steps = true;

  template <class Scalar>
  void prox_tile(const auto& /*step*/, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = x.block();
  }

  template <class Scalar>
  void conjugate_prox_tile(const auto& /*step*/, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    gradient_tile(x, out);
  }

  void prox_derivative(const auto& /*step*/, const TiledVector auto& x, auto& visit) const {
    for (Index i = 0; i < size_of(x); ++i) visit(i, i, 1);
  }

  template <class Scalar>
  void gradient_tile(const Tile<const Scalar>& /*x*/, const Tile<Scalar>& out) const {
    out.block().setZero();
  }
};

}  // namespace opsplit::detail
