#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/map.hpp"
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
  bool has_named_slots;  ///< By `as_forward` or the like, so that `solve` must not move its parts.
};

template <class T>
concept IsZero = requires { typename T::OpsplitZero; };

template <class T>
concept PrefersForward = is_composition<T> || bool(Members<T>::prefers_forward);

template <class F>
concept QuadraticFormPart = requires { typename Members<Innermost<F>>::OpsplitQuadraticForm; };

/// A function that is called on a variable as it stands.
template <class T>
concept OnOneVariable = is_instance<T, Composed> && ActsOnVariables<decltype(T::L)> && decltype(T::L)::is_variable &&
                        !Present<decltype(T::r)> && Atom<decltype(T::outer)>;

/// A squared distance that is called on an expression.
template <class T>
concept LeastSquaresInVariables = ActsOnVariables<decltype(T::L)> && Quadratic<decltype(T::outer)>;

template <class T>
inline constexpr bool is_in_variables =
    requires { requires is_instance<T, Composed> && ActsOnVariables<decltype(T::L)>; };
template <class Where, class T>
inline constexpr bool is_in_variables<Placed<Where, T>> = is_in_variables<T>;
template <class T>
inline constexpr bool is_in_variables<std::vector<T>> = is_in_variables<T>;

/// Where a part goes unless it is chosen as A.
template <class T>
consteval Place usual_place() {
  if constexpr (is_instance<T, Placed>)
    return T::place;
  else if constexpr (PartList<T>)
    return usual_place<typename T::value_type>() == Place::forward ? Place::forward : Place::term;
  else if constexpr (IsZero<T>)
    return Place::nowhere;
  else if constexpr (is_instance<T, ParallelSum>)
    return Place::term;
  else if constexpr (OnOneVariable<T>)
    return usual_place<decltype(T::outer)>();
  else if constexpr (is_instance<T, Composed>)
    return PrefersForward<decltype(T::outer)> || LeastSquaresInVariables<T> ||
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
  else if constexpr (!Atom<T> || IsZero<T>)
    return 0;
  else if constexpr (!roles<T>.backward() || PrefersForward<T>)
    return 0;
  else
    return Indicator<T> ? 3 : usual_place<T>() == Place::term ? 2 : 1;
}

/// A part's claim to be the A of one variable. A problem without variables has only the first.
struct Claim {
  int strength = 0;
  std::size_t variable = 0;
};

/// Whether this one among the claims of a sum's parts is the first of the strongest on its variable. Typed formulas ask
/// at compile time, and erased ones at run time.
constexpr bool becomes_backward(std::span<const Claim> claims, std::size_t part) {
  bool wins = claims[part].strength > 0;
  for (std::size_t i = 0; i < claims.size(); ++i)
    if (claims[i].variable == claims[part].variable)
      wins = wins && claims[i].strength < claims[part].strength + (i < part ? 0 : 1);
  return wins;
}

/// A quadratic form in one variable stays in C, where the methods that factorise look for it.
template <class T>
consteval Claim claim_on_variable() {
  if constexpr (OnOneVariable<T>)
    return {QuadraticFormPart<decltype(T::outer)> ? 0 : claim_to_backward<decltype(T::outer)>(),
            decltype(T::L.L)::number};
  else
    return {};
}

template <class... Parts>
consteval std::array<Place, sizeof...(Parts)> places_of() {
  std::array<Place, sizeof...(Parts)> places{usual_place<Parts>()...};
  const std::array claims{Claim{claim_to_backward<Parts>()}...};
  for (std::size_t i = 0; i < claims.size(); ++i)
    if (becomes_backward(claims, i)) places[i] = Place::backward;
  return places;
}

/// How many parts go to `Wanted`.
template <Place Wanted, class... Parts>
consteval std::size_t count_of() {
  std::size_t count = 0;
  for (const Place place : places_of<Parts...>()) count += place == Wanted ? 1 : 0;
  return count;
}

/// The position of one of them.
template <Place Wanted, class... Parts>
consteval std::size_t position_of(std::size_t number) {
  std::size_t position = 0;
  while (places_of<Parts...>()[position] != Wanted || number-- > 0) ++position;
  return position;
}

/// `part` as the slots of C and the terms hold it.
template <class T>
auto as_stored(T& part) {
  if constexpr (PartList<T>)
    return map_parts(std::move(part), [](auto each) { return as_composed(std::move(each)); });
  else
    return as_composed(std::move(part));
}

/// A tuple of the parts that go to `Wanted`.
template <Place Wanted, class... Parts, std::size_t... I>
auto take_all([[maybe_unused]] Sum<Parts...>& sum, std::index_sequence<I...> /*numbers*/) {
  return std::tuple<decltype(as_stored(item<position_of<Wanted, Parts...>(I)>(sum.parts)))...>(
      as_stored(item<position_of<Wanted, Parts...>(I)>(sum.parts))...);
}

template <class... Parts>
auto take_backward([[maybe_unused]] Sum<Parts...>& sum) {
  static_assert(count_of<Place::backward, Parts...>() <= 1, "only one part can be as_backward");
  if constexpr (count_of<Place::backward, Parts...>() == 0) {
    return None{};
  } else {
    auto& part = item<position_of<Place::backward, Parts...>(0)>(sum.parts);
    if constexpr (is_instance<std::remove_reference_t<decltype(part)>, Placed>)
      return std::move(part.part);
    else
      return std::move(part);
  }
}

template <class T>
inline constexpr bool is_placed = is_instance<T, Placed>;
template <class T>
inline constexpr bool is_placed<std::vector<T>> = is_placed<T>;

/// The A of a problem in variables: a sum of `Composed` that are each on another variable.
template <class... Parts>
struct OnEachVariable {
  static constexpr Roles opsplit_roles{.prox = (only_functions<Parts> && ...), .resolvent = true};
  static constexpr bool is_indicator = (Indicator<decltype(Parts::outer)> && ...);

  std::tuple<Parts...> parts;

  auto domain() const { return zero_like(std::get<0>(parts).L.declared->start); }
};

/// The positions of the parts, one for each variable, that have the highest claim to be its A, and then the others.
template <class... Parts>
struct ByVariable {
  struct Order {
    std::array<std::size_t, sizeof...(Parts)> positions{};
    std::size_t chosen = 0;
  };

  static consteval Order order() {
    const std::array claims{claim_on_variable<Parts>()...};
    Order found;
    for (std::size_t i = 0; i < claims.size(); ++i)
      if (becomes_backward(claims, i)) found.positions[found.chosen++] = i;
    for (std::size_t i = 0, next = found.chosen; i < claims.size(); ++i)
      if (!becomes_backward(claims, i)) found.positions[next++] = i;
    return found;
  }

  template <std::size_t I>
  using PartAt = std::tuple_element_t<order().positions[I], std::tuple<Parts...>>;

  template <std::size_t... I, std::size_t... J>
  static auto regrouped(Sum<Parts...>& sum, std::index_sequence<I...> /*chosen*/,
                        std::index_sequence<J...> /*others*/) {
    return Sum<OnEachVariable<PartAt<I>...>, PartAt<sizeof...(I) + J>...>{
        {{{std::tuple<PartAt<I>...>(std::move(item<order().positions[I]>(sum.parts))...)}},
         {std::move(item<order().positions[sizeof...(I) + J]>(sum.parts))}...}};
  }
};

/// Makes one part of those that can be A together, since each is on a variable of its own.
template <class... Parts>
auto with_one_backward(Sum<Parts...> sum) {
  static_assert(((is_in_variables<Parts> || ConstantPart<Parts> || IsZero<Parts>) && ...),
                "in a problem with variables, each function must be called on a variable or an expression");
  constexpr std::size_t chosen = ByVariable<Parts...>::order().chosen;
  if constexpr (chosen == 0)
    return sum;
  else
    return ByVariable<Parts...>::regrouped(sum, std::make_index_sequence<chosen>{},
                                           std::make_index_sequence<sizeof...(Parts) - chosen>{});
}

template <class IsMinimization, class Z, class... Parts>
auto in_slots(Z z, Sum<Parts...>&& sum) {
  constexpr auto of_c = std::make_index_sequence<count_of<Place::forward, Parts...>()>{};
  constexpr auto of_terms = std::make_index_sequence<count_of<Place::term, Parts...>()>{};
  return Problem<IsMinimization, Z, decltype(take_backward(sum)), decltype(take_all<Place::forward>(sum, of_c)),
                 decltype(take_all<Place::term>(sum, of_terms))>{
      std::move(z), take_backward(sum), take_all<Place::forward>(sum, of_c), take_all<Place::term>(sum, of_terms),
      (is_placed<Parts> || ...)};
}

template <class IsMinimization, class Z, class... Parts>
auto sorted(Z z, Sum<Parts...>&& sum) {
  if constexpr ((is_in_variables<Parts> || ...))
    return in_slots<IsMinimization>(std::move(z), with_one_backward(std::move(sum)));
  else
    return in_slots<IsMinimization>(std::move(z), std::move(sum));
}

template <class T>
inline constexpr bool all_cocoercive = DeclaredCocoercive<decltype(T::outer)>;
template <class T>
inline constexpr bool all_cocoercive<std::vector<T>> = all_cocoercive<T>;
template <class... Ts>
inline constexpr bool all_cocoercive<std::tuple<Ts...>> = (all_cocoercive<Ts> && ...);

/// A `DynamicProblem`, whose type tells nothing of its parts.
template <class P>
concept Dynamic = requires { typename Unwrapped<P>::OpsplitDynamic; };

}  // namespace detail

/// What `minimize` and `inclusion` return.
template <class P>
concept AnyProblem = detail::is_instance<detail::Unwrapped<P>, detail::Problem> || detail::Dynamic<P>;

/// A problem whose C is cocoercive or absent, as `ForwardBackward` needs.
template <class P>
concept CocoerciveProblem = AnyProblem<P> && detail::all_cocoercive<decltype(detail::Unwrapped<P>::forward)>;

/// Find x that minimises the objective.
template <Objective F>
auto minimize(F&& objective) {
  using namespace detail;
  return sorted<std::true_type>(None{}, as_sum(std::forward<F>(objective)));
}

/// Find x with z in the operator's value at x. A function in the sum stands for its subdifferential.
template <detail::VectorArgument Z, Formula F>
auto inclusion(Z&& z, F&& sum) {
  using namespace detail;
  return sorted<std::false_type>(own(std::forward<Z>(z)), as_sum(std::forward<F>(sum)));
}

/// The same with z = 0.
template <Formula F>
auto inclusion(F&& sum) {
  using namespace detail;
  return sorted<std::false_type>(None{}, as_sum(std::forward<F>(sum)));
}

}  // namespace opsplit
