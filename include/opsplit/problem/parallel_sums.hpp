#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/functions/calculus/separable_sum.hpp"
#include "opsplit/functions/calculus/shifted.hpp"
#include "opsplit/linear/blocks.hpp"
#include "opsplit/problem/compose.hpp"

// A parallel sum of n + 1 sides is one of two sides on tuples of n vectors. With s = (x, ..., x) / n - y,
//
//     inf over y of  g0(s1 + ... + sn) + (g1(y1) + ... + gn(yn)).

namespace opsplit {
namespace detail {

/// The function of a side, with the shift inside.
template <class Side>
auto shifted_outer(Side& side) {
  if constexpr (Present<decltype(side.r)>)
    return translate(std::move(side.outer), std::move(side.r));
  else
    return std::move(side.outer);
}

template <class>
using IdentityFor = IdentityOperator;

/// (y, w) -> y, and (y, w) -> w.
inline auto first_of_pair() { return blocks_from<Undivided, Divided<2>>(owned_tuple(IdentityOperator{}, None{})); }
inline auto second_of_pair() { return blocks_from<Undivided, Divided<2>>(owned_tuple(None{}, IdentityOperator{})); }

/// A side that is inf over w of g(L z - r - w) + l(w), as that sum on pairs (z, w).
template <class Side>
auto on_pairs(Side side) {
  auto g = composed(std::move(side.outer.first), horizontal_stack(std::move(side.L), -1 * IdentityOperator{}),
                    std::move(side.r));
  auto l = compose(std::move(side.outer.second), second_of_pair());
  return compose(on_factors(shifted_outer(g), shifted_outer(l)), vertical_stack(std::move(g.L), std::move(l.L)));
}

/// Of two sides, either of which may be a parallel sum. The w of that joins the y of this, by x -> (x, 0).
template <class First, class Second>
auto nested_sum(First first, Second second) {
  if constexpr (is_parallel_sum<Second>) {
    auto padding = vertical_stack(IdentityOperator{}, Multiple<decltype(Second::L)>{0, second.L});
    return compose(nested_sum(compose(std::move(first), first_of_pair()), on_pairs(std::move(second))),
                   std::move(padding));
  } else if constexpr (is_parallel_sum<First>) {
    auto padding = vertical_stack(IdentityOperator{}, Multiple<decltype(First::L)>{0, first.L});
    return compose(nested_sum(on_pairs(std::move(first)), compose(std::move(second), first_of_pair())),
                   std::move(padding));
  } else {
    return parallel_sum(std::move(first), std::move(second));
  }
}

template <class First, class... Others>
auto parallel_sum_on_tuples(First first, Others... others) {
  if constexpr ((is_parallel_sum<Others> || ...)) {
    const auto in_turn = [](const auto& self, auto sum, auto next, auto... rest) {
      auto both = as_composed(nested_sum(std::move(sum), std::move(next)));
      if constexpr (sizeof...(rest) == 0)
        return both;
      else
        return self(self, std::move(both), std::move(rest)...);
    };
    return in_turn(in_turn, std::move(first), std::move(others)...);
  } else {
    auto of_sum = compose(std::move(first), horizontal_stack(IdentityFor<Others>{}...));
    auto of_each = compose(on_factors(shifted_outer(others)...), block_diagonal(std::move(others.L)...));
    return compose(nested_sum(std::move(of_sum), std::move(of_each)),
                   vertical_stack(IdentityFor<Others>{}...) / sizeof...(Others));
  }
}

}  // namespace detail

/// The parallel sum of two, of which one or both are parallel sums themselves. In a result, its y is a pair of the
/// outer and the inner y.
template <Formula First, Formula Second>
  requires detail::NestedSides<First, Second>
auto parallel_sum(First&& B, Second&& D) {
  using namespace detail;
  return nested_sum(as_composed(own(std::forward<First>(B))), as_composed(own(std::forward<Second>(D))));
}

template <Objective First, Objective Second>
  requires detail::NestedSides<First, Second>
auto inf_conv(First&& g, Second&& l) {
  return parallel_sum(std::forward<First>(g), std::forward<Second>(l));
}

/// The parallel sum of a list of two or more. In a result, its y is the list of the parts of all sides but the first.
template <Formula Side>
auto parallel_sum(std::vector<Side> sides) {
  using namespace detail;
  require(sides.size() >= 2, "a parallel sum needs at least two sides, but its list has ", sides.size());
  auto all = map_parts(std::move(sides), [](Side side) { return as_composed(std::move(side)); });
  std::vector<decltype(shifted_outer(all[0]))> functions;
  std::vector<decltype(all[0].L)> operators;
  for (std::size_t i = 1; i < all.size(); ++i) {
    functions.push_back(shifted_outer(all[i]));
    operators.push_back(std::move(all[i].L));
  }
  const std::vector<IdentityOperator> units(operators.size());
  return compose(parallel_sum(compose(std::move(all[0]), horizontal_stack(units)),
                              compose(on_factors(std::move(functions)), block_diagonal(std::move(operators)))),
                 vertical_stack(units) / units.size());
}

template <Objective Side>
auto inf_conv(std::vector<Side> sides) {
  return parallel_sum(std::move(sides));
}

/// The parallel sum of three or more. In a result, its y is the tuple of the parts of all sides but the first.
template <Formula First, Formula Second, Formula Third, Formula... Rest>
auto parallel_sum(First&& first, Second&& second, Third&& third, Rest&&... rest) {
  using namespace detail;
  return parallel_sum_on_tuples(
      as_composed(own(std::forward<First>(first))), as_composed(own(std::forward<Second>(second))),
      as_composed(own(std::forward<Third>(third))), as_composed(own(std::forward<Rest>(rest)))...);
}

/// inf of f(x1) + g(x2) + h(x3) + ... over x1 + x2 + x3 + ... = x.
template <Objective First, Objective Second, Objective Third, Objective... Rest>
auto inf_conv(First&& f, Second&& g, Third&& h, Rest&&... rest) {
  return parallel_sum(std::forward<First>(f), std::forward<Second>(g), std::forward<Third>(h),
                      std::forward<Rest>(rest)...);
}

}  // namespace opsplit
