#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <utility>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/methods/admm/penalty_cycle.hpp"
#include "opsplit/detail/methods/admm/slopes.hpp"
#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/detail/methods/lifted_view.hpp"
#include "opsplit/methods/admm.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

/// Relaxed ADMM [Bo], in the form of a primal-dual method whose primal step is the inverse of H = (Hessian of F) +
/// N* rho N. It has the iterates of the usual form, and needs no vectors beyond u and p. Its memory is the dual of A,
/// unless that is a quadratic and so part of F. The rule for the penalties rho is our own.
class AdmmAlgorithm final : public Algorithm, public DualBalance {
 public:
  OPSPLIT_COLD AdmmAlgorithm(const MethodContext& context, const Admm& method, GridForm* form,
                             MakeLinearSystem make_system)
      : Algorithm(context, {.name = "admm",
                            .adapts = MethodTraits<Admm>::equilibrates(method),
                            .chooses_tau = false,
                            .shortest_epoch = Tuning::admm_shortest_epoch,
                            .stage = PenaltyCycle::stage}),
        method_(method),
        form_(form),
        a_has_dual_(graph_.has_a() && !graph_.A().is_sum_of_squares()),
        penalties_(graph_.rows.size() + (a_has_dual_ ? 1 : 0)),
        equations_{graph_, context.owner},
        measure_(graph_.ranks) {
    const std::size_t given = method.penalties.size();
    require(given <= 1 || given == penalties_.size(), given, " penalties are given, but ADMM has ", penalties_.size(),
            " rows with a dual in this problem");
    for (const double penalty : method.penalties) require_positive("a penalty", penalty);
    if (method.relaxation) require_relaxation(*method.relaxation);

    if (a_has_dual_)
      define_memory([&](const BlockExpr& iterate) -> BlockExpr { return {balancing_dual_of_a(graph_, iterate)}; });
    define_steps();
    system_ = &make_system(equations_);
    record_measures();
    remark = system_->name();
    if (form == nullptr) return;
    if (form->worst_fit() == GridForm::Fit::measured) remark += ", with a measured bound";
    properties.can_recompute = !a_has_dual_;
    splits_grid_ = !form->pairs.empty();
    has_hidden_data_ = splits_grid_ && !Slopes::has_data_row(*form);
    if (graph_.has_parallel_sum()) dual_balance = this;
    const bool has_only_pairs = splits_grid_ && graph_.rows.size() == 2 * form->pairs.size() && !a_has_dual_;
    const auto long_axes =
        std::ranges::count_if(form->grid.shape, [](Index n) { return n >= Tuning::cycle_least_side; });
    if (long_axes >= 2 && has_only_pairs && properties.adapts && !method.relaxation && Slopes::exist_for(*form))
      slopes_ = &context.owner.make<Slopes>(*form);
  }

  /// d = H^-1 (gradient of F + N* p).
  OPSPLIT_COLD bool record_right_side(IterationView& w) override {
    const LiftedView at(w, a_has_dual_ ? Take::as_row : Take::by_gradient);
    const BlockExpr adjoint = at.adjoint(joined(at.p, read(w.plan, memory.blocks())));
    system_->record_right_side(at.gradient(at.u) + adjoint);
    return true;
  }

  OPSPLIT_COLD void record_solution(Plan& plan) override { system_->record_solve(plan, accuracy_); }

  OPSPLIT_COLD void record(IterationView& w) override {
    LiftedView at(w, a_has_dual_ ? Take::as_row : Take::by_gradient);
    const BlockExpr& u = at.u;
    const BlockExpr p = joined(at.p, read(w.plan, memory.blocks()));
    for (std::size_t i = 0; i < graph_.rows.size(); ++i) at.dual_steps[i] = equations_.steps[i];

    const BlockExpr u_trial = u - system_->solution(w.plan);
    const BlockExpr p_trial = at.dual_trial(p + at.dual_steps * materialize(at.affine(2 * u_trial - u)));
    at.propose_rest(u_trial, p_trial, splits_grid_);
    at.set_next_p(p + w.lambda * (p_trial - p), memory.blocks());
    at.set_next_u(u + w.lambda * (u_trial - u));
  }

  /// Where H d has the y of N* p, those of N* (p - rho N d) vanish.
  OPSPLIT_COLD BlockExpr balanced(const BlockVector& point, Plan& beforehand, Plan& plan) override {
    const Lifted lifted(graph_);
    BlockExpr mismatch = lifted.adjoint(beforehand, lifted.p_of(read(beforehand, point)));
    mismatch[0] = graph_.zero(beforehand);
    system_->record_right_side(mismatch);
    record_solution(beforehand);

    BlockExpr w = read(plan, point);
    const BlockExpr image = lifted.N(system_->solution(plan));
    for (std::size_t i = 0; i < image.size(); ++i)
      if (row(i).kind != Row::Kind::plain)
        w[row(i).dual] = materialize(w[row(i).dual] - equations_.steps[i] * image[i]);
    return w;
  }

  void choose_steps(const IterationState& state) override {
    bool changed = std::exchange(has_new_data_, false);
    set_primal_steps(steps, curvature_of_a_ > 0 ? 1 / curvature_of_a_ : graph_.natural_step);
    // The first steps cover most of the way from the start, and over-relaxing them would ring on for long.
    steps.relaxation = method_.relaxation.value_or(state.epoch_start > 0 ? Tuning::admm_relaxation : 1);
    const Index position = state.iteration - state.epoch_start;
    if (cycle_.is_running()) steps.relaxation = cycle_.relaxation(position);
    for (std::size_t i = 0; i < equations_.weights.size(); ++i) {
      double weight = i < penalties_.size() ? penalties_[i]() : curvature(row(i));
      if (i < penalties_.size() && cycle_.is_running()) weight = cycle_.penalty(i, position);
      if (i < graph_.rows.size()) dual_step(steps, row(i)) = weight;
      if (i == graph_.rows.size() && a_has_dual_) steps.tau = 1 / weight;
      changed = std::exchange(equations_.weights[i], weight) != weight || changed;
    }
    if (changed) system_->factorize();

    // Constant within an epoch, and summable.
    const double late = std::min(1.0, 1000 / static_cast<double>(state.epoch_start + 1));
    accuracy_ = std::max(0.1 * late * late, 16 * graph_.epsilon);
  }

  void read_data() override {
    curvature_of_a_ = a_has_dual_ ? 0 : graph_.A().constant();
    for (const OnVariable& part : graph_.A().parts())
      if (!a_has_dual_) curvature_of_a_ = std::max(curvature_of_a_, part.node->constant());
    system_->read_data();
    has_new_data_ = true;
  }

  void first_steps() override {
    const auto& given = method_.penalties;
    // The largest slope is the same whether the data are in A or in a term.
    weight_ = SafeguardedParameter((has_hidden_data_ && a_has_dual_ ? graph_.steepness : 1) / graph_.natural_step);
    cycle_.clear();
    if (std::exchange(is_new_solve_, false)) begin_cycles();
    announce_cycle();
    for (std::size_t i = 0; i < penalties_.size(); ++i)
      penalties_[i] = SafeguardedParameter(given.empty() ? first_penalty(i) * natural_penalty(i)
                                                         : given[std::min(i, given.size() - 1)]);
  }

  void reset(Index /*previous_iterations*/) override { is_new_solve_ = true; }
  void note_test(double excess, std::span<const BlockResidual> residuals) override {
    cycle_.note_test(excess, residuals);
  }

  void inherit(const StepSizes& earlier) override {
    for (std::size_t i = 0; i < penalties_.size() && earlier.terms.size() + graph_.restated >= steps.terms.size();
         ++i) {
      if (i < graph_.rows.size() && row(i).part >= earlier.terms.size()) continue;  // a result has no restated term
      penalties_[i].set(i < graph_.rows.size() ? dual_step(earlier, row(i)) : 1 / earlier.tau);
      if (cycle_.is_running()) cycle_.hold_first(i, penalties_[i]());
    }
    announce_cycle();
  }

  OPSPLIT_COLD void adapt(Index iteration, const Movement& moved, const TrajectoryEstimate& trajectory) override {
    if (!excesses_.empty() && measure_.evaluate()) raise_bounds();
    if (cycle_.is_running()) {
      next_cycle();
      return;
    }
    if (splits_grid_ && !has_hidden_data_ && iteration < Tuning::admm_grid_first_change) return;
    const double least_change = has_hidden_data_ && iteration >= Tuning::admm_grid_first_change
                                    ? Tuning::admm_inverse_least_change
                                : splits_grid_ ? Tuning::admm_grid_least_change
                                               : Tuning::admm_least_change;
    // An x that runs off needs steady penalties, or its displacement never gets exact enough to prove unboundedness.
    if (!measure_.evaluate() || (moved[0].length > 1e3 * graph_.scales.reach && growth_() > 0)) return;
    adapt_weight(moved, trajectory.smoothing());
    for (std::size_t i = 0; i < penalties_.size(); ++i) {
      const SafeguardedParameter wanted = wanted_penalty(i, trajectory.smoothing());
      if (std::abs(std::log(wanted() / penalties_[i]())) > std::log(least_change)) penalties_[i] = wanted;
    }
  }

  const void* save(Arena& owner) const override {
    return &owner.make<Saved>(Saved{penalties_, weight_, cycle_, equations_.margins});
  }
  bool restore(const void* saved) override {
    const auto& [penalties, weight, cycle, margins] = *static_cast<const Saved*>(saved);
    if (penalties.size() != penalties_.size()) return false;
    penalties_ = penalties;
    cycle_ = cycle;
    if (margins.size() == equations_.margins.size()) equations_.margins = margins;
    if (slopes_ == nullptr) cycle_.clear();
    announce_cycle();
    weight_ = weight;
    return true;
  }

 private:
  using Penalties = List<SafeguardedParameter>;

  struct Saved {
    Penalties penalties;
    SafeguardedParameter weight;
    PenaltyCycle cycle;
    List<double> margins;
  };

  struct Measure {
    Coefficient size;
    Coefficient moved;  ///< In this epoch; 0 if by no more than rounding explains.
  };

  const Row& row(std::size_t i) const { return *equations_.lifted.rows[i]; }

  OPSPLIT_COLD void adapt_weight(const Movement& moved, double share) {
    Displacement travelled = moved[0];
    for (const Term& term : graph_.terms)
      if (term.is_parallel)
        travelled.length = std::max(travelled.length, moved[term.y()].length / term.L.norm.nonzero());
    double forces = 0;
    double largest = 0;
    for (std::size_t i = 0; i < penalties_.size(); ++i) {
      forces = std::max(forces, duals_measured_[i].moved() * row_norm(graph_, row(i)));
      largest = std::max(largest, duals_measured_[i].size() * row_norm(graph_, row(i)));
    }
    const bool is_building = forces > largest / 100;
    // Large penalties make the duals move far, which must not raise them further.
    forces = std::min(forces, largest);
    if (graph_.scales.slope > 0) forces = std::min(forces, Tuning::admm_most_force * graph_.scales.slope);
    if (travelled.length > 0 && forces > 0)
      forces *= std::min(1.0, std::cbrt(largest / forces * travelled.length / x_size_()));
    // An x that rests says nothing, unless the duals are still building up. Duals that rest lower the weight only so
    // far that x, which is a difference of them over it, keeps most of its digits.
    if (travelled.length > 0 || is_building)
      weight_.approach({forces, std::cbrt(graph_.epsilon) * largest}, travelled, share);
  }

  /// A measured bound is tested on each epoch's movement, in which what it misses would grow.
  void raise_bounds() {
    constexpr double room = 1.1;
    for (const auto& [i, excess] : excesses_) {
      if (!(excess() * excess() > equations_.margins[i])) continue;
      equations_.margins[i] = room * excess() * excess();
      has_new_data_ = true;
    }
  }

  OPSPLIT_COLD void define_steps() {
    for (std::size_t i = 0; i < equations_.weights.size(); ++i) {
      const Coefficient weight = Coefficient::by_reference(equations_.weights[i]);
      const bool is_a = i == graph_.rows.size() && a_has_dual_;
      const Metric& metric = form_ != nullptr && i < graph_.rows.size() ? form_->metric_of(i) : row(i).metric;
      equations_.steps.push_back(is_a ? Step(1 / weight, graph_.metric).inverse() : Step(weight, metric));
    }
  }

  /// Penalties go in cycles if each pair has one row of higher order, and all rows have slopes.
  OPSPLIT_COLD void begin_cycles() {
    bool can = slopes_ != nullptr;
    for (std::size_t i = 0; can && i < penalties_.size(); ++i) can = is_stiff(i) != is_stiff(form_->rival_of(i));
    if (!can || !slopes_->measure([&](const Row& side) { return row_norm(graph_, side); })) return;
    for (std::size_t i = 0; i < penalties_.size(); ++i)
      cycle_.add_side((*slopes_)[i], levels_of(i), graph_.blocks[row(i).dual].name, row(i).part);
  }

  /// After the last, the penalties adapt from where it has left them.
  void next_cycle() {
    cycle_.next_epoch();
    announce_cycle();
    for (std::size_t i = 0; i < penalties_.size() && !cycle_.is_running(); ++i)
      penalties_[i] = SafeguardedParameter(equations_.weights[i]);
  }

  /// Whether its singular values spread much further than those of the other row of its pair. Where even that has some
  /// below rounding, a large penalty would magnify the error without bound.
  bool is_stiff(std::size_t i) const {
    if (!splits_grid_ || i >= graph_.rows.size()) return false;
    if (const GridForm::Field* field = form_->field_of(i)) return i == field->differences;
    const double other = form_->rows[form_->rival_of(i)].spread;
    return form_->rows[i].spread > 2 * other && other * graph_.epsilon < 1;
  }

  /// Once a stiff row outweighs its rival in H at every frequency, a larger penalty only sets the residuals back.
  double useful_penalty(std::size_t i) const {
    if (!is_stiff(i) || form_->field_of(i) != nullptr) return infinity;
    const auto least = [&](std::size_t k) { return std::pow(row_norm(graph_, row(k)), 2) / form_->rows[k].spread; };
    return penalties_[form_->rival_of(i)]() * least(form_->rival_of(i)) / least(i);
  }

  /// In the problem's scales. Penalties above those slow x down, which only data that hold each entry make up for.
  double first_penalty(std::size_t i) const {
    const double soft = has_hidden_data_ ? 1 : Tuning::admm_first_penalty;
    if (!is_stiff(i)) return soft;
    const bool is_field = form_->field_of(i) != nullptr;
    return soft / Tuning::admm_first_penalty *
           (is_field ? Tuning::admm_first_band_penalty : Tuning::admm_first_stiff_penalty);
  }

  const Tuning::CycleLevels& levels_of(std::size_t i) const {
    if (!is_stiff(i)) return Tuning::soft_side;
    return form_->field_of(i) != nullptr ? Tuning::stiff_side : Tuning::stiff_side_on_x;
  }

  void announce_cycle() { properties.scheduled_epoch = cycle_.is_running() ? cycle_.length() : 0; }

  /// The w of the usual form, which stands for N u - c within the domain of G.
  OPSPLIT_COLD BlockExpr split_variable(const Lifted& lifted, const BlockExpr& u, const BlockExpr& p) const {
    BlockExpr w = lifted.affine(u);
    for (std::size_t i = 0; i < w.size(); ++i) {
      const Step step = equations_.steps[i].inverse();
      w[i] = row(i).B->resolvent(step, w[i] + step * p[i]);
    }
    return w;
  }

  OPSPLIT_COLD void record_measures() {
    const Lifted lifted(graph_, {.backward = a_has_dual_});
    const BlockExpr now = read(measure_, vectors_.iterate);
    const BlockExpr then = read(measure_, vectors_.epoch_start);
    x_size_ = norm_of(now[0]);
    growth_ = x_size_ - norm_of(then[0]);
    const BlockExpr p = joined(lifted.p_of(now), read(measure_, memory.blocks()));
    const BlockExpr p_then = joined(lifted.p_of(then), read(measure_, memory_at_epoch_start.blocks()));
    const BlockExpr w = split_variable(lifted, lifted.u_of(now), p);
    for (std::size_t i = 0; i < p.size(); ++i)
      duals_measured_.push_back(measure(p[i], p_then[i], equations_.steps[i].inverse_diagonal));
    const BlockExpr w_then = split_variable(lifted, lifted.u_of(then), p_then);
    // A row that has only a bound in H is iterated as if its function took all that the bound sees.
    for (std::size_t i = 0; i < p.size(); ++i) {
      const std::optional<Coefficient> size = system_->norm_by_bound(i, lifted.u_of(now));
      const auto moved = system_->norm_by_bound(i, lifted.u_of(now) - lifted.u_of(then));
      splits_measured_.push_back(size && moved ? beyond_rounding(*size, *moved)
                                               : measure(w[i], w_then[i], equations_.steps[i].diagonal));
    }
    for (std::size_t k = 0; form_ != nullptr && k < form_->rows.size(); ++k) {
      if (form_->rows[k].fit != GridForm::Fit::measured) continue;
      const std::size_t i = form_->model.rows[k].number;
      const BlockExpr moved = lifted.u_of(now) - lifted.u_of(then);
      excesses_.push_back({i, norm_of(row(i).K(moved[0])) / system_->norm_by_bound(i, moved).value_or(0)});
    }
    measure_.compile();
  }

  /// In the norm of <x, units x>.
  OPSPLIT_COLD Measure measure(const VectorExpr& now, const VectorExpr& then, const Diagonal* units) const {
    const auto norm = [&](const VectorExpr& x) {
      return units == nullptr ? norm_of(x) : square_root(dot(x, weighted(units, x)));
    };
    const Coefficient size = norm(now);
    return beyond_rounding(size, norm(now - then));
  }

  Measure beyond_rounding(const Coefficient& size, const Coefficient& moved) const {
    return {size, larger(moved - 16 * graph_.epsilon * size, 0)};
  }

  /// As the test of a block has it: one row of a pair counts for at least what the other is worth.
  double split_size(std::size_t i) const {
    const double own = splits_measured_[i].size();
    const std::size_t other = splits_grid_ && i < graph_.rows.size() ? form_->rival_of(i) : i;
    if (other == i) return own;
    return std::max(own, splits_measured_[other].size() * duals_measured_[other].size() / duals_measured_[i].size());
  }

  /// Towards a ratio of the row's dual to its split variable. That of their movements suits the slowest error, and
  /// mixing in that of their sizes evens out the relative residuals, within limits, since an offset changes it.
  OPSPLIT_COLD SafeguardedParameter wanted_penalty(std::size_t i, double smoothing) const {
    SafeguardedParameter wanted = penalties_[i];
    const double dual = duals_measured_[i].moved();
    const double split = splits_measured_[i].moved();
    // If one of them rests, the penalty would run off until rounding swamps the other.
    const double range = std::pow(graph_.epsilon, -1.0 / 6);
    if (dual > 0 && split > 0) {
      const double sizes = duals_measured_[i].size() / split_size(i) * (split / dual);
      const double correction =
          std::cbrt(std::clamp(sizes, 1 / Tuning::admm_most_disparity, +Tuning::admm_most_disparity));
      // A large penalty makes its dual move far, and would otherwise raise itself until the run blows up.
      const double most = std::pow(graph_.epsilon, -0.25) * natural_penalty(i);
      // The dual of a bound that few entries meet moves in proportion to its penalty, which would lower itself.
      const double least = form_ != nullptr && row(i).B->properties.is_indicator ? natural_penalty(i) / 10 : 0;
      wanted.approach({std::clamp(correction * dual, least * split, most * split)}, {split}, smoothing);
    } else if (dual + split > 0) {
      wanted.approach({natural_penalty(i)}, {dual > 0 ? 1 / range : range}, smoothing);
    }
    if (const double most = std::max(useful_penalty(i), penalties_[i]()); wanted() > most) wanted.set(most);
    return wanted;
  }

  double natural_penalty(std::size_t i) const { return weight_() / std::pow(row_norm(graph_, row(i)), 2); }

  /// A quadratic enters H exactly. Any other smooth part is linearised, and weighs as much as the relaxation needs.
  double curvature(const Row& of) const {
    if (of.kind == Row::Kind::backward) return curvature_of_a_;
    const double needed = CocoerciveCondition::kappa_for(method_.relaxation.value_or(+Tuning::admm_relaxation), 1);
    return of.constant * (of.B->properties.is_quadratic ? 1 : std::max(1.0, needed));
  }

  Admm method_;
  const GridForm* form_;  ///< Null unless a transform solves the linear system.
  bool a_has_dual_;
  bool splits_grid_ = false;      ///< The form has a pair of rows.
  bool has_hidden_data_ = false;  ///< Then no squares hold the entries of an image one by one.
  Penalties penalties_;           ///< One for each row that has a dual.
  SafeguardedParameter weight_;   ///< The movement of all duals over that of x.
  PenaltyCycle cycle_;            ///< While it runs, it takes the place of `penalties_`.
  NormalEquations equations_;
  LinearSystem* system_ = nullptr;
  Slopes* slopes_ = nullptr;
  Plan measure_;
  Coefficient x_size_, growth_;  ///< Of the length of x in this epoch.
  List<Measure> duals_measured_, splits_measured_;
  List<std::pair<std::size_t, Coefficient>> excesses_;  ///< Of a row's norm over that by its measured bound.
  bool has_new_data_ = true, is_new_solve_ = true;
  double curvature_of_a_ = 0, accuracy_ = 0;
};

OPSPLIT_COLD OPSPLIT_INLINE Algorithm& make_algorithm(const MethodContext& context, const Admm& method, GridForm* form,
                                                      MakeLinearSystem make_system) {
  return context.owner.make<AdmmAlgorithm>(context, method, form, make_system);
}

}  // namespace opsplit::detail
