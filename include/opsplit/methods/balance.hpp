#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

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
    double pull = 1;  ///< sigma |L|^2.
    double gamma1 = 1, gamma2 = 1;
  };

  explicit Balance(std::size_t terms = 0) : terms_(terms), first_(terms) {}

  const Term& operator[](std::size_t index) const { return terms_[index]; }
  /// The step of a problem that is A alone, where any would converge.
  double lone_step() const { return lone_step_; }

  void start(const Geometry& geometry) {
    const double step = 1 / std::max(1 / geometry.natural_step, geometry.mu + least_pull(geometry));
    lone_step_ = first_lone_step_ = geometry.natural_step;
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      const double pull = 1 / (step * static_cast<double>(terms_.size()));
      const double gamma = std::pow(nonzero(geometry.terms[i].L), 2) / pull;
      terms_[i] = first_[i] = {pull, gamma, gamma};
    }
  }

  /// Goes on from the steps of an earlier solve.
  void inherit(const StepSizes& steps, const Geometry& geometry) {
    for (std::size_t i = 0; i < std::min(terms_.size(), steps.terms.size()); ++i) {
      const TermStepSizes& used = steps.terms[i];
      set(terms_[i].pull, used.sigma * std::pow(nonzero(geometry.terms[i].L), 2), first_[i].pull);
      set(terms_[i].gamma1, used.gamma1, first_[i].gamma1);
      set(terms_[i].gamma2, used.gamma2, first_[i].gamma2);
    }
  }

  /// `trust`, at most 1, scales the change in logarithms.
  void adapt(const Movement& moved, double trust, const Geometry& geometry) {
    if (moved.x > 0) set(lone_step_, lone_step_ * largest_change, first_lone_step_);
    const auto approach = [trust](double& value, double above, double below, double first) {
      set(value, value * std::pow(change(above, below * value), trust), first);
    };
    double largest = 0;
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      const TermMovement& term = moved.terms[i];
      const TermGeometry& norms = geometry.terms[i];
      approach(terms_[i].pull, term.v * norms.L.bound, moved.x, first_[i].pull);
      approach(terms_[i].gamma1, term.s, term.p * norms.K.bound, first_[i].gamma1);
      approach(terms_[i].gamma2, term.y, term.q * norms.M.bound, first_[i].gamma2);
      largest = std::max(largest, terms_[i].pull);
    }
    // A term that is idle now may be needed later, and a small share of the coupling costs the others little.
    const double least = 0.05 * largest / static_cast<double>(terms_.size());
    for (Term& term : terms_) term.pull = std::max(term.pull, least) * std::max(1.0, least_pull(geometry) / largest);
  }

 private:
  static constexpr double largest_change = 30;  ///< In one epoch.
  static constexpr double widest_range = 1e8;   ///< From the first value, either way.

  /// Strong convexity m pulls x in within a few steps of 1 / m, so a longer tau would only starve the duals.
  static double least_pull(const Geometry& geometry) {
    return geometry.metric.is_identity() ? geometry.strong_convexity : 0;
  }

  static void set(double& value, double wanted, double first) {
    if (wanted > 0) value = std::clamp(wanted, first / widest_range, first * widest_range);
  }

  /// 0.7 of the way to above / below, in logarithms. If only one block moved, its step grows a little.
  static double change(double above, double below) {
    if (above == 0 || below == 0) return above > 0 ? 3 : below > 0 ? 1 / 3.0 : 1;
    return std::clamp(std::pow(above / below, 0.7), 1 / largest_change, largest_change);
  }

  std::vector<Term> terms_, first_;
  double lone_step_ = 1, first_lone_step_ = 1;
};

}  // namespace opsplit::detail
