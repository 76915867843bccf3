#pragma once

#include <bit>
#include <cmath>
#include <cstddef>
#include <limits>

#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/graph/lifted_matrix.hpp"
#include "opsplit/detail/methods/pmm/jacobian.hpp"
#include "opsplit/detail/numerics/gram_solver.hpp"

namespace opsplit::detail {

/// A problem as  0 in P u + c + N* G(N u - r)  on arrays of doubles. Each block of G is known by the resolvent of its
/// inverse and the derivative of that, or is a map with a `Jacobian`.
///
/// That is the lifted form with a row for A and for each part of C that is not in P or c. Or it is the dual of such a
/// form without P, min sum of g*(v) + <r, v> + f*(-c - K* v), where the columns far outnumber the rows.
class Program {
 public:
  using Numbers = List<double>;

  /// One row of the lifted form.
  struct Block {
    const Row& row;
    std::size_t first, size;
    VectorRef argument, result, shift;
    Jacobian* jacobian = nullptr;  ///< Of a map.
    Metric metric{};               ///< If it takes entrywise steps. Otherwise it has one `weight`.
    double weight = 1, step = 1;
    bool is_unlisted = false;  ///< Its derivative is known only by products.
  };

  /// Whether the problem's parts allow it, with so many applications of each operator to find its entries.
  OPSPLIT_COLD static bool exists_for(const ProblemGraph& graph,
                                      double most_probes = std::numeric_limits<double>::max()) {
    bool exists = graph.ranks == nullptr;
    const auto check = [&](const Row& row) {
      const auto& has = row.B->properties;
      row.K.range.for_each_factor([&](VectorRef factor) { exists = exists && factor.type->reals_per_entry == 1; });
      exists = exists && row.K.entries->probes() <= most_probes &&
               (has.has_derivative || has.has_epigraph || has.has_map || !has.is_present);
    };
    check(graph.backward);
    for (const Row& part : graph.forward) check(part);
    for (const Row& row : graph.rows) check(row);
    for (const Term& term : graph.terms) exists = exists && graph.operator_of(term).entries->probes() <= most_probes;
    return exists && total_entries(graph.blocks[0].space) > 0;
  }

  OPSPLIT_COLD explicit Program(const ProblemGraph& graph) : graph_(graph) {
    for (const Row& row : graph.rows) rows.push_back(&row);
    for (const Row& part : graph.forward) (is_in_objective(part) ? objective_ : rows).push_back(&part);
    if (graph.has_a()) (is_in_objective(graph.backward) ? objective_ : rows).push_back(&graph.backward);
    for (const Row* row : rows) row->K.entries->make_known();
    for (const Term& term : graph.terms) graph.operator_of(term).entries->make_known();
    is_dual = prefers_dual();
    matrix = &owner_.make<LiftedMatrix>(graph, rows);
    const Lifted lifted(graph);
    for (const std::size_t block : lifted.primal_blocks) unknowns_.add_zero(graph.blocks[block].space);
    for (const Row* row : rows) add_block(*row, lifted);
    proxes_.compile();
    maps_.compile();
    record_data();
    const auto m = static_cast<std::size_t>(matrix->row_starts.back());
    diagonal = r = row_units = shifts = Numbers(m);
    cost = Numbers(static_cast<std::size_t>(matrix->column_starts.back()));
    c = column_units = Numbers(is_dual ? blocks.back()->first : cost.size());
    read_data();
  }

  /// After borrowed data may have changed. The factor stays if the matrices are as they were.
  [[gnu::cold]] void read_data() {
    data_.evaluate();
    read_doubles(gradient_, cost.begin());
    for (const Block* block : blocks) {
      read_doubles(block->shift, &shifts[block->first]);
      if (block->jacobian != nullptr) block->jacobian->is_current = false;
    }
    std::copy_n((is_dual ? shifts : cost).begin(), c.size(), c.begin());
    is_dual ? std::ranges::copy(cost, r.begin() + c.size()) : std::ranges::copy(shifts, r.begin());
    if (const std::uint64_t now = fingerprint(); std::exchange(fingerprint_, now) == now) return;
    solver = nullptr;
    is_refused_ = false;
    find_column_units();
    std::ranges::fill(row_units, 0.0);
    visit_entries(
        [&](EntrySink& sink) { return list_n(sink); },
        [&](const MatrixEntry& a) { row_units.begin()[a.row] += std::pow(a.real * column_units.begin()[a.col], 2); });
    for (Block* block : blocks) weigh_rows(*block);
  }

  /// Makes the `solver` for Newton's equations, with the maps at the last u. Without one, the second member tells
  /// whether wider limits on the entries may help.
  OPSPLIT_COLD GramAnalysis analyze(AnalyzeGram analyze_gram, const GramLimits& limits) {
    if (solver != nullptr || is_refused_) return {solver};
    is_refused_ = true;
    if (!differentiate()) return {};
    factors_.clear();
    const auto keeps_symmetry = [&](const Row* row) {
      return is_gradient(*row) || row->B->properties.takes_entrywise_steps;
    };
    const bool is_symmetric = couplings.empty() || std::ranges::all_of(rows, keeps_symmetry);
    const GramAnalysis analysis = analyze_gram(
        {static_cast<Index>(r.size()), static_cast<Index>(c.size()), [&](EntrySink& sink) { return list_n(sink); },
         [&](EntrySink& sink) { return list_p(sink); }, couplings, is_symmetric},
        limits, factors_);
    solver = analysis.solver;
    if (solver == nullptr) factors_.clear();
    is_refused_ = solver == nullptr && !analysis.has_too_many_entries;
    return analysis;
  }

  /// Whether its derivative is symmetric.
  bool is_gradient(const Row& row) const { return graph_.is_minimization || row.B->properties.is_symmetric; }

  bool list_p(EntrySink& sink) const {
    for (const Row* part : objective_)
      if (has_hessian_on_x(*part)) matrix->list_hessian(*part, sink);
    return true;
  }

  /// The maps' values at u, in their entries of v if that is given. False if they are not finite.
  bool evaluate_maps(const double* u, double* v) {
    if (!has_maps) return true;
    for (std::size_t k = 0; k < unknowns_.blocks().size(); ++k)
      write_doubles(u + matrix->column_starts[k], unknowns_.blocks()[k]);
    if (!maps_.evaluate()) return false;
    for (const Block* block : blocks)
      if (block->jacobian != nullptr && v != nullptr) read_doubles(block->result, v + block->first);
    return true;
  }

  /// v = J[sigma G^-1](q), with the steps sigma / `row_units`^2, but for the maps. False if that is not finite.
  bool resolve(const Numbers& q, Numbers& v) {
    for (const Block* block : blocks)
      if (block->jacobian == nullptr) write_doubles(&q[block->first], block->argument);
    if (proxes_.run() != Outcome::done) return false;
    for (const Block* block : blocks)
      if (block->jacobian == nullptr) read_doubles(block->result, &v[block->first]);
    return true;
  }

  void set_sigma(double sigma) {
    for (Block* block : blocks) block->step = block->metric.is_identity() ? sigma * block->weight : sigma;
    proxes_.refresh();
  }

  /// Sets `diagonal`, `couplings` and `low_rank` to the derivative D of v by N u, at the last q and u. False if some
  /// block has none.
  bool differentiate() {
    for (double& entry : diagonal) entry = 0;
    couplings.clear();
    low_rank.entries.clear();
    low_rank.sizes.clear();
    for (Block* block : blocks) {
      const auto add = [&, first = static_cast<Index>(block->first)](Index i, Index j, double slope) {
        i == j ? static_cast<void>(diagonal.begin()[first + i] += slope)
               : static_cast<void>(couplings.push_back({first + i, first + j, slope, 0}));
      };
      if (block->jacobian == nullptr ? !list_derivative(*block, add) : !block->jacobian->measure()) return false;
      if (block->jacobian != nullptr)
        for (const SparseEntry& a : block->jacobian->entries) add(a.row, a.col, a.value);
    }
    for (double& entry : diagonal) entry = entry > 0 ? entry : 0;
    return true;
  }

  /// image = D y, as far as D is listed.
  void multiply_by_derivative(const Numbers& y, Numbers& image) const {
    for (std::size_t i = 0; i < y.size(); ++i) image[i] = diagonal[i] * y[i];
    for (const MatrixEntry& a : couplings) image.begin()[a.row] += a.real * y.begin()[a.col];
    low_rank.add_product(y.begin(), image.begin());
  }

  bool has_unlisted_block() const { return std::ranges::any_of(blocks, &Block::is_unlisted); }

  List<const Row*> rows;  ///< Of the lifted form: those of the terms, of C and last of A.
  List<Block*> blocks;
  const LiftedMatrix* matrix = nullptr;  ///< N, c and r of the primal form are `matrix`, `cost` and `shifts`.
  Numbers cost, shifts;
  bool is_dual = false, has_maps = false;
  bool takes_unlisted_blocks = false;  ///< Their products cost more than a first-order method's whole solve.
  GramSolver* solver = nullptr;
  Numbers c, r;
  Numbers column_units, row_units;  ///< In which the rows of N have length 1.
  Numbers diagonal;
  List<MatrixEntry> couplings;
  LowRank low_rank;  ///< The `solver` leaves it out.

 private:
  bool list_derivative(Block& block, const auto& add) {
    if (!block.row.B->properties.has_derivative) return false;
    const Diagonal* weights = block.metric.weights();
    const EntrySteps step{block.step, weights != nullptr ? weights->entries.begin() : nullptr};
    const std::size_t earlier = low_rank.entries.size();
    const auto list = [&](EntrySink& sink) {
      sink.low_rank = &low_rank;
      block.row.B->list_derivative(!is_dual, step, block.argument, sink);
      return true;
    };
    block.is_unlisted = !visit_entries(list, [&](const MatrixEntry& a) { add(a.row, a.col, a.real * step(a.row)); });
    for (LowRank::Entry& a : std::span(low_rank.entries.begin() + earlier, low_rank.entries.end()))
      a = {a.place + static_cast<Index>(block.first), a.left * step(a.place), a.right};
    return !block.is_unlisted || takes_unlisted_blocks;
  }

  static bool is_in_objective(const Row& row) {
    const bool is_part =
        row.kind == Row::Kind::forward || (row.kind == Row::Kind::backward && row.B->properties.is_smooth);
    return is_part && (row.B->properties.is_affine || has_hessian_on_x(row));
  }

  static bool is_only_map(const Row* row) {
    return row->B->properties.has_map && !row->B->properties.declares_derivative;
  }

  /// The gradient of a smooth loss costs a fraction of its prox, and needs no multiplier.
  bool is_map(const Row& row) const {
    const auto& is = row.B->properties;
    return is_only_map(&row) ||
           (!is_dual && is.has_map && is.is_smooth && is.takes_entrywise_steps && row.K.node != nullptr &&
            row.kind != Row::Kind::backward && row.B->constant() > row.B->strong_convexity());
  }

  bool list_n(EntrySink& sink) const { return is_dual ? list_dual(sink) : matrix->list(sink); }

  /// Of the units, and of all entries that can change. One that differs in any bit all but surely changes it.
  [[gnu::cold]] std::uint64_t fingerprint() const {
    std::uint64_t hash = 1;
    const auto add = [&](auto number) {
      hash = (std::rotl(hash, 29) ^ std::bit_cast<std::uint64_t>(number)) * 0x100000001b3;
    };
    const auto add_entry = [&](const MatrixEntry& a) {
      add(a.real);
      add(std::int64_t{a.row} << 32U | a.col);
    };
    for (const double unit : graph_.x_units) add(unit);
    visit_entries([&](EntrySink& sink) { return list_p(sink); }, add_entry);
    const auto add_map = [&](const AffineMap& K) {
      if (!K.is_identity() && K.node->may_change) K.entries->for_each(add_entry);
    };
    for (const Row* row : rows) add_map(row->K);
    for (const Term& term : graph_.terms) add_map(term.L);
    return hash;
  }

  bool prefers_dual() const {
    constexpr std::size_t least_ratio = 4;
    bool has_form = false;
    for (const Row* part : objective_) has_form = has_form || !part->B->properties.is_affine;
    has_form = has_form || std::ranges::any_of(rows, is_only_map);
    if (has_form || graph_.has_parallel_sum() || rows.size() < 2 || rows.back() != &graph_.backward) return false;
    std::size_t count = 0;
    for (std::size_t i = 0; i + 1 < rows.size(); ++i) count += total_entries(rows[i]->K.range);
    return count > 0 && least_ratio * count < entry_count(graph_.blocks[0].space);
  }

  OPSPLIT_COLD void add_block(const Row& row, const Lifted& lifted) {
    const VectorRef space = row.K.range;
    const auto first = static_cast<std::size_t>(matrix->row_starts[blocks.size()]);
    Block& block =
        *blocks.push_back(&owner_.make<Block>(Block{row, first, total_entries(space), vectors_.add_zero(space),
                                                    vectors_.add_zero(space), vectors_.add_zero(space)}));
    if (is_map(row)) {
      BlockExpr u = read(maps_, unknowns_.blocks());
      if (row.kind == Row::Kind::forward) u[0] = graph_.argument_of_c(u[0]);
      const VectorExpr argument = materialize(lifted.affine(row, u));
      store(block.argument, argument);
      store(block.result, row.B->evaluate(argument));
      block.jacobian = &owner_.make<Jacobian>(graph_, row, block.argument, block.result);
      has_maps = true;
    } else if (row.B->properties.has_derivative) {
      if (row.B->properties.takes_entrywise_steps && space.is_tileable()) block.metric.set({Numbers(block.size, 1)});
      const Step step(Coefficient::by_reference(block.step), block.metric);
      const VectorExpr q(proxes_, block.argument);
      store(block.result, is_dual ? row.B->resolvent(step, q) : row.B->inverse_resolvent(step, q));
    }
  }

  /// The gradient of the objective's part at zero, and the shift of each row.
  OPSPLIT_COLD void record_data() {
    VectorExpr gradient = -graph_.z(data_);
    for (const Row* part : objective_)
      gradient += part->K.adjoint(part->B->evaluate(part->K.affine(graph_.zero(data_))));
    store(gradient_ = vectors_.add_zero(graph_.blocks[0].space), gradient);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const Row& row = *rows[i];
      VectorExpr shift = row.K.shift(data_);
      if (row.kind == Row::Kind::first) shift += row.K(graph_.terms[row.part].L.shift(data_));
      store(blocks[i]->shift, shift);
    }
    data_.compile();
  }

  [[gnu::cold]] bool list_dual(EntrySink& sink) const {
    const Index count = matrix->row_starts[rows.size() - 1];
    for (Index i = 0; i < count; ++i) sink(i, i, 1);
    sink.factor = -1;
    sink.is_adjoint = true;
    sink.first_row = count;
    for (std::size_t i = 0; i + 1 < rows.size(); ++i) {
      sink.first_col = matrix->row_starts[i];
      rows[i]->K.entries->list(sink);
    }
    return true;
  }

  /// x has the graph's units, and each y those of L x. The duals have the inverse of the lengths of their rows.
  [[gnu::cold]] void find_column_units() {
    const auto x_unit = [&](Index j) { return graph_.x_units.empty() ? 1 : graph_.x_units.begin()[j]; };
    std::ranges::fill(column_units, 0.0);
    double* unit = column_units.begin();
    const auto add_rows_of = [&](const AffineMap& L) {
      L.entries->for_each([&](const MatrixEntry& a) { unit[a.row] += std::pow(a.real * x_unit(a.col), 2); });
      for (double* const end = unit + total_entries(L.range); unit < end; ++unit)
        *unit = *unit > 0 ? std::pow(*unit, is_dual ? -0.5 : 0.5) : 1;
    };
    for (std::size_t i = 0; is_dual && i + 1 < rows.size(); ++i) add_rows_of(rows[i]->K);
    if (!is_dual) add_rows_of(graph_.backward.K);
    for (const Term& term : graph_.terms)
      if (term.is_parallel) add_rows_of(term.L);
  }

  /// From squared lengths. An empty row, and each of a function that takes one step, has the mean.
  [[gnu::cold]] void weigh_rows(Block& block) {
    double* const length = row_units.begin() + block.first;
    const auto size = static_cast<Index>(block.size);
    double mean = 0;
    for (Index i = 0; i < size; ++i) mean += length[i] / static_cast<double>(size);
    if (!(mean > 0)) mean = 1;
    block.weight = 1 / mean;
    Diagonal weights;
    for (Index i = 0; i < size; ++i) {
      if (block.metric.is_identity() || !(length[i] > 0)) length[i] = mean;
      weights.entries.push_back(1 / length[i]);
      length[i] = std::sqrt(length[i]);
    }
    if (!block.metric.is_identity()) block.metric.set(weights);
  }

  const ProblemGraph& graph_;
  List<const Row*> objective_;  ///< The parts that make P and c.
  Arena owner_, factors_;
  Storage vectors_, unknowns_;
  VectorRef gradient_;
  Plan proxes_, maps_, data_;
  std::uint64_t fingerprint_ = 0;
  bool is_refused_ = false;  ///< These matrices will have no `solver`.
};

}  // namespace opsplit::detail
