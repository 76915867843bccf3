#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/map.hpp"
#include "opsplit/functions/zero.hpp"
#include "opsplit/problem/compose.hpp"
#include "opsplit/problem/formula.hpp"

// Sorts a sum into the slots of  z in A x + C x + sum of terms.

namespace opsplit {
namespace detail {

/// `forward` and `terms` are tuples of `Composed` and of vectors of them.
template <class IsMinimization, class Z, class Backward, class Forward, class Terms>
struct Problem {
  static constexpr bool is_minimization = IsMinimization::value;

  Z z;
  Backward A;
  Forward forward;
  Terms terms;
};

template <class T>
concept PrefersForward = is_least_squares<T> || bool(Members<T>::prefers_forward);

/// Where a part goes unless it is chosen as A.
template <class T>
consteval Place usual_place() {
  if constexpr (is_instance<T, Placed>)
    return T::place;
  else if constexpr (PartList<T>)
    return usual_place<typename T::value_type>() == Place::forward ? Place::forward : Place::term;
  else if constexpr (std::is_same_v<T, Zero>)
    return Place::nowhere;
  else if constexpr (is_instance<T, ParallelSum>)
    return Place::term;
  else if constexpr (is_instance<T, Composed>)
    return PrefersForward<decltype(T::outer)> ||
                   (roles<decltype(T::outer)>.forward() && !roles<decltype(T::outer)>.backward())
               ? Place::forward
               : Place::term;
  else
    return !roles<T>.backward() || (roles<T>.forward() && DeclaredCocoercive<T>) ? Place::forward : Place::term;
}

/// The part with the highest claim becomes A. An indicator comes first, so that x satisfies it exactly; then
/// whatever has no other way to do without a dual vector; then a smooth function, whose prox allows longer steps.
template <class T>
consteval int claim_to_backward() {
  if constexpr (is_instance<T, Placed>)
    return T::place == Place::backward ? 4 : 0;
  else if constexpr (!Atom<T> || std::is_same_v<T, Zero>)
    return 0;
  else if constexpr (!roles<T>.backward() || PrefersForward<T>)
    return 0;
  else
    return Indicator<T> ? 3 : usual_place<T>() == Place::term ? 2 : 1;
}

template <class... Parts>
consteval std::array<Place, sizeof...(Parts)> places_of() {
  std::array<Place, sizeof...(Parts)> places{usual_place<Parts>()...};
  const std::array<int, sizeof...(Parts)> claims{claim_to_backward<Parts>()...};
  const auto best = std::ranges::max_element(claims);
  if (*best > 0) places[static_cast<std::size_t>(best - claims.begin())] = Place::backward;
  return places;
}

/// A tuple of `part` in its stored form if it is wanted, and an empty one if not.
template <Place Wanted, Place Actual, class T>
auto take_if(T& part) {
  if constexpr (Wanted != Actual)
    return std::tuple<>{};
  else if constexpr (Wanted == Place::backward && is_instance<T, Placed>)
    return std::tuple<decltype(part.part)>(std::move(part.part));
  else if constexpr (Wanted == Place::backward)
    return std::tuple<T>(std::move(part));
  else if constexpr (PartList<T>)
    return parts_of(map_parts(std::move(part), [](auto each) { return as_composed(std::move(each)); }));
  else
    return parts_of(as_composed(std::move(part)));
}

template <class IsMinimization, class Z, class... Parts>
auto sorted(Z z, std::tuple<Parts...> parts) {
  constexpr auto places = places_of<Parts...>();
  static_assert(std::ranges::count(places, Place::backward) <= 1, "only one part can be as_backward");
  const auto take = [&]<Place Wanted, std::size_t... I>(At<Wanted> /*wanted*/, std::index_sequence<I...> /*all*/) {
    return std::tuple_cat(take_if<Wanted, places_of<Parts...>()[I]>(std::get<I>(parts))...);
  };
  constexpr auto all = std::index_sequence_for<Parts...>{};
  auto A = std::get<0>(std::tuple_cat(take(At<Place::backward>{}, all), std::tuple<None>{}));
  auto forward = take(At<Place::forward>{}, all);
  auto terms = take(At<Place::term>{}, all);
  return Problem<IsMinimization, Z, decltype(A), decltype(forward), decltype(terms)>{
      std::move(z), std::move(A), std::move(forward), std::move(terms)};
}

template <class T>
inline constexpr bool all_cocoercive = DeclaredCocoercive<decltype(T::outer)>;
template <class T>
inline constexpr bool all_cocoercive<std::vector<T>> = all_cocoercive<T>;
template <class... Ts>
inline constexpr bool all_cocoercive<std::tuple<Ts...>> = (all_cocoercive<Ts> && ...);

}  // namespace detail

/// What `minimize` and `inclusion` return.
template <class P>
concept AnyProblem = detail::is_instance<detail::Unwrapped<P>, detail::Problem>;

/// A problem whose C is cocoercive or absent, as `ForwardBackward` needs.
template <class P>
concept CocoerciveProblem = AnyProblem<P> && detail::all_cocoercive<decltype(detail::Unwrapped<P>::forward)>;

/// Find x that minimises the objective.
template <Objective F>
auto minimize(F&& objective) {
  using namespace detail;
  return sorted<std::true_type>(None{}, parts_of(own(std::forward<F>(objective))));
}

/// Find x with z in the operator's value at x. A function in the sum stands for its subdifferential.
template <detail::VectorArgument Z, Formula F>
auto inclusion(Z&& z, F&& sum) {
  using namespace detail;
  return sorted<std::false_type>(own(std::forward<Z>(z)), parts_of(own(std::forward<F>(sum))));
}

/// The same with z = 0.
template <Formula F>
auto inclusion(F&& sum) {
  using namespace detail;
  return sorted<std::false_type>(None{}, parts_of(own(std::forward<F>(sum))));
}

}  // namespace opsplit
