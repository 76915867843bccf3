#pragma once

#include <algorithm>
#include <cstddef>
#include <ostream>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/concepts/traits.hpp"
#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/spaces/communicator.hpp"

// Product spaces: `std::tuple` for factors of different types, `std::vector` for a number known at run time.

namespace opsplit {
namespace detail {

template <class T>
concept Collection =
    is_instance<std::remove_cvref_t<T>, std::tuple> || is_instance<std::remove_cvref_t<T>, std::vector>;

/// Calls visit(first[i], others[i]...) for each i of a tuple or a vector.
template <std::size_t I = 0, class Visit, Collection First, class... Others>
void for_each_component(const Visit& visit, First& first, Others&... others) {
  if constexpr (is_instance<std::remove_const_t<First>, std::vector>) {
    for (std::size_t i = 0; i < first.size(); ++i) visit(first[i], others[i]...);
  } else if constexpr (I < std::tuple_size_v<First>) {
    visit(std::get<I>(first), std::get<I>(others)...);
    if constexpr (I + 1 < std::tuple_size_v<First>) for_each_component<I + 1>(visit, first, others...);
  }
}

/// The tuple or vector of make(component).
template <class Make, Collection From>
auto map_components(const Make& make, const From& from) {
  if constexpr (is_instance<From, std::vector>) {
    std::vector<decltype(make(from.front()))> made;
    made.reserve(from.size());
    for (const auto& component : from) made.push_back(make(component));
    return made;
  } else {
    return std::apply([&](const auto&... each) { return std::tuple<decltype(make(each))...>{make(each)...}; }, from);
  }
}

template <class V, class... Factors>
struct ProductTraits {
  using OpsplitProduct = void;
  using Real = std::common_type_t<RealOf<Factors>...>;
  static constexpr double epsilon = std::max({epsilon_of<Factors>...});

  static void for_each_factor(const V& x, const auto& visit) { for_each_component(visit, x); }

  static Real dot(const V& x, const V& y) {
    Real sum = 0;
    for_each_component([&](const auto& a, const auto& b) { sum += inner_product(a, b); }, x, y);
    return sum;
  }

  static Accumulator squared_norm(const V& x) {
    Accumulator sum = 0;
    for_each_component([&](const auto& a) { sum += detail::squared_norm(a); }, x);
    return sum;
  }

  static void axpby(Real a, const V& x, Real b, V& y) {
    for_each_component([&](const auto& from, auto& to) { detail::axpby(a, from, b, to); }, x, y);
  }

  static V zero_like(const V& x) {
    return map_components([](const auto& a) { return detail::zero_like(a); }, x);
  }

  static void set_factors_zero(V& x) {
    for_each_component([](auto& a) { detail::set_zero(a); }, x);
  }

  static bool same_shape(const V& x, const V& y) {
    bool same = true;
    if constexpr (is_instance<V, std::vector>) same = x.size() == y.size();
    if (same) for_each_component([&](const auto& a, const auto& b) { same &= detail::same_shape(a, b); }, x, y);
    return same;
  }

  static void print_shape(std::ostream& stream, const V& x) {
    const char* separator = "";
    stream << '(';
    for_each_component([&]<class A>(const A& a) { stream << std::exchange(separator, ", ") << ShapeOf<A>{a}; }, x);
    stream << ')';
  }

  static Communicator* communicator(const V& x) {
    Communicator* found = nullptr;
    for_each_component([&](const auto& a) { found = found != nullptr ? found : communicator_of(a); }, x);
    return found;
  }

  static bool fill_with_noise(V& x, FixedNoise& next) {
    bool filled = true;
    for_each_component([&](auto& a) { filled &= detail::fill_with_noise(a, next); }, x);
    return filled;
  }
};

}  // namespace detail

template <HilbertVector First, HilbertVector... Rest>
struct VectorTraits<std::tuple<First, Rest...>> : detail::ProductTraits<std::tuple<First, Rest...>, First, Rest...> {};

template <HilbertVector Factor>
struct VectorTraits<std::vector<Factor>> : detail::ProductTraits<std::vector<Factor>, Factor> {};

}  // namespace opsplit
