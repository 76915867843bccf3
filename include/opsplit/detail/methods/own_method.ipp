#pragma once

#include <cmath>
#include <cstddef>
#include <utility>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/detail/methods/lifted_view.hpp"
#include "opsplit/methods/lifted_form.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

/// A user's method: replays its tape on the lifted form. The trial point and its subgradients come from resolvents that
/// are recorded here, with the steps that the tests know, so they lie in the operators' graphs whatever the tape says.
class OwnAlgorithm final : public Algorithm {
  using Kind = TapeLine::Kind;
  static constexpr std::size_t none = TapeLine::none;

 public:
  OPSPLIT_COLD OwnAlgorithm(const MethodContext& context, const OwnMethodRef& method)
      : Algorithm(context, {.name = method.name}), method_(method), lifted_(graph_), unit_steps_(steps) {
    // A saved state goes by the name of its method.
    for (const char* taken : {"", "fb", "fbf", "fista", "pmm", "pdhg", "admm", "vs", "ds"})
      require(method.name != taken, "a method of your own needs a name of its own, not \"", taken, '"');
    set_dual_steps(unit_steps_, 1);
    method.record(form_);
    find_trial_point();
    define_memory([&](const BlockExpr& iterate) { return first_memory(iterate); });
    properties.varies = method.has_varying_steps || !form_.numbers_.empty();
    properties.can_recompute = memory.blocks().empty();
  }

  OPSPLIT_COLD void record(IterationView& w) override {
    LiftedView at(w, Take::by_resolvent);
    const List<BlockExpr> lines = replay(uses_in_iteration(), w.iterate, &at);
    at.propose_rest(lines[primal_trial_], lines[dual_trial_]);
    for (std::size_t i = 0; i < tape_.size(); ++i) {
      if (tape_[i].next == none) continue;
      const BlockExpr& next = lines[tape_[i].next];
      if (tape_[i].kind == Kind::x) at.set_next_u(next);
      if (tape_[i].kind == Kind::v) at.set_next_p(next);
      if (tape_[i].kind == Kind::memory) update(memory_of(i), next);
    }
  }

  void choose_steps(const IterationState& state) override {
    if (std::exchange(is_stale_, false) || state.iteration == state.epoch_start) read_constants();
    chosen_ = method_.steps(constants_, state.iteration);
    if (graph_.rows.empty()) chosen_.sigma = 1;
    require_step("tau", chosen_.tau);
    require_step("sigma", chosen_.sigma);
    require_step("the relaxation", chosen_.relaxation);
    set_primal_steps(steps, chosen_.tau);
    set_dual_steps(steps, chosen_.sigma);
    steps.relaxation = chosen_.relaxation;
    for (LiftedForm::Varying* number : form_.numbers_) number->value = number->rule(constants_, state.iteration);
  }

  void read_data() override { is_stale_ = true; }
  /// The first values of the memory may depend on the steps.
  void first_steps() override { choose_steps({}); }

 private:
  void require_step(const char* name, double step) const {
    require(step > 0 && step < infinity, "the method ", method_.name, ": ", name,
            " must be positive and finite, but is ", step, " for the norm ", constants_.norm,
            " and the Lipschitz constant ", constants_.lipschitz);
  }

  OPSPLIT_COLD void read_constants() {
    constants_ = {.norm = std::sqrt(lifted_curvature(graph_, unit_steps_, 0)),
                  .lipschitz = graph_.mu_known ? graph_.mu : infinity,
                  .strong_convexity = graph_.backward.strong_convexity,
                  .natural_step = graph_.natural_step};
    for (const Row& part : graph_.forward)
      constants_.is_cocoercive = constants_.is_cocoercive && part.B->properties.is_smooth;
  }

  /// Refuses a formula that leaves out a part of this problem. Where there is no resolvent to take, the trial point is
  /// the next iterate.
  OPSPLIT_COLD void find_trial_point() {
    const std::size_t x = form_.x.line_in(tape_);
    primal_trial_ = tape_[x].next == none ? x : tape_[x].next;
    dual_trial_ = form_.v.line_in(tape_);
    for (std::size_t i = 0; i < tape_.size(); ++i)
      if (tape_[i].kind == Kind::resolvent) primal_trial_ = i;
    for (std::size_t i = 0; i < tape_.size(); ++i)
      if (tape_[i].kind == Kind::dual_resolvent) dual_trial_ = i;

    const List<int> uses = uses_in_iteration();
    bool evaluates_c = false;
    for (std::size_t i = 0; i < tape_.size(); ++i)
      evaluates_c = evaluates_c || (tape_[i].kind == Kind::evaluate && uses[i] > 0);
    require(tape_[primal_trial_].kind == Kind::resolvent || (!graph_.has_a() && !graph_.z_datum.vector), "the method ",
            method_.name, " never calls resolvent, but the problem has a part A or a z");
    require(tape_[dual_trial_].kind == Kind::dual_resolvent || graph_.rows.empty(), "the method ", method_.name,
            " never calls dual_resolvent, but the problem has a term");
    require(evaluates_c || graph_.forward.empty(), "the method ", method_.name,
            " never uses C, but the problem has a forward part: state that with as_term or as_backward");
  }

  /// How often each line is read, given those that are wanted.
  OPSPLIT_COLD List<int> with_operands(List<int> uses, bool at_start) const {
    for (std::size_t i = tape_.size(); i-- > 0;) {
      if (uses[i] == 0 || (tape_[i].is_state() && !at_start)) continue;
      if (tape_[i].first != none) ++uses[tape_[i].first];
      if (tape_[i].second != none) ++uses[tape_[i].second];
    }
    return uses;
  }

  OPSPLIT_COLD List<int> uses_in_iteration() const {
    List<int> uses(tape_.size());
    ++uses[primal_trial_];
    ++uses[dual_trial_];
    for (const TapeLine& line : tape_)
      if (line.next != none) ++uses[line.next];
    return with_operands(uses, false);
  }

  OPSPLIT_COLD BlockExpr first_memory(const BlockExpr& iterate) {
    List<int> uses(tape_.size());
    for (std::size_t i = 0; i < tape_.size(); ++i) uses[i] = tape_[i].kind == Kind::memory ? 1 : 0;
    const List<BlockExpr> lines = replay(with_operands(uses, true), iterate, nullptr);
    BlockExpr all;
    for (std::size_t i = 0; i < tape_.size(); ++i) {
      memory_starts_.push_back(all.size());
      if (tape_[i].kind == Kind::memory) all.append(lines[i]);
    }
    memory_starts_.push_back(all.size());
    return all;
  }

  BlockVector memory_of(std::size_t line) const {
    BlockVector blocks;
    for (std::size_t i = memory_starts_[line]; i < memory_starts_[line + 1]; ++i) blocks.push_back(memory.blocks()[i]);
    return blocks;
  }

  /// Records the lines that are used: in the iteration `at`, or if that is null at the start of a solve.
  OPSPLIT_COLD List<BlockExpr> replay(const List<int>& uses, const BlockExpr& iterate, LiftedView* at) const {
    List<BlockExpr> lines(tape_.size());
    for (std::size_t i = 0; i < tape_.size(); ++i) {
      if (uses[i] == 0) continue;
      lines[i] = value_of(i, lines, iterate, at);
      for (VectorExpr& block : lines[i])
        if (uses[i] > 1 && !block.is_short()) block = materialize(block);
    }
    return lines;
  }

  OPSPLIT_COLD BlockExpr value_of(std::size_t i, const List<BlockExpr>& lines, const BlockExpr& iterate,
                                  LiftedView* at) const {
    Plan& plan = iterate[0].plan();
    const TapeLine& line = tape_[i];
    switch (line.kind) {
      case Kind::x:
        return lifted_.u_of(iterate);
      case Kind::v:
        return lifted_.p_of(iterate);
      case Kind::memory:
        return at != nullptr ? read(plan, memory_of(i)) : lines[line.first];
      case Kind::sum:
        return lines[line.first] + lines[line.second];
      case Kind::multiple:
        return line.factor * lines[line.first];
      case Kind::apply:
        return lifted_.N(lines[line.first]);
      case Kind::adjoint:
        return lifted_.adjoint(plan, lines[line.first]);
      case Kind::evaluate:
        return lifted_.on_x(graph_.forward.empty() ? graph_.zero(plan) : graph_.C(materialize(lines[line.first][0])));
      case Kind::resolvent:
        return resolvent(lines[line.first], i == primal_trial_ ? at : nullptr);
      default:
        return dual_resolvent(lines[line.first], i == dual_trial_ ? at : nullptr);
    }
  }

  // The argument of a trial point is computed once, so that its subgradient is that of the same rounded vector.

  /// J[tau (A - z)] u = J[tau A](u + tau z).
  OPSPLIT_COLD BlockExpr resolvent(BlockExpr u, LiftedView* trial) const {
    const Step tau = graph_.step_of(0, steps);
    u[0] += tau * graph_.z(u[0].plan());
    if (trial != nullptr) return trial->primal_trial(materialize(u));
    u[0] = graph_.A().resolvent(tau, u[0]);
    return u;
  }

  /// The inverse of B(. - c) is B^-1 + c, so its resolvent is J[sigma B^-1](p - sigma c).
  OPSPLIT_COLD BlockExpr dual_resolvent(BlockExpr p, LiftedView* trial) const {
    for (std::size_t i = 0; i < p.size(); ++i) {
      const Row& row = graph_.rows[i];
      const Step sigma = graph_.step_of(row.dual, steps);
      VectorExpr c = row.K.shift(p[i].plan());
      if (const AffineMap& L = graph_.terms[row.part].L; row.kind == Row::Kind::first && L.r.vector)
        c += row.K(L.shift(c.plan()));
      p[i] = p[i] - sigma * c;
      if (trial == nullptr) p[i] = row.B->inverse_resolvent(sigma, p[i]);
    }
    return trial != nullptr ? trial->dual_trial(materialize(p)) : p;
  }

  OwnMethodRef method_;
  Lifted lifted_;
  StepSizes unit_steps_;
  LiftedForm::Constants constants_;
  bool is_stale_ = true;
  LiftedForm::Steps chosen_;
  LiftedForm form_{chosen_};
  const Tape& tape_ = form_.tape_;
  std::size_t primal_trial_ = 0, dual_trial_ = 0;  ///< Lines of the tape.
  List<std::size_t> memory_starts_;                ///< For each line, its first block in the memory.
};

OPSPLIT_COLD OPSPLIT_INLINE Algorithm& make_algorithm(const MethodContext& context, const OwnMethodRef& method) {
  return context.owner.make<OwnAlgorithm>(context, method);
}

}  // namespace opsplit::detail
