#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/graph/dual_balance.hpp"
#include "opsplit/detail/graph/trial_point.hpp"
#include "opsplit/detail/termination/free_entries.hpp"
#include "opsplit/detail/termination/primal_value.hpp"

namespace opsplit::detail {

/// The dual objective (4.2) of [BH], at the trial point's duals or at a feasible point made from them.
///
/// The conjugate of f + h is bounded by giving each smooth part its own gradient at x, and all that is left to one
/// part, the absorber: a strongly convex smooth part if there is one, since its conjugate is finite, and else f.
class DualValue {
 public:
  enum class At : bool { trial_point, feasible_point };

  /// A feasible point takes the duals of parallel sums from `balance`, if that is given.
  OPSPLIT_COLD DualValue(const ProblemGraph& graph, const StepSizes& steps, const BlockVector& point,
                         const BlockVector& subgradients, At where, DualBalance* balance = nullptr)
      : graph_(graph),
        steps_(steps),
        balancing_(graph.ranks),
        plan_(graph.ranks),
        w_(balance != nullptr ? balance->balanced(point, balancing_, plan_) : read(plan_, point)),
        subgradients_(read(plan_, subgradients)),
        feasible_(where == At::feasible_point),
        is_balanced_(balance != nullptr) {
    const VectorExpr& x = w_[0];
    if (feasible_ && !has_strongly_convex_part()) free_ = &owner_.make<FreeEntries>(graph);
    if (feasible_) x_length_ = ScaledNorms::of_x(graph).primal(x);
    VectorExpr left = graph.z(plan_);
    for (const Term& term : graph.terms) left += -graph.operator_of(term).adjoint(add_term(term));

    const Row* absorber = nullptr;
    for (const Row& part : graph.forward) {
      if (absorber == nullptr && can_absorb(part))
        absorber = &part;
      else
        left += -part.K.adjoint(add_smooth(part));
    }

    // Fenchel's equality gives f* at the subgradient without a formula for it.
    const VectorExpr a = graph.has_a() ? subgradients_[0] : graph.zero(plan_);
    const Coefficient at_subgradient = dot(a, x) - graph.A().value(x);
    if (absorber != nullptr) {
      conjugates_ += at_subgradient;
      available_ = available_ && !graph.A().properties.iterates;
      add_product(absorber->K, ScaledNorms::of_x(graph), left - a,
                  x_length_ / Coefficient::by_reference(absorber->K.norm.bound));
      absorbed_ = absorber->B->conjugate_value(left - a) + dot(left - a, absorber->K.shift(plan_));
    } else {
      left = materialize(free_ != nullptr ? free_->without_free(materialize(left)) : left);
      absorbed_ = graph.A().conjugate_value(left);
      available_ = available_ && graph.has_a() && !absorbed_.is_unknown();
      if (feasible_) {
        excess_ = larger(excess_, graph.A().dual_norm(left));
      } else {
        fallback_ = at_subgradient;
        unabsorbed_ = norm_of(left - a);
      }
    }
    balancing_.compile();
    plan_.compile();
  }

  /// Whether the problem's parts allow a feasible point to be made and valued.
  bool available() const { return available_ && !conjugates_.sum.is_unknown(); }

  struct Measurement {
    double value = not_a_number;
    double infeasibility = not_a_number;
    double pieces = 0;
  };

  OPSPLIT_COLD Measurement measure() {
    shrink_ = 1;
    const bool has_free = free_ != nullptr && free_->any();
    if (has_free) free_->reset();
    if ((feasible_ && !available()) || !balancing_.evaluate() || !plan_.evaluate()) return {};
    if (!(beyond_rounding_() <= 0)) return {};
    const double largest_factor = has_free ? free_->find_factors() : 1;
    if (has_free && !(largest_factor >= 1 && plan_.evaluate())) return {};
    if (const double excess = std::max(excess_(), largest_factor); excess > 1) {
      shrink_ = 1 / excess;
      if (!plan_.evaluate()) return {};
      // The sum K* v is rounded afresh, and may land just outside the ball again.
      for (double margin = 64 * graph_.epsilon; absorbed_() == infinity && margin * margin < graph_.epsilon;
           margin *= 64) {
        shrink_ *= 1 - margin;
        if (!plan_.evaluate()) return {};
      }
    }
    if (has_free && !free_->vanish(graph_.epsilon)) return {};
    const bool absorbed = feasible_ || std::isfinite(absorbed_());
    const double last = absorbed ? absorbed_() : fallback_();
    return {.value = -(conjugates_.sum() + last),
            .infeasibility = std::hypot(std::sqrt(mismatch_()), absorbed ? 0 : unabsorbed_()),
            .pieces = conjugates_.pieces() + std::abs(last) + products_() / 8 + unmatched_()};
  }

 private:
  static bool can_absorb(const Row& part) {
    return part.K.is_identity() && part.B->properties.has_conjugate_value && part.B->strong_convexity() > 0;
  }

  bool has_strongly_convex_part() const {
    bool any = false;
    for (const Row& part : graph_.forward) any = any || can_absorb(part);
    return any;
  }

  VectorExpr corrected(const Row& row, const VectorExpr& dual) const {
    return free_ != nullptr ? free_->corrected(row, dual) : dual;
  }

  /// Both values hold <p, K u - r> in some form, whose rounding an offset makes far larger than the values' own.
  OPSPLIT_COLD void add_product(const AffineMap& K, const ScaledNorms& norms, const VectorExpr& p,
                                const Coefficient& u_length) {
    if (feasible_)
      products_ += norms.dual(p) * (Coefficient::by_reference(K.norm.bound) * u_length + norms.primal(K.shift(plan_)));
  }

  /// Makes K* p = M* q exactly: p = N* q where M = N K, or the other way round. False if no such N is known.
  /// Duals that have been balanced are only checked, since the solve has relied on what the operators declare.
  OPSPLIT_COLD bool match(const Term& term, VectorExpr& p, VectorExpr& q) {
    const AffineMap& K = graph_.first(term).K;
    const AffineMap& M = graph_.second(term).K;
    if (K.is_identity())
      p = M.adjoint(q);
    else if (M.is_identity())
      q = K.adjoint(p);
    else if (is_balanced_)
      check_match(term, p, q);
    else if (term.quotient == nullptr)
      return false;
    else if (term.quotient_is_reversed)
      q = term.quotient->apply_adjoint(p);
    else
      p = term.quotient->apply_adjoint(q);
    return true;
  }

  /// The mismatch must be rounding. What it is worth at y counts among the roundings of the value.
  OPSPLIT_COLD void check_match(const Term& term, const VectorExpr& p, const VectorExpr& q) {
    const AffineMap& K = graph_.first(term).K;
    const AffineMap& M = graph_.second(term).K;
    const Coefficient roundings = norm_of(K.adjoint(p) - M.adjoint(q)) / graph_.epsilon;
    const Coefficient terms =
        Coefficient::by_reference(K.norm.bound) * norm_of(p) + Coefficient::by_reference(M.norm.bound) * norm_of(q);
    beyond_rounding_ += larger(roundings - 64 * terms, 0);
    unmatched_ += roundings * norm_of(w_[term.y()]) / 32;
  }

  /// Adds the conjugates of a term, and returns its v.
  OPSPLIT_COLD VectorExpr add_term(const Term& term) {
    const Coefficient t = Coefficient::by_reference(shrink_);
    const Row& first = graph_.first(term);
    VectorExpr p = corrected(first, w_[first.dual]);
    if (!term.is_parallel) {
      add_product(first.K, ScaledNorms::of(first), p, x_length_);
      add_row(first, p);
      return t * p;
    }
    const Row& second = graph_.second(term);
    VectorExpr q = w_[second.dual];
    available_ = feasible_ && match(term, p, q) && available_;
    const ScaledNorms link = ScaledNorms::of_link(term);
    const Coefficient y_length = feasible_ ? link.primal(w_[term.y()]) : 0;
    add_product(first.K, ScaledNorms::of(first), p,
                y_length + Coefficient::by_reference(term.L.norm.bound) * x_length_ + link.primal(term.L.shift(plan_)));
    add_product(second.K, ScaledNorms::of(second), q, y_length);
    add_row(first, p);
    add_row(second, q);
    const VectorExpr v = t * first.K.adjoint(p);
    if (!feasible_) {
      const Coefficient apart = norm_of(v - second.K.adjoint(q));
      mismatch_ += apart * apart;
    }
    conjugates_ += dot(v, term.L.shift(plan_));
    return v;
  }

  OPSPLIT_COLD void add_row(const Row& row, const VectorExpr& dual) {
    const VectorExpr p = Coefficient::by_reference(shrink_) * dual;
    Coefficient conjugate = row.B->conjugate_value(p);
    if (feasible_) {
      excess_ = larger(excess_, row.B->dual_norm(dual));
    } else {
      const VectorExpr& b = subgradients_[row.subgradient];
      conjugate =
          finite_or(conjugate, dot(p, b) - value_at_subgradient(row, graph_.step_of(row.dual, steps_), dual, b));
    }
    conjugates_ += conjugate;
    conjugates_ += dot(p, row.K.shift(plan_));
  }

  /// Adds the conjugate of a smooth part at its gradient, which it returns.
  OPSPLIT_COLD VectorExpr add_smooth(const Row& part) {
    const auto& kind = part.B->properties;
    const bool can_shrink =
        kind.has_conjugate_value && (part.B->strong_convexity() > 0 || (feasible_ && kind.takes_entrywise_steps));
    const VectorExpr argument = materialize(part.K.affine(w_[0]));
    VectorExpr gradient = materialize(part.B->evaluate(argument));
    add_product(part.K, ScaledNorms::of(part), gradient, x_length_);
    if (can_shrink) {
      gradient = materialize(Coefficient::by_reference(shrink_) * corrected(part, gradient));
      conjugates_ += part.B->conjugate_value(gradient);
    } else {
      conjugates_ += dot(gradient, argument);
      conjugates_ += -part.B->value(argument);
    }
    conjugates_ += dot(gradient, part.K.shift(plan_));
    return gradient;
  }

  const ProblemGraph& graph_;
  const StepSizes& steps_;
  Plan balancing_, plan_;
  const BlockExpr w_, subgradients_;
  bool feasible_, is_balanced_;
  bool available_ = true;
  double shrink_ = 1;  ///< Multiplies the duals, to bring them into the balls of the norms.
  SumWithMagnitude conjugates_;
  Coefficient absorbed_, fallback_, excess_, mismatch_, unabsorbed_;
  Coefficient x_length_, products_, beyond_rounding_, unmatched_;
  Arena owner_;
  FreeEntries* free_ = nullptr;
};

}  // namespace opsplit::detail
