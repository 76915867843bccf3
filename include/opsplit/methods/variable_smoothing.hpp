#pragma once

#include <optional>
#include <string_view>

#include "opsplit/methods/method.hpp"

namespace opsplit {

/// Boţ and Hendrich's variable smoothing: Nesterov's method with each nonsmooth function replaced by its Moreau
/// envelope of parameter 1 / (c k) in iteration k. Those functions must be Lipschitz. The residual falls like 1 / k,
/// so ask for few digits.
struct VariableSmoothing {
  /// Raise it if the error falls like 1 / k from the start, and lower it if x is slow to arrive. If not given, each
  /// function gets its own from the problem's scales.
  std::optional<double> c{};
};

namespace detail {

Algorithm& make_algorithm(const MethodContext& context, const VariableSmoothing& method);

template <>
struct MethodTraits<VariableSmoothing> {
  static constexpr std::string_view name = "vs";

  template <class P>
  static constexpr bool solves = Unwrapped<P>::is_minimization && CocoerciveProblem<P> && !has_indicator<Unwrapped<P>>;

  static Refusal refusal(const ProblemGraph& graph) {
    const auto constraint_in = [](const List<Row>& rows) {
      return first_at_fault(rows, "it needs Lipschitz functions or gradients, and no constraint", "is one",
                            [](const OperatorNode::Properties& part) { return part.is_indicator; });
    };
    return first_of(needs_smooth_functions(graph),
                    first_of(constraint_in({graph.backward}), constraint_in(graph.rows)));
  }

  static bool equilibrates(const VariableSmoothing& /*method*/) { return false; }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/variable_smoothing.ipp"
#endif
