// What the type of a problem tells about its parts.
#pragma once

#include <tuple>
#include <type_traits>
#include <vector>

#include "opsplit/detail/graph/lower_linear.hpp"
#include "opsplit/problem/point.hpp"
#include "opsplit/problem/problem.hpp"

namespace opsplit::detail {

/// Whether Test<part> holds for every part in a tuple of parts and lists.
template <template <class> class Test, class Part>
inline constexpr bool all_parts = Test<Part>::value;
template <template <class> class Test, class Part>
inline constexpr bool all_parts<Test, std::vector<Part>> = all_parts<Test, Part>;
template <template <class> class Test, class... Parts>
inline constexpr bool all_parts<Test, std::tuple<Parts...>> = (all_parts<Test, Parts> && ...);

template <class Part>
using IsProximable = std::bool_constant<roles<decltype(Part::outer)>.backward()>;
template <class Parts>
inline constexpr bool all_proximable = all_parts<IsProximable, Parts>;

template <class Part>
using IsPlain = std::bool_constant<!HasParallelSum<Part>>;
template <class P>
inline constexpr bool has_parallel_sum = !all_parts<IsPlain, decltype(P::terms)>;

/// An infimal convolution is finite as soon as one side is, but each side is smoothed by itself.
template <class T>
struct IsUnconstrained : std::bool_constant<!Indicator<T>> {};
template <class Outer, class Operator, class Shift>
struct IsUnconstrained<Composed<Outer, Operator, Shift>> : IsUnconstrained<Outer> {};
template <class First, class Second>
struct IsUnconstrained<ParallelSum<First, Second>> : std::conjunction<IsUnconstrained<First>, IsUnconstrained<Second>> {
};
template <class P>
inline constexpr bool has_indicator = Indicator<decltype(P::A)> || !all_parts<IsUnconstrained, decltype(P::terms)>;

/// Whether Test<operator> holds for all operators of a part.
template <template <class> class Test>
struct AllOperators {
  template <class Part>
  struct Of : Test<decltype(Part::L)> {};
  template <HasParallelSum Part>
  struct Of<Part> : std::conjunction<Test<decltype(Part::L)>, Test<decltype(Part::outer.first.L)>,
                                     Test<decltype(Part::outer.second.L)>> {};

  template <class P>
  static constexpr bool in = all_parts<Of, decltype(P::terms)> && all_parts<Of, decltype(P::forward)>;
};

/// Whether Test<leaf> holds for some leaf of some operator of a problem.
template <template <class> class Test>
struct SomeLeaf {
  template <class L>
  using Lacks = std::bool_constant<!some_leaf<Test, L>()>;

  template <class P>
  static constexpr bool in = !AllOperators<Lacks>::template in<P>;
};

}  // namespace opsplit::detail
