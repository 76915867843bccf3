#pragma once

#include <utility>

#include "opsplit/detail/problem/stacking.hpp"
#include "opsplit/functions/box.hpp"
#include "opsplit/functions/sets/point.hpp"
#include "opsplit/problem/variables.hpp"

// A comparison of expressions is the indicator of the points at which it holds in every entry.

namespace opsplit {
namespace detail {

template <class T>
concept Side = InVariables<T> || Arithmetic<T> || VectorArgument<T>;

template <class Left, class Right>
concept Comparable = (InVariables<Left> && Side<Right>) || (InVariables<Right> && Side<Left>);

/// One is a function of variables, and the other could be a side of a constraint.
template <class Left, class Right>
concept ComparesFunction = (Node<Left> && (Side<Right> || Node<Right>)) || (Node<Right> && Side<Left>);

/// A set of one number, whose multiplier is a number too.
template <class Set>
struct OfNumber : Set {
  using OpsplitOfNumber = void;
};

/// e in the set. The multiplier is `sign` times the dual vector.
template <class Set, class E>
auto constraint(Set set, const E& e, int sign) {
  if constexpr (E::is_number)
    return marked(composed(OfNumber<Set>{std::move(set)}, e.L, e.r), sign);
  else
    return marked(composed(std::move(set), e.L, e.r), sign);
}

/// e <= bound, or e >= bound. A constant bound goes into a box, so that it may be infinite, and so that a variable
/// meets it exactly.
template <bool IsUpper, class E, class Bound>
auto bounded(const E& e, Bound&& bound) {
  static_assert(!Eigen::NumTraits<ScalarOf<decltype(e.zero())>>::IsComplex, "an inequality needs real entries");
  const auto within = [&](auto limit) {
    if constexpr (IsUpper)
      return constraint(box(-infinity, std::move(limit)), e, 1);
    else
      return constraint(box(std::move(limit), infinity), e, -1);
  };
  if constexpr (InVariables<Bound>) {
    return bounded<IsUpper>(e - bound, 0);
  } else if constexpr (Arithmetic<Bound>) {
    return within(static_cast<double>(bound));
  } else {
    auto limit = own(std::forward<Bound>(bound));
    if constexpr (E::is_number) {
      return bounded<IsUpper>(broadcast(e, zero_like(unwrap(limit))), std::move(limit));
    } else {
      auto converted = as_vector("the bound of a constraint", limit, e.zero());  // also checks the size
      if constexpr (borrows<decltype(limit)>)
        return within(limit);
      else
        return within(std::move(converted));
    }
  }
}

}  // namespace detail

template <class Left, class Right>
  requires detail::Comparable<Left, Right>
auto operator<=(const Left& left, const Right& right) {
  if constexpr (detail::InVariables<Left>)
    return detail::bounded<true>(left, right);
  else
    return detail::bounded<false>(right, left);
}

template <class Left, class Right>
  requires detail::Comparable<Left, Right>
auto operator>=(const Left& left, const Right& right) {
  return right <= left;
}

template <class Left, class Right>
  requires detail::Comparable<Left, Right>
auto operator==(const Left& left, const Right& right) {
  if constexpr (detail::InVariables<Left>)
    return detail::constraint(zero_cone(), left - right, 1);
  else
    return detail::constraint(zero_cone(), right - left, -1);
}

// clang-format off
template <class Left, class Right> requires detail::Comparable<Left, Right>
void operator<(const Left&, const Right&) = delete;  // A strict inequality has no minimum on its boundary: write <=.

template <class Left, class Right> requires detail::Comparable<Left, Right>
void operator>(const Left&, const Right&) = delete;  // A strict inequality has no minimum on its boundary: write >=.

template <class Left, class Right> requires detail::ComparesFunction<Left, Right>
void operator<=(const Left&, const Right&) = delete;  // Each side must be affine: call a box, a ball or a cone instead.

template <class Left, class Right> requires detail::ComparesFunction<Left, Right>
void operator>=(const Left&, const Right&) = delete;  // Each side must be affine: call a box, a ball or a cone instead.

template <class Left, class Right> requires detail::ComparesFunction<Left, Right>
void operator==(const Left&, const Right&) = delete;  // An equation is convex only if each side is affine.

template <class Left, class Right> requires detail::Comparable<Left, Right>
void operator!=(const Left&, const Right&) = delete;  // The points at which two sides differ are not a convex set.
// clang-format on

namespace detail {
using opsplit::operator<=;  // so that argument-dependent lookup finds them for the library's own types
using opsplit::operator>=;
using opsplit::operator==;
using opsplit::operator!=;
using opsplit::operator<;
using opsplit::operator>;
}  // namespace detail
}  // namespace opsplit
