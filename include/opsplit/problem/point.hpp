#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <vector>

#include "opsplit/linear/operator_spaces.hpp"
#include "opsplit/problem/problem.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit {

/// The unknown of a term L* B (L x - r): its dual v, in B (L x - r).
template <HilbertVector G>
struct PlainTerm {
  G v;
};

/// The unknowns of a term with a parallel sum, which splits L x - r into s + y. Its duals are p in B K s and q in
/// D M y, with v = K* p = M* q.
template <HilbertVector G, HilbertVector X, HilbertVector Y>
struct SplitTerm {
  G v, s, y;
  X p;
  Y q;
};

/// x, and a tuple with the unknowns of each term in the order of the formula. A list of terms gives a list.
template <HilbertVector V, detail::Collection Terms>
struct Point {
  V x;
  Terms terms;

  template <std::size_t I>
  const auto& term() const {
    return std::get<I>(terms);
  }

  template <std::size_t I>
  auto& term() {
    return std::get<I>(terms);
  }
};

namespace detail {

template <class X, class Y>
struct SplitWitness {
  X p;
  Y q;
};

template <class Term>
concept HasParallelSum = is_instance<decltype(Term::outer), ParallelSum>;

/// Calls visit(first, others...) for each term, or each forward part, of like-shaped tuples, looking into lists.
template <class Visit, class First, class... Others>
void for_each_part(const Visit& visit, First& first, Others&... others) {
  if constexpr (!Collection<First>)
    visit(first, others...);
  else
    for_each_component([&](auto&... each) { for_each_part(visit, each...); }, first, others...);
}

template <class Make, class Parts>
auto map_each_part(const Make& make, const Parts& parts) {
  if constexpr (Collection<Parts>)
    return map_components([&](const auto& part) { return map_each_part(make, part); }, parts);
  else
    return make(parts);
}

/// Zeros for the unknowns of each of `parts`, which act on the space of x. `kind` names them in messages.
template <class Parts, class V>
auto zero_unknowns(const char* kind, const Parts& parts, const V& x) {
  std::size_t index = 0;
  const auto make = [&]<class Part>(const Part& part) {
    auto v = range_zero(part.L, x);
    if constexpr (HasParallelSum<Part>) {
      auto p = range_zero(part.outer.first.L, v);
      auto q = range_zero(part.outer.second.L, v);
      return SplitTerm<decltype(v), decltype(p), decltype(q)>{v, v, std::move(v), std::move(p), std::move(q)};
    } else {
      return PlainTerm<decltype(v)>{std::move(v)};
    }
  };
  return map_each_part([&](const auto& part) { return naming([&] { return make(part); }, kind, index++); }, parts);
}

template <class P, HilbertVector V>
auto zero_point(const P& problem, const V& x) {
  auto terms = zero_unknowns("term ", problem.terms, x);
  return Point<V, decltype(terms)>{zero_like(x), std::move(terms)};
}

/// Zeros for one element of each set-valued operator of the optimality conditions.
template <class V, class Terms>
auto zero_witness(const Point<V, Terms>& point) {
  const auto make = [](const auto& term) {
    if constexpr (requires { term.p; })
      return SplitWitness<decltype(term.p), decltype(term.q)>{zero_like(term.p), zero_like(term.q)};
    else
      return PlainTerm<decltype(term.v)>{zero_like(term.v)};
  };
  auto terms = map_each_part(make, point.terms);
  return Point<V, decltype(terms)>{zero_like(point.x), std::move(terms)};
}

/// Calls visit(name, vector of first, vectors of others...) for each vector of like-shaped points.
template <class Visit, class First, class... Others>
void for_each_vector(const Visit& visit, First& first, Others&... others) {
  visit("x", first.x, others.x...);
  const auto in_term = [&](auto& term, auto&... more) {
    if constexpr (requires { term.v; }) visit("v", term.v, more.v...);
    if constexpr (requires { term.s; }) visit("s", term.s, more.s...);
    if constexpr (requires { term.y; }) visit("y", term.y, more.y...);
    if constexpr (requires { term.p; }) visit("p", term.p, more.p...);
    if constexpr (requires { term.q; }) visit("q", term.q, more.q...);
  };
  for_each_part(in_term, first.terms, others.terms...);
}

template <class V>
concept EigenOnHeap = EigenPlain<V> && V::MaxSizeAtCompileTime == Eigen::Dynamic;

/// Frees the entries of those vectors that are Eigen's.
template <class Vectors>
void release(Vectors& vectors) {
  for_each_vector(
      []<class V>(const char* /*name*/, V& vector) {
        if constexpr (EigenOnHeap<V>) V().swap(vector);
      },
      vectors);
}

/// Copies a point that the user gave into `to`, once all of it is known to fit.
template <class Given, class V, class Terms>
void load_point(const Given& given, Point<V, Terms>& to) {
  for_each_component(
      []<class T>(const T& from, const auto& into) {
        if constexpr (is_instance<T, std::vector>)
          require(from.size() == into.size(), "the start has a list of ", from.size(),
                  " terms, but the problem one of ", into.size());
      },
      given.terms, to.terms);
  for_each_vector([](const char* name, const auto& from,
                     const auto& into) { naming([&] { require_fits(name, from, into); }, "the start"); },
                  given, to);
  for_each_vector([](const char* /*name*/, const auto& from, auto& into) { into = from; }, given, to);
}

}  // namespace detail
}  // namespace opsplit
