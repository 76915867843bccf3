#pragma once

#include <type_traits>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/range_temporary.hpp"
#include "opsplit/detail/plan/computed.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/linear/identity.hpp"

// Linear operators in formulas, where `Expr` is `Recorded`, `Inlined` or `Computed`. An operator that is built from
// others has its formula once, as the members `express` and `express_adjoint`. One that records a statement of its own
// has `record` and `record_adjoint`. One whose tiles are not always its faster way has `opsplit_avoids_tiles`.

namespace opsplit::detail {

template <class L>
concept IsIdentity = std::is_same_v<Unwrapped<L>, IdentityOperator>;

/// L x, in the space of `like`.
template <class L, template <class> class Expr, class X, class Y>
Expr<Y> applied(const L& op, const Expr<X>& x, const Y& like) {
  static_assert(LinearOperator<L, X, Y>,
                "an operator needs const members apply(x, out) and apply_adjoint(y, out) for this problem's vectors");
  constexpr bool at_once = std::is_same_v<Expr<X>, Computed<X>>;
  [[maybe_unused]] const auto whole = [&op](Accumulator, const auto& in, auto& out) { members(op).apply(in, out); };
  if constexpr (IsIdentity<L> && std::is_same_v<X, Y> && !at_once) {
    return x;
  } else if constexpr (requires { members(op).express(x, like); }) {
    return members(op).express(x, like);
  } else if constexpr (!at_once && requires { members(op).record(x, like); }) {
    return members(op).record(x, like);
  } else if constexpr (!at_once && TiledLinearOperator<L, X, Y>) {
    if constexpr (requires { members(op).opsplit_avoids_tiles(); })
      if (members(op).opsplit_avoids_tiles()) return transform_whole(x, like, 0, whole);
    const Tiling tiling = members(op).tiling();
    require(tiling.sites > 0 && tiling.reach >= 0 && size_of(x.like()) % tiling.sites == 0 &&
                size_of(like) % tiling.sites == 0,
            "an operator's tiling has ", tiling.sites, " sites and reach ", tiling.reach,
            ", but its vectors have sizes ", size_of(x.like()), " and ", size_of(like));
    return transform_tiles(x, like, tiling, 0, [&op](Accumulator, const InputTile<X>& in, const OutputTile<Y>& out) {
      members(op).apply_tile(in, out);
    });
  } else {
    return transform_whole(x, like, 0, whole);
  }
}

/// L* y, in the space of `like`.
template <class L, template <class> class Expr, class Y, class X>
Expr<X> adjoint_applied(const L& op, const Expr<Y>& y, const X& like) {
  constexpr bool at_once = std::is_same_v<Expr<Y>, Computed<Y>>;
  [[maybe_unused]] const auto whole = [&op](Accumulator, const auto& in, auto& out) {
    members(op).apply_adjoint(in, out);
  };
  if constexpr (IsIdentity<L> && std::is_same_v<X, Y> && !at_once) {
    return y;
  } else if constexpr (requires { members(op).express_adjoint(y, like); }) {
    return members(op).express_adjoint(y, like);
  } else if constexpr (!at_once && requires { members(op).record_adjoint(y, like); }) {
    return members(op).record_adjoint(y, like);
  } else if constexpr (!at_once && TiledLinearOperator<L, X, Y>) {
    if constexpr (requires { members(op).opsplit_avoids_tiles(); })
      if (members(op).opsplit_avoids_tiles()) return transform_whole(y, like, 0, whole);
    return transform_tiles(y, like, members(op).tiling(), 0,
                           [&op](Accumulator, const InputTile<Y>& in, const OutputTile<X>& out) {
                             members(op).apply_adjoint_tile(in, out);
                           });
  } else {
    return transform_whole(y, like, 0, whole);
  }
}

/// Points to a vector of the space into which `op` maps x, for use in the formula that `context` is part of.
template <class L, class X>
const auto* range_in(const VectorExpr& context, const L& op, const X& x) {
  return &context.plan().space(range_zero(op, x));
}

template <class V, class L, class X>
auto range_in(const Computed<V>& /*context*/, const L& op, const X& x) {
  validate_domain(op, x);
  return range_temporary(op, x);
}

/// Zero in the space of `like`, in the same way.
template <class V>
Recorded<V> zero_in(const VectorExpr& context, const V& like) {
  return VectorExpr::zero(context.plan(), erased(like));
}

template <class W, class V>
Computed<V> zero_in(const Computed<W>& /*context*/, const V& like) {
  Temporary<V> zero(like);
  set_zero(*zero);
  return Computed<V>(std::move(zero));
}

}  // namespace opsplit::detail
