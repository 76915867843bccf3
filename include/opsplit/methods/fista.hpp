#pragma once

#include <optional>
#include <string_view>
#include <tuple>

#include "opsplit/methods/method.hpp"

namespace opsplit {

/// Accelerated forward-backward, for a minimisation with no term: min f(x) + h(x), with f by its prox and h by its
/// gradient. It applies each operator and its adjoint once per iteration.
struct Fista {
  /// A fixed step, at most 1 / mu. If not given, each step follows the curvature along the last, and may be far longer.
  std::optional<double> tau{};
  /// Drops the momentum whenever it points uphill, which gives a linear rate near a strict minimum.
  bool restarts = true;
};

namespace detail {

/// The graph has no term, or one for which `can_fold_term` holds.
Algorithm& make_algorithm(const MethodContext& context, const Fista& method);

/// Whether A is absent and the one term is g(W x - r) with W* W = W W* = Id, so that it has a prox and can stand for A.
bool can_fold_term(const ProblemGraph& graph);

template <>
struct MethodTraits<Fista> {
  static constexpr std::string_view name = "fista";
  template <class P>
  static constexpr bool solves =
      Unwrapped<P>::is_minimization && CocoerciveProblem<P> && std::tuple_size_v<decltype(Unwrapped<P>::terms)> == 0;
  static bool equilibrates(const Fista& method) { return !method.tau; }

  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& /*problem*/, const Fista& method) {
    return make_algorithm(context, method);
  }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/fista.ipp"
#endif
