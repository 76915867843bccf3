#pragma once

#include <concepts>
#include <optional>
#include <string_view>
#include <tuple>
#include <type_traits>
#include <vector>

#include "opsplit/detail/methods/choice.hpp"

// Methods for a problem whose type is not known. `MethodTraits` asks a problem's type what its parts allow. Here those
// answers are `Features`, and it is shown a small problem type that answers alike, so each rule stands only there.

namespace opsplit::detail {

struct Features {
  /// Those of a sum of two.
  void add(const Features& other) {
    is_cocoercive = is_cocoercive && other.is_cocoercive;
    can_transform = can_transform && other.can_transform;
    gains_from_transform = gains_from_transform || other.gains_from_transform;
    can_factorize = can_factorize && other.can_factorize;
    has_regularizer_on_grid = has_regularizer_on_grid || other.has_regularizer_on_grid;
    suits_newton = suits_newton && other.suits_newton;
  }

  bool is_cocoercive = true;
  bool can_transform = true, gains_from_transform = false, can_factorize = true;  ///< For ADMM's linear step.
  bool suits_newton = true;                                                       ///< `Pmm` may take over.
  bool has_regularizer_on_grid = false;
};

template <class P, class V>
inline constexpr Features features_of{CocoerciveProblem<P>,
                                      may_transform<P, V>,
                                      MethodTraits<Choice>::prefers_transform<P, V>,
                                      may_factorize<P, V>,
                                      MethodTraits<Choice>::differentiates<P, V>,
                                      MethodTraits<Choice>::weighs_transform<P, V>};

/// The parts that stand in. They are never called.
namespace stand_in {

struct Map {};
struct Cocoercive {
  double cocoercivity() const;
};
struct Differentiable : Cocoercive {
  void prox_derivative() const;
};

struct Operator {};
struct WithSpectrum {
  std::optional<Spectrum> normal_spectrum() const;
};

template <class F, class L>
using Parts = std::tuple<std::vector<Composed<F, L, None>>>;
template <class F, class L = Operator, bool IsMinimization = false, class OfC = L>
using Problem = detail::Problem<std::bool_constant<IsMinimization>, None, None, Parts<F, OfC>, Parts<F, L>>;

/// visit(a problem on which `Method` acts as on one with these features).
template <class V, class Method, class Visit>
OPSPLIT_COLD decltype(auto) with_problem(const Features& features, const ProblemGraph& graph, const Visit& visit) {
  if constexpr (std::same_as<Method, Choice>) {
    const auto by_goal = [&]<class F, class L, class OfC>(F /*function*/, L /*op*/, OfC /*of_c*/) -> decltype(auto) {
      return graph.is_minimization ? visit(Problem<F, L, true, OfC>{}) : visit(Problem<F, L, false, OfC>{});
    };
    const auto by_operator = [&](auto function) -> decltype(auto) {
      if (!features.can_transform || !(features.gains_from_transform || features.has_regularizer_on_grid))
        return by_goal(function, Operator{}, Operator{});
      return features.gains_from_transform ? by_goal(function, WithSpectrum{}, WithSpectrum{})
                                           : by_goal(function, WithSpectrum{}, IdentityOperator{});
    };
    if (!features.is_cocoercive) return visit(Problem<Map>{});
    return features.suits_newton ? by_operator(Differentiable{}) : by_operator(Cocoercive{});
  } else {
    if constexpr (std::same_as<Method, Admm> && TiledVector<V>) {
      if (features.can_factorize) return visit(Problem<Cocoercive, Eigen::MatrixX<ScalarOf<V>>>{});
      if (features.can_transform) return visit(Problem<Cocoercive, WithSpectrum>{});
    }
    return visit(Problem<Cocoercive>{});
  }
}

}  // namespace stand_in

/// What `MethodFor` refuses at compile time. `Pmm` makes its own further tests.
OPSPLIT_COLD inline void require_solves(std::string_view method, const Features& features, const ProblemGraph& graph) {
  const auto need = [&](bool holds, const char* what) { require(holds, "the method ", method, " needs ", what); };
  if (method == "fista" || method == "vs" || method == "ds")
    need(graph.is_minimization, "functions: minimize, not inclusion");
  if (method == "fb" || method == "pdhg" || method == "admm" || method == "fista" || method == "pmm" || method == "vs")
    need(features.is_cocoercive, "a cocoercive C: take ForwardBackwardForward");
  if (method == "fista") need(graph.terms.empty(), "smooth parts and one prox, with no term");
  if (method == "vs") {
    bool has_constraint = graph.A().properties.is_indicator;
    for (const Row& row : graph.rows) has_constraint = has_constraint || row.B->properties.is_indicator;
    need(!has_constraint, "Lipschitz functions or gradients: no constraint");
  }
  if (method == "ds")
    for (const Row& part : graph.forward) need(part.B->properties.has_resolvent, "a prox of each function");
}

// `MethodTraits`, with features for a problem.

template <class Method>
bool equilibrates_with(const Method& method) {
  return MethodTraits<Method>::equilibrates(method);
}

template <class V, class Method>
OPSPLIT_COLD bool restates_with(const Method& method, const Features& features, const V& x, const ProblemGraph& graph) {
  return stand_in::with_problem<V, Method>(features, graph, [&]([[maybe_unused]] const auto& problem) {
    if constexpr (requires { MethodTraits<Method>::restates(problem, x, graph, method); })
      return MethodTraits<Method>::restates(problem, x, graph, method);
    else
      return false;
  });
}

template <class V, class Method>
OPSPLIT_COLD Algorithm& make_with(const Method& method, const Features& features, const MethodContext& context) {
  require_solves(MethodTraits<Method>::name, features, context.graph);
  return stand_in::with_problem<V, Method>(features, context.graph, [&](const auto& problem) -> Algorithm& {
    return MethodTraits<Method>::template make<V>(context, problem, method);
  });
}

/// The traits of a method where it or the problem is known only at run time.
template <class Method>
struct DynamicTraits {
  static constexpr bool resolves_c = true;
  template <class P, class V>
  static constexpr bool differentiates = true;

  static bool equilibrates(const Method& method) { return equilibrates_with(method); }

  template <class P, class V>
  static bool restates(const P& problem, const V& x, const ProblemGraph& graph, const Method& method) {
    return restates_with<V>(method, features_in<V>(problem), x, graph);
  }

  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& problem, const Method& method) {
    return make_with<V>(method, features_in<V>(problem), context);
  }

 private:
  template <class V, class P>
  static Features features_in([[maybe_unused]] const P& problem) {
    if constexpr (Dynamic<P>)
      return problem.features;
    else
      return features_of<P, V>;
  }
};

template <class Method, Dynamic P>
struct TraitsFor<Method, P> : DynamicTraits<Method> {};

}  // namespace opsplit::detail
