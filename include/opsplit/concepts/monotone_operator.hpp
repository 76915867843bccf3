#pragma once

#include <Eigen/Core>

#include "opsplit/concepts/function.hpp"
#include "opsplit/concepts/tile.hpp"
#include "opsplit/concepts/traits.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit {

/// Has `resolvent`, `evaluate` or a function's members, for whatever vectors.
template <class A>
concept AnyMonotoneOperator = detail::roles<A>.backward() || detail::roles<A>.forward();

namespace detail {

template <class A, class V>
concept ExactResolvent =
    requires(const A& a, RealOf<V> step, const V& x, V& out) { members(a).resolvent(step, x, out); };

template <class A, class V>
concept InexactResolvent =
    requires(const A& a, RealOf<V> step, const V& x, V& out) { members(a).resolvent(step, x, out, step); };

}  // namespace detail

/// An operator with `resolvent(step, x, out)`: out = (Id + step A)^-1 x. One that iterates takes a fourth argument,
/// the distance from the exact answer that it may leave. A proximable function stands for its subdifferential.
///
/// Optional: `inverse_resolvent(step, x, out)`.
template <class A, class V = Eigen::VectorXd>
concept MaximallyMonotone =
    HilbertVector<V> && (detail::ExactResolvent<A, V> || detail::InexactResolvent<A, V> || Proximable<A, V>);

namespace detail {

template <class A, class V>
concept Inexact = InexactResolvent<A, V> || InexactProx<A, V>;

/// The smallest error, relative to its argument, that an inner iteration is asked for.
template <class V>
inline constexpr double finest_accuracy = 16 * epsilon_of<V>;

/// The error that a resolvent with an inner iteration may leave: this fraction of its argument's norm, or of
/// `length` if that is less, since a long step makes the argument far larger than the answer.
struct Accuracy {
  double fraction = 0;
  double length = infinity;

  template <class V>
  RealOf<V> tolerance_at(const V& x) const {
    const auto norm = static_cast<double>(length_of(x));
    const double size = norm > 0 ? std::min(norm, length) : length < infinity ? length : 1;
    return static_cast<RealOf<V>>(std::max(fraction * size, finest_accuracy<V> * norm));
  }
};

/// out = J[step A] x.
template <class V, MaximallyMonotone<V> A>
[[gnu::noinline]] void call_resolvent(const A& a, Accumulator size, const V& x, V& out, Accuracy accuracy = {}) {
  const auto step = static_cast<RealOf<V>>(size);
  if constexpr (Inexact<A, V>) {
    const RealOf<V> tolerance = accuracy.tolerance_at(x);
    if constexpr (InexactResolvent<A, V>)
      members(a).resolvent(step, x, out, tolerance);
    else
      members(a).prox(step, x, out, tolerance);
  } else if constexpr (ExactResolvent<A, V>) {
    members(a).resolvent(step, x, out);
  } else {
    members(a).prox(step, x, out);
  }
}

template <class A, class V>
concept HasInverseResolvent = requires(const A& a, RealOf<V> step, const V& x, V& out) {
  members(a).inverse_resolvent(step, x, out);
} || requires(const A& a, RealOf<V> step, const V& x, V& out) { members(a).conjugate_prox(step, x, out); };

/// out = J[step A^-1] x, by the member that A has for it. The accuracy is for a `conjugate_prox` that
/// iterates, and only where the resolvent does too, since the residual counts no other error.
template <class V, HasInverseResolvent<V> A>
[[gnu::noinline]] void call_inverse_resolvent(const A& a, Accumulator size, const V& x, V& out,
                                              [[maybe_unused]] Accuracy accuracy = {}) {
  const auto step = static_cast<RealOf<V>>(size);
  if constexpr (Inexact<A, V> && requires { members(a).conjugate_prox(step, x, out, step); }) {
    if (accuracy.fraction > 0) {
      members(a).conjugate_prox(step, x, out, accuracy.tolerance_at(x));
      return;
    }
  }
  if constexpr (requires { members(a).inverse_resolvent(step, x, out); })
    members(a).inverse_resolvent(step, x, out);
  else
    members(a).conjugate_prox(step, x, out);
}

// The same two on tiles. Each is callable exactly when the operator has opted in.

struct ResolventOnTile {
  auto operator()(const auto& a, const auto&... arguments) const -> decltype(a.resolvent_tile(arguments...)) {
    return a.resolvent_tile(arguments...);
  }
  auto operator()(const auto& f, const auto&... arguments) const -> decltype(f.prox_tile(arguments...)) {
    return f.prox_tile(arguments...);
  }
};

struct InverseResolventOnTile {
  auto operator()(const auto& a, const auto&... arguments) const -> decltype(a.inverse_resolvent_tile(arguments...)) {
    return a.inverse_resolvent_tile(arguments...);
  }
  auto operator()(const auto& f, const auto&... arguments) const -> decltype(f.conjugate_prox_tile(arguments...)) {
    return f.conjugate_prox_tile(arguments...);
  }
};

template <class A, class V, class Call>
concept ResolvesTiles = Tileable<V> && std::invocable<Call, Members<A>, RealOf<V>, InputTile<V>, OutputTile<V>>;

/// With `static constexpr bool takes_entrywise_steps = true`, an operator's tile members also take an Eigen array
/// as the step, which lets a badly scaled problem be equilibrated.
template <class A>
concept TakesEntrywiseSteps = bool(Members<A>::takes_entrywise_steps);

}  // namespace detail
}  // namespace opsplit
