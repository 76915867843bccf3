#pragma once

#include <string>

#include "opsplit/detail/graph/problem_graph.hpp"

// What methods need of a problem. Each function gives the reason why the problem falls short, or else nothing. For a
// typed problem and a named method, solve/mistakes.hpp says the same at compile time.

namespace opsplit::detail {

using Refusal = std::string;

/// `need`, and the first of these rows for which is_at_fault(properties) holds.
OPSPLIT_COLD inline Refusal first_at_fault(const List<Row>& rows, const char* need, const char* fault,
                                           FunctionRef<bool(const OperatorNode::Properties&)> is_at_fault) {
  for (const Row& row : rows)
    if (is_at_fault(row.B->properties)) return need + (", but " + ProblemGraph::name_of(row)) + ' ' + fault;
  return {};
}

OPSPLIT_COLD inline Refusal needs_cocoercive(const ProblemGraph& graph) {
  return first_at_fault(graph.forward, "it needs a cocoercive C", "is only monotone: take ForwardBackwardForward",
                        [](const OperatorNode::Properties& part) { return !part.is_cocoercive; });
}

inline Refusal needs_functions(const ProblemGraph& graph) {
  return graph.is_minimization ? "" : "it needs functions: minimize, not inclusion";
}

inline Refusal needs_smooth_functions(const ProblemGraph& graph) {
  return graph.is_minimization ? needs_cocoercive(graph) : needs_functions(graph);
}

inline Refusal first_of(const Refusal& first, const Refusal& second) { return first.empty() ? second : first; }

}  // namespace opsplit::detail
