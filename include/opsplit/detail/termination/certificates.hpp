#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/termination/certificate_entries.hpp"
#include "opsplit/detail/termination/conditions.hpp"

// When there is no solution, the displacement of the iterates tends to a certificate of that [ADLL]. These tests take
// the displacement in this epoch for a guess, make exact normal vectors from it, and evaluate an inequality that every
// solution would have to obey:
//
//     margin <= sum of |error| * |distance from the trial point to that solution|.
//
// They pass only if that puts all solutions 1 / sqrt(epsilon) times further away than the point and the data are large.
// A resolvent with a vanishing step is the projection on its operator's domain, which gives the normal vectors. This is
// our own.

namespace opsplit::detail {

class InfeasibilityCertificate {
 public:
  /// After the plan has run: whether the inequality leaves no room for a solution.
  bool holds() {
    const double margin = margin_();
    return std::isfinite(margin) && margin > safety * graph_.epsilon * rounding_() &&
           std::sqrt(graph_.epsilon) * margin > errors_() && (!is_entrywise_ || entries_.hold(graph_.epsilon));
  }

 protected:
  static constexpr double safety = 256;  ///< Roundings that a margin has to exceed.

  /// The displacement is that of the iterate. The trial point is offset from it, and would tilt the direction.
  OPSPLIT_COLD InfeasibilityCertificate(const ProblemGraph& graph, const StepSizes& steps, const TrialPoint& trial,
                                        const BlockExpr& epoch_start, const double& data_length)
      : graph_(graph),
        steps_(steps),
        displacement_(trial.iterate - epoch_start),
        norms_(ScaledNorms::of_x(graph)),
        length_(norms_.primal(trial.point[0]) + Coefficient::by_reference(data_length)),
        is_entrywise_(stopping::goes_by_entries(graph) && !graph.has_parallel_sum()),
        entries_(graph.ranks) {}

  Step vanishing(const Step& step) const { return step.times(graph_.epsilon * graph_.epsilon); }

  const ProblemGraph& graph_;
  const StepSizes& steps_;
  const BlockExpr displacement_;
  const ScaledNorms norms_;
  const Coefficient length_;
  const bool is_entrywise_;
  Coefficient margin_, errors_, rounding_;
  CertificateEntries entries_;
};

/// No x lies in the domains of all operators: normals n to the domains have A's n + sum L* n = 0 and separate them.
class PrimalInfeasibility : public InfeasibilityCertificate {
 public:
  OPSPLIT_COLD PrimalInfeasibility(const ProblemGraph& graph, const StepSizes& steps, const TrialPoint& trial,
                                   const BlockExpr& epoch_start)
      : InfeasibilityCertificate(graph, steps, trial, epoch_start, graph.scales.reach) {
    const VectorExpr& x = trial.point[0];
    VectorExpr sum = graph.zero(x.plan());
    for (const Term& term : graph.terms) {
      const Row& first = graph.first(term);
      if (term.is_parallel) {
        const VectorExpr& y = trial.point[term.y()];
        const VectorExpr n = first.K.adjoint(normal(first, trial, term.L.affine(x) - y));
        const ScaledNorms link = ScaledNorms::of_link(term);
        const Coefficient y_length = link.primal(y) + Coefficient::by_reference(term.L.norm.bound) * length_;
        errors_ += link.dual(graph.second(term).K.adjoint(normal(graph.second(term), trial, y)) - n) * y_length;
        sum += term.L.adjoint(n);
      } else {
        const VectorExpr n = normal(first, trial, x);
        sum += first.K.adjoint(n);
        if (is_entrywise_) entries_.link(entries_.add_part(n, first.metric.inverse_root(), first.B), 0, first.K, true);
      }
    }
    const Step tau = graph.step_of(0, steps).times(1 / Coefficient::by_reference(share));
    if (graph.has_a()) sum += normal(graph.A(), tau, norms_, x - tau * sum, x);
    sum = materialize(sum);
    errors_ += norms_.dual(sum) * length_;
    if (is_entrywise_) entries_.add_equations(sum);
    excess_ = margin_ - dot(sum, x) - 2 * norms_.dual(sum) * Coefficient::by_reference(graph.scales.reach);
  }

  /// Far less than a proof: whether it rules out a feasible point within twice the reach of the data.
  bool is_likely() const { return excess_() > safety * graph_.epsilon * rounding_(); }

  /// Of the displacement, by which the guess leaves each domain. A small share loses digits, but with them what is only
  /// the rounding of a large entry.
  double share = 1;
  /// Of the duals themselves. Once they are huge, they have fewer entries of the wrong sign than their movement.
  double share_of_duals = 0;

 private:
  OPSPLIT_COLD VectorExpr normal(const Row& row, const TrialPoint& trial, const VectorExpr& at) {
    const Step theta = graph_.step_of(row.dual, steps_);
    const VectorExpr argument = row.K.affine(at);
    const VectorExpr guess = Coefficient::by_reference(share) * displacement_[row.dual] +
                             Coefficient::by_reference(share_of_duals) * trial.iterate[row.dual];
    const VectorExpr inside = row.B->resolvent(vanishing(theta.inverse()), trial.subgradients[row.subgradient]);
    // A step that only nearly vanishes leaves epsilon^2 times a subgradient in the normal.
    rounding_ += graph_.epsilon * ScaledNorms::of(row).dual(trial.point[row.dual]) *
                 ScaledNorms::of(row).primal(argument - inside);
    return normal(*row.B, theta.inverse(), ScaledNorms::of(row), inside + guess / theta, argument);
  }

  /// The normal to the domain of B that points to `outside`. Adds how far `argument` lies beyond its hyperplane.
  OPSPLIT_COLD VectorExpr normal(const OperatorNode& B, const Step& step, const ScaledNorms& norms,
                                 const VectorExpr& outside, const VectorExpr& argument) {
    const VectorExpr u = materialize(outside);
    const VectorExpr foot = materialize(B.resolvent(vanishing(step), u));
    const VectorExpr n = materialize(u - foot) / step;
    margin_ += dot(n, argument - foot);
    rounding_ += norms.dual(u / step) * norms.primal(argument - foot);
    rounding_ += norms.dual(n) * (norms.primal(foot) + norms.primal(argument));
    return n;
  }

  Coefficient excess_;
};

/// No duals exist: along the displacement d, whatever the operators give has a negative product with d in sum. For a
/// minimisation, the objective falls without bound along d.
class DualInfeasibility : public InfeasibilityCertificate {
 public:
  OPSPLIT_COLD DualInfeasibility(const ProblemGraph& graph, const StepSizes& steps, const TrialPoint& trial,
                                 const BlockExpr& epoch_start)
      : InfeasibilityCertificate(graph, steps, trial, epoch_start, graph.scales.length) {
    const VectorExpr& x = trial.point[0];
    const Lifted lifted(graph);
    BlockExpr direction = lifted.u_of(displacement_);
    const VectorExpr d = direction[0] = materialize(direction[0]);
    const Coefficient moved = norms_.primal(d);

    if (is_entrywise_) entries_.add_part(d, graph.metric.inverse_root());

    // By monotonicity, C far along d bounds the product of d with C at any point much nearer than that. An affine part
    // is taken at the origin, where no rounding hides its constant.
    const double distance = 1 / std::sqrt(graph.epsilon);
    VectorExpr here = -graph.z(x.plan());
    VectorExpr there = here;
    VectorExpr bending = graph.zero(x.plan());
    for (const Row& part : graph.forward) {
      const auto& is = part.B->properties;
      const bool is_affine = is.is_affine || is.is_quadratic || is.has_hessian;
      const auto at = [&](const VectorExpr& u) {
        return materialize(part.K.adjoint(part.B->evaluate(part.K.affine(is_affine ? u : graph.argument_of_c(u)))));
      };
      const VectorExpr base = is_affine ? graph.zero(x.plan()) : x;
      const VectorExpr near = at(base);
      const VectorExpr far = at(base + distance * d);
      here += near;
      there += is_affine ? near : far;
      bending += far - near;
      if (is_entrywise_ && has_hessian_on_x(part))
        entries_.link(0, entries_.add_equations(1 / distance * (far - near)), part.K, false, &part);
    }
    there = materialize(there);
    margin_ += -dot(d, there);
    errors_ += norms_.dual(bending) / distance * length_;
    rounding_ += moved * norms_.dual(there);

    Coefficient slope = Coefficient::by_reference(graph.scales.slope) + norms_.dual(here);
    Coefficient misses = 0;
    if (graph.has_a()) {
      slope += norms_.dual(trial.subgradients[0]);
      misses += miss(graph.backward, graph.step_of(0, steps).inverse(), norms_, trial.subgradients[0], d);
    }
    lifted.for_each_row(direction, false, [&](const Row& row, const VectorExpr& image) {
      const VectorExpr along = materialize(image);
      const VectorExpr& p = trial.point[row.dual];
      slope += row_bound(graph, row) * ScaledNorms::of(row).dual(p);
      misses += miss(row, graph.step_of(row.dual, steps), ScaledNorms::of(row), p, along) / row_bound(graph, row);
    });
    // C at a projection is not far along d, but along d less the miss.
    errors_ += misses * (graph.confines_c() ? slope + norms_.dual(there) : slope);
    bool is_constant = true;
    for (const Row& part : graph.forward) is_constant = is_constant && part.B->properties.is_affine;
    // A d that is zero, or within the rounding of x, is lost in that of an operator's data, and its range then looks
    // like a point.
    rounding_ += magnitude(margin_) * norms_.primal(x) / moved + if_zero(moved) * infinity;
    // A short d does not reach far enough along C.
    if (!is_constant) errors_ += magnitude(margin_) / distance * length_ / (100 * moved);
  }

 private:
  /// Finds the element of B's range with the largest product with about `direction`, subtracts that product from
  /// the margin, and returns by how much the direction was missed.
  OPSPLIT_COLD Coefficient miss(const Row& row, const Step& own_step, const ScaledNorms& norms,
                                const VectorExpr& element, const VectorExpr& direction) {
    // With digits to spare, a long step keeps the rounding of a large element out of the miss.
    const Step step = own_step.times(std::max(1.0, 1e-8 / graph_.epsilon));
    const VectorExpr u = materialize(element + step * direction);
    const VectorExpr foot = materialize(row.B->inverse_resolvent(vanishing(step), u));
    const VectorExpr n = materialize(materialize(u - foot) / step);
    margin_ += -dot(n, foot);
    rounding_ += norms.primal(u / step) * norms.dual(foot);
    rounding_ += norms.primal(n) * norms.dual(u);
    if (is_entrywise_) entries_.link(0, entries_.add_equations(n - direction), row.K, false);
    return norms.primal(n - direction);
  }
};

}  // namespace opsplit::detail
