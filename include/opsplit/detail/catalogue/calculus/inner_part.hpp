#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/catalogue/calculus/operand.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/catalogue/weights.hpp"
#include "opsplit/detail/plan/computed.hpp"

// How a rule of the calculus calls the part inside it, on a whole vector or on a tile. The calls look through weights,
// conjugates and subdifferentials, which have no tiles of their own and would hide a tolerance.

namespace opsplit::detail {

/// What a part can do with one type of vector or tile.
struct Abilities {
  bool resolve = true;
  bool exact = true;  ///< Its resolvent takes no tolerance.
  bool map = true;
  bool value = true;
  bool conjugate_value = true;

  constexpr Abilities operator&(const Abilities& other) const {
    return {resolve && other.resolve, exact && other.exact, map && other.map, value && other.value,
            conjugate_value && other.conjugate_value};
  }
  constexpr Abilities only_if(bool condition) const {
    return *this & Abilities{condition, true, condition, condition, condition};
  }
};

inline constexpr Abilities no_abilities = Abilities{}.only_if(false);

template <class A, class V>
inline constexpr Abilities abilities{MaximallyMonotone<A, V>, !Inexact<Innermost<A>, V>, MonotoneMap<A, V>,
                                     HasValue<A, V>, HasConjugateValue<A, V>};

template <class Call, class A, class Scalar>
concept ResolvesTile =
    std::invocable<Call, Members<Innermost<A>>, NumberFor<Tile<const Scalar>>, Tile<const Scalar>, Tile<Scalar>>;

template <class A, class Scalar>
inline constexpr Abilities abilities<A, Tile<const Scalar>>{
    .resolve = ResolvesTile<ResolventOnTile, A, Scalar> && ResolvesTile<InverseResolventOnTile, A, Scalar>,
    .map = roles<A>.forward() && std::invocable<MapOnTile, Members<Innermost<A>>, Tile<const Scalar>, Tile<Scalar>>,
    .value = false,
    .conjugate_value = false};

inline Accuracy within(Accumulator tolerance) {
  return {.fraction = tolerance > 0 ? 1.0 : 0.0, .length = static_cast<double>(tolerance)};
}

/// out = J[step A] x, or J[step A^-1] x if `Inverse`, to within `tolerance` if A iterates.
template <bool Inverse, class A, class X, class Out>
void resolve_part(const A& a, const auto& step, const X& x, Out& out, Accumulator tolerance = 0) {
  if constexpr (Wrapper<A>) {
    constexpr bool inverse = Inverse != is_conjugated<A>;
    const auto weights = weights_of<NumberFor<X>>(a, Inverse);
    if (weights.step == 0) {
      assign(out, weights.result == 0 ? 0 : 1, x);
    } else if (!scales_argument<A, Inverse>) {
      resolve_part<inverse>(innermost(a), step * weights.step, x, out, tolerance);
    } else if constexpr (scales_argument<A, Inverse>) {
      const auto u = temporary_like(x);
      assign(*u, weights.argument, x);
      resolve_part<inverse>(innermost(a), step * weights.step, as_input(u), out, tolerance * weights.argument);
      assign(out, weights.result, out);
    }
  } else if constexpr (!HilbertVector<X>) {
    std::conditional_t<Inverse, InverseResolventOnTile, ResolventOnTile>{}(members(a), step, x, out);
  } else if constexpr (Inverse && HasInverseResolvent<A, X>) {
    call_inverse_resolvent(a, step, x, out, within(tolerance));
  } else if constexpr (Inverse) {
    const auto resolvent = [&](Accumulator size, const X& u, X& result) {
      call_resolvent(a, size, u, result, within(tolerance * size));
    };
    const Accumulator inverse_step = 1 / Accumulator{step};
    out = by_moreau(Accumulator{step}, inverse_step, Computed<X>(x), [&](const Computed<X>& u) {
            return transform_whole(u, x, inverse_step, resolvent);
          }).value();
  } else {
    call_resolvent(a, step, x, out, within(tolerance));
  }
}

/// out = C x.
template <class C, class X, class Out>
void map_part(const C& c, const X& x, Out& out) {
  if constexpr (is_instance<Unwrapped<C>, Scaled>) {
    map_part(innermost(c), x, out);
    assign(out, weights_of<NumberFor<X>>(c, false).value, out);
  } else if constexpr (HilbertVector<X>) {
    call_map(c, x, out);
  } else {
    MapOnTile{}(members(c), x, out);
  }
}

/// f(x), or f*(x) if `Dual`.
template <bool Dual, class F, class V>
Accumulator value_of_part(const F& f, const V& x) {
  if constexpr (Wrapper<F>) {
    constexpr bool dual = Dual != is_conjugated<F>;
    const auto weights = weights_of<Accumulator>(f, Dual);
    if (weights.value == 0) return weights.result == 0 ? indicator(length_of(x) == 0) : 0;
    if (weights.argument == 1) return weights.value * value_of_part<dual>(innermost(f), x);
    return weights.value * value_of_part<dual>(innermost(f), (weights.argument * Computed<V>(x)).value());
  } else if constexpr (Dual) {
    return members(f).conjugate_value(x);
  } else {
    return members(f).value(x);
  }
}

/// The same for an x computed from numbers of size `magnitude`, whose rounding may have pushed it out of the domain.
/// A prox with a vanishing step then brings it back.
template <bool Dual, class F, class V>
Accumulator value_near(const F& f, const V& x, Accumulator magnitude) {
  const Accumulator value = value_of_part<Dual>(f, x);
  if constexpr (Proximable<F, V>) {
    if (std::isinf(value)) {
      constexpr Accumulator least = std::numeric_limits<RealOf<V>>::min() / epsilon_of<V>;
      const Accumulator doubt = 32 * epsilon_of<V> * magnitude;
      const Accumulator reach = std::min<Accumulator>(doubt, epsilon_of<V>) / 32;
      const Temporary<V> nearest(x);
      resolve_part<Dual>(f, std::max(reach * reach, least), x, *nearest);
      if (distance_between(x, *nearest) <= doubt) return value_of_part<Dual>(f, *nearest);
    }
  }
  return value;
}

}  // namespace opsplit::detail
