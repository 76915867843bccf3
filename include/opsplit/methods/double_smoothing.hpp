#pragma once

#include <optional>
#include <string_view>

#include "opsplit/methods/method.hpp"

namespace opsplit {

/// Boţ and Hendrich's double smoothing: Nesterov's method on the dual of a *nearby* problem, which has
/// rho |u|^2 / 2 added to F and mu |w|^2 / 2 to G, and then G smoothed by kappa. It ends as
/// `Status::converged_nearby`, never as `converged`.
///
/// A constant that is not given is `distance` in the problem's own scales, or all but zero where the problem declares
/// the property already: rho for the strong convexity of A, and mu for that of all terms.
struct DoubleSmoothing {
  /// The error falls in proportion to it, and the iterations grow like its reciprocal.
  double distance = 3e-3;
  std::optional<double> rho{};
  std::optional<double> mu{};
  std::optional<double> kappa{};
};

namespace detail {

Algorithm& make_algorithm(const MethodContext& context, const DoubleSmoothing& method);

template <>
struct MethodTraits<DoubleSmoothing> {
  static constexpr std::string_view name = "ds";
  static constexpr bool resolves_c = true;

  template <class P>
  static constexpr bool solves = Unwrapped<P>::is_minimization && all_proximable<decltype(Unwrapped<P>::forward)>;

  static Refusal refusal(const ProblemGraph& graph) {
    return first_of(needs_functions(graph),
                    first_at_fault(graph.forward, "it needs a prox of each function", "has none",
                                   [](const OperatorNode::Properties& part) { return !part.has_resolvent; }));
  }

  static bool equilibrates(const DoubleSmoothing& /*method*/) { return false; }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/double_smoothing.ipp"
#endif
