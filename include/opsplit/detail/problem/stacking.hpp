#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <numeric>
#include <utility>

#include "opsplit/problem/variables.hpp"

// f(e1, e2, ...) is f on one vector that holds the entries of all its arguments.

namespace opsplit::detail {

/// An argument's zero, or a constant itself, as an Eigen object.
template <class Scalar, class T>
auto value_like(const T& argument) {
  static_assert(InVariables<T> || VariableValue<T>, "each argument must be an affine expression, a vector or a number");
  static_assert(InVariables<T> || !borrows<T>, "a constant among several arguments cannot be borrowed");
  if constexpr (InVariables<T>)
    return argument.zero();
  else
    return as_value<Scalar>(argument);
}

template <class First, class... Rest>
const auto& first_expression(const First& first, [[maybe_unused]] const Rest&... rest) {
  if constexpr (InVariables<First>)
    return first;
  else
    return first_expression(rest...);
}

/// Where each argument goes: one after another, column by column, or with `Triples` to every third entry.
template <bool Triples, class Column>
struct Stack {
  Index size;
  Index next = 0;

  Rearrangement<Column> place(const EigenPlain auto& like) {
    require(!Triples || like.size() == 1 || 3 * like.size() == size,
            "the arguments of a cone of triples need one size, ", "or a single entry, but have the sizes ", like.size(),
            " and ", size / 3);
    constexpr Index step = Triples ? 3 : 1;
    const Index first = std::exchange(next, next + (Triples ? 1 : like.size()));
    if (Triples && like.size() == 1) return {{size / 3}, {0, 0}, {first, step}, {size}};
    return {{like.rows(), like.cols()}, strides_of(like), {first, step, step * like.rows()}, {size}};
  }

  /// Adds the arguments to `sum`, which is an expression or `None`, and the constant ones to `constants`.
  template <class Partial, class First, class... Rest>
  auto add(Partial sum, Column& constants, const First& first, const Rest&... rest) {
    const auto like = value_like<typename Column::Scalar>(first);
    const Rearrangement<Column> put = place(like);
    if constexpr (!InVariables<First>) {
      Column placed(size);
      put.apply(like, placed);
      constants += placed;
      return add(std::move(sum), constants, rest...);
    } else if constexpr (Present<Partial>) {
      return add(std::move(sum) + compose(put, first), constants, rest...);
    } else {
      return add(compose(put, first), constants, rest...);
    }
  }

  template <class Partial>
  Partial add(Partial sum, Column& /*constants*/) {
    return sum;
  }
};

template <class F, class... Arguments>
auto called_on_several(const F& f, const Arguments&... arguments) {
  using Scalar = typename decltype(first_expression(arguments...).zero())::Scalar;
  using Column = Eigen::VectorX<Scalar>;
  constexpr bool triples = requires { requires WithinRules<F>::type::takes_triples; };
  static_assert(!triples || sizeof...(Arguments) == 3,
                "a cone of triples takes three arguments, or one that holds all");

  const std::array<Index, sizeof...(Arguments)> sizes{value_like<Scalar>(arguments).size()...};
  if constexpr (requires { f.validate_arguments(sizes); }) f.validate_arguments(sizes);
  const Index size = triples ? 3 * std::ranges::max(sizes) : std::accumulate(sizes.begin(), sizes.end(), Index{0});
  Column constants = Column::Zero(size);
  auto stacked = Stack<triples, Column>{size}.add(None{}, constants, arguments...);
  if constexpr ((InVariables<Arguments> && ...))
    return compose(f, stacked);
  else
    return compose(f, std::move(stacked) + constants);
}

}  // namespace opsplit::detail
