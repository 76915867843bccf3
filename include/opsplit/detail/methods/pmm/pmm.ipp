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
#include "opsplit/detail/methods/pmm/multiplier_step.hpp"
#include "opsplit/detail/methods/pmm/program_path.hpp"
#include "opsplit/methods/pmm.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

/// A `Program` with its two ways to a solution, each of which is set up when it is first wanted.
struct NewtonWays {
  OPSPLIT_COLD NewtonWays(const ProblemGraph& graph, Factorizations by)
      : program(graph), path(program, graph), factorizations(by) {
    // Semismooth steps need no help with a smooth loss or a group norm. Nor do they in a dense dual form, where they
    // read only the few columns of the solution.
    bool has_loss = false;
    bool are_exact = true;
    for (const Row* row : program.rows) {
      const auto& is = row->B->properties;
      has_loss = has_loss || (is.is_smooth ? row->B->constant() > row->B->strong_convexity()
                                           : !is.takes_entrywise_steps && !is.is_indicator);
      are_exact = are_exact && is.declares_derivative && (is.takes_entrywise_steps || !is.is_indicator);
    }
    double entries = 0;
    if (program.is_dual)
      visit_entries([&](EntrySink& sink) { return program.matrix->list(sink); },
                    [&](const MatrixEntry& /*a*/) { ++entries; });
    const bool is_dense = 10 * entries > static_cast<double>(program.c.size() * program.cost.size());
    begins_on_path = path.exists && !(are_exact && (has_loss || is_dense));
  }

  /// Sets up the way to begin with, or else the other. u has the lifted form's unknowns. Returns the work of a step,
  /// which is infinite if both are beyond the limits.
  OPSPLIT_COLD double prepare(const GramLimits& limits) {
    is_on_path = begins_on_path && path.prepare(factorizations.ordering, limits);
    if (is_on_path) return path.work();
    may_fit_later = begins_on_path && path.exists;
    if (may_fit_later || !program.evaluate_maps(path.u.begin(), nullptr)) return infinity;
    const GramAnalysis analysis = program.analyze(factorizations.analyze_gram, limits);
    may_fit_later = analysis.has_too_many_entries;
    if (analysis.solver == nullptr)
      return may_fit_later || !(is_on_path = path.prepare(factorizations.ordering, limits)) ? infinity : path.work();
    // A solution uses at most as many columns as there are rows, and a dense dual form multiplies out only those.
    const auto n = static_cast<double>(program.c.size());
    return analysis.solver->work *
           (program.is_dual && analysis.solver->is_dense ? n / (n + static_cast<double>(program.r.size())) : 1);
  }

  /// Of the iterate.
  void read_unknowns(const ProblemGraph& graph, const BlockVector& iterate) {
    read_doubles(iterate[0], path.u.begin());
    for (const Row& row : graph.rows)
      if (row.kind == Row::Kind::first)
        read_doubles(iterate[graph.terms[row.part].y()], path.u.begin() + program.matrix->column_starts[row.y]);
  }

  Program program;
  ProgramPath path;
  Factorizations factorizations;
  bool begins_on_path = false;
  bool is_on_path = false;     ///< The path has been prepared with the data as they are.
  bool may_fit_later = false;  ///< Only the limit on the entries was in the way.
  bool is_fresh = true;        ///< The program has read the data as they are.
};

/// The steps of the multipliers are far too long for a subgradient to be taken from them accurately. So the trial point
/// is one step of PDHG with balanced steps from where they end.
///
/// Its memory is the duals of the rows of C and A, and in the dual form then the argument of each row but that of A.
class PmmAlgorithm final : public Algorithm {
 public:
  OPSPLIT_COLD PmmAlgorithm(const MethodContext& context, NewtonWays& ways, const GramLimits& limits)
      : Algorithm(context, {.name = "pmm",
                            .adapts = true,
                            .varies = true,
                            .chooses_tau = false,
                            .has_long_iterations = true,
                            .pace = pace}),
        ways_(ways),
        program_(ways.program),
        limits_(limits),
        lifted_(graph_),
        step_(program_, graph_.epsilon) {
    const Program& program = program_;
    remark = ways.is_on_path
                 ? "central path"
                 : std::string(program.is_dual ? "dual form, " : "") +
                       (program.solver != nullptr && program.solver->is_dense ? "dense Cholesky" : "sparse LDL");
    step_.allocate();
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
    const BlockExpr images = at.affine(u_trial);
    at.propose_rest(u_trial, at.dual_trial(duals + at.dual_steps * images, images));
    at.set_next_u(u);
    at.set_next_p(p, memory.blocks());
  }

  /// Those of the trial point, in the graph's metrics.
  void choose_steps(const IterationState& /*state*/) override {
    const double weight = std::exp2(std::round(std::log2(state_.trial_weight)));  // a resolvent may keep its factor
    set_primal_steps(steps, program_.is_dual ? weight : 1 / weight);
    for (const Row& row : graph_.rows) dual_step(steps, row) = 1 / steps.tau / std::pow(row_norm(graph_, row), 2);
    for (std::size_t i = 0; i < graph_.terms.size(); ++i)
      if (graph_.terms[i].is_parallel)
        steps.terms[i].sigma = 1 / steps.tau / std::pow(graph_.terms[i].L.norm.nonzero(), 2);
  }

  void read_data() override {
    if (std::exchange(ways_.is_fresh, false)) return;
    ways_.is_on_path = false;
    program_.read_data();
  }

  void first_steps() override {
    earlier_ = state_;
    state_ = {natural_weight(), natural_weight(), 1,
              ways_.begins_on_path || ways_.is_on_path ? 0 : Tuning::patient_newton_steps};
    is_warm_ = 0;
    proof = Proof::none;
    is_exhausted = false;
  }

  /// Where few constraints change, a few long steps do. Otherwise the path takes over before they have cost as much.
  void inherit(const StepSizes& /*earlier*/) override {
    if (earlier_.length > 0 && !earlier_.has_run_away)
      state_ = {earlier_.weight, earlier_.trial_weight, earlier_.reach, state_.steps_before_path};
    if (state_.steps_before_path == 0) state_.reach = longest_reach();
    if (state_.steps_before_path == 0) state_.steps_before_path = Tuning::warm_newton_steps;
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
    int steps_before_path = 0;  ///< Newton steps. The path is followed at most once.
    bool has_followed_path = false;
    bool has_run_away = false;
    double length = 0;  ///< Of x, as far as the data and the first step tell.
    int easy_steps = 0;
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
        first += total_entries(now_[block]);
      }
    }
  }

  /// The condition of Newton's equation is reach^2, which has to leave a third of the digits.
  double longest_reach() const { return 1 / std::cbrt(graph_.epsilon); }

  void read_step(const BlockVector& from) {
    for_each_block([&](std::size_t block, double* numbers) { read_doubles(from[block], numbers); });
  }

  /// False if the path is not due, or leads nowhere.
  bool follow_path() {
    if (state_.steps_before_path > 0 || std::exchange(state_.has_followed_path, true)) return false;
    ProgramPath& path = ways_.path;
    if (!std::exchange(ways_.is_on_path, false)) {
      ways_.read_unknowns(graph_, vectors_.iterate);
      if (!path.prepare(ways_.factorizations.ordering, limits_)) return false;
    }
    const ProgramPath::Ending ending = path.follow();
    // Long steps along a curved boundary look like a ray, which the path would have found.
    drift_separates = !path.has_curved_set();
    if (ending == ProgramPath::Ending::far) return false;
    const std::size_t first_dual = lifted_.primal_blocks.size();
    const BlockVector& next = next_.blocks();
    for (std::size_t k = 0; k < first_dual; ++k)
      write_doubles(path.u.begin() + program_.matrix->column_starts[k], next[k]);
    for (std::size_t k = first_dual; const Program::Block* block : program_.blocks) {
      write_doubles(&path.v[block->first], next[k]);
      if (const std::size_t argument = program_.rows.size() + k++; argument < next.size())
        write_doubles(&path.y[block->first], next[argument]);
    }
    if (ending != ProgramPath::Ending::near) {
      proof = ending == ProgramPath::Ending::infeasible ? Proof::infeasible : Proof::unbounded;
      move_along_ray();
      return true;
    }
    read_step(next);
    // A length that vanishes at the solution says nothing of the steps.
    const MultiplierStep::Summary found = step_.lengths();
    const double least = graph_.scales.length > 0 ? graph_.scales.length / 1000 : found.u_length;
    const double u_length = found.u_length + (program_.is_dual ? least / graph_.natural_step : least);
    const double v_length = found.v_length + (program_.is_dual ? least : least / graph_.natural_step);
    state_.weight = state_.trial_weight = u_length > 0 && v_length > 0 ? v_length / u_length : natural_weight();
    state_.reach = std::min(Tuning::reach_after_path, longest_reach());
    state_.length = std::max(program_.is_dual ? v_length : u_length, graph_.scales.reach);
    return true;
  }

  /// `next_` holds a ray, which becomes the displacement. It is made as long as the iterate, so as to keep its digits.
  void move_along_ray() {
    double factor = 0;
    double ray_length = 0;
    for (std::size_t k = 0; k < now_.size(); ++k)
      ray_length = std::max(ray_length, static_cast<double>(next_.blocks()[k].type->length(next_.blocks()[k].object)));
    for (const VectorRef& block : now_)
      factor = std::max(factor, static_cast<double>(block.type->length(block.object)) / ray_length);
    for (std::size_t k = 0; k < now_.size(); ++k) next_.blocks()[k].axpby(1, now_[k], std::max(factor, 1 / ray_length));
  }

  Outcome take_step() {
    if (follow_path()) return Outcome::done;
    read_step(now_);
    if (program_.solver == nullptr) program_.evaluate_maps(step_.u.begin(), nullptr);
    if (program_.analyze(ways_.factorizations.analyze_gram, limits_).solver == nullptr) {
      state_.steps_before_path = 0;
      is_exhausted = !follow_path();
      if (is_exhausted) assign_blocks(next_.blocks(), now_);
      return Outcome::done;
    }
    const bool has_budget = ways_.path.exists && !state_.has_followed_path;
    MultiplierStep::Summary summary = step_.take(
        state_.reach / state_.weight, state_.reach * state_.weight,
        std::min(has_budget ? state_.steps_before_path : Tuning::most_newton_steps, Tuning::most_newton_steps));
    state_.steps_before_path = std::max(state_.steps_before_path - std::max(summary.newton_steps, 1), 0);
    // A second step with the same factor costs less than the test that it spares.
    if (is_warm_ > 0 && summary.is_solved && state_.easy_steps == 0)
      step_.take(state_.reach / state_.weight, state_.reach * state_.weight, 2);
    if (!summary.is_solved && follow_path()) return Outcome::done;
    const double growth = growth_to(program_.is_dual ? summary.v_length : summary.u_length);
    // Steps that follow the length of x make it grow geometrically along a ray of descent, until its rounding hides the
    // slope. So the path is asked early. Once that rounding is a hundredth of the data, nothing can be made of x.
    if (growth > Tuning::growth_before_path) state_.steps_before_path = 0;
    if (growth > Tuning::growth_before_path && follow_path()) return Outcome::done;
    if (!state_.has_run_away && graph_.epsilon * growth > 0.01) summary = start_over();
    if (!std::isfinite(summary.u_length + summary.v_length)) return Outcome::non_finite;
    for_each_block([&](std::size_t block, double* numbers) { write_doubles(numbers, next_.blocks()[block]); });
    if (program_.is_dual) {
      double* const first = step_.v.begin() + step_.u.size();
      for (std::size_t i = step_.u.size(); i < step_.v.size(); ++i) step_.v[i] = step_.argument(i);
      write_doubles(first, next_.blocks()[dual_of_a_]);
    }
    // A warm start's first step is mostly its last, and the next solve can use its factor if the steps stay.
    if (!state_.has_run_away && !(is_warm_ > 0 && summary.is_solved && state_.easy_steps++ < 1)) adapt_to(summary);
    return Outcome::done;
  }

  /// A length of x over the first.
  double growth_to(double length) {
    if (state_.length == 0) state_.length = std::max(length, graph_.scales.reach);
    return length / state_.length;
  }

  /// From the origin, with steps that stay as they are. The displacement then tends to a certificate [ADLL].
  MultiplierStep::Summary start_over() {
    const double reach = std::min(Tuning::reach_after_path, 1 / std::sqrt(std::sqrt(graph_.epsilon)));
    state_ = {natural_weight(), natural_weight(), reach, 0, true, true, state_.length};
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
    state_.reach = std::clamp(state_.reach * factor, 1e-3, longest_reach());
  }

  NewtonWays& ways_;
  Program& program_;
  GramLimits limits_;
  Lifted lifted_;
  MultiplierStep step_;
  State state_, earlier_;
  double is_warm_ = 0;  ///< As a factor.
  BlockVector now_;     ///< u, the duals of the terms, and the memory.
  Storage next_;
  List<std::size_t> of_u_, of_v_;  ///< Which of those blocks make the program's unknowns and its multipliers.
  std::size_t dual_of_a_ = 0;      ///< If A has a row.
};

/// A first-order method runs while it foretells less work than Newton's steps would take, and no longer than that work.
/// So a well-conditioned problem is never factorised, and no other takes much more than twice the better time.
class PmmCandidate final : public Candidate {
 public:
  explicit PmmCandidate(Factorizations by) : Candidate("pmm", true), factorizations_(by) {}

  double cost(const ProblemGraph& /*graph*/) override { return infinity; }

  OPSPLIT_COLD bool is_due(const ProblemGraph& graph, const BlockVector& iterate, Index iterations,
                           double remaining) override {
    const auto spent = static_cast<double>(iterations);
    // The resolvent of a matrix is a factor, and the first method pays for a new one whenever its steps change.
    const auto is_matrix = [](const Row& row) { return row.B->properties.is_matrix; };
    const bool factorizes = is_matrix(graph.backward) || std::ranges::any_of(graph.rows, is_matrix);
    if (iterations < Tuning::least_trial || (remaining < Tuning::least_gain && spent < Tuning::least_gain))
      return false;
    is_ruled_out = ways_ == nullptr && (is_image(graph) || !Program::exists_for(graph));
    if (is_ruled_out) return false;
    // Finding the entries of an operator, too, has to be paid for by the iterations so far.
    if (ways_ == nullptr && Program::exists_for(graph, 2 * spent))
      ways_ = &owner_.make<NewtonWays>(graph, factorizations_);
    if (ways_ == nullptr) return false;
    if (!std::exchange(ways_->is_fresh, true)) ways_->program.read_data();
    // The first Jacobian by differences has to be paid for by the iterations so far.
    if (step_work_ == infinity && evaluations() > 8 * spent) return false;
    if (step_work_ == infinity) {
      ways_->read_unknowns(graph, iterate);
      step_work_ = ways_->prepare({Tuning::most_chosen_work, factorizes ? limits_of_named_method.most_sparse_entries
                                                                        : Tuning::ordered_entries * spent});
      is_ruled_out = step_work_ == infinity && !ways_->may_fit_later;
    }
    const double work = cost_in_iterations();
    const bool is_repaid = spent >= work || (remaining > work && spent >= work / 16);
    return work < infinity && (factorizes || (is_repaid && spent >= set_up_in_iterations() / 16));
  }

  /// The multipliers have not converged in many more steps than they ever need.
  bool gives_up(Index iterations) const override { return iterations >= Tuning::most_multiplier_steps; }

  void forget_data() override {
    if (ways_ != nullptr) ways_->is_fresh = ways_->is_on_path = false;
  }

  OPSPLIT_COLD Algorithm& make(const MethodContext& context) override {
    return context.owner.make<PmmAlgorithm>(
        context, *ways_, GramLimits{Tuning::most_chosen_work, limits_of_named_method.most_sparse_entries});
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

  double evaluations() const {
    double count = 0;
    for (const Program::Block* block : ways_->program.blocks)
      count += block->jacobian != nullptr ? block->jacobian->evaluations() : 0;
    return count;
  }

  double iteration_work() const {
    const Program& program = ways_->program;
    const double products = program.solver != nullptr ? program.solver->product_work : ways_->path.product_work();
    return 2 * products + ways_->path.projection_work() + 5 * static_cast<double>(program.c.size() + program.r.size()) +
           500;
  }

  double set_up_in_iterations() const { return Tuning::newton_set_up / iteration_work(); }

  double cost_in_iterations() const {
    return Tuning::usual_newton_steps * (step_work_ / iteration_work() + 4 + evaluations() / 2);
  }

  Factorizations factorizations_;
  Arena owner_;
  NewtonWays* ways_ = nullptr;
  double step_work_ = infinity;
};

OPSPLIT_COLD OPSPLIT_INLINE Algorithm& make_pmm(const MethodContext& context, Factorizations by) {
  require(Program::exists_for(context.graph),
          "Pmm needs real entries on one rank, and operators whose entries can be listed or found by a few products");
  auto& ways = context.owner.make<NewtonWays>(context.graph, by);
  ways.program.takes_unlisted_blocks = !ways.path.exists;
  require(ways.program.has_maps || ways.prepare(limits_of_named_method) < infinity,
          "the problem is too large for Pmm to factorise: name no method, or Admm");
  return context.owner.make<PmmAlgorithm>(context, ways, limits_of_named_method);
}

OPSPLIT_COLD OPSPLIT_INLINE Candidate& pmm_as_successor(Arena& owner, Factorizations by) {
  return owner.make<PmmCandidate>(by);
}

}  // namespace opsplit::detail
