#pragma once

#include <tuple>
#include <utility>
#include <vector>

#include "opsplit/detail/catalogue/calculus/componentwise.hpp"
#include "opsplit/detail/spaces/own.hpp"

// f1(x1) + f2(x2) + ... on a product space

namespace opsplit {
namespace detail {

template <class Parts, class X>
inline constexpr Abilities abilities_on_factors = no_abilities;
template <class... F, class... V>
  requires(sizeof...(F) == sizeof...(V))
inline constexpr Abilities abilities_on_factors<std::tuple<F...>, std::tuple<V...>> = (abilities<F, V> & ...);
template <class F, class V>
inline constexpr Abilities abilities_on_factors<std::vector<F>, std::vector<V>> = abilities<F, V>;

template <class Parts, class X>
inline constexpr bool has_epigraph_on_factors = false;

template <class... F, class... V>
  requires(sizeof...(F) == sizeof...(V))
inline constexpr bool has_epigraph_on_factors<std::tuple<F...>, std::tuple<V...>> = (HasEpigraph<F, V> && ...);

template <class F, class V>
inline constexpr bool has_epigraph_on_factors<std::vector<F>, std::vector<V>> = HasEpigraph<F, V>;

template <class Parts, class X>
inline constexpr bool has_derivative_on_factors = false;
template <class... F, class... V>
  requires(sizeof...(F) == sizeof...(V))
inline constexpr bool has_derivative_on_factors<std::tuple<F...>, std::tuple<V...>> = (DifferentiablePart<F, V> && ...);
template <class F, class V>
inline constexpr bool has_derivative_on_factors<std::vector<F>, std::vector<V>> = DifferentiablePart<F, V>;

/// A tuple of parts for a tuple of vectors, or a list for a list.
template <class Parts>
struct OnFactors {
  using OpsplitOnFactors = void;
  static constexpr bool covers_all = true;
  template <class X>
  static constexpr Abilities can = abilities_on_factors<Parts, X>;

  template <class X>
  static constexpr bool has_epigraph = has_epigraph_on_factors<Parts, X>;
  template <class X>
  static constexpr bool has_derivative = has_derivative_on_factors<Parts, X>;

  Parts parts;

  void for_each_part(const auto& visit) const { for_each_component(visit, parts); }

  void for_each(const auto& visit, auto&... vectors) const {
    (require(count(vectors) == count(parts), "there are ", count(parts), " parts, but their space has ", count(vectors),
             " factors"),
     ...);
    for_each_component(visit, parts, vectors...);
  }

  void for_each_placed(const auto& visit, const auto& x) const {
    Index next = 0;
    for_each([&](const auto& f, const auto& piece) { visit(f, piece, std::exchange(next, next + size_of(piece))); }, x);
  }

  template <Collection X>
  static Index count(const X& x) {
    if constexpr (is_instance<X, std::vector>)
      return std::ssize(x);
    else
      return std::tuple_size_v<X>;
  }

  auto domain() const {
    auto domains = map_components([](const auto& f) { return declared_domain(f); }, parts);
    if constexpr (HilbertVector<decltype(domains)>)
      return domains;
    else
      return None{};
  }
};

template <class... F>
auto on_factors(F... f) {
  return Componentwise<OnFactors<std::tuple<F...>>, F...>({std::tuple<F...>(std::move(f)...)});
}

template <class F>
auto on_factors(std::vector<F> parts) {
  return Componentwise<OnFactors<std::vector<F>>, F>({std::move(parts)});
}

}  // namespace detail

/// f1(x1) + f2(x2) + ... for x in a `std::tuple`. For sets, it is their Cartesian product.
template <AnyFunction First, AnyFunction... Rest>
auto separable_sum(First&& first, Rest&&... rest) {
  return detail::on_factors(detail::own(std::forward<First>(first)), detail::own(std::forward<Rest>(rest))...);
}

/// The same for x in a `std::vector`.
template <AnyFunction F>
auto separable_sum(std::vector<F> parts) {
  return detail::on_factors(std::move(parts));
}

}  // namespace opsplit
