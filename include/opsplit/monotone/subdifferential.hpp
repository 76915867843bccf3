#pragma once

#include <utility>

#include "opsplit/concepts/function.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/spaces/own.hpp"

namespace opsplit {
namespace detail {

template <class F>
struct Subdifferential {
  using OpsplitPotential = F;
  static constexpr bool is_indicator = Indicator<F>;
  static constexpr bool takes_entrywise_steps = TakesEntrywiseSteps<F>;

  F inner;

  template <class V>
    requires Proximable<F, V>
  void resolvent(RealOf<V> step, const V& x, V& out) const {
    call_resolvent(inner, step, x, out);
  }

  double strong_convexity() const { return strong_convexity_of(inner); }
  auto domain() const { return declared_domain(inner); }
  void validate(const HilbertVector auto& x) const { detail::validate(inner, x); }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// The subdifferential of a proximable function.
template <AnyFunction F>
  requires(detail::roles<F>.prox)
auto subdifferential(F&& f) {
  return detail::Subdifferential<detail::Owned<F>>{detail::own(std::forward<F>(f))};
}

/// The normal cone of a closed convex set, given as its indicator: a function whose prox is the projection.
template <AnyFunction F>
  requires(detail::roles<F>.prox)
auto normal_cone(F&& indicator) {
  return subdifferential(std::forward<F>(indicator));
}

}  // namespace opsplit
