#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "opsplit/detail/methods/inlined_iteration.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/steps.hpp"

namespace opsplit {

/// Boţ and Hendrich's forward-backward method (their Algorithms 3.1 and 4.1), for a cocoercive C. It applies each
/// operator once per iteration. With kappa = 1/tau - sum sigma |L|^2, it needs
///
///     kappa > mu/2,   theta1 gamma1 |K|^2 < 1,   theta2 gamma2 |M|^2 < 1,   relaxation < 2 - mu/(2 kappa).
///
/// A step that is given is never altered.
struct ForwardBackward {
  StepRule rule = StepRule::adaptive;
  std::optional<double> step{};    ///< One value for all six steps.
  std::optional<double> tau{};     ///< The step of x.
  std::vector<TermSteps> terms{};  ///< One for each term, or one for all.
  Sequence relaxation{};           ///< lambda_n. If not given, it is 1 unless all steps are adaptive.
};

namespace detail {

/// One iteration of Algorithm 3.1 in [BH].
struct ForwardBackwardFormula {
  template <class View>
  void operator()(View& w) const {
    const auto& x = w.x;
    const auto x_trial = primal_trial(w, w.C(x));
    const auto plain = [&](const auto& term) { w.relax(term.p, dual_trial(w, term, 2 * x_trial - x)); };
    const auto parallel = [&](const auto& term) {
      const auto& [B, K, p] = term.first;
      const auto& [D, M, q] = term.second;
      const auto p_trial = dual_trial(w, term.first, term.s);
      const auto q_trial = dual_trial(w, term.second, term.y);
      const auto of_y = M.adjoint(2 * q_trial - q);
      const auto of_s = K.adjoint(2 * p_trial - p);
      w.relax(term, split_trial(w, term, term.L.affine(2 * x_trial - x), of_s, of_y));
      w.relax(p, p_trial);
      w.relax(q, q_trial);
    };
    w.for_each_term(plain, parallel);
    w.relax(x, x_trial);
  }
};

Algorithm& make_algorithm(const MethodContext& context, const ForwardBackward& method,
                          const InlinedIteration<ForwardBackwardFormula>& inlined);

template <>
struct MethodTraits<ForwardBackward> {
  static constexpr std::string_view name = "fb";

  template <class P>
  static constexpr bool solves = CocoerciveProblem<P>;
  static Refusal refusal(const ProblemGraph& graph) { return needs_cocoercive(graph); }

  static bool equilibrates(const ForwardBackward& method) { return is_automatic(method); }

  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& problem, const ForwardBackward& method) {
    return make_algorithm(context, method, inlined_if_small<ForwardBackwardFormula, V>(problem));
  }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/forward_backward.ipp"
#endif
