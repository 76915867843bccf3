// A search for the fixed steps that solve one problem in the fewest iterations.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "case.hpp"

namespace bench {

inline constexpr opsplit::Index most_iterations = 50'000;

/// The first iteration that meets the case's tolerance, or `limit` if none before it does.
inline opsplit::Index iterations(const Case& problem, const Method& method, opsplit::Index limit = most_iterations,
                                 const Units& units = {}) {
  const opsplit::Options options{.tolerance = problem.tolerance, .max_iterations = limit, .check_interval = 1};
  const opsplit::Report report = problem.solve(units, method, options);
  return report.status == opsplit::Status::converged ? report.iterations : limit;
}

/// Pattern search over the relaxation, each gamma, and either tau or each sigma. The other step of a pair is left to
/// the library, which takes about the longest that is admissible. It starts from where the adaptive rule ended and
/// from the constant rule, each first scanned over six powers of ten.
template <class M>
class StepSearch {
 public:
  explicit StepSearch(const Case& problem) : problem_(problem) {}

  opsplit::Index best() {
    for (const auto rule : {opsplit::StepRule::adaptive, opsplit::StepRule::constant}) {
      const opsplit::StepSizes start = problem_.solve({}, M{rule}, {.tolerance = problem_.tolerance}).steps;
      for (const bool by_tau : {false, true})
        if (by_tau || !start.terms.empty()) descend(start, by_tau);
    }
    return best_;
  }

 private:
  struct Candidate {
    opsplit::StepSizes steps;
    opsplit::Index cost;
  };

  void descend(const opsplit::StepSizes& start, bool by_tau) {
    by_tau_ = by_tau;
    // A start that is far behind the best so far is given up, to bound the time.
    here_ = {start, std::min(most_iterations, 4 * best_)};
    for (const int power : {0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5, -6, 6})
      for (const double relaxation : {start.relaxation, 1.0})
        consider(shifted(start, std::pow(10, power / 2.0), relaxation));
    for (const double factor : {3.0, 1.7, 1.3, 1.1})
      while (improve(factor)) {
      }
    best_ = std::min(best_, here_.cost);
  }

  /// All primal steps times `factor`.
  static opsplit::StepSizes shifted(opsplit::StepSizes steps, double factor, double relaxation) {
    steps.tau *= factor;
    steps.relaxation = relaxation;
    for (auto& term : steps.terms) term = {term.sigma / factor, term.gamma1 * factor, 0, term.gamma2 * factor, 0};
    return steps;
  }

  bool improve(double factor) {
    const opsplit::Index before = here_.cost;
    for (const double change : {factor, 1 / factor}) {
      const auto vary = [&](const auto& member) {
        opsplit::StepSizes steps = here_.steps;
        member(steps) *= change;
        if (member(steps) > 0) consider(steps);
      };
      consider(shifted(here_.steps, change, here_.steps.relaxation));
      for (std::size_t i = 0; i < here_.steps.terms.size(); ++i) {
        if (!by_tau_) vary([i](auto& steps) -> double& { return steps.terms[i].sigma; });
        vary([i](auto& steps) -> double& { return steps.terms[i].gamma1; });
        vary([i](auto& steps) -> double& { return steps.terms[i].gamma2; });
      }
      consider(shifted(here_.steps, 1, std::min(here_.steps.relaxation + std::log(change) / 3, 1.98)));
    }
    return here_.cost < before;
  }

  void consider(const opsplit::StepSizes& steps) {
    M method{.rule = opsplit::StepRule::constant, .relaxation = steps.relaxation};
    if (by_tau_) method.tau = steps.tau;
    for (const auto& term : steps.terms) {
      opsplit::TermSteps& given = method.terms.emplace_back();
      if (!by_tau_) given.sigma = term.sigma;
      if (term.gamma1 > 0) given.gamma1 = term.gamma1;
      if (term.gamma2 > 0) given.gamma2 = term.gamma2;
    }
    try {
      if (const opsplit::Index cost = iterations(problem_, method, here_.cost); cost < here_.cost)
        here_ = {steps, cost};
    } catch (const opsplit::InvalidArgument&) {
      return;  // outside the step condition
    }
  }

  const Case& problem_;
  Candidate here_{};
  bool by_tau_ = false;
  opsplit::Index best_ = most_iterations;
};

}  // namespace bench
