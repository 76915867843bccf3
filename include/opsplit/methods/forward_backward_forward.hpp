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

/// Boţ and Hendrich's forward-backward-forward method (their Algorithms 3.2 and 4.2), for a C that is only monotone
/// and Lipschitz. It applies each operator twice per iteration. With rho the largest of
///
///     tau mu + sqrt(tau sum sigma |L|^2),   sqrt(theta1 gamma1) |K|,   sqrt(theta2 gamma2) |M|,
///
/// it needs rho < 1 and relaxation < 2 / (1 + rho^2). A step that is given is never altered. If C has no constant
/// and tau is not given, it backtracks.
struct ForwardBackwardForward {
  StepRule rule = StepRule::adaptive;
  Sequence step{};                 ///< gamma_n: one value for all six steps.
  std::optional<double> tau{};     ///< The step of x.
  std::vector<TermSteps> terms{};  ///< One for each term, or one for all.
  Sequence relaxation{};           ///< lambda_n. If not given, it is 1 unless all steps are adaptive.
};

namespace detail {

template <>
struct MethodTraits<ForwardBackwardForward> : PaperMethod<ForwardBackwardForward> {
  static constexpr std::string_view name = "fbf";
  template <class P>
  static constexpr bool solves = true;

  static StepRequest request(const ForwardBackwardForward& method) {
    return {method.rule, method.step, method.tau, method.terms, method.relaxation};
  }

  /// One iteration. If C has no constant, it is rejected when C is steeper between x and x' than the steps allow
  /// for, and `steepest` says how steep.
  template <class Model, class Medium>
  static void record(const Symbols<Model, Medium>& w, double& steepest) {
    const auto& x = w.x;
    const auto c_of_x = w.C(x);
    const auto x_trial = primal_trial(w, c_of_x);
    const auto c_change = c_of_x - w.C(x_trial);
    if (!w.model.geometry.mu_known) test_slope(w, x_trial, c_of_x, c_change, steepest);

    auto correction = c_change;
    w.for_each_term([&]<class Term>(const Term& term) {
      const auto& L = operator_of(term);
      if constexpr (IsFork<Term>) {
        const auto& [K, p] = std::tie(term.first.K, term.first.p);
        const auto& [M, q] = std::tie(term.second.K, term.second.p);
        const auto p_trial = dual_trial(term.first, term.s);
        const auto q_trial = dual_trial(term.second, term.y);
        const auto trial = held(split_trial(term, L(x), K.adjoint(p), M.adjoint(q)));
        correction += L.adjoint(term.v - trial.v);
        update({relaxed(term.s, w.lambda, trial.s + term.s.step * K.adjoint(p - p_trial))});
        update({relaxed(term.y, w.lambda, trial.y + term.y.step * M.adjoint(q - q_trial))});
        update({relaxed(p, w.lambda, p_trial - term.first.theta * K(term.s - trial.s))});
        update({relaxed(q, w.lambda, q_trial - term.second.theta * M(term.y - trial.y))});
        update({relaxed(term.v, w.lambda, trial.v - term.v.step * L(x - x_trial))});
      } else {
        const auto v_trial = dual_trial(term, x);
        correction += L.adjoint(term.p - v_trial);
        update({relaxed(term.p, w.lambda, v_trial - term.theta * L(x - x_trial))});
      }
    });
    update({relaxed(x, w.lambda, x_trial + w.tau * correction)});
  }

  template <class G, class Medium>
  static SplitTrial<G, Medium> held(const SplitTrial<G, Medium>& trial) {
    return {hold(trial.s), hold(trial.y), hold(trial.v)};
  }

  template <class Model, class Medium, class Vector>
  static void test_slope(const Symbols<Model, Medium>& w, const Vector& x_trial, const Vector& c_of_x,
                         const Vector& c_change, double& steepest) {
    const Geometry& geometry = w.model.geometry;
    const auto rounding = 16 * geometry.epsilon * (norm_of(c_of_x) + Medium::watching(geometry.mu) * norm_of(w.x));
    const auto slope = (norm_of(c_change) - rounding) / norm_of(w.x - x_trial);
    call(w.plan, [slope, &geometry, &steepest] {
      steepest = static_cast<double>(slope);
      return steepest > geometry.mu && geometry.backtracks ? Outcome::rejected : Outcome::done;
    });
  }

  /// rho. The fastest rotation shrinks best at 0.7; slow parts of the error want it near 1.
  static double reach(const Boldness& boldness) {
    const double wanted = std::lerp(0.8, 0.98, boldness.overshoot / Boldness::most_overshoot);
    return boldness.relaxation ? std::min(wanted, 0.99 * std::sqrt(2 / *boldness.relaxation - 1)) : wanted;
  }

  static double product(const Boldness& boldness) { return std::pow(reach(boldness), 2); }

  /// The root of tau mu + sqrt(tau coupling) = rho.
  static double tau_for(double coupling, double mu, const Boldness& boldness) {
    const double rho = reach(boldness);
    return std::pow(2 * rho / (std::sqrt(coupling) + std::sqrt(coupling + 4 * mu * rho)), 2);
  }

  static double coupling_for(double tau, double mu, const Boldness& boldness) {
    const double limit = std::sqrt(2 / std::max(boldness.relaxation.value_or(1), 1.0) - 1);
    return tau * mu < limit ? std::pow(0.95 * (limit - tau * mu), 2) / tau : 0;
  }

  /// Here 1 / tau = mu + s with coupling = tau s^2, and the error bound is least where s^3 = pull^2 (2 mu + s).
  static double share_of(double pull, double mu) {
    double s = pull + mu;
    for (int round = 0; round < 8; ++round) s = std::cbrt(pull * pull * (2 * mu + s));
    return s / (mu + s) * s / pull;
  }

  static double relaxation_for(double /*tau*/, double /*coupling*/, double /*mu*/, const Boldness& boldness) {
    return 1 + 1.1 * boldness.overshoot * (2 / (1 + product(boldness)) - 1);  // at most 99% of the way to the limit
  }

  /// gamma < 1 / beta, with beta = mu + norm.
  static double paper_step(double norm, double mu) { return 0.99 / (norm + mu); }

  static void require_admissible(double tau, double coupling, double largest_product, double mu, double relaxation) {
    const double rho = tau * mu + std::sqrt(tau * coupling);
    require(rho < 1, "the steps need tau mu + sqrt(tau sum sigma |L|^2) < 1, but ", tau * mu, " + ",
            std::sqrt(tau * coupling), " = ", rho);
    const double limit = 2 / (1 + std::max(rho * rho, largest_product));
    require(relaxation < limit, "the steps need a relaxation below 2 / (1 + rho^2) = ", limit, ", but it is ",
            relaxation);
  }

  static constexpr StepCondition condition{product,        tau_for,    coupling_for,      share_of,
                                           relaxation_for, paper_step, require_admissible};
};

}  // namespace detail
}  // namespace opsplit
