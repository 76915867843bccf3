#pragma once

#include <concepts>
#include <utility>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"

// Monotone operators from callables.

namespace opsplit {
namespace detail {

template <class Resolvent>
struct LambdaMonotone {
  Resolvent call;

  template <class... Arguments>
    requires std::invocable<const Resolvent&, Arguments...>
  void resolvent(Arguments&&... arguments) const {
    call(std::forward<Arguments>(arguments)...);
  }

  OPSPLIT_CALLABLE
};

template <class Evaluate>
struct LambdaMap {
  Evaluate call;

  template <class V>
    requires std::invocable<const Evaluate&, const V&, V&>
  void evaluate(const V& x, V& out) const {
    call(x, out);
  }

  OPSPLIT_CALLABLE
};

template <class Evaluate>
struct LambdaLipschitz : LambdaMap<Evaluate> {
  double mu;

  double lipschitz_constant() const { return mu; }

  OPSPLIT_CALLABLE
};

template <class Evaluate>
struct LambdaCocoercive : LambdaMap<Evaluate> {
  double beta;

  double cocoercivity() const { return beta; }

  OPSPLIT_CALLABLE
};

template <class Map, class Differentiate>
struct WithJacobian : Map {
  Differentiate differentiate;

  template <class V>
    requires std::invocable<const Differentiate&, const V&>
  auto jacobian(const V& x) const {
    return differentiate(x);
  }

  template <class V>
    requires std::invocable<const Differentiate&, const V&, const V&, V&>
  void apply_jacobian(const V& x, const V& direction, V& out) const {
    differentiate(x, direction, out);
  }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// A maximally monotone operator from its resolvent(step, x, out), or resolvent(step, x, out, tolerance).
template <std::move_constructible Resolvent>
auto maximally_monotone(Resolvent resolvent) {
  return detail::LambdaMonotone<Resolvent>{std::move(resolvent)};
}

/// A monotone map with |Cx - Cy| <= mu |x - y|, from evaluate(x, out). It needs `ForwardBackwardForward`.
template <std::move_constructible Evaluate>
auto lipschitz(double mu, Evaluate evaluate) {
  detail::LambdaLipschitz<Evaluate> map{{std::move(evaluate)}, mu};
  detail::constant_of(map);
  return map;
}

/// The same when mu is not known. `ForwardBackwardForward` then backtracks.
template <std::move_constructible Evaluate>
auto lipschitz(Evaluate evaluate) {
  return detail::LambdaMap<Evaluate>{std::move(evaluate)};
}

/// A map with <Cx - Cy, x - y> >= beta |Cx - Cy|^2, from evaluate(x, out).
template <std::move_constructible Evaluate>
auto cocoercive(double beta, Evaluate evaluate) {
  detail::LambdaCocoercive<Evaluate> map{{std::move(evaluate)}, beta};
  detail::constant_of(map);
  return map;
}

/// A map with its derivative, for Newton's method: jacobian(x) returns an Eigen matrix, or jacobian(x, direction, out)
/// multiplies by it.
template <AnyMonotoneOperator Map, std::move_constructible Jacobian>
  requires(detail::roles<Map>.forward())
auto with_jacobian(Map map, Jacobian jacobian) {
  return detail::WithJacobian<Map, Jacobian>{{std::move(map)}, std::move(jacobian)};
}

}  // namespace opsplit
