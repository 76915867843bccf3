#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/gram.hpp"
#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/methods/fista.hpp"  // NOLINT(misc-header-include-cycle)
#include "opsplit/methods/steps.hpp"

namespace opsplit::detail {

/// The method of [BT], with the steps that may grow of [SGB] and the gradient restart of [OC]. Its memory is the last
/// x, and then L x - r at this x and at the last for each part of C that has an operator. Least squares whose
/// L* L is quicker than L and its adjoint keeps L* L x instead, and the gradients of those at zero come last.
class FistaAlgorithm final : public Algorithm {
 public:
  OPSPLIT_COLD FistaAlgorithm(const MethodContext& context, const Fista& method)
      : Algorithm(context, {.name = "fista",
                            .adapts = true,
                            .varies = true,
                            .chooses_tau = !method.tau,
                            .given_tau = method.tau.value_or(1)}),
        method_(method) {
    require_positive("tau", method.tau);
    if (!graph_.terms.empty()) remark = "the term by its prox";
    define_memory([&](const BlockExpr& iterate) {
      BlockExpr first{iterate[0]};
      for (const Row& part : graph_.forward) {
        if (part.K.is_identity()) continue;
        const VectorExpr image = image_of(part, iterate[0]);
        first.append({image, image});
      }
      const VectorExpr zero = graph_.zero(iterate[0].plan());
      for (const Row& part : graph_.forward)
        if (goes_by_gram(part)) first.push_back(part.K.adjoint(part.B->evaluate(part.K.affine(zero))));
      return first;
    });
  }

  OPSPLIT_COLD void record(IterationView& w) override {
    const BlockExpr stored = read(w.plan, memory.blocks());
    const auto ahead = [beta = Coefficient::by_reference(beta_)](const VectorExpr& now, const VectorExpr& before) {
      return materialize(now + beta * (now - before));
    };
    const VectorExpr y = ahead(w.x, stored[0]);

    BlockExpr arguments;
    BlockExpr slopes;
    VectorExpr gradient = -w.z();
    std::size_t k = 1;
    for (const Row& part : graph_.forward) {
      arguments.push_back(part.K.is_identity() ? part.K.affine(y) : ahead(stored[k], stored[k + 1]));
      gradient += goes_by_gram(part)
                      ? slopes.push_back(Coefficient::by_reference(part.constant) * arguments.back())
                      : part.K.adjoint(slopes.push_back(materialize(part.B->evaluate(arguments.back()))));
      k += part.K.is_identity() ? 0U : 2U;
    }
    for (; k < stored.size(); ++k) gradient += stored[k];
    const VectorExpr x_next = backward_step(w, materialize(y - w.x.step * gradient));

    // <gradient(x') - gradient(y), x' - y> bounds the Bregman distance, and is twice that of a quadratic.
    BlockExpr next{w.x};
    curvature_ = 0;
    for (std::size_t i = 0; const Row& part : graph_.forward) {
      const auto& kind = part.B->properties;
      const VectorExpr image = image_of(part, x_next);
      if (!part.K.is_identity()) next.append({image, stored[next.size()]});
      if (!method_.tau && goes_by_gram(part))
        curvature_ += dot(Coefficient::by_reference(part.constant) * image - slopes[i], x_next - y);
      else if (!method_.tau && !kind.is_affine)
        curvature_ += (kind.is_quadratic || kind.has_hessian ? 1 : 2) *
                      dot(part.B->evaluate(image) - slopes[i], image - arguments[i]);
      ++i;
    }
    const Diagonal* units = graph_.metric.inverse_root();
    const VectorExpr d = materialize(weighted(units, x_next - y));
    curvature_ = curvature_ / norm_of(d) / norm_of(d);
    descent_ = dot(d, weighted(units, x_next - w.x));
    call(w.plan, [this] { return judge(); });

    for (k = next.size(); k-- > 0;) update(memory.blocks()[k], next[k]);
    w.set_next(0, x_next);
  }

  void choose_steps(const IterationState& /*state*/) override {
    const double tau = method_.tau.value_or(std::max(state_.tau, safe_step()));
    require(!method_.tau || tau * graph_.mu_attained <= 1, "the step needs tau mu <= 1, but ", tau, " * ",
            graph_.mu_attained, " > 1");
    steps.tau = tau;
    for (TermStepSizes& term : steps.terms) term.sigma = 1 / tau;
    t_next_ = (1 + std::sqrt(1 + 4 * (state_.last_tau / tau) * state_.t * state_.t)) / 2;
    beta_ = (state_.t - 1) / t_next_;
  }

  void first_steps() override { state_ = {.tau = safe_step(), .last_tau = method_.tau.value_or(safe_step())}; }
  bool retry(Outcome failure) override { return failure == Outcome::rejected; }

  const void* save(Arena& owner) const override { return &owner.make<State>(state_); }
  bool restore(const void* saved) override {
    state_ = *static_cast<const State*>(saved);
    return true;
  }

 private:
  struct State {
    double t = 1, tau = 0, last_tau = 0;
  };

  static bool goes_by_gram(const Row& part) {
    return part.B->properties.is_quadratic && !part.K.is_identity() && part.K.node->filters;
  }

  OPSPLIT_COLD static VectorExpr image_of(const Row& part, const VectorExpr& x) {
    return materialize(goes_by_gram(part) ? record_gram(*part.K.node, x) : part.K.affine(x));
  }

  double safe_step() const { return graph_.mu > 0 ? 1 / graph_.mu : graph_.natural_step; }

  /// With an orthogonal W, the prox of g(W . - r) at u is u - tau W* v, where v = prox[g* / tau]((W u - r) / tau).
  OPSPLIT_COLD VectorExpr backward_step(IterationView& w, const VectorExpr& u) const {
    if (graph_.terms.empty()) return w.propose(w.x, u, materialize(w.A.resolvent(w.x.step, u)));
    if (graph_.has_a()) return clipped_step(w, u);
    const Row& row = graph_.rows[0];
    const IterationView::Unknown dual = w.dual_of(row);
    const VectorExpr argument = dual.step * row.K.affine(u);
    const VectorExpr v = w.propose(dual, argument, materialize(row.B->inverse_resolvent(dual.step, argument)));
    const VectorExpr x = materialize(u - w.x.step * row.K.adjoint(v));
    w.propose(w.x, x);
    w.set_next(dual.block, v);
    return x;
  }

  /// The prox of a convex function of one number, on an interval, is its own prox clipped to that. The dual of an l1
  /// norm depends only on the sign of x, so a step without end takes it from the one point to the other.
  OPSPLIT_COLD VectorExpr clipped_step(IterationView& w, const VectorExpr& u) const {
    const OperatorNode& norm = *graph_.rows[0].B;
    IterationView::Unknown dual = w.dual_of(graph_.rows[0]);
    const VectorExpr free = materialize(norm.resolvent(w.x.step, u));
    const VectorExpr x = materialize(w.A.resolvent(w.x.step, free));
    dual.step = w.x.step.inverse().times(1 / graph_.epsilon);
    const VectorExpr argument = materialize((u - free) / w.x.step + dual.step * x);
    const VectorExpr v = w.propose(dual, argument, materialize(norm.inverse_resolvent(dual.step, argument)));
    w.set_next(dual.block, v);
    const VectorExpr rest = materialize(u - w.x.step * v);
    w.if_tested([&] { w.propose(w.x, rest, w.A.resolvent(w.x.step, rest)); });
    return x;
  }

  Outcome judge() {
    const double tau = steps.tau;
    const double load = tau * curvature_();
    if (!method_.tau && tau > safe_step() && !(load <= 1)) {
      state_.tau = tau * (load < infinity ? std::min(Tuning::fista_shrinkage, 1 / load) : 0);
      return Outcome::rejected;
    }
    const bool grows = load * Tuning::fista_growth < 1 && tau * graph_.epsilon < safe_step();
    state_ = {method_.restarts && descent_() < 0 ? 1 : t_next_, grows ? Tuning::fista_growth * tau : tau, tau};
    return Outcome::done;
  }

  Fista method_;
  State state_;
  double beta_ = 0, t_next_ = 1;
  Coefficient curvature_, descent_;
};

OPSPLIT_COLD OPSPLIT_INLINE Algorithm& make_algorithm(const MethodContext& context, const Fista& method) {
  return context.owner.make<FistaAlgorithm>(context, method);
}

/// An identity that holds at one generic vector holds at all.
OPSPLIT_COLD OPSPLIT_INLINE JointProx joint_prox_of(const ProblemGraph& graph, bool is_fixed) {
  if (graph.rows.size() != 1 || !graph.blocks[0].space.is_tileable()) return JointProx::none;
  const AffineMap& W = graph.rows[0].K;
  if (graph.has_a()) {
    const OperatorNode::Properties& set = graph.A().properties;
    const bool is_box = set.is_indicator && set.takes_entrywise_steps && W.domain.type->reals_per_entry == 1;
    return is_box && graph.rows[0].B->properties.is_l1_norm && W.is_identity() && !W.r.vector ? JointProx::clipped
                                                                                              : JointProx::none;
  }
  const auto reals = [](VectorRef space) { return space.entries().size * space.type->reals_per_entry; };
  if (graph.is_equilibrated() || !W.range.is_tileable() ||
      (graph.ranks == nullptr && reals(W.range) != reals(W.domain)))
    return JointProx::none;
  if (W.is_identity() || (W.node->is_isometry && graph.ranks == nullptr)) return JointProx::orthogonal;
  if (W.node->may_change && !is_fixed) return JointProx::none;
  Plan plan(graph.ranks);
  const VectorExpr u = noise(plan, W.domain, 1);
  const VectorExpr v = noise(plan, W.range, 1);
  const Coefficient miss = larger(norm_of(W.adjoint(W(u)) - u) / norm_of(u), norm_of(W(W.adjoint(v)) - v) / norm_of(v));
  plan.compile();
  return plan.evaluate() && miss() <= 32 * graph.epsilon ? JointProx::orthogonal : JointProx::none;
}

}  // namespace opsplit::detail
