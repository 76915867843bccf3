#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <type_traits>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/catalogue/weights.hpp"
#include "opsplit/detail/plan/fused_transform.hpp"
#include "opsplit/detail/plan/step.hpp"

// A monotone operator that is no `Wrapper`, in a formula that is `Recorded` or `Inlined`: on tiles if it has opted in,
// and otherwise on whole vectors. A step of zero, which a weight of zero gives, leaves the argument as it is.

namespace opsplit::detail {

/// Has its conjugate's prox on registers too, as `FusedTransform` needs it, and takes no entrywise steps.
template <class A, class V>
concept ResolvesLanes =
    std::floating_point<ScalarOf<V>> && requires(const A& a, RealOf<V> step) { members(a).conjugate_prox_lanes(step); };

/// Asks for tiles of one register, and has a constant number of blocks.
template <class A, class V>
concept WorksInRegisters = std::floating_point<ScalarOf<V>> && !TakesEntrywiseSteps<A> && requires {
  requires Members<A>::works_in_registers;
  typename std::integral_constant<Index, Members<A>::blocks()>;
};

/// A kernel for tiles as one for lanes. The compiler knows the size, and so can leave out the loops and the memory.
template <class Real, class Kernel>
auto on_lanes_of(const Kernel& kernel) {
  return [kernel](Real size) {
    return [kernel, size]<class L>(Index site, L& first, auto&... others) {
      if (size == 0) return true;
      constexpr Index blocks = 1 + sizeof...(others);
      const std::array<L, blocks> x{first, others...};
      std::array<L, blocks> out;
      const Addressing where{.block_stride = L::width, .origin = site};
      kernel(size, {reinterpret_cast<const Real*>(x.data()), where, blocks, site, L::width},
             {reinterpret_cast<Real*>(out.data()), where, blocks, site, L::width});
      std::size_t block = 0;
      ((first = out[block++]), ..., (others = out[block++]));
      return true;
    };
  };
}

template <class Call, class A, class Number, template <class> class Expr, class V>
Expr<V> resolved_on_tiles(const A& a, const BasicStep<Number>& step, const Expr<V>& u) {
  const auto kernel = [&a, diagonal = step.diagonal, first = step.first_entry](Accumulator size, const InputTile<V>& in,
                                                                               const OutputTile<V>& out) {
    static_cast<void>(first);  // which only entrywise steps use
    const auto number = static_cast<RealOf<V>>(size);
    if (size == 0) {
      for (Index block = 0; block < in.blocks(); ++block)
        std::copy_n(in.data(block, in.first()), in.size(), out.data(block, in.first()));
    } else if (diagonal == nullptr || !TakesEntrywiseSteps<A>) {
      Call{}(members(a), number, in, out);
    } else if constexpr (TakesEntrywiseSteps<A>) {
      Call{}(members(a), number * diagonal_on(diagonal, in, first), in, out);
    }
  };
  const Tiling tiling = separable_tiling(a, u.like());
  if constexpr (std::is_same_v<Number, Coefficient> && std::is_same_v<Call, InverseResolventOnTile> &&
                ResolvesLanes<A, V>) {
    const auto on_lanes = [&a](RealOf<V> size) { return members(a).conjugate_prox_lanes(size); };
    // The gradients of an image, of a volume, and of three coupled channels.
    const Index blocks = blocks_of(a);
    if (members(a).works_on_lanes() && u.summands().size() == 2 && (blocks == 2 || blocks == 3 || blocks == 6))
      return transform_in_registers<2, 3, 6>(u, tiling, step.size, on_lanes, kernel);
  } else if constexpr (std::is_same_v<Number, Coefficient> && WorksInRegisters<A, V>) {
    const auto plain = [&a](auto size, const InputTile<V>& in, const OutputTile<V>& out) {
      Call{}(members(a), size, in, out);
    };
    if (u.summands().size() == 2)
      return transform_in_registers<Members<A>::blocks()>(u, tiling, step.size, on_lanes_of<RealOf<V>>(plain), kernel);
  }
  return transform_tiles(u, u.like(), tiling, step.size, kernel);
}

/// J[step A] u.
template <class A, class Number, template <class> class Expr, class V>
Expr<V> resolved(const A& a, const BasicStep<Number>& step, const Expr<V>& u) {
  if constexpr (ResolvesTiles<A, V, ResolventOnTile>) {
    if constexpr (requires { members(a).record_prox(step.size, u); })
      if (step.diagonal == nullptr) return materialize(members(a).record_prox(step.size, u));
    return resolved_on_tiles<ResolventOnTile>(a, step, u);
  } else {
    static_assert(MaximallyMonotone<A, V>,
                  "a part needs a const member prox(step, x, out), or resolvent, for this problem's vectors");
    const auto kernel = [&a, &accuracy = u.plan().accuracy](Accumulator size, const V& in, V& out) {
      if (size == 0)
        out = in;
      else
        call_resolvent(a, size, in, out, accuracy);
    };
    return transform_whole(u, u.like(), step.size, kernel);
  }
}

/// J[step A^-1] u.
template <class A, class Number, template <class> class Expr, class V>
Expr<V> inverse_resolved(const A& a, const BasicStep<Number>& step, const Expr<V>& u) {
  if constexpr (ResolvesTiles<A, V, InverseResolventOnTile>) {
    return resolved_on_tiles<InverseResolventOnTile>(a, step, u);
  } else if constexpr (HasInverseResolvent<A, V>) {
    const auto kernel = [&a, &accuracy = u.plan().accuracy](Accumulator size, const V& in, V& out) {
      if (size == 0)
        out = in;
      else  // the step turns a length among the points into one among the duals
        call_inverse_resolvent(a, size, in, out, {accuracy.fraction, accuracy.length * static_cast<double>(size)});
    };
    return transform_whole(u, u.like(), step.size, kernel);
  } else {
    const auto inverse = step.inverse();
    return by_moreau(step, inverse, u, [&](const Expr<V>& argument) { return resolved(a, inverse, argument); }) +
           if_zero(step.size) * u;
  }
}

/// C x.
template <class C, template <class> class Expr, class V>
Expr<V> mapped(const C& c, const Expr<V>& x) {
  if constexpr (requires { members(c).record_gradient(x); }) {
    return members(c).record_gradient(x);
  } else if constexpr (MapsTiles<C, V>) {
    return transform_tiles(
        x, x.like(), separable_tiling(c, x.like()), 0,
        [&c](Accumulator, const InputTile<V>& in, const OutputTile<V>& out) { MapOnTile{}(members(c), in, out); });
  } else {
    static_assert(MonotoneMap<C, V>,
                  "a part in C needs a const member gradient(x, out), or evaluate, for this problem's vectors");
    return transform_whole(x, x.like(), 0, [&c](Accumulator, const V& in, V& out) { call_map(c, in, out); });
  }
}

}  // namespace opsplit::detail
