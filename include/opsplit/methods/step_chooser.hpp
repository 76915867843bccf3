#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <utility>

#include "opsplit/concepts/error.hpp"
#include "opsplit/methods/balance.hpp"
#include "opsplit/methods/step_condition.hpp"
#include "opsplit/methods/steps.hpp"
#include "opsplit/problem/geometry.hpp"

namespace opsplit::detail {

/// Completes the steps that the user gave to a full set that meets the method's condition, or refuses them.
class StepChooser {
 public:
  [[gnu::cold]] StepChooser(StepRequest request, const StepCondition& condition, const Geometry& geometry)
      : request_(std::move(request)), condition_(condition), geometry_(geometry) {
    const std::size_t given = request_.terms.size();
    require(given <= 1 || given == geometry.terms.size(), "steps are given for ", given, " terms, but the problem has ",
            geometry.terms.size());
    require(!request_.step || (!request_.tau && given == 0),
            "a common step cannot be given together with tau or terms");
    require(request_.rule != StepRule::paper || (!request_.step && !request_.tau && given == 0),
            "StepRule::paper chooses all steps, so none can be given");
    require_positive("tau", request_.tau);
    for (std::size_t i = 0; i < given; ++i) {
      const auto& [sigma, gamma1, theta1, gamma2, theta2] = request_.terms[i];
      for (const auto& step :
           {std::pair{"sigma", sigma}, {"gamma1", gamma1}, {"theta1", theta1}, {"gamma2", gamma2}, {"theta2", theta2}})
        naming([&] { require_positive(step.first, step.second); }, "term ", i);
    }
  }

  /// The steps of iteration n. `boldness` remembers the largest relaxation asked for so far.
  void choose(Index n, const Balance& balance, Boldness& boldness, StepSizes& steps) const {
    if (request_.relaxation) {
      steps.relaxation = request_.relaxation(n);
      require_relaxation(steps.relaxation);
      boldness.relaxation = std::max(boldness.relaxation.value_or(0), steps.relaxation);
    }
    if (request_.step)
      set_all(request_.step(n), steps);
    else if (request_.rule == StepRule::paper)
      set_all(paper_step(), steps);
    else
      complete(balance, boldness, steps);
    if (!request_.relaxation)
      steps.relaxation =
          request_.is_automatic()
              ? condition_.relaxation_for(steps.tau, coupling(steps, &NormRange::bound), geometry_.mu, boldness)
              : 1;
    require_admissible(steps);
  }

 private:
  static void set_all(double step, StepSizes& steps) {
    require_positive("the step", step);
    steps.tau = step;
    std::ranges::fill(steps.terms, TermStepSizes{step, step, step, step, step});
  }

  TermSteps given(std::size_t term) const {
    return request_.terms.empty() ? TermSteps{} : request_.terms[std::min(term, request_.terms.size() - 1)];
  }

  double coupling(const StepSizes& steps, double NormRange::* norm) const {
    double sum = 0;
    for (std::size_t i = 0; i < steps.terms.size(); ++i)
      sum += steps.terms[i].sigma * std::pow(geometry_.terms[i].L.*norm, 2);
    return sum;
  }

  double paper_step() const {
    double squares = 0;
    double norm = 0;
    for (const TermGeometry& term : geometry_.terms) {
      squares += term.L.bound * term.L.bound;
      if (term.split) norm = std::max({norm, term.K.bound, term.M.bound});
    }
    norm = std::max(norm, std::sqrt(squares));
    return norm + geometry_.mu > 0 ? condition_.paper_step(norm, geometry_.mu) : 1;
  }

  void complete(const Balance& balance, const Boldness& boldness, StepSizes& steps) const {
    double fixed = 0;
    double free = 0;
    for (std::size_t i = 0; i < steps.terms.size(); ++i) {
      if (const auto sigma = given(i).sigma)
        fixed += *sigma * std::pow(geometry_.terms[i].L.bound, 2);
      else
        free += balance[i].pull();
    }
    double scale = 1;
    if (request_.tau) {
      steps.tau = *request_.tau;
      // With no room left, a token coupling lets the condition speak for itself.
      const double room = condition_.coupling_for(steps.tau, geometry_.mu, boldness) - fixed;
      scale = std::max(room, 1e-9 / steps.tau) / free;
    } else {
      const double total = fixed + free;
      steps.tau = total + geometry_.mu > 0 ? condition_.tau_for(total, geometry_.mu, boldness) : balance.lone_step();
    }

    const double product = condition_.product(boldness);
    const auto pair = [product](std::optional<double> gamma, std::optional<double> theta, double balanced,
                                const NormRange& norm) {
      const double both = product / std::pow(nonzero(norm), 2);
      const double primal = gamma.value_or(theta ? both / *theta : balanced);
      return std::pair{primal, theta.value_or(both / primal)};
    };
    for (std::size_t i = 0; i < steps.terms.size(); ++i) {
      const TermGeometry& norms = geometry_.terms[i];
      const TermSteps wish = given(i);
      TermStepSizes& term = steps.terms[i];
      term.sigma = wish.sigma.value_or(scale * balance[i].pull() / std::pow(nonzero(norms.L), 2));
      if (!norms.split) continue;
      std::tie(term.gamma1, term.theta1) = pair(wish.gamma1, wish.theta1, balance[i].gamma1(), norms.K);
      std::tie(term.gamma2, term.theta2) = pair(wish.gamma2, wish.theta2, balance[i].gamma2(), norms.M);
    }
  }

  /// With the norms that the operators are known to attain, so that no margin refuses a valid step.
  void require_admissible(const StepSizes& steps) const {
    double largest = 0;
    for (std::size_t i = 0; i < steps.terms.size(); ++i) {
      if (!geometry_.terms[i].split) continue;
      const auto check = [&](const char* name, double theta, double gamma, double norm) {
        const double product = theta * gamma * norm * norm;
        require(product < 1, "term ", i, ": the steps need ", name, " < 1, but ", theta, " * ", gamma, " * ",
                norm * norm, " = ", product);
        largest = std::max(largest, product);
      };
      check("theta1 gamma1 |K|^2", steps.terms[i].theta1, steps.terms[i].gamma1, geometry_.terms[i].K.attained);
      check("theta2 gamma2 |M|^2", steps.terms[i].theta2, steps.terms[i].gamma2, geometry_.terms[i].M.attained);
    }
    condition_.require_admissible(steps.tau, coupling(steps, &NormRange::attained), largest, geometry_.mu_attained,
                                  steps.relaxation);
  }

  StepRequest request_;
  const StepCondition& condition_;
  const Geometry& geometry_;
};

}  // namespace opsplit::detail
