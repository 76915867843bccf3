#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/lifted_matrix.hpp"
#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/methods/admm/slopes.hpp"
#include "opsplit/detail/methods/saddle.hpp"
#include "opsplit/detail/steps/tuning.hpp"
#include "opsplit/detail/strategy/choice.hpp"  // NOLINT(misc-header-include-cycle)

// The methods that a solve may begin with. Their costs are those of a whole solve, over that of FB.

namespace opsplit::detail {

/// It takes least squares behind an operator by its prox, where there are duals anyway.
class ForwardBackwardCandidate final : public MethodCandidate {
 public:
  ForwardBackwardCandidate(const Parts& parts, bool restates) : MethodCandidate(parts), restates_(restates) {}

  void prepare(ProblemGraph& graph) override {
    for (Row& part : graph.forward)
      part.is_restated = restates_ && !graph.has_named_slots && !graph.terms.empty() && can_restate(part);
  }

 private:
  bool restates_;
};

/// Momentum takes the root of C's condition number, and so pays if C is more than a multiple of the identity.
class FistaCandidate final : public Candidate {
 public:
  explicit FistaCandidate(bool single_use) : Candidate("fista", true), single_use_(single_use) {}

  OPSPLIT_COLD Refusal refusal(const ProblemGraph& graph) override {
    const bool has_one_prox = graph.is_minimization && !graph.has_named_slots && is_curved(graph) &&
                              joint_prox_of(graph, single_use_) != JointProx::none;
    const auto is_symmetric = [](const Row& part) { return part.B->properties.is_symmetric; };
    const bool is_quadratic_program = graph.terms.empty() && (!graph.has_a() || graph.A().properties.is_indicator) &&
                                      !graph.forward.empty() && std::ranges::all_of(graph.forward, is_symmetric);
    return has_one_prox || is_quadratic_program ? needs_cocoercive(graph) : MethodTraits<Fista>::refusal(graph);
  }

  double cost(const ProblemGraph& graph) override { return is_curved(graph) ? 0.5 : 1.5; }
  Algorithm& make(const MethodContext& context) override { return make_algorithm(context, Fista{}); }

 private:
  static bool is_curved(const ProblemGraph& graph) {
    return std::ranges::any_of(graph.forward, [](const Row& part) {
      return !part.B->properties.is_affine && !(part.B->properties.is_quadratic && part.K.is_identity());
    });
  }

  bool single_use_;
};

class SaddleCandidate final : public Candidate {
 public:
  SaddleCandidate() : Candidate("saddle", false) {}

  Refusal refusal(const ProblemGraph& graph) override {
    const bool fits = graph.saddle != nullptr && graph.forward.size() == 1 && graph.terms.empty() &&
                      graph.A().properties.is_separable && factors_of(graph.blocks[0].space).size() == 2;
    return fits ? "" : "it needs a skew map between two operators";
  }

  Algorithm& make(const MethodContext& context) override { return context.owner.make<SaddleAlgorithm>(context); }
};

/// Newton's equations have a dense block for each cone, and ADMM's have none. So it takes over where those are ruled
/// out, once the iterations so far have cost as much as its factors will.
class FactorCandidate final : public Candidate {
 public:
  FactorCandidate(const Candidate& newton, AnalyzeGram analyze)
      : Candidate("admm", true), newton_(newton), analyze_(analyze) {}

  double cost(const ProblemGraph& /*graph*/) override { return infinity; }

  OPSPLIT_COLD bool is_due(const ProblemGraph& graph, const BlockVector& /*iterate*/, Index iterations,
                           double remaining) override {
    const auto spent = static_cast<double>(iterations);
    if (!newton_.is_ruled_out || spent < Tuning::least_gain || remaining < spent) return false;
    const Lifted lifted(graph, {.backward = graph.has_a(), .forward = true});
    double projections = 0;
    for (const Row* row : lifted.rows) projections += work_of_cones(*row->B, row->K.range.entries().size);
    is_ruled_out =
        projections == 0 || !graph.knows_entries || graph.ranks != nullptr || !needs_cocoercive(graph).empty();
    if (is_ruled_out) return false;
    const LiftedMatrix N(graph, lifted.rows);
    const auto list = [&](EntrySink& sink) { return N.list(sink); };
    const auto no_form = [](EntrySink& /*sink*/) { return true; };
    Arena scratch;
    const GramLimits limits{std::min(Tuning::most_chosen_work, spent * projections / Tuning::usual_newton_steps),
                            limits_of_named_method.most_sparse_entries};
    return analyze_({N.row_starts.back(), N.column_starts.back(), list, no_form, {}}, limits, scratch).solver !=
           nullptr;
  }

  Algorithm& make(const MethodContext& context) override {
    return make_algorithm(context, Admm{}, nullptr, [&](const NormalEquations& equations) -> LinearSystem& {
      LinearSystem* const direct = by_factors(equations, 1, analyze_);
      return direct != nullptr ? *direct : by_conjugate_gradients(equations);
    });
  }

 private:
  /// As for the eigenvalues of a matrix.
  static double work_of_cones(const OperatorNode& B, Index size) {
    const auto entries = static_cast<double>(B.cone_size(size));
    double work = entries > 1 ? 10 * static_cast<double>(size) * std::sqrt(entries) : 0;
    for (const OnVariable& part : B.parts()) work += work_of_cones(*part.node, part.size());
    return work;
  }

  const Candidate& newton_;
  AnalyzeGram analyze_;
};

class TransformCandidate final : public Candidate {
 public:
  TransformCandidate(MakeByTransform maker, bool restates)
      : Candidate("admm", false), make_(maker), restates_(restates) {}

  /// Restating moves the graph's rows, so the form is read afresh at each choice.
  OPSPLIT_COLD Refusal refusal(const ProblemGraph& graph) override {
    owner_.clear();
    form_ = &owner_.make<GridForm>(graph);
    bool has_grid = !form_->grid.shape.empty();
    for (const Row* row : form_->model.lifted.rows) has_grid = has_grid || is_on_grid(row->K);
    explains = has_grid && form_->model.blocks.size() > 1;
    return first_of(graph.is_equilibrated() ? "the steps are diagonal" : needs_cocoercive(graph), form_->refusal);
  }

  /// An iteration costs about three of FB's. That always pays where an unknown is held only through an operator on a
  /// grid, whose small eigenvalues slow down every method that does not invert it. In denoising, FB's iterations grow
  /// like the root of the condition number, and ADMM's like the root of that.
  OPSPLIT_COLD double cost(const ProblemGraph& /*graph*/) override {
    constexpr double always_less = 0.1;
    if (!form_->pairs.empty()) return always_less;
    if (form_->worst_fit() == GridForm::Fit::measured) return infinity;
    if (has_loose_unknown()) return always_less;
    if (!Slopes::exist_for(*form_)) return 2;
    Slopes slopes(*form_);
    const bool are_known =
        slopes.measure([](const Row& row) { return row.K.is_identity() ? 1 : row.K.node->norm_bound(); });
    return are_known && slopes.condition() > 0
               ? iteration_cost() / (Tuning::fb_iterations_per_admm * std::pow(slopes.condition(), 0.25))
               : 2;
  }

  /// Least squares that has only a bound in the linear system would be linearised there. As a term it is exact.
  OPSPLIT_COLD void prepare(ProblemGraph& graph) override {
    for (const GridForm::Pair& pair : form_->pairs) graph.pair_rows(pair.first, pair.second);
    for (std::size_t i = 0; i < form_->rows.size(); ++i) {
      const Row& source = form_->model.source(form_->model.rows[i]);
      if (source.kind == Row::Kind::backward) continue;
      Row& row =
          source.kind == Row::Kind::forward ? graph.forward[source.part] : graph.rows[form_->model.rows[i].number];
      const GridForm::Fit fit = form_->rows[i].fit;
      if (row.kind == Row::Kind::forward)
        row.is_restated = restates_ && !graph.has_named_slots && fit != GridForm::Fit::exact && can_restate(row);
      if (fit != GridForm::Fit::measured && form_->field_of(i) == nullptr) note_norm(i, row);
    }
  }

  Algorithm& make(const MethodContext& context) override { return make_(context, {}, *form_); }

 private:
  /// Whether data see x through an operator, or fewer rows hold entries themselves than there are images.
  bool has_loose_unknown() const {
    std::size_t holding = 0;
    for (std::size_t i = 0; i < form_->rows.size(); ++i) {
      const Symbol& symbol = form_->rows[i].symbol;
      const Row& row = form_->model.source(form_->model.rows[i]);
      const bool has_data = row.kind == Row::Kind::forward || row.is_restated || row.K.r.vector;
      if (!symbol.is_scalar() && (has_data || (symbol.has_filter() && symbol.has_phase))) return true;
      holding += symbol.is_scalar() ? 1U : 0U;
    }
    return holding < form_->images.size() || !form_->fields.empty();
  }

  /// In iterations of FB.
  double iteration_cost() const {
    double transforms = 0;
    for (const Index length : form_->grid.shape)
      if (length > 1)
        transforms += Tuning::cost_of_axis + Tuning::cost_of_pass * fft_plan(length).cost / static_cast<double>(length);
    return Tuning::admm_sweep_cost + (form_->grid.boundary == Boundary::periodic ? 2 : 1) * transforms;
  }

  /// The symbol spares a product or a sum its estimate.
  OPSPLIT_COLD void note_norm(std::size_t i, Row& row) {
    if (row.K.is_identity() || !row.K.node->has_loose_bound || row.K.node->may_change || row.K.node->has_stack) return;
    if (!row.K.domain.is_tileable()) return;
    const GridForm::GridRow& spectral = form_->rows[i];
    double largest = std::pow(spectral.symbol.scalar(), 2);
    if (!spectral.symbol.is_scalar())
      largest = form_->read_eigenvalues(i, List<double>(static_cast<std::size_t>(form_->sites())).begin());
    double squares = 0;
    for (std::size_t j = 0; j < spectral.c.size(); ++j)
      if (row.y == 0 || form_->images[j] == form_->model.block_of_y(row)) squares += spectral.c[j] * spectral.c[j];
    row.K.norm_by_symbol = std::sqrt(largest * squares) * (1 + 0x1p-40);
  }

  MakeByTransform make_;
  bool restates_;
  Arena owner_;
  GridForm* form_ = nullptr;
};

OPSPLIT_COLD OPSPLIT_INLINE void add_forward_backward(Strategy& strategy, const MethodCandidate::Parts& parts,
                                                      bool restates) {
  strategy.add(strategy.owner.make<ForwardBackwardCandidate>(parts, restates && strategy.may_restate));
}

OPSPLIT_COLD OPSPLIT_INLINE void add_fista(Strategy& strategy) {
  strategy.add(strategy.owner.make<FistaCandidate>(strategy.single_use));
}

OPSPLIT_COLD OPSPLIT_INLINE void add_saddle(Strategy& strategy) {
  strategy.add(strategy.owner.make<SaddleCandidate>());
}

OPSPLIT_COLD OPSPLIT_INLINE void add_admm_by_factors(Strategy& strategy, AnalyzeGram analyze) {
  strategy.add(strategy.owner.make<FactorCandidate>(*strategy.table().back(), analyze));
}

OPSPLIT_COLD OPSPLIT_INLINE void add_admm_by_transform(Strategy& strategy, MakeByTransform make) {
  strategy.add(strategy.owner.make<TransformCandidate>(make, strategy.may_restate));
}

}  // namespace opsplit::detail
