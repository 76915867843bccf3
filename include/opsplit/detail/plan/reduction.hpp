#pragma once

#include "opsplit/detail/plan/vector_expr.hpp"
#include "opsplit/detail/support/closure.hpp"

// Records numbers taken from vectors. Each is a `Coefficient` that has its value after the plan has run.

namespace opsplit::detail {

/// kernel(x) on the whole vector.
Coefficient reduce_whole(const VectorExpr& x, Closure<Accumulator(const void* x)> kernel);
/// The sum or the maximum of kernel(x) over all tiles.
Coefficient reduce_tiles(const VectorExpr& x, Tiling tiling, Fold fold, Closure<Accumulator(const RawTile& x)> kernel);

Coefficient norm_of(const VectorExpr& x);
Coefficient dot(const VectorExpr& x, const VectorExpr& y);

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/plan/reduction.ipp"
#endif
