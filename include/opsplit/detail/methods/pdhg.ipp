#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/detail/methods/lifted_view.hpp"
#include "opsplit/methods/pdhg.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

/// The method of [CP], with the forward step and the relaxation of [Co] and [Vu].
class PdhgAlgorithm final : public Algorithm {
 public:
  OPSPLIT_COLD PdhgAlgorithm(const MethodContext& context, const Pdhg& method)
      : Algorithm(context, {.name = "pdhg",
                            .adapts = is_automatic(method),
                            .extrapolates = is_automatic(method) && !method.relaxation,
                            .varies = method.accelerated,
                            .chooses_tau = !method.tau,
                            .can_recompute = true,
                            .given_tau = method.tau.value_or(1)}),
        method_(method),
        rule_(graph_.terms.size(), is_automatic(method)),
        moved_(graph_.blocks.size()) {
    require_positive("tau", method.tau);
    require_positive("sigma", method.sigma);
    require(method.rule != StepRule::paper || (!method.tau && !method.sigma),
            "StepRule::paper chooses all steps, so none can be given");
    require(!method.accelerated || method.relaxation.value_or(1) == 1, "accelerated PDHG takes no relaxation");
    require(!method.accelerated || !graph_.has_parallel_sum(),
            "accelerated PDHG needs strong convexity in all unknowns, which the parts of a parallel sum lack");
    if (method.relaxation) require_relaxation(*method.relaxation);
  }

  OPSPLIT_COLD void record(IterationView& w) override {
    LiftedView at(w, Take::by_resolvent);
    const BlockExpr& u = at.u;
    const BlockExpr& p = at.p;
    const Coefficient theta = Coefficient::by_reference(extrapolation_);

    const BlockExpr adjoint = at.adjoint(p);
    const BlockExpr u_trial = at.primal_trial(u - at.primal_steps * (at.gradient(u) + adjoint));
    const BlockExpr p_trial = at.dual_trial(p + at.dual_steps * at.affine(u_trial + theta * (u_trial - u)));
    at.propose_rest(u_trial, p_trial);
    at.set_next_u(u + w.lambda * (u_trial - u));
    at.set_next_p(p + w.lambda * (p_trial - p));
  }

  void choose_steps(const IterationState& state) override {
    rule_.target.given = method_.relaxation.value_or(0);
    steps.relaxation = method_.relaxation.value_or(1);
    if (has_scalar_steps(method_))
      choose_scalars();
    else
      choose_for_each_block();
    if (method_.accelerated) accelerate(static_cast<double>(state.iteration));
  }

  void reset(Index previous_iterations) override { rule_.reset(previous_iterations); }
  void first_steps() override { rule_.first_ratios(graph_, graph_.mu); }

  void inherit(const StepSizes& earlier) override {
    for (std::size_t i = 0; i < earlier.terms.size(); ++i) {
      const TermStepSizes& term = earlier.terms[i];
      rule_.inherit(graph_, i, term.sigma, term.gamma1, 1 / (1 / term.gamma2 - 1 / term.gamma1));
    }
  }

  /// The first row of a parallel sum pairs its p with both x and y, and sees L x as v = K* p does.
  void adapt(Index iteration, const Movement& moved, const TrajectoryEstimate& trajectory) override {
    moved_ = moved;
    for (const Term& term : graph_.terms) {
      if (!term.is_parallel) continue;
      moved_[term.s()] = moved[term.y()];
      moved_[term.v] = graph_.first(term).K.norm.bound * moved[graph_.first(term).dual];
    }
    rule_.adapt(graph_, graph_.mu, cocoercive_condition, iteration, moved_, trajectory);
  }

  const void* save(Arena& owner) const override { return &owner.make<AdaptiveRule>(rule_); }
  bool restore(const void* saved) override {
    rule_.restore(*static_cast<const AdaptiveRule*>(saved));
    return true;
  }

 private:
  /// Schur's test bounds N by its nonzero blocks, each a pair of a primal and a dual step with its own ratio: (x, p)
  /// with sigma, (y, p) with gamma1, and (y, q) with gamma2. A step's reciprocal is the sum of those of its pairs.
  void choose_for_each_block() {
    double coupling = 0;
    for (std::size_t i = 0; i < graph_.terms.size(); ++i) coupling += rule_[i].coupling();
    const CocoerciveCondition& condition = cocoercive_condition;
    steps.tau =
        coupling + graph_.mu > 0 ? condition.tau_for(coupling, graph_.mu, rule_.target) : rule_.proximal_point_step();
    const double product = condition.product(rule_.target);
    for (std::size_t i = 0; i < graph_.terms.size(); ++i) {
      const Term& term = graph_.terms[i];
      TermStepSizes& own = steps.terms[i];
      own.sigma = rule_[i].coupling() / std::pow(graph_.operator_of(term).norm.nonzero(), 2);
      if (!term.is_parallel) continue;
      own.gamma1 = rule_[i].gamma1();
      own.gamma2 = 1 / (1 / own.gamma1 + 1 / rule_[i].gamma2());
      own.theta1 = 1 / (std::pow(graph_.first(term).K.norm.nonzero(), 2) * (own.gamma1 / product + 1 / own.sigma));
      own.theta2 = product / (std::pow(graph_.second(term).K.norm.nonzero(), 2) * rule_[i].gamma2());
    }
    if (properties.extrapolates)
      steps.relaxation = condition.relaxation_for(steps.tau, coupling_of(steps), graph_.mu, rule_.target);
  }

  double coupling_of(const StepSizes& sizes) const {
    double sum = 0;
    for (std::size_t i = 0; i < graph_.terms.size(); ++i)
      sum += sizes.terms[i].sigma * std::pow(graph_.operator_of(graph_.terms[i]).norm.bound, 2);
    return sum;
  }

  void choose_scalars() {
    set_dual_steps(steps, 1);
    const double squared_norm = lifted_curvature(graph_, steps, 0);
    const double kappa = graph_.mu / (2 * (2 - std::max(steps.relaxation, 1.0)));
    const double tau = method_.tau     ? *method_.tau
                       : method_.sigma ? 0.99 / (*method_.sigma * squared_norm + kappa)
                                       : 0.99 / (std::sqrt(squared_norm) + kappa);
    const double room = std::max(0.99 * (1 / tau - kappa), 1e-9 / tau);
    set_primal_steps(steps, std::isfinite(tau) ? tau : 1);
    set_dual_steps(steps, method_.sigma.value_or(method_.tau && squared_norm > 0 ? room / squared_norm : steps.tau));
    const double coupling = lifted_coupling(graph_, steps, steps.tau, &NormRange::attained);
    require(coupling < infinity, "the steps need tau sigma |N|^2 < 1, but tau is ", steps.tau, ", sigma is ",
            steps.terms.empty() ? 0 : steps.terms.front().sigma, " and |N|^2 is up to ", squared_norm);
    cocoercive_condition.require_admissible(steps.tau, coupling, 0, graph_.mu_attained, steps.relaxation);
  }

  /// With 1 / tau_n linear in n, tau_(n+1) / tau_n >= 1 / sqrt(1 + m tau_n) throughout, as the theory asks.
  void accelerate(double n) {
    const double convexity = graph_.backward.strong_convexity;
    require(convexity > 0, "accelerated PDHG needs a part A that declares its strong convexity");
    const double growth = std::sqrt(1 + convexity * steps.tau) - 1;
    steps.tau /= 1 + n * growth;
    for (TermStepSizes& term : steps.terms) term.sigma *= 1 + (n + 1) * growth;
    extrapolation_ = (1 + n * growth) / (1 + (n + 1) * growth);
  }

  Pdhg method_;
  AdaptiveRule rule_;
  Movement moved_;
  double extrapolation_ = 1;
};

OPSPLIT_COLD OPSPLIT_INLINE Algorithm& make_algorithm(const MethodContext& context, const Pdhg& method) {
  return context.owner.make<PdhgAlgorithm>(context, method);
}

}  // namespace opsplit::detail
