#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/methods/bot_hendrich.hpp"
#include "opsplit/methods/forward_backward_forward.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

/// rho < 1 and lambda < 2 / (1 + rho^2), where rho is the Lipschitz constant of the forward steps in the steps' metric.
class LipschitzCondition final : public StepCondition {
 public:
  double product(const RelaxationTarget& target) const override { return std::pow(rho_for(target), 2); }

  /// The root of tau mu + sqrt(tau coupling) = rho.
  double tau_for(double coupling, double mu, const RelaxationTarget& target) const override {
    const double rho = rho_for(target);
    return std::pow(2 * rho / (std::sqrt(coupling) + std::sqrt(coupling + 4 * mu * rho)), 2);
  }

  double coupling_for(double tau, double mu, const RelaxationTarget& target) const override {
    const double limit = std::sqrt(2 / std::max(target.given, 1.0) - 1);
    return tau * mu < limit ? std::pow(0.95 * (limit - tau * mu), 2) / tau : 0;
  }

  /// Here 1 / tau = mu + s with a coupling of tau s^2, and the error bound is least where s^3 = wanted^2 (2 mu + s).
  double share_of(double wanted, double mu) const override {
    double s = wanted + mu;
    for (int round = 0; round < 8; ++round) s = std::cbrt(wanted * wanted * (2 * mu + s));
    return s / (mu + s) * s / wanted;
  }

  double relaxation_for(double /*tau*/, double /*coupling*/, double /*mu*/,
                        const RelaxationTarget& target) const override {
    return 1 + 1.1 * target.over_relaxation * (2 / (1 + product(target)) - 1);  // at most 99% of the way to the limit
  }

  /// From Theorem 3.2 of [BH]: gamma < 1 / beta, with beta = mu + norm.
  double uniform_step(double norm, double mu) const override { return 0.99 / (norm + mu); }

  void require_admissible(double tau, double coupling, double largest_product, double mu,
                          double relaxation) const override {
    const double rho = tau * mu + std::sqrt(tau * coupling);
    require(rho < 1, "the steps need tau mu + sqrt(tau sum sigma |L|^2) < 1, but ", tau * mu, " + ",
            std::sqrt(tau * coupling), " = ", rho);
    const double limit = 2 / (1 + std::max(rho * rho, largest_product));
    require(relaxation < limit, "the steps need a relaxation below 2 / (1 + rho^2) = ", limit, ", but it is ",
            relaxation);
  }

 private:
  /// The fastest rotation shrinks best at 0.7; slow parts of the error want it near 1.
  static double rho_for(const RelaxationTarget& target) {
    const double wanted =
        std::lerp(Tuning::least_rho, Tuning::largest_rho, target.over_relaxation / Tuning::most_over_relaxation);
    return target.given > 0 ? std::min(wanted, 0.99 * std::sqrt(2 / target.given - 1)) : wanted;
  }
};

inline constexpr LipschitzCondition lipschitz_condition{};

class ForwardBackwardForwardAlgorithm final : public BotHendrichMethod {
 public:
  ForwardBackwardForwardAlgorithm(const MethodContext& context, const StepRequest& request,
                                  const InlinedIteration<ForwardBackwardForwardFormula>& inlined)
      : BotHendrichMethod(context, "fbf", request, lipschitz_condition),
        formula_{{.is_on = !graph_.mu_known && properties.chooses_tau, .epsilon = graph_.epsilon}},
        inlined_(inlined) {}

  OPSPLIT_COLD void record(IterationView& w) override { record_formula(w, formula_, inlined_); }

  double mu() const override { return graph_.mu_known ? graph_.mu : formula_.search.mu; }

  void reset(Index previous_iterations) override {
    BotHendrichMethod::reset(previous_iterations);
    formula_.search.mu = graph_.mu;
  }

  bool retry(Outcome failure) override {
    LineSearch& search = formula_.search;
    if (!search.is_on) return false;
    if (failure == Outcome::non_finite) search.local_lipschitz = infinity;
    search.mu = std::max(1.25 * search.mu, std::min(1.05 * search.local_lipschitz, 4 / steps.tau));
    return std::isfinite(search.mu);
  }

  void adapt(Index iteration, const Movement& moved, const TrajectoryEstimate& trajectory) override {
    BotHendrichMethod::adapt(iteration, moved, trajectory);
    if (formula_.search.is_on) formula_.search.mu /= 2;  // C may be flatter here than where it last failed
  }

  bool restore(const void* saved) override {
    formula_.search.mu = static_cast<const Saved*>(saved)->mu;
    return BotHendrichMethod::restore(saved);
  }

 private:
  ForwardBackwardForwardFormula formula_;
  InlinedIteration<ForwardBackwardForwardFormula> inlined_;
};

OPSPLIT_COLD OPSPLIT_INLINE Algorithm& make_algorithm(const MethodContext& context,
                                                      const ForwardBackwardForward& method,
                                                      const InlinedIteration<ForwardBackwardForwardFormula>& inlined) {
  const StepRequest request{method.rule, method.step, method.tau, method.terms, method.relaxation};
  return context.owner.make<ForwardBackwardForwardAlgorithm>(context, request, inlined);
}

}  // namespace opsplit::detail
