#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/graph/trial_point.hpp"
#include "opsplit/detail/termination/moduli.hpp"
#include "opsplit/problem/residual.hpp"

// The optimality conditions (3.1) of [BH] at the trial point, as one table. Its columns are the unknowns u = x, s and
// y, and its rows are the arguments of the operators, each with a dual v:
//
//     a row:     (element of B^-1 v) - sum of K u + r = 0          a column:   sum of K* v - z = 0
//
// They are evaluated afresh from the point and its subgradients, so the answer holds whatever the method and its steps
// were.

namespace opsplit::detail {

/// The sum that is to vanish in a column or a row.
struct Equation {
  BlockResidual label;
  const Moduli* error = nullptr;  ///< Null for the rows of A and C, which hold by definition.
  Coefficient uncertainty;        ///< Of each entry of its subgradient, as a fraction of that entry over its step.

  struct Norms {
    Coefficient sum, largest_summand;
  };
  Norms plain, scaled;  ///< In the user's units, and in those of its metric.
  const Diagonal* scaling = nullptr;
};

struct ColumnBlock : Equation {
  std::size_t block, size;
  const Moduli* value;
};

struct RowBlock : Equation {
  /// `link` is r + s + y = L x. `kinked` is any other operator with no Lipschitz constant, such as a norm.
  enum class Kind : std::uint8_t { constraint, link, smooth, kinked };

  Kind kind;
  const Row* row;     ///< Null for a link, and for the parts of C that act on x itself, which count as one with z.
  std::size_t block;  ///< Of its dual, if it has an equation.
  std::size_t size;
  const Moduli *dual, *shift;

  /// How far the argument is from a point where B is zero. For a constraint, how far it can go towards the origin and
  /// away from it, up to twice its own size. Null if they are not known.
  Moduli *distance = nullptr, *outwards = nullptr, *argument = nullptr, *bound = nullptr;
  const Moduli* element = nullptr;  ///< Of B^-1 v, for a function with kinks.
  /// For a set that is not entrywise, the products of its dual with its element, its error and its shift, and the
  /// element's norm.
  Coefficient support = 0, worth = 0, price = 0, extent = infinity;
};

/// The entries of one operator join a block of rows and one of columns.
struct Coupling {
  std::size_t rows, columns;
  const AffineMap* K;
  ModuliProducts* moduli = nullptr;
};

class Conditions {
 public:
  /// Whether the first test goes entry by entry. Otherwise it takes the norms of the blocks, which one fused sweep
  /// gives.
  static bool are_entrywise(const ProblemGraph& graph) {
    constexpr std::size_t few = 10'000;  // entries, whose table costs less than the set-up
    return graph.ranks == nullptr && graph.knows_entries &&
           (graph.has_matrix || total_entries(graph.blocks[0].space) <= few);
  }

  /// Whether a second test does, by random products. Its table takes a few hundred bytes for each entry. The operators
  /// of a grid have the same entries everywhere, so that only outliers in x can hide an error.
  static bool can_be_entrywise(const ProblemGraph& graph) {
    const auto is_local = [](const AffineMap& K) {
      return is_on_grid(K) || (!K.is_identity() && K.node->tiling.reach > 0);
    };
    bool can = graph.ranks == nullptr && std::ranges::none_of(graph.rows, is_local, &Row::K) &&
               std::ranges::none_of(graph.forward, is_local, &Row::K) &&
               std::ranges::none_of(graph.terms, is_local, &Term::L);
    for (const Block& block : graph.blocks) can = can && has_entries(block.space);
    for (const Row& part : graph.forward) can = can && has_entries(part.K.range);
    return can;
  }

  /// `probed` is the same point in a second plan, which only entrywise equations use.
  OPSPLIT_COLD Conditions(const ProblemGraph& problem, const StepSizes& step_sizes, bool by_entries,
                          const TrialPoint& trial, const TrialPoint& probed)
      : graph(problem), steps(step_sizes), is_entrywise(by_entries), trial_(&trial), probed_(&probed) {
    const BlockExpr& w = trial.point;
    add_column(0);
    if (!by_entries && !can_be_entrywise(graph) && w[0].space().is_tileable()) follow_outliers(w[0]);
    BlockExpr summands;
    if (graph.has_a()) {
      summands.push_back(trial.subgradients[0]);
      add_row(&graph.backward, 0, summands.back(), ScaledNorms::of_x(graph));
    }
    add_smooth_parts(summands);
    for (const Term& term : graph.terms) {
      if (graph.first(term).is_restated) continue;
      summands.push_back(graph.operator_of(term).adjoint(w[term.v]));
      if (term.is_parallel)
        add_parallel_sum(term);
      else
        add_term_row(graph.first(term), 0);
    }
    define(columns[0], 0, ScaledNorms::of_x(graph).dual_units, summands, graph.has_a() ? &graph.backward : nullptr);
    for (Coupling& coupling : couplings) coupling.moduli = &owner_.make<ModuliProducts>(*coupling.K, is_entrywise);
  }

  /// After the second plan has run. A cone has one distance, or the noise in its entries of zero would count as some.
  void spread_distances() const {
    for (const RowBlock& block : rows)
      for (Moduli* each : {block.distance, block.outwards, block.argument})
        if (block.argument != nullptr)
          spread_over_cones(*block.row->B, std::ssize(each->entries),
                            [&](Index i) -> double& { return each->entries.begin()[i]; });
  }

  const ProblemGraph& graph;
  const StepSizes& steps;
  const bool is_entrywise;
  List<ColumnBlock> columns;
  List<RowBlock> rows;
  List<Coupling> couplings;

  Coefficient roots, nonzeros;  ///< Of x, for `share_without_outliers`. Zero where the entries are tested.

  // To be set before the plan runs.
  double accuracy = 0;  ///< What inner iterations were asked for.

 private:
  OPSPLIT_COLD Moduli* observe(const VectorExpr& x, const Diagonal* units) {
    auto& moduli = owner_.make<Moduli>();
    if (is_entrywise)
      moduli.follow(x);
    else
      moduli.norm = norm_of(weighted(units, x));
    return &moduli;
  }

  OPSPLIT_COLD void follow_outliers(const VectorExpr& x) {
    const VectorExpr scaled = materialize(weighted(graph.metric.inverse_root(), x));
    for (const bool counts : {false, true})
      (counts ? nonzeros : roots) =
          reduce_tiles(scaled, {}, Fold::sum, [type = x.space().type, counts](const RawTile& tile) {
            return type->kernels->sum_of_roots(tile.data, tile.size * type->reals_per_entry, counts);
          });
  }

  std::size_t count_in(VectorRef space) const { return is_entrywise ? total_entries(space) : 1; }

  OPSPLIT_COLD std::size_t add_column(std::size_t block) {
    const VectorExpr& u = trial_->point[block];
    columns.push_back({{}, block, count_in(u.space()), observe(u, graph.metric_of(block).inverse_root())});
    return columns.size() - 1;
  }

  static RowBlock::Kind kind_of(const Row& row) {
    const auto& properties = row.B->properties;
    if (row.kind == Row::Kind::forward || (properties.is_smooth && !properties.iterates)) return RowBlock::Kind::smooth;
    return properties.is_indicator ? RowBlock::Kind::constraint : RowBlock::Kind::kinked;
  }

  /// A null `row` is that of the parts of C on x itself.
  OPSPLIT_COLD RowBlock& add_row(const Row* row, std::size_t column, const VectorExpr& dual, const ScaledNorms& norms) {
    const AffineMap& K = row != nullptr ? row->K : graph.backward.K;
    couplings.push_back({rows.size(), column, &K});
    RowBlock& added = rows.push_back(
        {{},
         row != nullptr ? kind_of(*row) : RowBlock::Kind::smooth,
         row,
         0,
         count_in(K.range),
         observe(dual, norms.dual_units),
         observe(weighted(row != nullptr ? row->mask : nullptr, K.shift(dual.plan())), norms.primal_units)});
    if (added.kind != RowBlock::Kind::smooth) add_distances(added, columns[column].block, norms);
    return added;
  }

  /// An offset makes C x and z large together, and so does it P x and q of a quadratic. So they are one summand.
  OPSPLIT_COLD void add_smooth_parts(BlockExpr& summands) {
    const VectorExpr& x = trial_->point[0];
    VectorExpr on_x = -graph.z(x.plan());
    const auto add = [&](const Row& part) {
      const VectorExpr gradient = part.B->evaluate(part.K.affine(x));
      if (part.K.is_identity()) {
        on_x += gradient;
        return;
      }
      summands.push_back(part.K.adjoint(gradient));
      add_row(&part, 0, gradient, ScaledNorms::of(part));
    };
    for (const Row& part : graph.forward) add(part);
    for (const Row& row : graph.rows)
      if (row.is_restated) add(row);
    if (!on_x.is_zero()) add_row(nullptr, 0, summands.push_back(materialize(on_x)), ScaledNorms::of_x(graph));
  }

  OPSPLIT_COLD void add_term_row(const Row& row, std::size_t column) {
    const ScaledNorms norms = ScaledNorms::of(row);
    const VectorExpr& b = trial_->subgradients[row.subgradient];
    const VectorExpr image = row.K(trial_->point[columns[column].block]);
    RowBlock& added = add_row(&row, column, weighted(row.mask, trial_->point[row.dual]), norms);
    added.block = row.dual;
    if (is_entrywise && added.kind == RowBlock::Kind::constraint && added.bound == nullptr) {
      added.worth = dot(trial_->point[row.dual], b - image + row.K.shift(b.plan()));
      added.price = dot(trial_->point[row.dual], row.K.shift(b.plan()));
      added.extent = norm_of(b);
    }
    define(added, row.dual, norms.primal_units,
           {weighted(row.mask, b), -image, weighted(row.mask, row.K.shift(b.plan()))}, &row);
  }

  OPSPLIT_COLD void add_parallel_sum(const Term& term) {
    const BlockExpr& w = trial_->point;
    const ScaledNorms norms = ScaledNorms::of_link(term);
    const VectorExpr r = term.L.shift(w[0].plan());
    const std::size_t link = rows.size();
    couplings.push_back({link, 0, &term.L});
    rows.push_back({{},
                    RowBlock::Kind::link,
                    nullptr,
                    term.v,
                    count_in(term.L.range),
                    observe(w[term.v], norms.dual_units),
                    observe(r, norms.primal_units)});
    define(rows.back(), term.v, norms.primal_units, {r, w[term.s()], w[term.y()], -term.L(w[0])}, nullptr);

    auto& identity = owner_.make<AffineMap>(AffineMap{nullptr, {}, term.L.range, term.L.range});
    identity.entries = &owner_.make<OperatorEntries>(identity, graph.ranks);
    for (const Row* side : {&graph.first(term), &graph.second(term)}) {
      const std::size_t block = side->kind == Row::Kind::first ? term.s() : term.y();
      const std::size_t column = add_column(block);
      couplings.push_back({link, column, &identity});
      define(columns[column], block, norms.dual_units, {side->K.adjoint(w[side->dual]), -w[term.v]}, nullptr);
      add_term_row(*side, column);
    }
  }

  /// The resolvent with a step without end goes to the nearest zero of B, and that of a constraint projects.
  OPSPLIT_COLD void add_distances(RowBlock& block, std::size_t column, const ScaledNorms& norms) {
    const Row& row = *block.row;
    const bool is_a = row.kind == Row::Kind::backward;
    const bool is_constraint = block.kind == RowBlock::Kind::constraint;
    if (is_constraint && !(is_entrywise && row.B->properties.takes_entrywise_steps))
      block.support = is_a ? dot(trial_->subgradients[0], trial_->point[0])
                           : dot(trial_->point[row.dual], trial_->subgradients[row.subgradient]);
    if (row.B->properties.iterates || row.B->properties.is_matrix || (is_constraint && !is_entrywise)) return;
    if (!is_entrywise) {  // A prox would cost too much, and most such functions are norms.
      block.distance = observe(is_a ? trial_->point[0] : trial_->subgradients[row.subgradient], norms.primal_units);
      return;
    }
    const BlockExpr& w = probed_->point;
    const Step step = is_a ? graph.step_of(0, steps) : graph.step_of(row.dual, steps).inverse();
    const VectorExpr b =
        is_a ? w[0] : materialize(row.B->resolvent(step, probed_->subgradients[row.subgradient] + step * w[row.dual]));
    if (!is_constraint) {
      block.element = observe(b, nullptr);
      block.distance = observe(b - row.B->resolvent(step.times(1 / (graph.epsilon * graph.epsilon)), b), nullptr);
      return;
    }
    // On a curved boundary, the error of K u would pass for a distance.
    const VectorExpr argument =
        materialize(row.B->properties.takes_entrywise_steps ? row.K(w[column]) : b + row.K.shift(b.plan()));
    block.argument = observe(argument, nullptr);
    block.distance = observe(b - row.B->resolvent(step, b - 2 * argument), nullptr);
    block.outwards = observe(b - row.B->resolvent(step, b + 2 * argument), nullptr);
    if (row.B->properties.takes_entrywise_steps) block.bound = observe(b, nullptr);
  }

  /// A subgradient of `source` is (u - J u) / step, and so is uncertain by a fraction of u / step. Leaving that out
  /// would let a step too short to change x pass for convergence.
  OPSPLIT_COLD void define(Equation& equation, std::size_t block, const Diagonal* scaling, const BlockExpr& summands,
                           const Row* source) {
    VectorExpr sum = VectorExpr::zero(trial_->point[0].plan(), graph.blocks[block].space);
    for (const VectorExpr& each : summands) sum += each;
    sum = materialize(sum);
    BlockExpr uncertain;
    if (source != nullptr) {
      const double epsilon = source->K.range.type->epsilon;
      equation.uncertainty =
          source->B->properties.iterates ? larger(Coefficient::by_reference(accuracy), 16 * epsilon) : epsilon / 2;
      uncertain = {weighted(source->mask, trial_->point[block] / graph.step_of(block, steps)),
                   weighted(source->mask, trial_->subgradients[source->subgradient])};
    }
    const auto norms_in = [&](const Diagonal* units) {
      Equation::Norms norms{norm_of(weighted(units, sum)), 0};
      for (const VectorExpr& each : uncertain) norms.sum += equation.uncertainty * norm_of(weighted(units, each));
      for (const VectorExpr& each : summands)
        norms.largest_summand = larger(norms.largest_summand, norm_of(weighted(units, each)));
      return norms;
    };
    equation.label = {graph.blocks[block].name, graph.blocks[block].term};
    equation.scaling = is_entrywise ? nullptr : scaling;
    equation.plain = norms_in(nullptr);
    equation.scaled = equation.scaling != nullptr ? norms_in(scaling) : equation.plain;
    equation.error = is_entrywise ? observe(sum, nullptr) : &owner_.make<Moduli>(Moduli{{}, equation.scaled.sum});
  }

  Arena owner_;
  const TrialPoint *trial_, *probed_;  ///< Only while it is made.
};

}  // namespace opsplit::detail
