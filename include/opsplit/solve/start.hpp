#pragma once

#include <type_traits>

#include "opsplit/detail/graph/infer_space.hpp"
#include "opsplit/detail/strategy/choice.hpp"
#include "opsplit/solve/engine.hpp"

namespace opsplit {

/// Where a solve may begin: at a vector x, at a `Point`, at an earlier `Result` with its duals and steps, or, bit for
/// bit, at a `SavedState`.
template <class T>
concept Start =
    detail::VectorArgument<T> || detail::is_instance<std::remove_cvref_t<T>, Point> ||
    detail::is_instance<std::remove_cvref_t<T>, Result> || detail::is_instance<std::remove_cvref_t<T>, SavedState>;

namespace detail {

/// The start as the engine takes it: an Eigen expression or a range is copied into a vector.
template <class T>
decltype(auto) evaluated_start(const T& start) {
  if constexpr (VectorArgument<T> && !HilbertVector<Unwrapped<T>>)
    return own(unwrap(start));
  else
    return unwrap(start);
}

/// A zero of the space of x: that of the start if there is one.
template <class P, class T>
auto space_for(const P& problem, const T& start) {
  if constexpr (!Present<T>)
    return infer_space(problem);
  else if constexpr (is_instance<T, SavedState>)
    return zero_like(start.iterate().x);
  else if constexpr (VectorArgument<T>)
    return zero_like(evaluated_start(start));
  else
    return zero_like(start.x);
}

template <class P, class T>
using SpaceFor =
    decltype(space_for(std::declval<const Unwrapped<P>&>(), std::declval<const std::remove_cvref_t<T>&>()));

}  // namespace detail

/// A problem from which the space of x can be inferred: some part of it has a size. Any other needs a start.
template <class P>
concept SizedProblem = AnyProblem<P> && HilbertVector<detail::SpaceFor<P, detail::None>>;

}  // namespace opsplit
