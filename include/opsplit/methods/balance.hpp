#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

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
    double pull = 1;  ///< sigma |L|^2.
    double gamma1 = 1, gamma2 = 1;
  };

  explicit Balance(std::size_t terms = 0) : terms_(terms), first_(terms) {}

  const Term& operator[](std::size_t index) const { return terms_[index]; }
  /// The step of a problem that is A alone, where any would converge.
  double lone_step() const { return lone_step_; }

  void start(const Geometry& geometry) {
    const double step =
        1 / std::max(1 / geometry.natural_step, geometry.mu + geometry.strong_convexity * is_plain(geometry));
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

  void adapt(const Movement& moved, const Geometry& geometry) {
    if (moved.x > 0) set(lone_step_, lone_step_ * largest_change, first_lone_step_);
    for (std::size_t i = 0; i < terms_.size(); ++i) {
      const TermMovement& term = moved.terms[i];
      const TermGeometry& norms = geometry.terms[i];
      approach(terms_[i].pull, term.v * norms.L.bound, moved.x, first_[i].pull);
      if (!norms.split) continue;
      approach(terms_[i].gamma1, term.s, term.p * norms.K.bound, first_[i].gamma1);
      approach(terms_[i].gamma2, term.y, term.q * norms.M.bound, first_[i].gamma2);
    }
    // A term that is idle now may be needed later, and a share of the coupling costs the others little.
    double largest = 0;
    for (const Term& term : terms_) largest = std::max(largest, term.pull);
    for (Term& term : terms_)
      term.pull = std::max(term.pull, largest * least_share / static_cast<double>(terms_.size()));
  }

 private:
  static inline const double smoothing = tunable("SMOOTH", 0.7);
  static inline const double largest_change = tunable("CHANGE", 30);
  static inline const double one_sided_change = tunable("ONESIDED", 3);
  static inline const double least_share = tunable("SHARE", 0.05);
  static constexpr double widest_range = 1e8;

  static double is_plain(const Geometry& geometry) { return geometry.metric.is_identity() ? 1 : 0; }

  static void set(double& value, double wanted, double first) {
    if (wanted > 0) value = std::clamp(wanted, first / widest_range, first * widest_range);
  }

  /// Moves `value` towards above / below, in logarithms.
  static void approach(double& value, double above, double below, double first) {
    if (above == 0 && below == 0) return;
    const double change = above == 0   ? 1 / one_sided_change
                          : below == 0 ? one_sided_change
                                       : std::pow(above / below / value, smoothing);
    set(value, value * std::clamp(change, 1 / largest_change, largest_change), first);
  }

  std::vector<Term> terms_, first_;
  double lone_step_ = 1, first_lone_step_ = 1;
};

}  // namespace opsplit::detail
