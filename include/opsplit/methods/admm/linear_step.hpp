#pragma once

#include <cstddef>
#include <type_traits>
#include <vector>

#include "opsplit/problem/lifted.hpp"
#include "opsplit/problem/structure.hpp"
#include "opsplit/spaces/plan/storage.hpp"

namespace opsplit::detail {

/// H d = g, with H the sum of weight N* N over all rows: those of the terms, of A and of the parts of C. The
/// right-hand side is shaped like u, and the solution replaces it.
struct NormalEquations {
  NormalEquations(const Geometry& geometry, bool has_a, bool a_has_dual)
      : rows(rows_of(geometry, {has_a, true})), weights(rows.size()) {
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Coefficient weight = Coefficient::watching(weights[i]);
      if (rows[i].kind == Row::Kind::plain)
        steps.emplace_back(weight, geometry.terms[rows[i].part].metric);
      else if (rows[i].kind == Row::Kind::backward && a_has_dual)
        steps.push_back(Step(1 / weight, geometry.metric).inverse());
      else
        steps.emplace_back(weight);
    }
  }

  std::vector<Row> rows;
  std::vector<double> weights;
  Steps steps;  ///< The weights, times the diagonals of an equilibrated problem.
  Storage sides;
};

/// A way to solve them. It may add a little to H, which changes ADMM's path and not its limit.
class LinearSolver {
 public:
  LinearSolver() = default;
  LinearSolver(const LinearSolver&) = delete;
  LinearSolver& operator=(const LinearSolver&) = delete;
  virtual ~LinearSolver() = default;

  /// After a change of the operators. `weigh` follows.
  virtual void read_data() {}
  /// After a change of the weights.
  virtual void weigh() = 0;
  /// To within `accuracy` times the right-hand side, if it iterates. False if it met a non-finite value.
  virtual bool solve(double accuracy) = 0;
};

/// visit(L) for the operator of each row that is not a side of a parallel sum, and fork(L, K, M) for each that is.
template <class P, class Visit, class VisitFork>
void for_each_row_operator(const P& problem, const Visit& visit, const VisitFork& fork) {
  for_each_part(
      [&]<class Term>(const Term& term) {
        if constexpr (HasParallelSum<Term>)
          fork(term.L, term.outer.first.L, term.outer.second.L);
        else
          visit(term.L);
      },
      problem.terms);
  if constexpr (Present<decltype(problem.A)>) visit(IdentityOperator{});
  for_each_part([&](const auto& part) { visit(part.L); }, problem.forward);
}

/// Whether Test<operator> holds for all operators of a part, and Outer<L> for the L of a parallel sum.
template <template <class> class Test, template <class> class Outer = Test>
struct AllOperators {
  template <class Part>
  struct Of : Test<decltype(Part::L)> {};
  template <HasParallelSum Part>
  struct Of<Part> : std::conjunction<Outer<decltype(Part::L)>, Test<decltype(Part::outer.first.L)>,
                                     Test<decltype(Part::outer.second.L)>> {};

  template <class P>
  static constexpr bool in = all_parts<Of, decltype(P::terms)> && all_parts<Of, decltype(P::forward)>;
};

}  // namespace opsplit::detail
