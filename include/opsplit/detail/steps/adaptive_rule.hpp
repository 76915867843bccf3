#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/steps/safeguarded_parameter.hpp"
#include "opsplit/detail/steps/step_condition.hpp"
#include "opsplit/detail/steps/trajectory.hpp"

namespace opsplit::detail {

/// How far each block moved in an epoch, in its metric.
using Movement = List<Displacement>;

/// The freedom that the step conditions leave: within each primal-dual pair the ratio of the two steps, and the
/// relaxation. This is all the state of the adaptive rule.
///
/// The methods' error bounds grow with |distance of the primal|^2 / its step + the same for the dual. Under a fixed
/// product of the steps that is least where the primal step is (primal distance) / (dual distance * norm), and the
/// movement over the last epoch stands in for the distances. That is PDLP's primal weight [PDLP], here one for each
/// pair.
class AdaptiveRule {
 public:
  struct Ratios {
    SafeguardedParameter coupling;  ///< sigma |L|^2.
    SafeguardedParameter gamma1, gamma2;
  };

  /// Unless it `over_relaxes`, the over-relaxation stays zero.
  AdaptiveRule(std::size_t terms, bool over_relaxes) : terms_(terms), over_relaxes_(over_relaxes) {}

  const Ratios& operator[](std::size_t term) const { return terms_[term]; }
  /// The step of a problem that is A alone, where any would converge.
  double proximal_point_step() const { return proximal_point_step_(); }

  /// For a new solve. The iterations of an earlier one hint at how hard it is.
  void reset(Index previous_iterations) {
    previous_iterations_ = previous_iterations;
    relaxation_damping_ = 1;
    target = {.over_relaxation = over_relaxation(0)};
  }

  /// Takes over a saved state, which may have been that of other options.
  void restore(const AdaptiveRule& saved) {
    const bool own = over_relaxes_;
    *this = saved;
    over_relaxes_ = own;
  }

  OPSPLIT_COLD void first_ratios(const ProblemGraph& graph, double mu) {
    const double step = 1 / std::max(1 / graph.natural_step, mu + least_coupling(graph));
    proximal_point_step_ = SafeguardedParameter(graph.natural_step);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      const double coupling = 1 / (step * static_cast<double>(terms_.size()));
      const SafeguardedParameter gamma(std::pow(graph.operator_of(graph.terms[i]).norm.nonzero(), 2) / coupling);
      terms_[i] = {SafeguardedParameter(coupling), gamma, gamma};
    }
  }

  /// Goes on from the steps that a term had in an earlier solve.
  OPSPLIT_COLD void inherit(const ProblemGraph& graph, std::size_t term, double sigma, double gamma1, double gamma2) {
    if (term >= terms_.size()) return;
    terms_[term].coupling.set(sigma * std::pow(graph.operator_of(graph.terms[term]).norm.nonzero(), 2));
    terms_[term].gamma1.set(gamma1);
    terms_[term].gamma2.set(gamma2);
  }

  /// At the end of an epoch.
  OPSPLIT_COLD void adapt(const ProblemGraph& graph, double mu, const StepCondition& condition, Index iteration,
                          const Movement& moved, const TrajectoryEstimate& trajectory) {
    if (moved[0].length > 0) proximal_point_step_.set(proximal_point_step_() * Tuning::largest_change);

    double wanted = 0;
    for (const Term& term : graph.terms)
      wanted += moved[term.v].length * graph.operator_of(term).norm.bound / moved[0].length;
    const double share = wanted > 0 && wanted < infinity ? condition.share_of(wanted, mu) : 1;

    double largest = 0;
    const double smoothing = trajectory.smoothing();
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      const Term& term = graph.terms[i];
      terms_[i].coupling.approach(share * graph.operator_of(term).norm.bound * moved[term.v], moved[0], smoothing);
      largest = std::max(largest, terms_[i].coupling());
      if (!term.is_parallel) continue;
      const Row& first = graph.first(term);
      const Row& second = graph.second(term);
      terms_[i].gamma1.approach(moved[term.s()], first.K.norm.bound * moved[first.dual], smoothing);
      terms_[i].gamma2.approach(moved[term.y()], second.K.norm.bound * moved[second.dual], smoothing);
    }
    // A term that is idle now may be needed later, and a small share of the coupling costs the others little.
    const double least = Tuning::idle_share * largest / static_cast<double>(terms_.size());
    for (Ratios& term : terms_)
      term.coupling.set(std::max(term.coupling(), least) * std::max(1.0, least_coupling(graph) / largest));

    relaxation_damping_ = std::clamp(relaxation_damping_ * trajectory.damping_factor(), +Tuning::least_damping, 1.0);
    if (over_relaxes_) target.over_relaxation = over_relaxation(iteration);
  }

  RelaxationTarget target;

 private:
  /// Strong convexity m draws x in within a few steps of 1 / m, so a longer tau would only starve the duals.
  static double least_coupling(const ProblemGraph& graph) {
    return graph.metric.is_identity() ? graph.strong_convexity : 0;
  }

  /// A mode that the unrelaxed step removes contracts only by |1 - lambda|. So lambda - 1 = exp(-16 / n), with which
  /// as many iterations again as were needed so far shrink that mode by 1e-7.
  double over_relaxation(Index iteration) const {
    const auto n = static_cast<double>(std::max(iteration, previous_iterations_));
    return over_relaxes_ && n > 0 ? relaxation_damping_ * std::min(+Tuning::most_over_relaxation, std::exp(-16 / n))
                                  : 0;
  }

  List<Ratios> terms_;
  SafeguardedParameter proximal_point_step_;
  Index previous_iterations_ = 0;
  double relaxation_damping_ = 1;
  bool over_relaxes_;
};

}  // namespace opsplit::detail
