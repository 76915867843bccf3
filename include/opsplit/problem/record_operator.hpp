#pragma once

#include <Eigen/Core>
#include <concepts>
#include <type_traits>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/functions/conjugate.hpp"
#include "opsplit/functions/scaled.hpp"
#include "opsplit/monotone/subdifferential.hpp"
#include "opsplit/spaces/plan/fused_transform.hpp"
#include "opsplit/spaces/plan/step.hpp"

// Monotone operators in a plan's formulas. Weights and Moreau's identity become coefficients of the sums around the
// call, so they cost no loop and no buffer of their own.

namespace opsplit::detail {

template <class T>
concept Wrapper = is_instance<T, Scaled> || is_instance<T, Conjugate> || is_instance<T, Subdifferential>;

/// Whether the operator at the heart of A iterates.
template <class A, class V>
inline constexpr bool iterates = Inexact<A, V>;
template <class A, class V>
  requires Wrapper<Unwrapped<A>>
inline constexpr bool iterates<A, V> = iterates<decltype(Unwrapped<A>::inner), V>;

/// Has its conjugate's prox on registers too, as `FusedTransform` needs it, and takes no entrywise steps.
template <class A, class V>
concept ResolvesLanes =
    std::floating_point<ScalarOf<V>> && requires(const A& a, RealOf<V> step) { members(a).conjugate_prox_lanes(step); };

template <class A, class V, class Medium>
typename Medium::Number weight_of(const A& scaled, const Form<V, Medium>& /*in*/) {
  if constexpr (std::is_same_v<Medium, Plan>)
    return unwrap(scaled).weight.coefficient();
  else
    return unwrap(scaled).weight.value();
}

/// A step of zero, which a weight of zero gives, leaves its argument as it is.
template <class Call, class A, class V, class Medium>
Form<V, Medium> resolved_on_tiles(const A& a, const StepIn<Medium>& step, const Form<V, Medium>& u) {
  const auto kernel = [=, &a](Wide size, const InputTile<V>& in, const OutputTile<V>& out) {
    const auto number = static_cast<RealOf<V>>(size);
    if (size == 0) {
      for (Index block = 0; block < in.blocks(); ++block) out.block(block) = in.block(block);
      return;
    }
    if constexpr (TakesEntrywiseSteps<A>) {
      if (step.diagonal != nullptr) {
        Call{}(members(a), number * diagonal_on(step.diagonal, in), in, out);
        return;
      }
    }
    Call{}(members(a), number, in, out);
  };
  const Tiling tiling = separable_tiling(a, u.like());
  if constexpr (std::is_same_v<Medium, Plan> && std::is_same_v<Call, InverseResolventOnTile> && ResolvesLanes<A, V>) {
    const auto on_lanes = [&a](RealOf<V> size) { return members(a).conjugate_prox_lanes(size); };
    if (members(a).works_on_lanes() && FusedStatement::takes(blocks_of(a), u.summands().size()))
      return transform_in_registers(u, tiling, step.size, on_lanes, kernel);
  }
  return transform_tiles(u, u.like(), tiling, step.size, kernel);
}

template <class A, class V, class Medium>
Form<V, Medium> inverse_resolved(const A& a, const StepIn<Medium>& step, const Form<V, Medium>& u);

/// J[step A] u.
template <class A, class V, class Medium>
Form<V, Medium> resolved(const A& a, const StepIn<Medium>& step, const Form<V, Medium>& u) {
  using T = Unwrapped<A>;
  if constexpr (!Present<A>) {
    return u.is_short() ? u : hold(u);
  } else if constexpr (is_instance<T, Scaled>) {
    return resolved(unwrap(a).inner, step.times(weight_of(a, u)), u);
  } else if constexpr (is_instance<T, Conjugate>) {
    return inverse_resolved(unwrap(a).inner, step, u);
  } else if constexpr (is_instance<T, Subdifferential>) {
    return resolved(unwrap(a).inner, step, u);
  } else if constexpr (ResolvesTiles<A, V, ResolventOnTile>) {
    if constexpr (requires { members(a).record_prox(step.size, u); })
      if (step.diagonal == nullptr) return hold(members(a).record_prox(step.size, u));
    return resolved_on_tiles<ResolventOnTile>(a, step, u);
  } else {
    static_assert(MaximallyMonotone<A, V>,
                  "a part needs a const member prox(step, x, out), or resolvent, for this problem's vectors");
    return transform_whole(u, u.like(), step.size, [&a, &plan = u.plan()](Wide size, const V& in, V& out) {
      if (size == 0)
        out = in;
      else
        call_resolvent(a, size, in, out, plan.accuracy);
    });
  }
}

/// J[step A^-1] u.
template <class A, class V, class Medium>
Form<V, Medium> inverse_resolved(const A& a, const StepIn<Medium>& step, const Form<V, Medium>& u) {
  using T = Unwrapped<A>;
  if constexpr (!Present<A>) {
    return Form<V, Medium>::zero(u.plan(), u.like());
  } else if constexpr (is_instance<T, Scaled>) {
    const auto weight = weight_of(a, u);
    return weight * inverse_resolved(unwrap(a).inner, step.times(reciprocal(weight)), reciprocal(weight) * u);
  } else if constexpr (is_instance<T, Conjugate>) {
    return resolved(unwrap(a).inner, step, u);
  } else if constexpr (is_instance<T, Subdifferential>) {
    return inverse_resolved(unwrap(a).inner, step, u);
  } else if constexpr (ResolvesTiles<A, V, InverseResolventOnTile>) {
    return resolved_on_tiles<InverseResolventOnTile>(a, step, u);
  } else if constexpr (HasInverseResolvent<A, V>) {
    return transform_whole(u, u.like(), step.size, [&a, &plan = u.plan()](Wide size, const V& in, V& out) {
      // The step turns a length among the points into one among the duals.
      const Accuracy accuracy{plan.accuracy.fraction, plan.accuracy.length * static_cast<double>(size)};
      if (size == 0)
        out = in;
      else
        call_inverse_resolvent(a, size, in, out, accuracy);
    });
  } else {
    // Held, so that the subtraction gives exact zeros where the resolvent leaves its argument alone.
    const Form<V, Medium> argument = hold(u / step);
    return step * hold(argument - resolved(a, step.inverse(), argument)) + if_zero(step.size) * u;
  }
}

/// C x.
template <class C, class V, class Medium>
Form<V, Medium> mapped(const C& c, const Form<V, Medium>& x) {
  if constexpr (is_instance<Unwrapped<C>, Scaled>) {
    return weight_of(c, x) * mapped(unwrap(c).inner, x);
  } else if constexpr (requires { members(c).record_gradient(x); }) {
    return members(c).record_gradient(x);
  } else if constexpr (MapsTiles<C, V>) {
    return transform_tiles(
        x, x.like(), separable_tiling(c, x.like()), 0,
        [&c](Wide /*unused*/, const auto& in, const auto& out) { MapOnTile{}(members(c), in, out); });
  } else {
    static_assert(MonotoneMap<C, V>,
                  "a part in C needs a const member gradient(x, out), or evaluate, for this problem's vectors");
    return transform_whole(x, x.like(), 0, [&c](Wide /*unused*/, const V& in, V& out) { call_map(c, in, out); });
  }
}

}  // namespace opsplit::detail
