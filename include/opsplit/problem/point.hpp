#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <vector>

#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/spaces/block_vector.hpp"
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

  /// The value of a variable, or of an expression in some.
  auto operator[](const detail::InVariables auto& expression) const { return expression.at(x); }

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

/// Zeros for the unknowns of a term, or of a list or tuple of terms, on the space of x. `count` numbers the terms.
template <class Part, class V>
auto zero_unknowns(const Part& part, const V& x, std::size_t& count) {
  if constexpr (Collection<Part>) {
    return map_components([&](const auto& each) { return zero_unknowns(each, x, count); }, part);
  } else {
    const auto make = [&] {
      auto v = range_zero(part.L, x);
      if constexpr (HasParallelSum<Part>) {
        auto p = range_zero(part.outer.first.L, v);
        auto q = range_zero(part.outer.second.L, v);
        return SplitTerm<decltype(v), decltype(p), decltype(q)>{zero_like(v), zero_like(v), std::move(v), std::move(p),
                                                                std::move(q)};
      } else {
        return PlainTerm<decltype(v)>{std::move(v)};
      }
    };
    return with_context(make, "term ", count++);
  }
}

template <class P, HilbertVector V>
auto zero_point(const P& problem, V zero) {
  std::size_t count = 0;
  auto terms = zero_unknowns(problem.terms, zero, count);
  return Point<V, decltype(terms)>{std::move(zero), std::move(terms)};
}

template <class P, class V>
using PointOf = decltype(zero_point(std::declval<const P&>(), std::declval<V>()));

/// `unallocated` vectors in the shape of some unknowns, or of their witnesses: one for each set-valued operator.
template <bool Witnesses, class Unknowns>
auto unallocated_like(const Unknowns& like) {
  if constexpr (is_instance<Unknowns, Point>) {
    auto terms = unallocated_like<Witnesses>(like.terms);
    return Point<decltype(like.x), decltype(terms)>{unallocated(like.x), std::move(terms)};
  } else if constexpr (Collection<Unknowns>) {
    return map_components([](const auto& each) { return unallocated_like<Witnesses>(each); }, like);
  } else if constexpr (is_instance<Unknowns, PlainTerm>) {
    return Unknowns{unallocated(like.v)};
  } else if constexpr (Witnesses) {
    return SplitWitness<decltype(like.p), decltype(like.q)>{unallocated(like.p), unallocated(like.q)};
  } else {
    return Unknowns{unallocated(like.v), unallocated(like.s), unallocated(like.y), unallocated(like.p),
                    unallocated(like.q)};
  }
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

/// The vectors of a point, in the order x, and then v, s, y, p and q of each term.
template <class V, class Terms>
BlockVector blocks_in(const Point<V, Terms>& point) {
  BlockVector blocks;
  for_each_vector([&](const char* /*name*/, const auto& vector) { blocks.push_back(erased(vector)); }, point);
  return blocks;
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
                     const auto& into) { with_context([&] { require_fits(name, from, into); }, "the start"); },
                  given, to);
  for_each_vector([](const char* /*name*/, const auto& from, auto& into) { into = from; }, given, to);
}

}  // namespace detail
}  // namespace opsplit
