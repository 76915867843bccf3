#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <string_view>
#include <tuple>
#include <vector>

#include "opsplit/methods/pair_scheme.hpp"
#include "opsplit/methods/step_condition.hpp"
#include "opsplit/methods/steps.hpp"
#include "opsplit/methods/trial_point.hpp"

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

template <>
struct MethodTraits<ForwardBackward> : PaperMethod<ForwardBackward> {
  static constexpr std::string_view name = "fb";
  template <class P>
  static constexpr bool solves = CocoerciveProblem<P>;

  static StepRequest request(const ForwardBackward& method) {
    return {method.rule, method.step ? Sequence(*method.step) : Sequence(), method.tau, method.terms,
            method.relaxation};
  }

  /// One iteration.
  template <class Model, class Medium>
  static void record(const Symbols<Model, Medium>& w, double& /*steepest*/) {
    const auto& x = w.x;
    const auto x_trial = primal_trial(w, w.C(x));
    w.for_each_term([&]<class Term>(const Term& term) {
      if constexpr (IsFork<Term>) {
        const auto& [K, p] = std::tie(term.first.K, term.first.p);
        const auto& [M, q] = std::tie(term.second.K, term.second.p);
        const auto p_trial = dual_trial(term.first, term.s);
        const auto q_trial = dual_trial(term.second, term.y);
        const auto trial =
            split_trial(term, term.L(2 * x_trial - x), K.adjoint(2 * p_trial - p), M.adjoint(2 * q_trial - q));
        update({relaxed(term.s, w.lambda, trial.s), relaxed(term.y, w.lambda, trial.y),
                relaxed(term.v, w.lambda, trial.v)});
        update({relaxed(p, w.lambda, p_trial)});
        update({relaxed(q, w.lambda, q_trial)});
      } else {
        update({relaxed(term.p, w.lambda, dual_trial(term, 2 * x_trial - x))});
      }
    });
    update({relaxed(x, w.lambda, x_trial)});
  }

  static double product(const Boldness& /*boldness*/) { return 0.99; }

  /// The least kappa that allows this relaxation, with a little to spare.
  static double kappa_for(double relaxation, double mu) { return mu / (2 * 0.95 * (2 - relaxation)); }

  static double tau_for(double coupling, double mu, const Boldness& boldness) {
    // Slow parts of the error shrink by tau * relaxation, which this kappa makes largest.
    const double best = (mu + std::sqrt(mu * (mu + 4 * coupling))) / 4;
    const double kappa = boldness.relaxation ? kappa_for(*boldness.relaxation, mu)
                                             : std::min(best, kappa_for(1 + boldness.overshoot, mu));
    return 1 / (coupling / product(boldness) + std::max(kappa, mu / (1 + boldness.overshoot)));
  }

  static double coupling_for(double tau, double mu, const Boldness& boldness) {
    const double least_kappa = mu / (2 * (2 - std::max(boldness.relaxation.value_or(1), 1.0)));
    return (mu > 0 ? 0.9 : product(boldness)) * (1 / tau - least_kappa);
  }

  static double share_of(double /*pull*/, double /*mu*/) { return 1; }

  static double relaxation_for(double tau, double coupling, double mu, const Boldness& boldness) {
    const double wanted = (1 + boldness.overshoot) / std::max(1.0, tau * mu);
    return std::max(1.0, std::min(wanted, 2 - mu / (2 * 0.95 * (1 / tau - coupling))));
  }

  /// From (3.20): 2 (1 - step * norm) / mu > step.
  static double paper_step(double norm, double mu) { return 0.99 / (norm + mu / 2); }

  static void require_admissible(double tau, double coupling, double /*largest_product*/, double mu,
                                 double relaxation) {
    const double kappa = 1 / tau - coupling;
    require(kappa > mu / 2, "the steps need 1/tau - sum sigma |L|^2 > mu/2, but ", 1 / tau, " - ", coupling,
            " <= ", mu / 2);
    require(relaxation < 2 - mu / (2 * kappa),
            "the steps need a relaxation below 2 - mu/(2 kappa) = ", 2 - mu / (2 * kappa), ", but it is ", relaxation);
  }

  static constexpr StepCondition condition{product,        tau_for,    coupling_for,      share_of,
                                           relaxation_for, paper_step, require_admissible};
};

}  // namespace detail
}  // namespace opsplit
