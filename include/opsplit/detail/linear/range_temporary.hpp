#pragma once

#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

namespace opsplit::detail {

/// A vector of the space into which L maps x. It allocates only if L tells that space by returning a vector.
template <class Operator, HilbertVector V>
auto range_temporary(const Operator& L, const V& x) {
  using Y = decltype(range_zero(L, x));
  if constexpr (EigenMatrix<Operator>)
    return Temporary<Y>(members(L).rows(), x.cols());
  else if constexpr (HasRowsAndCols<Operator> && requires { requires Y::ColsAtCompileTime == 1; })
    return Temporary<Y>(members(L).rows(), 1);
  else if constexpr (requires { members(L).range_for(x); } || requires { members(L).range(); })
    return Temporary<Y>(range_zero(L, x));
  else
    return Temporary<Y>(x);
}

}  // namespace opsplit::detail
