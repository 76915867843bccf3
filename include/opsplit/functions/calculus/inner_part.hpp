#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/functions/calculus/operand.hpp"
#include "opsplit/functions/conjugate.hpp"
#include "opsplit/functions/scaled.hpp"
#include "opsplit/monotone/subdifferential.hpp"

// How a rule of the calculus calls the part inside it, on a whole vector or on a tile. The calls look through weights,
// conjugates and subdifferentials, which have no tiles of their own and would hide a tolerance.

namespace opsplit::detail {

template <class A>
concept Transparent = is_instance<Unwrapped<A>, Scaled> || is_instance<Unwrapped<A>, Conjugate> ||
                      is_instance<Unwrapped<A>, Subdifferential>;

template <class A>
const auto& innermost(const A& a) {
  if constexpr (Transparent<A>)
    return innermost(unwrap(a).inner);
  else
    return a;
}

template <class A>
using Innermost = std::remove_cvref_t<decltype(innermost(std::declval<const A&>()))>;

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

inline Accuracy within(Wide tolerance) {
  return {.fraction = tolerance > 0 ? 1.0 : 0.0, .length = static_cast<double>(tolerance)};
}

/// out = J[step A] x, or J[step A^-1] x if `Inverse`, to within `tolerance` if A iterates.
template <bool Inverse, class A, class X, class Out>
void resolve_part(const A& a, const auto& step, const X& x, Out& out, Wide tolerance = 0) {
  if constexpr (is_instance<Unwrapped<A>, Scaled>) {
    const auto weight = static_cast<NumberFor<X>>(unwrap(a).weight.value());
    if (weight == 0) {
      assign(out, Inverse ? 0 : 1, x);
    } else if constexpr (Inverse) {
      const auto u = temporary_like(x);
      assign(*u, 1 / weight, x);
      resolve_part<true>(unwrap(a).inner, step / weight, as_input(u), out, tolerance / weight);
      assign(out, weight, out);
    } else {
      resolve_part<false>(unwrap(a).inner, step * weight, x, out, tolerance);
    }
  } else if constexpr (Transparent<A>) {
    resolve_part<Inverse != is_instance<Unwrapped<A>, Conjugate>>(unwrap(a).inner, step, x, out, tolerance);
  } else if constexpr (!HilbertVector<X>) {
    std::conditional_t<Inverse, InverseResolventOnTile, ResolventOnTile>{}(members(a), step, x, out);
  } else if constexpr (Inverse && HasInverseResolvent<A, X>) {
    call_inverse_resolvent(a, step, x, out, within(tolerance));
  } else if constexpr (Inverse) {
    const Temporary<X> u(x);
    assign(*u, 1 / Wide{step}, x);
    resolve_part<false>(a, 1 / Wide{step}, *u, out, tolerance / step);
    assign(out, step, *u, -step, out);
  } else {
    call_resolvent(a, step, x, out, within(tolerance));
  }
}

/// out = C x.
template <class C, class X, class Out>
void map_part(const C& c, const X& x, Out& out) {
  if constexpr (is_instance<Unwrapped<C>, Scaled>) {
    map_part(unwrap(c).inner, x, out);
    assign(out, unwrap(c).weight.value(), out);
  } else if constexpr (HilbertVector<X>) {
    call_map(c, x, out);
  } else {
    MapOnTile{}(members(c), x, out);
  }
}

/// f(x), or f*(x) if `Dual`.
template <bool Dual, class F, class V>
Wide value_of_part(const F& f, const V& x) {
  if constexpr (Dual && is_instance<Unwrapped<F>, Scaled>) {
    if (const Wide weight = unwrap(f).weight.value(); weight > 0) {
      const Temporary<V> u(x);
      assign(*u, 1 / weight, x);
      return weight * value_of_part<true>(unwrap(f).inner, *u);
    }
  }
  if constexpr (Dual)
    return members(f).conjugate_value(x);
  else
    return members(f).value(x);
}

/// The same for an x computed from numbers of size `magnitude`, whose rounding may have pushed it out of the domain.
/// A prox with a vanishing step then brings it back.
template <bool Dual, class F, class V>
Wide value_near(const F& f, const V& x, Wide magnitude) {
  const Wide value = value_of_part<Dual>(f, x);
  if constexpr (Proximable<F, V>) {
    if (std::isinf(value)) {
      constexpr Wide least = std::numeric_limits<RealOf<V>>::min() / epsilon_of<V>;
      const Wide doubt = 32 * epsilon_of<V> * magnitude;
      const Wide reach = std::min<Wide>(doubt, epsilon_of<V>) / 32;
      const Temporary<V> nearest(x);
      resolve_part<Dual>(f, std::max(reach * reach, least), x, *nearest);
      if (distance_between(x, *nearest) <= doubt) return value_of_part<Dual>(f, *nearest);
    }
  }
  return value;
}

}  // namespace opsplit::detail
