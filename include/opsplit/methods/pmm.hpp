#pragma once

#include <string_view>
#include <type_traits>

#include "opsplit/detail/graph/typed_nodes.hpp"
#include "opsplit/detail/numerics/gram_solver.hpp"
#include "opsplit/methods/method.hpp"

namespace opsplit {

/// Newton steps on the lifted form: along the central path where the parts are cones, or can be stated by them, and
/// otherwise within the proximal method of multipliers. It needs real entries, and operators whose
/// entries can be listed or found by products. An iteration is the whole path or one step of the multipliers, and
/// factorises a few dozen times.
struct Pmm {};

namespace detail {

/// Whether Test<function> holds for the function of a part, or for both of a parallel sum.
template <template <class> class Test>
struct AllFunctions {
  template <class Part>
  struct Of : Test<decltype(Part::outer)> {};
  template <HasParallelSum Part>
  struct Of<Part>
      : std::conjunction<Test<decltype(Part::outer.first.outer)>, Test<decltype(Part::outer.second.outer)>> {};

  template <class A>
  struct OfBackward : Test<A> {};
  template <class A>
  struct OfBackward<Scaled<A>> : OfBackward<A> {};
  template <class... Parts>
  struct OfBackward<OnEachVariable<Parts...>> : std::conjunction<Of<Parts>...> {};

  template <class P>
  static constexpr bool in = (!Present<decltype(P::A)> || OfBackward<decltype(P::A)>::value) &&
                             all_parts<Of, decltype(P::terms)> && all_parts<Of, decltype(P::forward)>;
};

/// Throws if the problem's parts or its size rule the method out.
Algorithm& make_pmm(const MethodContext& context, Factorizations by);

/// The method as one that takes over from another, if that proves slow.
Candidate& pmm_as_successor(Arena& owner, Factorizations by);

template <>
struct MethodTraits<Pmm> {
  static constexpr std::string_view name = "pmm";
  template <class P>
  static constexpr bool solves = true;
  static constexpr bool differentiates = true;
  static bool equilibrates(const Pmm& /*method*/) { return true; }

  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& /*problem*/, const Pmm& /*method*/) {
    return make_pmm(context, factorizations_for<V>());
  }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/pmm/pmm.ipp"
#endif
