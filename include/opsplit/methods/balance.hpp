#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "opsplit/methods/dial.hpp"
#include "opsplit/methods/step_condition.hpp"
#include "opsplit/problem/geometry.hpp"

namespace opsplit::detail {

/// How far each block of a term moved in an epoch; 0 if by no more than rounding explains.
struct TermMovement {
  double v = 0, s = 0, y = 0, p = 0, q = 0;
};

struct Movement {
  double x = 0;
  std::vector<TermMovement> terms;
};

/// The freedom that the step conditions leave: within each primal-dual pair, the ratio of the two steps.
///
/// The error bounds of both methods grow with |distance of the primal|^2 / its step + the same for the dual. Under a
/// fixed product of the steps that is least where the primal step is (primal distance) / (dual distance * norm), and
/// the movement over the last epoch stands in for the distances.
class Balance {
 public:
  struct Term {
    Dial pull;  ///< sigma |L|^2.
    Dial gamma1, gamma2;
  };

  explicit Balance(std::size_t terms = 0) : terms_(terms) {}

  const Term& operator[](std::size_t index) const { return terms_[index]; }
  /// The step of a problem that is A alone, where any would converge.
  double lone_step() const { return lone_step_(); }

  void start(const Geometry& geometry) {
    const double step = 1 / std::max(1 / geometry.natural_step, geometry.mu + least_pull(geometry));
    lone_step_ = Dial(geometry.natural_step);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      const double pull = 1 / (step * static_cast<double>(terms_.size()));
      const double gamma = std::pow(nonzero(geometry.terms[i].L), 2) / pull;
      terms_[i] = {Dial(pull), Dial(gamma), Dial(gamma)};
    }
  }

  /// Goes on from the steps of an earlier solve.
  void inherit(const StepSizes& steps, const Geometry& geometry) {
    for (std::size_t i = 0; i < std::min(terms_.size(), steps.terms.size()); ++i) {
      const TermStepSizes& used = steps.terms[i];
      terms_[i].pull.set(used.sigma * std::pow(nonzero(geometry.terms[i].L), 2));
      terms_[i].gamma1.set(used.gamma1);
      terms_[i].gamma2.set(used.gamma2);
    }
  }

  /// `trust`, at most 1, scales the change in logarithms.
  void adapt(const Movement& moved, double trust, const Geometry& geometry, const StepCondition& condition) {
    if (moved.x > 0) lone_step_.set(lone_step_() * Dial::largest_change);

    double wanted = 0;
    for (std::size_t i = 0; i < terms_.size(); ++i) wanted += moved.terms[i].v * geometry.terms[i].L.bound / moved.x;
    const double share = wanted > 0 && wanted < infinity ? condition.share_of(wanted, geometry.mu) : 1;

    double largest = 0;
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      const TermMovement& term = moved.terms[i];
      const TermGeometry& norms = geometry.terms[i];
      terms_[i].pull.approach(share * term.v * norms.L.bound, moved.x, trust);
      terms_[i].gamma1.approach(term.s, term.p * norms.K.bound, trust);
      terms_[i].gamma2.approach(term.y, term.q * norms.M.bound, trust);
      largest = std::max(largest, terms_[i].pull());
    }
    // A term that is idle now may be needed later, and a small share of the coupling costs the others little.
    const double least = 0.05 * largest / static_cast<double>(terms_.size());
    for (Term& term : terms_)
      term.pull.set(std::max(term.pull(), least) * std::max(1.0, least_pull(geometry) / largest));
  }

 private:
  /// Strong convexity m pulls x in within a few steps of 1 / m, so a longer tau would only starve the duals.
  static double least_pull(const Geometry& geometry) {
    return geometry.metric.is_identity() ? geometry.strong_convexity : 0;
  }

  std::vector<Term> terms_;
  Dial lone_step_;
};

}  // namespace opsplit::detail
