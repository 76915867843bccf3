#pragma once

#include "opsplit/concepts/team.hpp"
#include "opsplit/problem/point.hpp"

namespace opsplit::detail {

/// The team of an operator with distributed rows, or of the first such within a product, sum or multiple.
template <class L>
Team* team_within(const L& op) {
  Team* team = nullptr;
  if constexpr (requires { unwrap(op).team(); }) team = unwrap(op).team();
  if constexpr (requires { unwrap(op).L; }) team = team_within(unwrap(op).L);
  if constexpr (requires { unwrap(op).K; }) team = team != nullptr ? team : team_within(unwrap(op).K);
  return team;
}

/// The ranks that solve a problem in the space of x together; null if there is nothing distributed in it. It neither
/// throws nor communicates.
template <class P, class V>
Team* team_for(const P& problem, const V& x) {
  Team* team = team_of(x);
  const auto look = [&](const auto& part) { team = team != nullptr ? team : team_within(part.L); };
  for_each_part(look, problem.forward);
  for_each_part(
      [&]<class Term>(const Term& term) {
        look(term);
        if constexpr (HasParallelSum<Term>) {
          look(term.outer.first);
          look(term.outer.second);
        }
      },
      problem.terms);
  return team;
}

}  // namespace opsplit::detail
