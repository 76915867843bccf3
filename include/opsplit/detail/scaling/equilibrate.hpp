#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>

#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/graph/operator_entries.hpp"
#include "opsplit/detail/scaling/curvature_probe.hpp"
#include "opsplit/detail/scaling/entry_weights.hpp"

namespace opsplit::detail {

/// Diagonal steps for badly scaled matrices: weights for the entries of x and of each term's unknowns. They give the
/// scalar method in other units, so its theory carries over. It allocates only when it is made, and in `apply`.
class Equilibration {
  using Numbers = List<double>;

 public:
  OPSPLIT_COLD explicit Equilibration(ProblemGraph& graph) : graph_(graph), x_(graph.metric, graph.blocks[0].space) {
    sums_ = counts_ = curvature_ = share_ = other_share_ = List<double>(x_.numbers().size());
    const auto probe = [&](Row& row) {
      if (!row.K.is_identity() || !CurvatureProbe::applies_to(row)) return;
      probes_.push_back({&row, &owner_.make<CurvatureProbe>(row, [&](Plan& plan) { return graph.zero(plan); })});
    };
    probe(graph.backward);
    for (Row& part : graph.forward) probe(part);
    for (Term& term : graph.terms) {
      Row& first = graph.rows[term.row];
      if (!term.is_parallel) {
        add_block(first.K, x_, first.metric, first.B->properties.takes_entrywise_steps, !first.is_restated);
        continue;
      }
      Row& second = graph.rows[term.row + 1];
      const bool has_even_parts = !can_follow(first) || !can_follow(second);
      const Block* v = add_block(term.L, x_, term.of_v, !has_even_parts, true);
      auto& parts = owner_.make<EntryWeights>(term.of_parts, term.L.range);
      if (v != nullptr) inverses_.push_back({&v->weights, &parts});
      for (Row* side : {&first, &second})
        add_block(side->K, parts, side->metric, side->B->properties.takes_entrywise_steps, term.L.is_identity());
    }
  }

  /// Reads the curvatures. False if they and all matrices are as at the last call, so that `measure` would find nothing
  /// new.
  OPSPLIT_COLD bool has_new_data() {
    bool is_new = false;
    std::size_t count = 0;
    const auto note = [&](double number) {
      is_new = is_new || count == known_.size() || known_[count] != number;
      (count < known_.size() ? known_[count] : known_.push_back(0)) = number;
      ++count;
    };
    for (const auto& [row, probe] : probes_) {
      const bool has_weights = probe->measure_weights() && x_.space().communicator() == nullptr;
      row->constants = probe->numbers;
      if (!has_weights) row->constants.clear();
    }
    graph_.for_each_map([&](const AffineMap& K) { is_new = is_new || (!K.is_identity() && K.node->may_change); });
    for (const Row* row : rows_) {
      for (const double number : {row->B->constant(), row->B->strong_convexity()}) note(number);
      for (const double number : row->constants) note(number);
      for_each_hessian_entry(*row, [&](const MatrixEntry& a) { note(a.real); });
    }
    return is_new;
  }

  /// After that, finds weights as far as the functions take entrywise steps. True if they differ from the
  /// graph's by enough to matter.
  OPSPLIT_COLD bool measure() {
    const bool by_ruiz = weigh_columns();
    bool differ = x_.normalize();
    graph_.x_units = x_.numbers();
    for (double& unit : graph_.x_units) unit = std::sqrt(unit);
    // An A that takes one step allows no metric. The units still serve `Pmm` and the stopping test.
    if (graph_.has_a() && !graph_.A().properties.takes_entrywise_steps) {
      fill(x_.numbers(), 1);
      differ = x_.normalize();
    }

    for (Block* block : blocks_) {
      if (!by_ruiz || !block->steers || !x_.is_uneven()) weigh_rows(*block);
      differ = block->weights.normalize() || differ;
      for (const auto& [v, parts] : inverses_)
        if (v == &block->weights) parts->set_inverse_of(*v);
    }
    return differ;
  }

  /// Gives the graph the weights. Plans that were recorded before must not run after this.
  [[gnu::cold]] void apply() const {
    x_.apply();
    for (const Block* block : blocks_) block->weights.apply();
    for (const Inverse& each : inverses_) each.parts->apply();
  }

 private:
  static constexpr int sweeps = 10;

  /// An operator with the weights of its rows.
  struct Block {
    const AffineMap& K;
    const EntryWeights& columns;
    EntryWeights weights;
    bool is_entrywise;
    bool steers;  ///< It has a say in the weights of x. An identity follows any.
    Numbers sums, counts;
  };

  /// The s and y of a parallel sum are measured as L x is.
  struct Inverse {
    const EntryWeights* v;
    EntryWeights* parts;
  };

  struct Probe {
    Row* row;
    CurvatureProbe* curvature;
  };

  static bool can_follow(const Row& side) {
    return side.K.is_identity() ? side.B->properties.takes_entrywise_steps : side.K.entries->are_known();
  }

  OPSPLIT_COLD Block* add_block(const AffineMap& K, const EntryWeights& columns, Metric& metric, bool is_entrywise,
                                bool acts_on_x) {
    knows_all_ = knows_all_ && K.entries->are_known();
    if (!K.entries->are_known()) return nullptr;
    const EntryWeights weights(metric, K.range);
    return blocks_.push_back(&owner_.make<Block>(
        Block{K, columns, weights, is_entrywise, acts_on_x && !K.is_identity(), weights.numbers(), weights.numbers()}));
  }

  static void fill(Numbers& numbers, double value) {
    for (double& number : numbers) number = value;
  }

  /// Adds a block's share to numbers for the columns, or takes the larger, over all ranks that hold its rows.
  void gather(VectorRef rows, bool largest, Numbers& into) {
    if (rows.communicator() != nullptr && x_.space().communicator() == nullptr)
      rows.communicator()->combine_array({share_.begin(), share_.size()}, largest);
    for (std::size_t j = 0; j < into.size(); ++j)
      into[j] = largest ? std::max(into[j], share_[j]) : into[j] + share_[j];
    fill(share_, 0);
  }

  /// Where a smooth loss fits data, the diagonal of the curvature gives the weights (Jacobi). A ridge is no fit.
  /// Otherwise returns true, after the method of Ruiz and that of Pock and Chambolle as [PDLP] combines them.
  [[gnu::cold]] bool weigh_columns() {
    Numbers& columns = x_.numbers();
    fill(columns, 1);
    bool is_free = knows_all_;
    for (const Row& part : graph_.forward)
      is_free = is_free && part.B->properties.has_constant && (part.K.entries->are_known() || part.B->constant() == 0);
    if (!is_free) return false;

    const bool has_hessian = read_curvature();
    bool steered = false;
    for (const Block* block : blocks_) steered = steered || block->steers;
    const bool curved = x_.space().maximum_over_ranks(*std::ranges::max_element(curvature_)) > 0;
    bool is_fit = false;
    for (const Row& part : graph_.forward) is_fit = is_fit || (!part.K.is_identity() && part.B->constant() > 0);
    const bool by_ruiz = steered && (has_hessian || !(is_fit || graph_.restated > 0));
    if (by_ruiz) {
      sweep_by_ruiz(curved, has_hessian);
    } else if (curved) {
      columns = curvature_;
      x_.invert();
    }
    return by_ruiz;
  }

  /// Its diagonal. True if a quadratic form or a monotone matrix has a share in it.
  [[gnu::cold]] bool read_curvature() {
    bool has_hessian = false;
    fill(curvature_, graph_.A().strong_convexity());
    if (!graph_.backward.constants.empty()) curvature_ = graph_.backward.constants;
    fill(share_, 0);
    double* const share = share_.begin();
    const auto add = [&](const Row& part) {
      for (std::size_t j = 0; j < part.constants.size(); ++j) curvature_[j] += part.constants[j];
      if (!part.constants.empty() || is_matrix_on_x(part)) return;
      const bool is_form = for_each_hessian_entry(part, [share](const MatrixEntry& entry) {
        if (entry.row == entry.col) share[entry.col] += entry.real;
      });
      has_hessian = has_hessian || is_form;
      if (const double constant = is_form ? 0 : part.B->constant(); constant > 0)
        part.K.entries->for_each([=](const MatrixEntry& a) { share[a.col] += constant * a.modulus() * a.modulus(); });
      gather(part.K.range, false, curvature_);
    };
    for (const Row& part : graph_.forward) add(part);
    for (const Row& row : graph_.rows)
      if (row.is_restated) add(row);
    for (const Row* row : rows_) {
      if (is_matrix_on_x(*row)) add_diagonal_of(*row);
      has_hessian = has_hessian || is_matrix_on_x(*row);
    }
    return has_hessian;
  }

  /// A matrix with a skew part may have nothing on its diagonal. In its place stands the d for which the largest
  /// |M[i, j]| / sqrt(d[i] d[j]) of each row and column is 1, which is the diagonal if M is symmetric.
  [[gnu::cold]] void add_diagonal_of(const Row& part) {
    fill(share_, 1);
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      fill(sums_, 0);
      for_each_slope(part, [largest = sums_.begin(), factors = share_.begin()](const MatrixEntry& a) {
        const double size = factors[a.row] * a.modulus() * factors[a.col];
        for (const Index k : {a.row, a.col}) largest[k] = std::max(largest[k], size);
      });
      divide_by_roots(share_, sums_);
    }
    for (std::size_t j = 0; j < share_.size(); ++j) curvature_[j] += sums_[j] > 0 ? 1 / share_[j] / share_[j] : 0;
    fill(share_, 0);
  }

  /// Each sweep divides the rows and columns of [P K*; K 0] by the roots of their largest entries, and the last by
  /// those of their sums. Each block, and P, is first brought to a usual size of 1, so that its units do not matter.
  [[gnu::cold]] void sweep_by_ruiz(bool is_curved, bool has_hessian) {
    // The sweeps have many fixed points. From a start that follows the units of x, they reach the same one in any.
    Numbers& columns = x_.numbers();
    for (Block* block : blocks_) fill(block->weights.numbers(), 1);
    normalize_blocks();
    for (int sweep = 0; sweep < sweeps; ++sweep)
      if (!remove_units()) break;
    for (std::size_t j = 0; j < columns.size(); ++j) sums_[j] = curvature_[j] * columns[j] * columns[j];
    const double usual_curvature = x_.geometric_mean(sums_);
    for (std::size_t j = 0; j < columns.size(); ++j)
      if (curvature_[j] > 0) columns[j] = 1 / std::sqrt(curvature_[j] /= usual_curvature);
    if (is_curved) normalize_blocks();
    if (is_curved && !has_hessian) let_operators_lead();
    for (int sweep = 0; sweep <= sweeps; ++sweep) {
      for (std::size_t j = 0; j < sums_.size(); ++j) sums_[j] = curvature_[j] * columns[j] * columns[j];
      for (Block* block : blocks_) {
        if (!block->steers) continue;
        measure_block(*block, sweep < sweeps);
        divide_by_roots(block->weights.numbers(), block->sums);
      }
      divide_by_roots(columns, sums_);
    }
    for (double& factor : columns) factor *= factor;
    for (Block* block : blocks_)
      for (double& factor : block->weights.numbers()) factor *= factor;
  }

  [[gnu::cold]] void normalize_blocks() {
    for (Block* block : blocks_) {
      if (!block->steers) continue;
      measure_block(*block, true);
      const double usual = block->weights.geometric_mean(block->sums);
      for (double& factor : block->weights.numbers()) factor /= usual;
    }
  }

  /// Divides the rows and then the columns by the geometric means of their entries, which are all 1 at
  /// only one point. A few tiny entries mislead a mean, so it counts only in whole powers of 256. False if no column
  /// changed.
  [[gnu::cold]] bool remove_units() {
    const auto mean = [](double logarithms, double count) {
      return count > 0 ? std::exp2(8 * std::trunc(logarithms / count / 8)) : 1;
    };
    Numbers& columns = x_.numbers();
    for (Numbers* each : {&sums_, &counts_}) fill(*each, 0);
    for (Block* block : blocks_) {
      if (!block->steers) continue;
      Numbers& rows = block->weights.numbers();
      if (block->is_entrywise) {
        for (Numbers* each : {&block->sums, &block->counts}) fill(*each, 0);
        add_logarithms(*block, &MatrixEntry::row, block->sums, block->counts);
        for (std::size_t i = 0; i < rows.size(); ++i) rows[i] /= mean(block->sums[i], block->counts[i]);
      }
      add_logarithms(*block, &MatrixEntry::col, share_, other_share_);
      gather(block->K.range, false, sums_);
      std::swap(share_, other_share_);
      gather(block->K.range, false, counts_);
    }
    bool has_changed = false;
    for (std::size_t j = 0; j < columns.size(); ++j) {
      columns[j] /= mean(sums_[j], counts_[j]);
      has_changed = has_changed || mean(sums_[j], counts_[j]) != 1;
    }
    return x_.space().maximum_over_ranks(has_changed ? 1 : 0) > 0;
  }

  /// Of each line's entries as they are scaled, to base 2. A double's bits give that to within a tenth.
  [[gnu::cold]] void add_logarithms(const Block& block, Index MatrixEntry::* line, Numbers& sums,
                                    Numbers& counts) const {
    block.K.entries->for_each([line, sum = sums.begin(), count = counts.begin(), rows = block.weights.numbers().begin(),
                               columns = x_.numbers().begin()](const MatrixEntry& a) {
      const double size = rows[a.row] * a.modulus() * columns[a.col];
      if (size == 0) return;
      sum[a.*line] += static_cast<double>(std::bit_cast<std::int64_t>(size)) * 0x1p-52 - 1023;
      ++count[a.*line];
    });
  }

  /// A ridge costs a method nothing, however uneven it is. So the operators alone give the start, and the ridge is made
  /// too small to change that in any column which they have.
  [[gnu::cold]] void let_operators_lead() {
    Numbers& columns = x_.numbers();
    fill(sums_, 0);
    for (Block* block : blocks_)
      if (block->steers) measure_block(*block, true);
    double largest = 0;
    for (std::size_t j = 0; j < columns.size(); ++j) {
      if (!(sums_[j] > 0)) continue;
      columns[j] /= sums_[j];
      largest = std::max(largest, curvature_[j] * columns[j] * columns[j]);
    }
    for (double& entry : curvature_) entry /= largest > 0 ? largest : 1;
  }

  /// Of the entries as they are scaled: the largest of each row, or their sum, and the same for the columns in `sums_`.
  [[gnu::cold]] void measure_block(Block& block, bool largest) {
    fill(block.sums, 0);
    block.K.entries->for_each([largest, of_row = block.sums.begin(), of_column = share_.begin(),
                               rows = block.weights.numbers().begin(),
                               columns = x_.numbers().begin()](const MatrixEntry& a) {
      const double size = rows[a.row] * a.modulus() * columns[a.col];
      of_row[a.row] = largest ? std::max(of_row[a.row], size) : of_row[a.row] + size;
      of_column[a.col] = largest ? std::max(of_column[a.col], size) : of_column[a.col] + size;
    });
    gather(block.K.range, largest, sums_);
    if (!block.is_entrywise) fill(block.sums, block.weights.geometric_mean(block.sums));
  }

  static void divide_by_roots(Numbers& factors, const Numbers& sizes) {
    for (std::size_t i = 0; i < factors.size(); ++i)
      if (sizes[i] > 0) factors[i] /= std::sqrt(sizes[i]);
  }

  /// Makes all rows equally long.
  [[gnu::cold]] static void weigh_rows(Block& block) {
    Numbers& sums = block.weights.numbers();
    fill(sums, block.is_entrywise ? 0 : 1);
    if (!block.is_entrywise) return;
    block.K.entries->for_each([of_row = sums.begin(), columns = block.columns.numbers().begin()](const MatrixEntry& a) {
      of_row[a.row] += a.modulus() * a.modulus() * columns[a.col];
    });
    block.weights.invert();
  }

  ProblemGraph& graph_;
  EntryWeights x_;
  Arena owner_;
  List<Block*> blocks_;
  List<Inverse> inverses_;
  List<Probe> probes_;
  List<const Row*> rows_ = Lifted(graph_, {.backward = true, .forward = true}).rows;
  Numbers known_;
  Numbers sums_, counts_, curvature_, share_, other_share_;  ///< For each entry of x.
  bool knows_all_ = true;
};

}  // namespace opsplit::detail
