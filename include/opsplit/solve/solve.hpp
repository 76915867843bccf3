#pragma once

#include <optional>
#include <type_traits>
#include <utility>

#include "opsplit/solve/engine.hpp"
#include "opsplit/solve/start.hpp"

namespace opsplit {
namespace detail {

template <class P, class T, class... Observers>
inline constexpr bool observers_fit = (Observer<Observers, PointOf<P, SpaceFor<P, T>>> && ...);

template <class P, class... Extras>
inline constexpr bool extras_fit = requires { requires SizedProblem<P> && observers_fit<P, None, Extras...>; };
template <class P, Start First, class... Extras>
inline constexpr bool extras_fit<P, First, Extras...> = observers_fit<P, First, Extras...>;

/// One solve, compiled once for all methods. It is not inlined, or the caller's own code would count as set-up too.
template <class P, class T, class... Observers>
[[gnu::noinline]] auto solve_with(const P& problem, FunctionRef<void(Engine<PointOf<P, SpaceFor<P, T>>>&)> set_up,
                                  const Options& options, const T& start, Observers&... observers) {
  using PointEngine = Engine<PointOf<P, SpaceFor<P, T>>>;
  Deadline deadline(options.time_limit);
  auto space = space_for(problem, start);
  Communicator* ranks = ranks_for(problem, space);
  std::optional<typename PointEngine::Result> result;
  collectively(ranks, [&] {
    validate_options(options);
    PointEngine engine(zero_point(problem, std::move(space)), ranks);
    set_up(engine);
    const Deadline::Scope scope = engine.obey(deadline);
    engine.start_from(evaluated_start(start));
    engine.run(options, deadline, observers...);
    result.emplace(engine.take_result());
  });
  return std::move(*result);
}

template <class P, class Method, class T, class... Observers>
auto solve_from(const P& problem, const Method& method, const Options& options, const T& start,
                Observers&... observers) {
  const auto set_up = [&](auto& engine) { engine.set_up(problem, method, true); };
  return solve_with<P, T>(problem, set_up, options, start, observers...);
}

template <class... Extras>
inline constexpr bool begins_with_start = false;
template <Start First, class... Extras>
inline constexpr bool begins_with_start<First, Extras...> = true;

/// A saved state goes on with the method that it began with, where `solve` could have chosen that.
inline Choice choice_for(const auto&... /*extras*/) { return {}; }
template <class Point>
Choice choice_for(const SavedState<Point>& state, const auto&... /*observers*/) {
  return {.continues = state.method(), .may_restate = Engine<Point>::is_restated(state)};
}

/// What may follow the options: a `Start`, which is needed unless the problem is a `SizedProblem`, and then any
/// number of `Observer`s.
template <class P, class... Extras>
concept StartAndObservers = extras_fit<P, std::remove_reference_t<Extras>...>;

}  // namespace detail

/// Solves the problem and returns a `Result`. Failing to converge is a `Status`; a wrong argument throws
/// `InvalidArgument`. The problem is read in place and is not changed.
template <AnyProblem P, MethodFor<P> Method, class... Extras>
  requires detail::StartAndObservers<P, Extras...>
auto solve(const P& problem, const Method& method, const Options& options, Extras&&... extras) {
  if constexpr (detail::begins_with_start<Extras...>)
    return detail::solve_from(problem, method, options, extras...);
  else
    return detail::solve_from(problem, method, options, detail::None{}, extras...);
}

template <AnyProblem P, MethodFor<P> Method, class... Extras>
  requires(!(std::is_same_v<std::remove_cvref_t<Extras>, Options> || ...) && detail::StartAndObservers<P, Extras...>)
auto solve(const P& problem, const Method& method, Extras&&... extras) {
  return solve(problem, method, Options{}, extras...);
}

/// With no method, the problem's structure decides, and `method` in the result tells.
template <AnyProblem P, class... Extras>
  requires detail::StartAndObservers<P, Extras...>
auto solve(const P& problem, const Options& options, Extras&&... extras) {
  return solve(problem, detail::choice_for(extras...), options, extras...);
}

template <AnyProblem P, class... Extras>
  requires(!((std::is_same_v<std::remove_cvref_t<Extras>, Options> || AnyMethod<std::remove_cvref_t<Extras>>) || ...) &&
           detail::StartAndObservers<P, Extras...>)
auto solve(const P& problem, Extras&&... extras) {
  return solve(problem, Options{}, extras...);
}

}  // namespace opsplit
