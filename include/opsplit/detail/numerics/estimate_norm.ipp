#pragma once

#include "opsplit/detail/numerics/estimate_norm.hpp"  // NOLINT(misc-header-include-cycle)
#include "opsplit/detail/numerics/lanczos.hpp"

namespace opsplit::detail {

OPSPLIT_COLD OPSPLIT_INLINE NormRange estimate_norm(VectorRef like, FunctionRef<VectorExpr(const VectorExpr&)> gram,
                                                    bool is_dear) {
  NormRange range;
  Lanczos lanczos(like, gram, [&](Plan& plan) { return VectorExpr::zero(plan, like); });
  lanczos.is_dear = is_dear;
  lanczos.measure(range);
  return range;
}

}  // namespace opsplit::detail
