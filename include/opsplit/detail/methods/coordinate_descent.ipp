#pragma once

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/graph/operator_entries.hpp"
#include "opsplit/detail/methods/algorithm.hpp"
#include "opsplit/detail/methods/coordinate_descent.hpp"  // NOLINT(misc-header-include-cycle)
#include "opsplit/detail/methods/coordinate_sweeps.hpp"
#include "opsplit/detail/methods/lifted_view.hpp"

namespace opsplit::detail {

/// min f(x) + ridge |x|^2 / 2 + <c, x> + g(K x - r), with f and g entrywise. If g is smooth, the coordinates are those
/// of x. Otherwise f is a part of the ridge, and they are those of g's dual.
struct EntrywiseFit {
  OPSPLIT_COLD explicit EntrywiseFit(const ProblemGraph& graph) {
    bool fits = graph.is_minimization && graph.ranks == nullptr && !graph.has_parallel_sum();
    for (const Row* row : Lifted(graph, {.forward = true}).rows) {
      if (row->kind == Row::Kind::forward && is_ridge(*row)) continue;
      fits = fits && loss == nullptr && row->K.entries->is_matrix() && row->B->properties.resolves_entries;
      loss = row;
    }
    if (!fits || loss == nullptr) {
      loss = nullptr;
      return;
    }
    is_dual = !(loss->B->properties.is_smooth && loss->B->properties.has_map);
    if (has_lost_form(graph, *loss, is_dual) || (graph.has_a() && !graph.A().properties.resolves_entries))
      loss = nullptr;
  }

  static bool is_ridge(const Row& row) {
    const auto& is = row.B->properties;
    return row.K.is_identity() && is.is_smooth && is.has_map && row.constant == row.strong_convexity;
  }

  /// Borrowed weights can make a ridge uneven, or zero.
  static bool has_lost_form(const ProblemGraph& graph, const Row& its_loss, bool in_dual) {
    return std::ranges::any_of(graph.forward, [&](const Row& part) { return &part != &its_loss && !is_ridge(part); }) ||
           (in_dual && (graph.strong_convexity == 0 || (graph.has_a() && !is_ridge(graph.backward))));
  }

  const Row* loss = nullptr;  ///< Null if the problem has another form.
  bool is_dual = false;
};

/// An iteration is a proximal Newton step, found by `CoordinateSweeps`, which is exact for least squares and in the
/// dual. The trial point is one step of PDHG from there.
class CoordinateDescent final : public Algorithm {
 public:
  OPSPLIT_COLD CoordinateDescent(const MethodContext& context, const EntrywiseFit& fit)
      : Algorithm(context, {.name = "cd",
                            .adapts = true,
                            .chooses_tau = false,
                            .has_long_iterations = true,
                            .pace = {.longest_wait = 1, .patience = 4}}),
        loss_(*fit.loss),
        is_dual_(fit.is_dual),
        x_(entry_count(loss_.K.domain)),
        y_(entry_count(loss_.K.range)),
        moved_(y_),
        sweeps_((is_dual_ ? x_ : y_).size(), (is_dual_ ? y_ : x_).size()) {
    remark = is_dual_ ? "dual form" : "";
    next_.add_zeros({loss_.K.domain, loss_.K.range});
    data_.add_zeros({loss_.K.domain, loss_.K.range, loss_.K.range});
    VectorExpr cost = -graph_.z(read_);
    for (const Row* row : ridges()) cost += row->B->evaluate(row->K.affine(graph_.zero(read_)));
    store(data_.blocks()[0], cost);
    store(data_.blocks()[1], loss_.K.shift(read_));
    read_.compile();
    if (is_dual_) return;
    const VectorExpr x(value_, next_.blocks()[0]);
    const VectorExpr y(value_, data_.blocks()[2]);
    objective_ = graph_.A().value(x) + loss_.B->value(y) + dot(x, VectorExpr(value_, data_.blocks()[0])) +
                 Coefficient::by_reference(sweeps_.ridge) * dot(x, x) / 2;
    store(next_.blocks()[1], loss_.B->evaluate(VectorExpr(slope_, data_.blocks()[2])));
    value_.compile();
    slope_.compile();
  }

  OPSPLIT_COLD void record(IterationView& w) override {
    call(w.plan, [this] { return is_exhausted ? Outcome::done : is_dual_ ? take_dual_step() : take_primal_step(); });
    const BlockExpr next = read(w.plan, next_.blocks());
    const BlockExpr u{next[0]};
    const BlockExpr p = graph_.rows.empty() ? BlockExpr() : BlockExpr{next[1]};
    LiftedView at(w, Take::by_resolvent);
    VectorExpr gradient = loss_.K.adjoint(next[1]) - w.z();
    for (const Row& part : graph_.forward)
      if (&part != &loss_) gradient += part.B->evaluate(part.K.affine(next[0]));
    const BlockExpr trial = at.primal_trial(u - at.primal_steps * BlockExpr{gradient});
    at.propose_rest(trial, at.dual_trial(p + at.dual_steps * at.affine(trial)));
    at.set_next_u(u);
    at.set_next_p(p);
  }

  void choose_steps(const IterationState& /*state*/) override {
    const double norm = row_norm(graph_, loss_);
    const double curvature = graph_.mu + (graph_.rows.empty() ? 0 : loss_.constant * norm * norm);
    steps.tau = std::min(graph_.natural_step, 1 / curvature);
    set_dual_steps(steps, 1 / (steps.tau * norm * norm));
  }

  OPSPLIT_COLD void read_data() override {
    if (std::exchange(is_fresh_, false) || loss_.K.node->may_change) {
      const auto list = [&](EntrySink& sink) {
        sink.is_adjoint = is_dual_;
        return loss_.K.entries->list(sink);
      };
      sweeps_.M.read(list, sweeps_.slopes.size(), sweeps_.w.size());
      sweeps_.forget_diagonal();
      entries_ = 0;
      for (std::size_t k = 0; k < sweeps_.w.size(); ++k) entries_ += sweeps_.M.count(k);
    }
    read_.evaluate();
    read_doubles(data_.blocks()[is_dual_ ? 1 : 0], sweeps_.cost.begin());
    double ridge = is_dual_ ? graph_.backward.constant : 0;
    for (const Row& part : graph_.forward) ridge += &part != &loss_ ? part.constant : 0;
    const double curvature = is_dual_ ? 1 / ridge : loss_.constant;
    if (std::exchange(sweeps_.ridge, is_dual_ ? 0 : ridge) != sweeps_.ridge || sweeps_.curvatures[0] != curvature)
      sweeps_.forget_diagonal();
    std::ranges::fill(sweeps_.curvatures, curvature);
    sweeps_.is_even = is_dual_ || loss_.constant == loss_.strong_convexity;
    effort = 0;
    is_exhausted = EntrywiseFit::has_lost_form(graph_, loss_, is_dual_);
  }

 private:
  /// What an iteration leaves of its first move, if the model is exact and if it is not.
  static constexpr double exact_share = 1e-3, model_share = 0.03;

  OPSPLIT_COLD List<const Row*> ridges() const {
    List<const Row*> rows;
    for (const Row& part : graph_.forward)
      if (&part != &loss_) rows.push_back(&part);
    if (is_dual_ && graph_.has_a()) rows.push_back(&graph_.backward);
    return rows;
  }

  /// y += M w.
  void add_product(const List<double>& w, List<double>& y) const {
    for (std::size_t k = 0; k < w.size(); ++k)
      if (w[k] != 0) sweeps_.M.add(k, w[k], nullptr, y.begin());
  }

  /// The tests of an iteration cost some four of FB's, so it goes on for up to ten times that.
  void sweep(const OperatorNode& h) {
    const auto resolve = [&](std::size_t k, double step, double u) {
      return h.resolve_entry(is_dual_, static_cast<Index>(k), step, u);
    };
    effort += 4 + sweeps_.run(resolve, sweeps_.is_even ? exact_share : model_share, 40 * entries_) / entries_;
  }

  /// The slopes are -x = (c + K* v) / ridge.
  Outcome take_dual_step() {
    read_doubles(vectors_.iterate[loss_.dual], sweeps_.w.begin());
    read_doubles(data_.blocks()[0], x_.begin());
    add_product(sweeps_.w, x_);
    for (std::size_t j = 0; j < x_.size(); ++j) sweeps_.slopes[j] = sweeps_.curvatures[0] * x_[j];
    sweep(*loss_.B);
    for (std::size_t j = 0; j < x_.size(); ++j) x_[j] = -sweeps_.slopes[j];
    write_doubles(x_.begin(), next_.blocks()[0]);
    write_doubles(sweeps_.w.begin(), next_.blocks()[1]);
    return Outcome::done;
  }

  /// Into the second block of `next_`, and into `slopes`.
  bool find_slopes(const List<double>& y, List<double>& slopes) {
    write_doubles(y.begin(), data_.blocks()[2]);
    const bool is_finite = slope_.evaluate();
    read_doubles(next_.blocks()[1], slopes.begin());
    return is_finite;
  }

  double objective_at(const List<double>& x, const List<double>& y) {
    write_doubles(x.begin(), next_.blocks()[0]);
    write_doubles(y.begin(), data_.blocks()[2]);
    return value_.evaluate() ? objective_() : not_a_number;
  }

  /// y = K x - r.
  void find_argument(const List<double>& x, List<double>& y) const {
    read_doubles(data_.blocks()[1], y.begin());
    for (double& entry : y) entry = -entry;
    add_product(x, y);
  }

  /// By a difference. Where the loss is flat, a little of its largest curvature keeps the step finite.
  void find_curvatures() {
    const double root = std::sqrt(graph_.epsilon);
    double width = 0;
    for (const double entry : y_) width = std::max(width, root * std::abs(entry));
    if (width == 0) width = root;
    for (std::size_t i = 0; i < y_.size(); ++i) moved_[i] = y_[i] + width;
    find_slopes(moved_, sweeps_.curvatures);
    for (std::size_t i = 0; i < y_.size(); ++i)
      sweeps_.curvatures[i] =
          std::clamp((sweeps_.curvatures[i] - sweeps_.slopes[i]) / width, 1e-4 * loss_.constant, loss_.constant);
    sweeps_.forget_diagonal();
  }

  /// The step is halved until the objective does not rise by more than its rounding.
  Outcome take_primal_step() {
    List<double>& w = sweeps_.w;
    read_doubles(vectors_.iterate[0], x_.begin());
    w = x_;
    find_argument(x_, y_);
    if (!find_slopes(y_, sweeps_.slopes)) return Outcome::non_finite;
    if (!sweeps_.is_even) find_curvatures();
    sweep(graph_.A());
    find_argument(w, moved_);
    const double before = sweeps_.is_even ? infinity : objective_at(x_, y_);
    for (int halving = 0; halving < 30 && objective_at(w, moved_) > before + 64 * graph_.epsilon * std::abs(before);
         ++halving) {
      for (std::size_t k = 0; k < w.size(); ++k) w[k] = (w[k] + x_[k]) / 2;
      for (std::size_t i = 0; i < y_.size(); ++i) moved_[i] = (moved_[i] + y_[i]) / 2;
    }
    write_doubles(w.begin(), next_.blocks()[0]);
    return find_slopes(moved_, sweeps_.slopes) ? Outcome::done : Outcome::non_finite;
  }

  const Row& loss_;
  bool is_dual_, is_fresh_ = true;
  List<double> x_, y_, moved_;
  CoordinateSweeps sweeps_;
  double entries_ = 0;
  Storage next_;  ///< x and the dual of the loss.
  Storage data_;  ///< c, r and the argument of the loss.
  Plan read_, value_, slope_;
  Coefficient objective_;
};

/// It takes over once the first method is seen to need more than its own usual effort. On a small matrix Newton's steps
/// cost as little, and do not mind its condition; but under a sparsity penalty they read all that a working set skips.
class CoordinateCandidate final : public Candidate {
 public:
  CoordinateCandidate() : Candidate("cd", true) {}

  double cost(const ProblemGraph& /*graph*/) override { return infinity; }

  OPSPLIT_COLD bool is_due(const ProblemGraph& graph, const BlockVector& /*iterate*/, Index iterations,
                           double remaining) override {
    if (iterations < Tuning::least_trial || remaining + static_cast<double>(iterations) < Tuning::least_gain)
      return false;
    const EntrywiseFit fit(graph);
    is_ruled_out = fit.loss == nullptr;
    if (is_ruled_out) return false;
    const auto [less, more] = std::minmax({entry_count(fit.loss->K.domain), entry_count(fit.loss->K.range)});
    const bool is_sparse = !fit.is_dual && graph.has_a() && !graph.A().properties.is_smooth;
    is_ruled_out = (is_sparse ? more : less) < Tuning::least_coordinates;
    return !is_ruled_out;
  }

  Algorithm& make(const MethodContext& context) override {
    return context.owner.make<CoordinateDescent>(context, EntrywiseFit(context.graph));
  }
};

OPSPLIT_COLD OPSPLIT_INLINE Candidate& coordinate_descent_as_successor(Arena& owner) {
  return owner.make<CoordinateCandidate>();
}

}  // namespace opsplit::detail
