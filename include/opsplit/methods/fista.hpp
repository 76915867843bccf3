#pragma once

#include <cstdint>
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

/// How the one term of a problem can join A in a single prox.
enum class JointProx : std::uint8_t {
  none,
  orthogonal,  ///< A is absent, and the term is g(W x - r) with W* W = W W* = Id.
  clipped,     ///< A is a box and the term an l1 norm of x, whose prox is then clipped to the box.
};

/// An operator that does not declare itself orthogonal is probed; one that may change, only if `is_fixed`.
JointProx joint_prox_of(const ProblemGraph& graph, bool is_fixed);

/// The graph has no term, or one with a `JointProx`.
Algorithm& make_algorithm(const MethodContext& context, const Fista& method);

template <>
struct MethodTraits<Fista> {
  static constexpr std::string_view name = "fista";
  template <class P>
  static constexpr bool solves =
      Unwrapped<P>::is_minimization && CocoerciveProblem<P> && std::tuple_size_v<decltype(Unwrapped<P>::terms)> == 0;

  static Refusal refusal(const ProblemGraph& graph) {
    return first_of(needs_smooth_functions(graph),
                    first_at_fault(graph.rows, "it needs smooth parts and one prox, with no term", "is one",
                                   [](const OperatorNode::Properties& /*part*/) { return true; }));
  }

  static bool equilibrates(const Fista& method) { return !method.tau; }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/fista.ipp"
#endif
