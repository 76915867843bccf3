#pragma once

#include <type_traits>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/linear/identity.hpp"
#include "opsplit/spaces/plan/form.hpp"
#include "opsplit/spaces/plan/transform.hpp"

// Linear operators in a plan's formulas. One that is built from others records its parts instead.

namespace opsplit::detail {

template <class L>
concept IsIdentity = std::is_same_v<Unwrapped<L>, IdentityOperator>;

/// L x, in the space of `like`.
template <class L, class X, class Y, class Medium>
Form<Y, Medium> applied(const L& op, const Form<X, Medium>& x, const Y& like) {
  static_assert(LinearOperator<L, X, Y>,
                "an operator needs const members apply(x, out) and apply_adjoint(y, out) for this problem's vectors");
  if constexpr (IsIdentity<L>) {
    return x;
  } else if constexpr (requires { members(op).record(x, like); }) {
    return members(op).record(x, like);
  } else if constexpr (TiledLinearOperator<L, X, Y>) {
    const Tiling tiling = members(op).tiling();
    require(tiling.sites > 0 && tiling.reach >= 0 && size_of(x.like()) % tiling.sites == 0 &&
                size_of(like) % tiling.sites == 0,
            "an operator's tiling has ", tiling.sites, " sites and reach ", tiling.reach,
            ", but its vectors have sizes ", size_of(x.like()), " and ", size_of(like));
    return transform_tiles(x, like, tiling, 0, [&op](Wide /*unused*/, const auto& in, const auto& out) {
      members(op).apply_tile(in, out);
    });
  } else {
    return transform_whole(x, like, 0, [&op](Wide /*unused*/, const X& in, Y& out) { members(op).apply(in, out); });
  }
}

/// L* y, in the space of `like`.
template <class L, class Y, class X, class Medium>
Form<X, Medium> adjoint_applied(const L& op, const Form<Y, Medium>& y, const X& like) {
  if constexpr (IsIdentity<L>) {
    return y;
  } else if constexpr (requires { members(op).record_adjoint(y, like); }) {
    return members(op).record_adjoint(y, like);
  } else if constexpr (TiledLinearOperator<L, X, Y>) {
    return transform_tiles(y, like, members(op).tiling(), 0, [&op](Wide /*unused*/, const auto& in, const auto& out) {
      members(op).apply_adjoint_tile(in, out);
    });
  } else {
    return transform_whole(y, like, 0,
                           [&op](Wide /*unused*/, const Y& in, X& out) { members(op).apply_adjoint(in, out); });
  }
}

}  // namespace opsplit::detail
