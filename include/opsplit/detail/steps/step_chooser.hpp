#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "opsplit/detail/steps/adaptive_rule.hpp"
#include "opsplit/methods/steps.hpp"

namespace opsplit::detail {

/// What the options of FB and of FBF come to.
struct StepRequest {
  StepRule rule;
  Sequence step;
  std::optional<double> tau;
  std::vector<TermSteps> terms;
  Sequence relaxation;
};

/// Completes the steps that the user gave FB or FBF to a full set that meets the method's condition, or refuses them.
class StepChooser {
 public:
  OPSPLIT_COLD StepChooser(StepRequest request, const StepCondition& condition, const ProblemGraph& graph)
      : request_(std::move(request)), condition_(condition), graph_(graph) {
    const std::size_t given = request_.terms.size();
    require(given <= 1 || given == graph.terms.size(), "steps are given for ", given, " terms, but the problem has ",
            graph.terms.size());
    require(!request_.step || (!request_.tau && given == 0),
            "a common step cannot be given together with tau or terms");
    require(request_.rule != StepRule::paper || (!request_.step && !request_.tau && given == 0),
            "StepRule::paper chooses all steps, so none can be given");
    require_positive("tau", request_.tau);
    for (std::size_t i = 0; i < given; ++i) {
      const auto validate = [&steps = request_.terms[i]] {
        require_positive("sigma", steps.sigma);
        require_positive("gamma1", steps.gamma1);
        require_positive("theta1", steps.theta1);
        require_positive("gamma2", steps.gamma2);
        require_positive("theta2", steps.theta2);
      };
      with_context(validate, "term ", i);
    }
  }

  /// The steps of iteration n. The rule remembers the largest relaxation asked for so far.
  void choose(Index n, double mu, AdaptiveRule& rule, StepSizes& steps) const {
    if (request_.relaxation) {
      steps.relaxation = request_.relaxation(n);
      require_relaxation(steps.relaxation);
      rule.target.given = std::max(rule.target.given, steps.relaxation);
    }
    if (request_.step)
      set_all(request_.step(n), steps);
    else if (request_.rule == StepRule::paper)
      set_all(uniform_step(mu), steps);
    else
      complete(rule, mu, steps);
    if (!request_.relaxation)
      steps.relaxation = is_automatic(request_)
                             ? condition_.relaxation_for(steps.tau, coupling(steps, &NormRange::bound), mu, rule.target)
                             : 1;
    require_admissible(steps, mu);
  }

 private:
  static void set_all(double step, StepSizes& steps) {
    require_positive("the step", step);
    steps.tau = step;
    for (TermStepSizes& term : steps.terms) term = {step, step, step, step, step};
  }

  const NormRange& norm_of_term(std::size_t i) const { return graph_.operator_of(graph_.terms[i]).norm; }

  TermSteps given(std::size_t term) const {
    return request_.terms.empty() ? TermSteps{} : request_.terms[std::min(term, request_.terms.size() - 1)];
  }

  double coupling(const StepSizes& steps, double NormRange::* norm) const {
    double sum = 0;
    for (std::size_t i = 0; i < steps.terms.size(); ++i)
      sum += steps.terms[i].sigma * std::pow(norm_of_term(i).*norm, 2);
    return sum;
  }

  double uniform_step(double mu) const {
    double squares = 0;
    double norm = 0;
    for (std::size_t i = 0; i < graph_.terms.size(); ++i) squares += std::pow(norm_of_term(i).bound, 2);
    for (const Row& row : graph_.rows)
      if (row.y > 0) norm = std::max(norm, row.K.norm.bound);
    norm = std::max(norm, std::sqrt(squares));
    return norm + mu > 0 ? condition_.uniform_step(norm, mu) : 1;
  }

  OPSPLIT_COLD void complete(const AdaptiveRule& rule, double mu, StepSizes& steps) const {
    double fixed = 0;
    double free = 0;
    for (std::size_t i = 0; i < steps.terms.size(); ++i) {
      if (const auto sigma = given(i).sigma)
        fixed += *sigma * std::pow(norm_of_term(i).bound, 2);
      else
        free += rule[i].coupling();
    }
    double scale = 1;
    if (request_.tau) {
      steps.tau = *request_.tau;
      // With no room left, a token coupling lets the condition speak for itself.
      const double room = condition_.coupling_for(steps.tau, mu, rule.target) - fixed;
      scale = std::max(room, 1e-9 / steps.tau) / free;
    } else {
      const double total = fixed + free;
      steps.tau = total + mu > 0 ? condition_.tau_for(total, mu, rule.target) : rule.proximal_point_step();
    }

    for (std::size_t i = 0; i < steps.terms.size(); ++i) {
      const Term& term = graph_.terms[i];
      const TermSteps wish = given(i);
      TermStepSizes& own = steps.terms[i];
      own.sigma = wish.sigma.value_or(scale * rule[i].coupling() / std::pow(norm_of_term(i).nonzero(), 2));
      if (!term.is_parallel) continue;
      const double first = condition_.product(rule.target) / std::pow(graph_.first(term).K.norm.nonzero(), 2);
      const double second = condition_.product(rule.target) / std::pow(graph_.second(term).K.norm.nonzero(), 2);
      own.gamma1 = wish.gamma1.value_or(wish.theta1 ? first / *wish.theta1 : rule[i].gamma1());
      own.gamma2 = wish.gamma2.value_or(wish.theta2 ? second / *wish.theta2 : rule[i].gamma2());
      own.theta1 = wish.theta1.value_or(first / own.gamma1);
      own.theta2 = wish.theta2.value_or(second / own.gamma2);
    }
  }

  /// With the norms that the operators are known to attain, so that no margin refuses a valid step. Backtracking may
  /// find C flatter than its parts declare.
  void require_admissible(const StepSizes& steps, double mu) const {
    double largest = 0;
    for (const Row& row : graph_.rows) {
      if (row.y == 0) continue;
      const bool is_first = row.kind == Row::Kind::first;
      const double theta = step_named(steps.terms[row.part], is_first ? 'p' : 'q');
      const double gamma = step_named(steps.terms[row.part], is_first ? 's' : 'y');
      const double norm = row.K.norm.attained;
      const double product = theta * gamma * norm * norm;
      require(product < 1, "term ", row.part, ": the steps need ",
              is_first ? "theta1 gamma1 |K|^2" : "theta2 gamma2 |M|^2", " < 1, but ", theta, " * ", gamma, " * ",
              norm * norm, " = ", product);
      largest = std::max(largest, product);
    }
    condition_.require_admissible(steps.tau, coupling(steps, &NormRange::attained), largest,
                                  std::min(mu, graph_.mu_attained), steps.relaxation);
  }

  StepRequest request_;
  const StepCondition& condition_;
  const ProblemGraph& graph_;
};

}  // namespace opsplit::detail
