#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "opsplit/problem/point.hpp"

// Finds a constraint's multiplier by the mark that all copies of the constraint share.

namespace opsplit::detail {

/// A set that is called on an expression, or a comparison.
template <class T>
concept Constraint = is_instance<T, Composed> && is_in_variables<T> && Indicator<decltype(T::outer)>;

/// The marks of a problem's parts. Both lists are empty unless it is in variables.
struct Marks {
  std::vector<std::shared_ptr<const int>> terms, backward;
};

template <class Parts>
auto marks_in(const Parts& parts) {
  std::vector<std::shared_ptr<const int>> marks;
  const auto add = [&]<class Part>([[maybe_unused]] const Part& part) {
    if constexpr (is_in_variables<Part>) marks.push_back(part.L.mark);
  };
  for_each_part(add, parts);
  return marks;
}

template <class P>
Marks marks_of([[maybe_unused]] const P& problem) {
  Marks marks;
  if constexpr (!Dynamic<P>) marks.terms = marks_in(problem.terms);
  if constexpr (requires { requires is_instance<decltype(P::A), OnEachVariable>; })
    marks.backward = marks_in(problem.A.parts);
  return marks;
}

/// A term has its dual v, and a constraint in the slot A has its variable's part of `in_a`, the element of A x. One
/// that was added twice has the sum.
template <class C, class V, class Terms>
auto multiplier_of(const C& constraint, const Marks& marks, const Terms& terms, const V& in_a) {
  const auto& mark = constraint.L.mark;
  const auto count = [&](const auto& list) { return mark == nullptr ? 0 : std::ranges::count(list, mark); };
  require(count(marks.terms) + count(marks.backward) > 0,
          "the constraint is not a part of the typed problem that was solved: keep the object that was added to it");

  using Y = decltype(range_zero(constraint.L, in_a));
  Y sum = range_zero(constraint.L, in_a);
  if (count(marks.backward) > 0) constraint.L.apply(in_a, sum);
  std::size_t number = 0;
  const auto add = [&](const auto& term) {
    if constexpr (std::is_same_v<Unwrapped<decltype(term.v)>, Y>)
      if (marks.terms[number] == mark) axpby(1, term.v, 1, sum);
    ++number;
  };
  for_each_part(add, terms);
  if (*mark < 0) axpby(-1, Y(sum), 0, sum);
  if constexpr (requires { typename Innermost<decltype(C::outer)>::OpsplitOfNumber; })
    return ScalarOf<V>{sum[0]};
  else
    return sum;
}

}  // namespace opsplit::detail
