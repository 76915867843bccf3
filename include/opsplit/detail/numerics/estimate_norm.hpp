#pragma once

#include "opsplit/detail/numerics/norm_range.hpp"
#include "opsplit/detail/plan/vector_expr.hpp"

namespace opsplit::detail {

/// Of an operator L on the space of `like`, by Lanczos's method. gram(u) records L* L u. See
/// `Lanczos::is_dear`.
NormRange estimate_norm(VectorRef like, FunctionRef<VectorExpr(const VectorExpr&)> gram, bool is_dear = false);

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/numerics/estimate_norm.ipp"
#endif
