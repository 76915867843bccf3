#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/graph/trial_point.hpp"
#include "opsplit/detail/termination/table.hpp"

namespace opsplit::detail::stopping {

/// Whether the first test goes entry by entry. Otherwise it takes the norms of the blocks, which one fused sweep gives.
inline bool goes_by_entries(const ProblemGraph& graph) {
  constexpr std::size_t few = 10'000;  // entries, whose table costs less than the set-up
  const auto is_split = [](const Block& block) {
    return (block.name == 'x' || block.name == 's') && block.space.communicator() != nullptr;
  };
  return graph.knows_entries && std::ranges::none_of(graph.blocks, is_split) &&
         (graph.has_matrix || total_entries(graph.blocks[0].space) <= few);
}

/// Whether a second test does, by random products. Its table takes a few hundred bytes for each entry. The operators
/// of a grid have the same entries everywhere, so that only outliers in x can hide an error.
inline bool can_go_by_entries(const ProblemGraph& graph) {
  const auto is_local = [](const AffineMap& K) {
    return is_on_grid(K) || (!K.is_identity() && K.node->tiling.reach > 0);
  };
  return graph.ranks == nullptr && std::ranges::none_of(graph.rows, is_local, &Row::K) &&
         std::ranges::none_of(graph.forward, is_local, &Row::K) &&
         std::ranges::none_of(graph.terms, is_local, &Term::L) &&
         std::ranges::all_of(graph.blocks, has_entries, &Block::space) &&
         std::ranges::all_of(graph.forward, [](const Row& part) { return has_entries(part.K.range); });
}

/// Evaluates the optimality conditions into a `Table`. It does so afresh from the point and its subgradients, so the
/// answer holds whatever the method and its steps were.
class Conditions {
 public:
  /// trial_in(plan) gives the trial point in a plan's formulas.
  OPSPLIT_COLD Conditions(const ProblemGraph& graph, const StepSizes& steps, bool by_entries,
                          FunctionRef<TrialPoint(Plan&)> trial_in)
      : plan(graph.ranks),
        table{graph, by_entries ? graph.ranks : nullptr, {.epsilon = graph.epsilon, .by_entries = by_entries}},
        graph_(graph),
        steps_(steps),
        probing_(graph.ranks),
        at_origin_(graph.ranks),
        trial_(trial_in(plan)),
        probed_(by_entries ? trial_in(probing_) : TrialPoint{}) {
    const BlockExpr& w = trial_.point;
    Unknowns& x = add_unknowns(0);
    if (!by_entries && !can_go_by_entries(graph) && w[0].space().is_tileable()) follow_outliers(w[0]);
    if (by_entries) observe(x.entries, &Unknown::push, graph.C(graph.zero(at_origin_)) - graph.z(at_origin_));
    BlockExpr summands;
    if (graph.has_a()) add_arguments(&graph.backward, x, summands.push_back(trial_.subgradients[0]));
    add_smooth_parts(x, summands);
    for (const Term& term : graph.terms) {
      if (graph.first(term).is_restated) continue;
      summands.push_back(graph.operator_of(term).adjoint(w[term.v]));
      term.is_parallel ? add_parallel_sum(term, x) : add_term(graph.first(term), x);
    }
    define(x, ScaledNorms::of_x(graph).dual_units, summands, graph.has_a() ? &graph.backward : nullptr);
    for (const Row* row : Lifted(graph, {.backward = true, .forward = true}).rows)
      if (by_entries && row->y == 0 && CurvatureProbe::applies_to(*row))
        table.probes.push_back(&owner_.make<CurvatureProbe>(*row, [&](Plan& in) { return trial_in(in).point[0]; }));
    probing_.compile();
    at_origin_.compile();
  }

  /// After `plan` has run.
  [[gnu::cold]] void read_point() {
    if (table.at.by_entries) probing_.evaluate();
    for (const Closure<void()>& copy : of_point_) copy();
    for (Unknowns* block : table.unknowns) read_steps(*block);
    for (Arguments* block : table.arguments) {
      if (block->is_tested) read_steps(*block);
      if (block->kind != Kind::set) continue;
      for (const auto number : {&Argument::distance, &Argument::outwards, &Argument::image})
        table.spread(block->row, block->entries, number);
    }
    table.at.tau = steps_.tau;
    table.at.natural_step = graph_.natural_step;
    table.at.data = graph_.scales;
  }

  [[gnu::cold]] void read_origin() {
    if (!at_origin_.evaluate()) return;
    for (const Closure<void()>& copy : of_origin_) copy();
  }

  Plan plan;  ///< To be compiled.
  Table table;
  Coefficient roots, nonzeros;  ///< Of x, for `share_without_outliers`. Zero where the entries are tested.
  double accuracy = 0;          ///< What inner iterations were asked for. To be set before the plan runs.

 private:
  /// Has the moduli of x, or its norm in these units, copied to a number of the entries.
  template <class Entry>
  OPSPLIT_COLD void observe(List<Entry>& entries, std::type_identity_t<double Entry::*> number, const VectorExpr& x,
                            const Diagonal* units = nullptr) {
    if (x.is_zero()) return;
    Moduli& moduli = copied_to(entries, number, &x.plan() == &at_origin_ ? of_origin_ : of_point_);
    table.at.by_entries ? moduli.follow(x) : static_cast<void>(moduli.norm = norm_of(weighted(units, x)));
  }

  template <class Entry>
  Moduli& copied_to(List<Entry>& entries, std::type_identity_t<double Entry::*> number, List<Closure<void()>>& by) {
    auto& moduli = owner_.make<Moduli>();
    by.push_back([&entries, number, &moduli] {
      for (std::size_t i = 0; i < entries.size(); ++i) entries[i].*number = moduli[i];
    });
    return moduli;
  }

  void read_steps(auto& block) const {
    const Block& own = graph_.blocks[block.block];
    const Diagonal* weights = table.at.by_entries ? graph_.metric_of(block.block).weights() : nullptr;
    const double step = block.block == 0 ? steps_.tau : step_named(steps_.terms[own.term], own.name);
    for (std::size_t i = 0; i < block.entries.size(); ++i)
      block.entries[i].step = weights != nullptr ? step * weights->entries[i] : step;
  }

  OPSPLIT_COLD void follow_outliers(const VectorExpr& x) {
    const VectorExpr scaled = materialize(weighted(graph_.metric.inverse_root(), x));
    for (const bool counts : {false, true})
      (counts ? nonzeros : roots) =
          reduce_tiles(scaled, {}, Fold::sum, [type = x.space().type, counts](const RawTile& tile) {
            return type->kernels->sum_of_roots(tile.data, tile.size * type->reals_per_entry, counts);
          });
  }

  std::size_t count_in(VectorRef space) const { return table.at.by_entries ? total_entries(space) : 1; }

  OPSPLIT_COLD Unknowns& add_unknowns(std::size_t block) {
    const VectorExpr& u = trial_.point[block];
    auto& added = owner_.make<Unknowns>(Unknowns{{u.space(), block}, List<Unknown>(count_in(u.space()))});
    observe(added.entries, &Unknown::value, u, graph_.metric_of(block).inverse_root());
    return *table.unknowns.push_back(&added);
  }

  OPSPLIT_COLD void couple(Arguments& rows, Unknowns& columns, const AffineMap& K) {
    table.couplings.push_back({&rows, &columns, &owner_.make<ModuliProducts>(K, table.at.by_entries)});
  }

  OPSPLIT_COLD Arguments& add_block(Kind kind, const Row* row, const VectorExpr& dual, const VectorExpr& shift,
                                    const ScaledNorms& norms) {
    Argument entry;
    entry.kind = kind;
    entry.has_distances = kind != Kind::smooth && kind != Kind::link && has_cheap_resolvent(*row) &&
                          (table.at.by_entries || kind == Kind::kinked);
    auto& added =
        owner_.make<Arguments>(Arguments{{dual.space()}, kind, row, List<Argument>(count_in(dual.space()), entry)});
    observe(added.entries, &Argument::value, dual, norms.dual_units);
    observe(added.entries, &Argument::shift, shift, norms.primal_units);
    table.at.has_kinks = table.at.has_kinks || kind == Kind::kinked;
    return *table.arguments.push_back(&added);
  }

  static bool has_cheap_resolvent(const Row& row) {
    return row.kind != Row::Kind::forward && !row.B->properties.iterates && !row.B->properties.is_matrix;
  }

  Kind kind_of(const Row& row) const {
    const auto& is = row.B->properties;
    if (row.kind == Row::Kind::forward || (is.is_smooth && !is.iterates)) return Kind::smooth;
    if (!is.is_indicator) return Kind::kinked;
    return table.at.by_entries && is.takes_entrywise_steps && has_cheap_resolvent(row) ? Kind::bounds : Kind::set;
  }

  OPSPLIT_COLD Arguments& add_arguments(const Row* row, Unknowns& of, const VectorExpr& dual) {
    const ScaledNorms norms = row == &graph_.backward ? ScaledNorms::of_x(graph_) : ScaledNorms::of(*row);
    Arguments& added = add_block(kind_of(*row), row, dual, weighted(row->mask, row->K.shift(plan)), norms);
    couple(added, of, row->K);
    const VectorExpr& element = row == &graph_.backward ? trial_.point[0] : trial_.subgradients[row->subgradient];
    if (added.kind == Kind::set) {
      copied_to(added.entries, &Argument::support, of_point_).norm = magnitude(dot(dual, element)) / norm_of(dual);
      if (table.at.by_entries) copied_to(added.entries, &Argument::element, of_point_).norm = norm_of(element);
    }
    if (!has_cheap_resolvent(*row)) return added;
    if (table.at.by_entries) {
      const VectorExpr origin = materialize(-row->K.shift(at_origin_));
      observe(added.entries, &Argument::origin, row->B->resolvent(Step(endless()), origin) - origin);
      if (added.kind != Kind::smooth) add_distances(added, of.block);
    } else if (added.kind == Kind::kinked) {  // A prox would cost too much, and most such functions are norms.
      observe(added.entries, &Argument::distance, element, norms.primal_units);
    }
    return added;
  }

  /// The resolvent with such a step goes to the nearest zero of B.
  double endless() const { return 1 / (graph_.epsilon * graph_.epsilon); }

  OPSPLIT_COLD void add_distances(Arguments& block, std::size_t of) {
    const Row& row = *block.row;
    const BlockExpr& w = probed_.point;
    const bool is_a = row.kind == Row::Kind::backward;
    const Step step = is_a ? graph_.step_of(0, steps_) : graph_.step_of(row.dual, steps_).inverse();
    const VectorExpr b =
        is_a ? w[0] : materialize(row.B->resolvent(step, probed_.subgradients[row.subgradient] + step * w[row.dual]));
    if (block.kind != Kind::set) observe(block.entries, &Argument::element, b);
    if (block.kind == Kind::kinked) {
      observe(block.entries, &Argument::distance, b - row.B->resolvent(step.times(endless()), b));
      return;
    }
    // On a curved boundary, the error of K u would pass for a distance.
    const VectorExpr image = materialize(block.kind == Kind::bounds ? row.K(w[of]) : b + row.K.shift(probing_));
    observe(block.entries, &Argument::image, image);
    observe(block.entries, &Argument::distance, b - row.B->resolvent(step, b - 2 * image));
    observe(block.entries, &Argument::outwards, b - row.B->resolvent(step, b + 2 * image));
  }

  /// An offset makes C x and z large together, and so does it P x and q of a quadratic. So they are one summand.
  OPSPLIT_COLD void add_smooth_parts(Unknowns& x, BlockExpr& summands) {
    VectorExpr on_x = -graph_.z(plan);
    const auto add = [&](const Row& part) {
      const VectorExpr gradient = part.B->evaluate(part.K.affine(trial_.point[0]));
      if (table.at.by_entries && has_slopes_on_x(part))
        table.hessians.push_back({&x, &x, &owner_.make<ModuliProducts>(part.K, true, &part)});
      if (part.K.is_identity()) {
        on_x += gradient;
        return;
      }
      summands.push_back(part.K.adjoint(gradient));
      add_arguments(&part, x, gradient);
    };
    for (const Row& part : graph_.forward) add(part);
    for (const Row& row : graph_.rows)
      if (row.is_restated) add(row);
    if (on_x.is_zero()) return;
    const VectorExpr& force = summands.push_back(materialize(on_x));
    couple(add_block(Kind::smooth, nullptr, force, graph_.zero(plan), ScaledNorms::of_x(graph_)), x, graph_.backward.K);
  }

  OPSPLIT_COLD void add_term(const Row& row, Unknowns& of) {
    const VectorExpr& b = trial_.subgradients[row.subgradient];
    const VectorExpr image = row.K(trial_.point[of.block]);
    Arguments& added = add_arguments(&row, of, weighted(row.mask, trial_.point[row.dual]));
    added.block = row.dual;
    define(added, ScaledNorms::of(row).primal_units,
           {weighted(row.mask, b), -image, weighted(row.mask, row.K.shift(plan))}, &row);
  }

  OPSPLIT_COLD void add_parallel_sum(const Term& term, Unknowns& x) {
    const BlockExpr& w = trial_.point;
    const ScaledNorms norms = ScaledNorms::of_link(term);
    const VectorExpr r = term.L.shift(plan);
    Arguments& link = add_block(Kind::link, nullptr, w[term.v], r, norms);
    link.block = term.v;
    couple(link, x, term.L);
    define(link, norms.primal_units, {r, w[term.s()], w[term.y()], -term.L(w[0])}, nullptr);

    auto& identity = owner_.make<AffineMap>(AffineMap{nullptr, {}, term.L.range, term.L.range});
    identity.entries = &owner_.make<OperatorEntries>(identity, graph_.ranks);
    for (const Row* side : {&graph_.first(term), &graph_.second(term)}) {
      Unknowns& part = add_unknowns(side->kind == Row::Kind::first ? term.s() : term.y());
      couple(link, part, identity);
      define(part, norms.dual_units, {side->K.adjoint(w[side->dual]), -w[term.v]}, nullptr);
      add_term(*side, part);
    }
  }

  /// A subgradient of `source` is (u - J u) / step, and so is uncertain by a fraction of u / step. Leaving that out
  /// would let a step too short to change x pass for convergence.
  template <class Entries>
  OPSPLIT_COLD void define(Entries& block, const Diagonal* scaling, const BlockExpr& summands, const Row* source) {
    VectorExpr sum = VectorExpr::zero(plan, block.space);
    for (const VectorExpr& each : summands) sum += each;
    sum = materialize(sum);
    BlockExpr uncertain;
    Coefficient fraction;
    if (source != nullptr) {
      const double epsilon = source->K.range.type->epsilon;
      fraction =
          source->B->properties.iterates ? larger(Coefficient::by_reference(accuracy), 16 * epsilon) : epsilon / 2;
      uncertain = {weighted(source->mask, trial_.point[block.block] / graph_.step_of(block.block, steps_)),
                   weighted(source->mask, trial_.subgradients[source->subgradient])};
    }
    const auto norms_in = [&](const Diagonal* units) {
      Equations::Norms norms{norm_of(weighted(units, sum)), 0};
      for (const VectorExpr& each : uncertain) norms.sum += fraction * norm_of(weighted(units, each));
      for (const VectorExpr& each : summands)
        norms.largest_summand = larger(norms.largest_summand, norm_of(weighted(units, each)));
      return norms;
    };
    block.is_tested = true;
    block.has_witness = source != nullptr;
    block.scaling = table.at.by_entries ? nullptr : scaling;
    block.plain = norms_in(nullptr);
    block.scaled = block.scaling != nullptr ? norms_in(scaling) : block.plain;
    Moduli& error = copied_to(block.entries, &Equation::error, of_point_);
    table.at.by_entries ? error.follow(sum) : static_cast<void>(error.norm = block.scaled.sum);
  }

  const ProblemGraph& graph_;
  const StepSizes& steps_;
  Plan probing_, at_origin_;
  const TrialPoint trial_, probed_;
  Arena owner_;
  List<Closure<void()>> of_point_, of_origin_;
};

}  // namespace opsplit::detail::stopping
