#pragma once

#include <algorithm>

#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/multiple.hpp"
#include "opsplit/linear/sum.hpp"

namespace opsplit::detail {

/// How many stacked components an operator writes at each site of a grid: 3 for the gradient of a volume. It is 1 for
/// an operator that does not say, and for a borrowed one, which may yet change.
template <class L>
Index field_components([[maybe_unused]] const L& op) {
  if constexpr (requires { typename L::OpsplitField; })
    return op.rows() / op.grid().size();
  else if constexpr (is_instance<L, Chain>)
    return field_components(op.K);
  else if constexpr (is_instance<L, OperatorSum>)
    return std::max(field_components(op.K), field_components(op.L));
  else if constexpr (is_instance<L, Multiple> || is_instance<L, Bounded> || ActsOnVariables<L>)
    return field_components(op.L);
  else
    return 1;
}

}  // namespace opsplit::detail
