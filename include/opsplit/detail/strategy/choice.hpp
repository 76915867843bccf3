#pragma once

#include <string_view>
#include <tuple>
#include <type_traits>

#include "opsplit/detail/graph/lowering.hpp"
#include "opsplit/detail/methods/coordinate_descent.hpp"
#include "opsplit/detail/strategy/named.hpp"
#include "opsplit/methods/admm.hpp"
#include "opsplit/methods/fista.hpp"
#include "opsplit/methods/forward_backward.hpp"
#include "opsplit/methods/forward_backward_forward.hpp"
#include "opsplit/methods/pmm.hpp"

namespace opsplit::detail {

/// The method of a `solve` or a `Solver` that is given none.
struct Choice {
  std::string_view continues{};  ///< The method of the saved state that it starts from, if any.
  bool may_restate = true;
};

using MakeByTransform = Algorithm& (*)(const MethodContext&, const Admm&, GridForm&);

// The rows of the table. candidates.ipp has their refusals and costs.
void add_forward_backward(Strategy& strategy, const MethodCandidate::Parts& parts, bool restates);
void add_fista(Strategy& strategy);
void add_saddle(Strategy& strategy);
void add_admm_by_factors(Strategy& strategy, AnalyzeGram analyze);  ///< After `Pmm`.
void add_admm_by_transform(Strategy& strategy, MakeByTransform make);

template <>
struct MethodTraits<Choice> {
  static constexpr std::string_view name = "auto";
  template <class P>
  static constexpr bool solves = true;

  /// Every problem has the same table. A row is left out here only where the types show that it would refuse, so that a
  /// lasso compiles no transform and an image no factorisation. Small vectors of fixed size keep FB's straight code.
  template <class V, class P>
  static void add_candidates(Strategy& strategy, const P& problem, const Choice& choice) {
    strategy.continues = choice.continues;
    strategy.may_restate = choice.may_restate;
    if constexpr (may_be_cocoercive<P>()) {
      add_forward_backward(strategy, MethodCandidate::parts_of<V>(strategy.owner, problem, ForwardBackward{}),
                           !is_inlined<P, V>);
      if constexpr (may_accelerate<P>() && !is_inlined<P, V>) add_fista(strategy);
      if constexpr (MayTransform<P, V>) add_admm_by_transform(strategy, admm_by_transform<ScalarOf<V>>);
    }
    if constexpr (Dynamic<P> || !CocoerciveProblem<P>) {
      if constexpr (is_instance<V, std::tuple> && !is_inlined<P, V>) add_saddle(strategy);
      MethodCandidate::Parts twice = MethodCandidate::parts_of<V>(strategy.owner, problem, ForwardBackwardForward{});
      twice.cost = 2;
      strategy.add(strategy.owner.make<MethodCandidate>(twice));
    }
    if constexpr (may_differentiate<P, V>() && TiledVector<V> && !is_inlined<P, V>)
      strategy.add(coordinate_descent_as_successor(strategy.owner));
    if constexpr (may_differentiate<P, V>()) strategy.add(pmm_as_successor(strategy.owner, factorizations_for<V>()));
    if constexpr (may_differentiate<P, V>() && TiledVector<V> && may_have_cones<P>())
      add_admm_by_factors(strategy, factorizations_for<V>().analyze_gram);
  }

  template <class P, class V>
  static consteval bool may_differentiate() {
    if constexpr (!is_real_space<V> || Dynamic<P>)
      return is_real_space<V>;
    else
      return !has_split_rows<P> && (AllFunctions<HasNoGroups>::in<P> || !SomeLeaf<IsOnGrid>::in<P>);
  }

 private:
  template <class F>
  using HasNoGroups = std::bool_constant<!Grouped<Innermost<F>>>;
  template <class F>
  using IsNoCone = std::bool_constant<!Indicator<F> || TakesEntrywiseSteps<F>>;
  template <class Part>
  using MayBeCocoercive = std::bool_constant<all_cocoercive<Part> || TellsSymmetry<decltype(Part::outer)>>;
  template <class L>
  using IsOnGrid = std::bool_constant<GridOperator<L>>;

  template <class P>
  static consteval bool may_be_cocoercive() {
    if constexpr (Dynamic<P>)
      return true;
    else
      return all_parts<MayBeCocoercive, decltype(P::forward)>;
  }

  template <class P>
  static consteval bool may_have_cones() {
    if constexpr (Dynamic<P>)
      return true;
    else
      return !AllFunctions<IsNoCone>::in<P>;
  }

  template <class P>
  static consteval bool may_accelerate() {
    if constexpr (Dynamic<P>)
      return true;
    else
      return (P::is_minimization || !CocoerciveProblem<P>) && !has_parallel_sum<P> &&
             std::tuple_size_v<decltype(P::forward)> > 0;
  }
};

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/strategy/candidates.ipp"
#endif
