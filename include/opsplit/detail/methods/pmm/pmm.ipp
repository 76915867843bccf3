#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <span>
#include <string>
#include <utility>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/detail/methods/lifted_view.hpp"
#include "opsplit/detail/methods/pmm/central_path.hpp"
#include "opsplit/detail/methods/pmm/multiplier_step.hpp"
#include "opsplit/methods/pmm.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

/// The steps of the multipliers are far too long for a subgradient to be taken from them accurately. So the trial point
/// is one step of PDHG with balanced steps from where they end.
///
/// Its memory is the duals of the rows of C and A, and in the dual form then the argument of each row but that of A.
class PmmAlgorithm final : public Algorithm {
 public:
  OPSPLIT_COLD PmmAlgorithm(const MethodContext& context, Program& program, AnalyzeGram analyze, bool is_fresh = true)
      : Algorithm(context, {.name = "pmm",
                            .adapts = true,
                            .varies = true,
                            .chooses_tau = false,
                            .has_long_iterations = true,
                            .pace = pace}),
        program_(program),
        analyze_(analyze),
        lifted_(graph_),
        step_(program, graph_.epsilon),
        path_(program),
        is_fresh_(is_fresh) {
    remark = std::string(program.is_dual ? "dual form, " : "") +
             (program.solver->is_dense ? "dense Cholesky" : "sparse LDL");
    define_memory([&](const BlockExpr& iterate) { return first_memory(iterate); });

    for (const std::size_t block : lifted_.primal_blocks) now_.push_back(vectors_.iterate[block]);
    for (const std::size_t block : lifted_.dual_blocks) now_.push_back(vectors_.iterate[block]);
    now_.append(memory.blocks());
    next_.add_zeros(now_);
    const std::size_t first_dual = lifted_.primal_blocks.size();
    const std::size_t end_of_duals = first_dual + program.rows.size();
    for (std::size_t i = 0; i < now_.size(); ++i) {
      if (!program.is_dual)
        (i < first_dual ? of_u_ : of_v_).push_back(i);
      else if (i > 0 && i + 1 != end_of_duals)
        (i < end_of_duals ? of_u_ : of_v_).push_back(i);
    }
    if (program.is_dual) of_v_.push_back(0);
    if (!program.rows.empty() && program.rows.back() == &graph_.backward) dual_of_a_ = end_of_duals - 1;
  }

  OPSPLIT_COLD void record(IterationView& w) override {
    call(w.plan, [this] { return take_step(); });
    const BlockExpr next = read(w.plan, next_.blocks());
    const std::size_t first_dual = lifted_.primal_blocks.size();
    const BlockExpr u = blocks_between(next, 0, first_dual);
    const BlockExpr p = blocks_between(next, first_dual, next.size());

    LiftedView at(w, Take::by_resolvent);
    const BlockExpr u_trial = dual_of_a_ > 0 ? at.primal_trial(u + at.primal_steps * at.on_x(next[dual_of_a_])) : u;
    const BlockExpr duals = blocks_between(p, 0, graph_.rows.size());
    at.propose_rest(u_trial, at.dual_trial(duals + at.dual_steps * at.affine(u_trial)));
    at.set_next_u(u);
    at.set_next_p(p, memory.blocks());
  }

  /// Those of the trial point, in the graph's metrics.
  void choose_steps(const IterationState& /*state*/) override {
    set_primal_steps(steps, program_.is_dual ? state_.trial_weight : 1 / state_.trial_weight);
    for (const Row& row : graph_.rows) dual_step(steps, row) = 1 / steps.tau / std::pow(row_norm(graph_, row), 2);
    for (std::size_t i = 0; i < graph_.terms.size(); ++i)
      if (graph_.terms[i].is_parallel)
        steps.terms[i].sigma = 1 / steps.tau / std::pow(graph_.terms[i].L.norm.nonzero(), 2);
  }

  void read_data() override {
    require(std::exchange(is_fresh_, false) || program_.analyze(analyze_, limits_of_named_method).solver != nullptr,
            "a borrowed matrix has grown too full to be factorised: make a new solver");
    step_.allocate();
    path_.read_data(natural_weight());
  }

  void first_steps() override {
    state_ = {natural_weight(), natural_weight(), 1};
    is_warm_ = 0;
  }
  void inherit(const StepSizes& /*earlier*/) override {
    state_.has_start = true;
    is_warm_ = 1;
  }

  const void* save(Arena& owner) const override { return &owner.make<State>(state_); }
  bool restore(const void* saved) override {
    state_ = *static_cast<const State*>(saved);
    return true;
  }

 private:
  /// Each step is dear enough to be tested, though not each gains. The last ones gain many digits for little, and a
  /// program's objective can be a hundred times further off than its residual.
  static constexpr TestPace pace{
      .longest_wait = 1, .complete_period = 4, .patience = 4, .polishing_steps = Tuning::most_polishing_steps};

  struct State {
    double weight = 1;        ///< A size of v over one of u: sigma = reach * weight, and tau = reach / weight.
    double trial_weight = 1;  ///< The same from their lengths alone, which balances the rounding errors.
    double reach = 1;
    bool has_start = false;  ///< Otherwise the first step begins with the central path.
    bool has_run_away = false;
    double length = 0;  ///< Of x, as far as the data and the first step tell.
  };

  double natural_weight() const { return program_.is_dual ? graph_.natural_step : 1 / graph_.natural_step; }

  /// On a warm start, the duals that the optimality conditions give. Otherwise zeros.
  OPSPLIT_COLD BlockExpr first_memory(const BlockExpr& iterate) const {
    const VectorExpr& x = iterate[0];
    BlockExpr first;
    const VectorExpr of_a = balancing_dual_of_a(graph_, iterate);
    for (const Row* row : std::span(program_.rows.begin() + graph_.rows.size(), program_.rows.end()))
      first.push_back(Coefficient::by_reference(is_warm_) *
                      (row == &graph_.backward ? of_a : row->B->evaluate(row->K.affine(x))));
    for (std::size_t i = 0; program_.is_dual && i + 1 < program_.rows.size(); ++i)
      first.push_back(program_.rows[i]->K.affine(x));
    return first;
  }

  template <class Visit>
  void for_each_block(const Visit& visit) {
    for (const auto& [blocks, numbers] : {std::pair{&of_u_, &step_.u}, std::pair{&of_v_, &step_.v}}) {
      double* first = numbers->begin();
      for (const std::size_t block : *blocks) {
        visit(block, first);
        first += entry_count(now_[block]);
      }
    }
  }

  Outcome take_step() {
    if (!std::exchange(state_.has_start, true) && path_.follow(state_.weight, step_.u, step_.v))
      state_ = {state_.weight, state_.weight, Tuning::reach_after_path, true};
    else
      for_each_block([&](std::size_t block, double* numbers) { read_doubles(now_[block], numbers); });

    MultiplierStep::Summary summary = step_.take(state_.reach / state_.weight, state_.reach * state_.weight);
    if (runs_away(program_.is_dual ? summary.v_length : summary.u_length)) summary = start_over();
    if (!std::isfinite(summary.u_length + summary.v_length)) return Outcome::non_finite;
    for_each_block([&](std::size_t block, double* numbers) { write_doubles(numbers, next_.blocks()[block]); });
    if (program_.is_dual) {
      double* const first = step_.v.begin() + step_.u.size();
      for (std::size_t i = step_.u.size(); i < step_.v.size(); ++i) step_.v[i] = step_.argument(i);
      write_doubles(first, next_.blocks()[dual_of_a_]);
    }
    if (!state_.has_run_away) adapt_to(summary);
    return Outcome::done;
  }

  /// Steps that follow the length of x make it grow geometrically along a ray of descent. Once its rounding is a
  /// hundredth of the data, neither a test nor another method can make anything of it.
  bool runs_away(double length) {
    if (state_.length == 0) state_.length = std::max(length, graph_.scales.reach);
    return !state_.has_run_away && graph_.epsilon * length > state_.length / 100;
  }

  /// From the origin, with steps that stay as they are. The displacement then tends to a certificate [ADLL].
  MultiplierStep::Summary start_over() {
    const double reach = std::min(Tuning::reach_after_path, 1 / std::sqrt(std::sqrt(graph_.epsilon)));
    state_ = {natural_weight(), natural_weight(), reach, true, true, state_.length};
    for (Program::Numbers* numbers : {&step_.u, &step_.v}) std::ranges::fill(*numbers, 0.0);
    return step_.take(reach / state_.weight, reach * state_.weight);
  }

  /// The reach grows while Newton's method finds the steps easy.
  void adapt_to(const MultiplierStep::Summary& step) {
    const auto approach = [](double& value, double above, double below, double share, double most) {
      if (above > 0 && below > 0) value *= std::clamp(std::pow(above / below / value, share), 1 / most, most);
    };
    // A length that has just collapsed is on its way to zero, and the weights must not follow it.
    if (step.u_length > 0.9 * step.u_moved && step.v_length > 0.9 * step.v_moved) {
      approach(state_.trial_weight, step.v_length, step.u_length, 0.5, 100);
      approach(state_.weight, step.v_length, step.u_length, Tuning::pmm_smoothing_by_size, 100);
    }
    approach(state_.weight, step.v_moved, step.u_moved, Tuning::pmm_smoothing_by_movement, 10);
    const double range = std::min(1e20, std::pow(graph_.epsilon, -2));
    for (double* weight : {&state_.weight, &state_.trial_weight})
      *weight = std::clamp(*weight, natural_weight() / range, natural_weight() * range);
    const int steps_taken = step.newton_steps;
    const double growth = steps_taken <= Tuning::few_newton_steps        ? 3
                          : 2 * steps_taken <= Tuning::most_newton_steps ? 2
                                                                         : 1;
    const double factor = step.has_failed ? 0.3 : step.is_solved ? growth : 0.7;
    // The condition of Newton's equation is reach^2, which has to leave a third of the digits.
    state_.reach = std::clamp(state_.reach * factor, 1e-3, 1 / std::cbrt(graph_.epsilon));
  }

  Program& program_;
  AnalyzeGram analyze_;
  Lifted lifted_;
  MultiplierStep step_;
  CentralPath path_;
  State state_;
  double is_warm_ = 0;  ///< As a factor.
  BlockVector now_;     ///< u, the duals of the terms, and the memory.
  Storage next_;
  List<std::size_t> of_u_, of_v_;  ///< Which of those blocks make the program's unknowns and its multipliers.
  std::size_t dual_of_a_ = 0;      ///< If A has a row.
  bool is_fresh_;                  ///< The matrices have only just been read.
};

/// A first-order method runs while it foretells less work than Newton's steps would take, and no longer than that work.
/// So a well-conditioned problem is never factorised, and no other takes much more than twice the better time.
class PmmCandidate final : public Candidate {
 public:
  explicit PmmCandidate(AnalyzeGram analyze) : Candidate("pmm", true), analyze_(analyze) {}

  double cost(const ProblemGraph& /*graph*/) override { return infinity; }

  OPSPLIT_COLD bool is_due(const ProblemGraph& graph, Index iterations, double remaining) override {
    const auto spent = static_cast<double>(iterations);
    if (is_ruled_out_ || iterations < Tuning::least_trial ||
        (remaining < Tuning::least_gain && spent < Tuning::least_gain))
      return false;
    is_ruled_out_ = true;  // also if the memory runs out
    if (program_ == nullptr && (is_image(graph) || !Program::exists_for(graph))) return false;
    if (program_ == nullptr) program_ = &owner_.make<Program>(graph);
    if (program_->solver == nullptr) {
      const GramAnalysis analysis =
          program_->analyze(analyze_, {Tuning::most_chosen_work, Tuning::ordered_entries * spent});
      is_ruled_out_ = analysis.solver == nullptr && !analysis.has_too_many_entries;
      is_fresh_ = true;
      if (analysis.solver == nullptr) return false;
    }
    is_ruled_out_ = false;
    const double work = cost_in_iterations();
    return spent >= work || (remaining > work && spent >= work / 16);
  }

  /// The multipliers have not converged in many more steps than they ever need.
  bool gives_up(Index iterations) const override { return iterations >= Tuning::most_multiplier_steps; }

  void forget_data() override { is_fresh_ = false; }

  OPSPLIT_COLD Algorithm& make(const MethodContext& context) override {
    return context.owner.make<PmmAlgorithm>(context, *program_, analyze_, is_fresh_);
  }

 private:
  /// Group norms of differences are the mark of an image, which is not worth a factorisation.
  static bool is_image(const ProblemGraph& graph) {
    bool has_groups = false;
    bool has_grid = false;
    for (const Row* row : Lifted(graph, {.backward = true, .forward = true}).rows) {
      has_groups = has_groups || row->B->properties.is_grouped;
      has_grid = has_grid || is_on_grid(row->K);
    }
    for (const Term& term : graph.terms) has_grid = has_grid || is_on_grid(term.L);
    return has_groups && has_grid;
  }

  double cost_in_iterations() const {
    const GramSolver& solver = *program_->solver;
    const auto entries = static_cast<double>(program_->c.size() + program_->r.size());
    const double iteration = 2 * solver.product_work + 5 * entries + 500;
    // A solution uses at most as many columns as there are rows, and a dense dual form multiplies out only those.
    const double share = program_->is_dual && solver.is_dense ? static_cast<double>(program_->c.size()) / entries : 1;
    return Tuning::usual_newton_steps * (share * solver.work + 4 * iteration) / iteration;
  }

  AnalyzeGram analyze_;
  Arena owner_;
  Program* program_ = nullptr;
  bool is_ruled_out_ = false;
  bool is_fresh_ = true;  ///< The program has read the data as they are.
};

OPSPLIT_COLD OPSPLIT_INLINE Algorithm& make_pmm(const MethodContext& context, AnalyzeGram analyze) {
  require(Program::exists_for(context.graph),
          "Pmm needs real entries on one rank, the derivative of each prox, and operators that are matrices, small, or "
          "narrow bands");
  auto& program = context.owner.make<Program>(context.graph);
  require(program.analyze(analyze, limits_of_named_method).solver != nullptr,
          "the problem is too large for Pmm to factorise: name no method, or Admm");
  return context.owner.make<PmmAlgorithm>(context, program, analyze);
}

OPSPLIT_COLD OPSPLIT_INLINE Candidate& pmm_as_successor(Arena& owner, AnalyzeGram analyze) {
  return owner.make<PmmCandidate>(analyze);
}

}  // namespace opsplit::detail
