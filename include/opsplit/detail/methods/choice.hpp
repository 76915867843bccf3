#pragma once

#include <concepts>
#include <string_view>
#include <tuple>
#include <type_traits>

#include "opsplit/detail/graph/lowering.hpp"
#include "opsplit/methods/admm.hpp"
#include "opsplit/methods/fista.hpp"
#include "opsplit/methods/forward_backward.hpp"
#include "opsplit/methods/forward_backward_forward.hpp"
#include "opsplit/methods/pmm.hpp"

namespace opsplit::detail {

/// The method of a `solve` that is given none.
struct Choice {
  std::string_view continues{};  ///< The method of the saved state that it starts from, if any.
  bool may_restate = true;

  bool allows(std::string_view method) const { return continues.empty() || continues == method; }
};

template <class Part>
using LeavesNoSpectrum = std::bool_constant<!HasSpectrum<decltype(Part::L)>>;

/// A term that holds data behind an operator with a spectrum, as opposed to a regulariser.
template <class Part>
using HidesNoData = std::bool_constant<!HasSpectrum<decltype(Part::L)> ||
                                       !(Present<decltype(Part::r)> || is_convolution<decltype(Part::L)>)>;

template <class F>
using HasNoBlocks = std::bool_constant<!Grouped<Innermost<F>>>;

template <class L>
using IsNoStencil =
    std::bool_constant<!GridOperator<L> && !requires { requires ActsOnVariables<L> && L::kind.has_grid; }>;

template <>
struct MethodTraits<Choice> {
  static constexpr std::string_view name = "auto";
  template <class P>
  static constexpr bool solves = true;
  static bool equilibrates(const Choice& /*choice*/) { return true; }

  /// Group norms of differences are the mark of an image, which is not worth compiling a factorisation for.
  template <class P, class V>
  static constexpr bool differentiates = [] {
    if constexpr (TiledVector<V>)
      return std::floating_point<ScalarOf<V>> && MethodTraits<Pmm>::solves<P> && !has_split_rows<P> &&
             (AllFunctions<HasNoBlocks>::in<P> || AllOperators<IsNoStencil>::in<P>);
    return false;
  }();

  /// Least squares becomes a term where FB would run.
  template <class P, class V>
  static bool restates(const P& /*problem*/, const V& /*x*/, const ProblemGraph& graph, const Choice& choice) {
    bool has_any = false;
    for (const Row& part : graph.forward) has_any = has_any || can_restate(part);
    if (!has_any || !CocoerciveProblem<P> || is_inlined<P, V> || !choice.may_restate || graph.has_named_slots)
      return false;
    if constexpr (prefers_transform<P, V>)
      if (Spectra<ScalarOf<V>>().read(graph)) return false;
    return !graph.terms.empty() && !(P::is_minimization && can_fold_term(graph));
  }

  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& problem, const Choice& choice) {
    Algorithm& first = make_first<V>(context, problem, choice);
    if constexpr (differentiates<P, V>)
      if (context.single_use && choice.continues.empty()) let_pmm_follow(first, context, analyze_gram_for<V>);
    return first;
  }

  /// An iteration of ADMM by transform costs about three of FB. That always pays where an unknown is held only through
  /// an operator on a grid, whose small eigenvalues slow down every method that does not invert it: the y of a parallel
  /// sum, or an x that the data see through a convolution.
  template <class P, class V>
  static constexpr bool prefers_transform =
      may_transform<P, V> && (has_parallel_sum<P> || !all_parts<LeavesNoSpectrum, decltype(P::forward)> ||
                              !all_parts<HidesNoData, decltype(P::terms)>);

  /// Where only regularisers have a spectrum, it pays if they are heavy enough and the grid's transform is cheap
  /// enough.
  template <class P, class V>
  static constexpr bool weighs_transform = may_transform<P, V> && !all_parts<LeavesNoSpectrum, decltype(P::terms)>;

 private:
  template <class V, class P>
  static Algorithm& make_first(const MethodContext& context, const P& problem, [[maybe_unused]] const Choice& choice) {
    if constexpr (!CocoerciveProblem<P>) {
      return MethodTraits<ForwardBackwardForward>::make<V>(context, problem, {});
    } else {
      if constexpr (prefers_transform<P, V> || weighs_transform<P, V>) {
        const bool is_settled = prefers_transform<P, V> || !choice.continues.empty();
        const double most_cost = !choice.allows("admm") ? 0
                                 : is_settled           ? infinity
                                                        : fb_iterations_per_admm_iteration(context.graph);
        if (Algorithm* admm = admm_by_transform<ScalarOf<V>>(context, {}, most_cost)) return *admm;
      }
      if constexpr (P::is_minimization && !is_inlined<P, V> && !has_parallel_sum<P> &&
                    std::tuple_size_v<decltype(P::forward)> > 0 && std::tuple_size_v<decltype(P::terms)> <= 1)
        if (choice.allows("fista") && gains_from_momentum(context)) return make_algorithm(context, Fista{});
      return MethodTraits<ForwardBackward>::make<V>(context, problem, {});
    }
  }

  /// With no dual, and a C that is more than a multiple of the identity. A solver cannot rely on an operator that may
  /// change to stay orthogonal.
  static bool gains_from_momentum(const MethodContext& context) {
    const ProblemGraph& graph = context.graph;
    bool is_curved = false;
    for (const Row& part : graph.forward)
      is_curved =
          is_curved || !(part.B->properties.is_affine || (part.B->properties.is_quadratic && part.K.is_identity()));
    if (!is_curved || graph.terms.empty()) return is_curved;
    const AffineMap& W = graph.rows[0].K;
    return !graph.has_named_slots && !graph.is_equilibrated() &&
           (context.single_use || W.is_identity() || !W.node->may_change) && can_fold_term(graph);
  }
};

}  // namespace opsplit::detail
