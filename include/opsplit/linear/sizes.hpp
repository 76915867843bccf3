#pragma once

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/linear_operator.hpp"

namespace opsplit::detail {

/// Refuses an x and a y that are not of the sizes of the domain and the range of `op`.
template <HasRowsAndCols L, HilbertVector X, HilbertVector Y>
void require_sizes(const L& op, const X& x, const Y& y) {
  require(size_of(x) == op.cols() && size_of(y) == op.rows(), "an operator of size ", op.rows(), 'x', op.cols(),
          " cannot map between vectors of sizes ", size_of(x), " and ", size_of(y));
}

}  // namespace opsplit::detail
