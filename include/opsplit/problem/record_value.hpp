#pragma once

#include "opsplit/concepts/function.hpp"
#include "opsplit/functions/conjugate.hpp"
#include "opsplit/functions/scaled.hpp"
#include "opsplit/spaces/plan/reduction.hpp"
#include "opsplit/spaces/plan/transform.hpp"

// Values of functions in a plan's formulas. A value that the function cannot give is the constant NaN.

namespace opsplit::detail {

template <class F, class V, class Kernel>
Coefficient over_tiles(const F& f, const Form<V>& x, Fold fold, Kernel kernel) {
  SlotOf<V>& slot = x.slot();
  return reduce_tiles<ScalarOf<V>>(x.plan(), slot, slot, separable_tiling(f, x.like()), fold,
                                   [kernel](const auto& tile, const auto& /*same*/) -> Wide { return kernel(tile); });
}

template <class V, class Kernel>
Coefficient of_whole(const Form<V>& x, Kernel kernel) {
  SlotOf<V>& slot = x.slot();
  return reduce_whole(x.plan(), slot, slot, [kernel](const V& all, const V& /*same*/) -> Wide { return kernel(all); });
}

template <class F, class V>
Coefficient conjugate_value_of(const F& f, const Form<V>& p);

template <class F, class V>
Coefficient value_of(const F& f, const Form<V>& x) {
  if constexpr (!Present<F>)
    return 0;
  else if constexpr (is_instance<Unwrapped<F>, Scaled>)
    return unwrap(f).weight.coefficient() * value_of(unwrap(f).inner, x);
  else if constexpr (is_instance<Unwrapped<F>, Conjugate>)
    return conjugate_value_of(unwrap(f).inner, x);
  else if constexpr (requires { members(f).record_value(x); })
    return members(f).record_value(x);
  else if constexpr (requires(InputTile<V> tile) { members(f).value_tile(tile); })
    return over_tiles(f, x, Fold::sum, [&f](const auto& tile) { return members(f).value_tile(tile); });
  else if constexpr (HasValue<F, V>)
    return of_whole(x, [&f](const V& all) { return members(f).value(all); });
  else
    return not_a_number;
}

template <class F, class V>
Coefficient conjugate_value_of(const F& f, const Form<V>& p) {
  if constexpr (!Present<F>) {
    return infinity * norm_of(p);
  } else if constexpr (is_instance<Unwrapped<F>, Scaled>) {
    const Coefficient weight = unwrap(f).weight.coefficient();
    const Coefficient switched_off = if_zero(weight);
    const Coefficient of_zero = switched_off.is_constant(0) ? 0 : switched_off * conjugate_value_of(None{}, p);
    return weight * conjugate_value_of(unwrap(f).inner, 1 / weight * p) + of_zero;
  } else if constexpr (is_instance<Unwrapped<F>, Conjugate>) {
    return value_of(unwrap(f).inner, p);
  } else if constexpr (requires { members(f).record_conjugate_value(p); }) {
    return members(f).record_conjugate_value(p);
  } else if constexpr (requires(InputTile<V> tile) { members(f).conjugate_value_tile(tile); }) {
    return over_tiles(f, p, Fold::sum, [&f](const auto& tile) { return members(f).conjugate_value_tile(tile); });
  } else if constexpr (HasConjugateValue<F, V>) {
    return of_whole(p, [&f](const V& all) { return members(f).conjugate_value(all); });
  } else {
    return not_a_number;
  }
}

/// For a norm, by how much p must be divided to bring it into the domain of the conjugate. For any other function, 0.
template <class F, class V>
Coefficient dual_norm_of(const F& f, const Form<V>& p) {
  if constexpr (is_instance<Unwrapped<F>, Scaled>) {
    const Coefficient weight = unwrap(f).weight.coefficient();
    const Coefficient inner = dual_norm_of(unwrap(f).inner, p);
    return inner / weight + if_zero(weight) * (infinity * inner);
  } else if constexpr (requires(InputTile<V> tile) { members(f).dual_norm_tile(tile); }) {
    return over_tiles(f, p, Fold::maximum, [&f](const auto& tile) { return members(f).dual_norm_tile(tile); });
  } else if constexpr (HasDualNorm<F, V>) {
    return of_whole(p, [&f](const V& all) { return members(f).dual_norm(all); });
  } else {
    return 0;
  }
}

}  // namespace opsplit::detail
