#pragma once

#include <algorithm>

#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/detail/plan/factors.hpp"

namespace opsplit::detail {

/// z in A1 a x A2 b + (L* b, -L a) is the saddle problem of <L a, b>, and this is the method of [CP] on it. Each
/// iteration applies L and its adjoint once where FBF does twice, and may be over-relaxed.
class SaddleAlgorithm final : public Algorithm {
 public:
  OPSPLIT_COLD explicit SaddleAlgorithm(const MethodContext& context)
      : Algorithm(context, {.name = "saddle", .adapts = true, .extrapolates = true}),
        L_(*graph_.saddle),
        measure_(graph_.ranks) {
    const VectorExpr now(measure_, vectors_.iterate[0]);
    const VectorExpr moved = materialize(now - VectorExpr(measure_, vectors_.epoch_start[0]));
    moved_a_ = norm_of(first(moved));
    moved_b_ = norm_of(second(moved));
    measure_.compile();
  }

  OPSPLIT_COLD void record(IterationView& w) override {
    const auto pair = [&](const VectorExpr& a, const VectorExpr& b) {
      return record_join(w.plan, {&a.buffer(), &b.buffer()}, w.x.space());
    };
    const Step tau(Coefficient::by_reference(tau_));
    const Step sigma(Coefficient::by_reference(sigma_));
    const VectorExpr a = first(w.x);
    const VectorExpr b = second(w.x);
    const VectorExpr z = w.z().copy();
    const VectorExpr u = materialize(a + tau * (first(z) - L_.apply_adjoint(b)));
    const VectorExpr a_trial = first(w.A.resolvent(tau, pair(u, b)));
    const VectorExpr v = materialize(b + sigma * (second(z) + L_.apply(2 * a_trial - a)));
    const VectorExpr b_trial = second(w.A.resolvent(sigma, pair(a_trial, v)));
    const VectorExpr trial = pair(a_trial, b_trial);
    w.propose(w.x, trial);
    w.if_tested([&] { w.store_subgradient(0, pair((u - a_trial) / tau, (v - b_trial) / sigma)); });
    w.relax(w.x, trial);
  }

  /// tau sigma |L|^2 < 1. The shorter step is reported, since it bounds the rounding of the witness.
  void choose_steps(const IterationState& /*state*/) override {
    const double step = graph_.mu > 0 ? 0.99 / graph_.mu : graph_.natural_step;
    tau_ = step / state_.weight();
    sigma_ = step * state_.weight();
    steps.tau = std::min(tau_, sigma_);
    steps.relaxation = 1 + state_.rule.target.over_relaxation;
  }

  void reset(Index previous_iterations) override { state_.rule.reset(previous_iterations); }
  void first_steps() override { state_.weight = SafeguardedParameter(1); }

  void adapt(Index iteration, const Movement& moved, const TrajectoryEstimate& trajectory) override {
    state_.rule.adapt(graph_, 0, cocoercive_condition, iteration, moved, trajectory);
    if (measure_.evaluate() && std::min(moved_a_(), moved_b_()) > moved[0].rounding)
      state_.weight.approach({moved_b_()}, {moved_a_()}, Tuning::smoothing_on_circle);  // a skew map always turns
  }

  const void* save(Arena& owner) const override { return &owner.make<State>(state_); }
  bool restore(const void* saved) override {
    state_ = *static_cast<const State*>(saved);
    return true;
  }

 private:
  struct State {
    AdaptiveRule rule{0, true};
    SafeguardedParameter weight;  ///< The root of sigma / tau.
  };

  VectorExpr first(const VectorExpr& x) const { return record_factor(x, 0, L_.domain); }
  VectorExpr second(const VectorExpr& x) const { return record_factor(x, 1, L_.range); }

  const LinearNode& L_;
  State state_;
  double tau_ = 1, sigma_ = 1;
  Plan measure_;
  Coefficient moved_a_, moved_b_;
};

}  // namespace opsplit::detail
