#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/gram.hpp"
#include "opsplit/detail/graph/operator_entries.hpp"
#include "opsplit/detail/numerics/lanczos.hpp"

namespace opsplit::detail {

/// Fills a graph with the norms of its operators and the constants that its parts declare.
class NormEstimator {
 public:
  OPSPLIT_COLD NormEstimator(ProblemGraph& graph, const Workspace& vectors) : graph_(graph) {
    for (Row& part : graph.forward) add(part.K, vectors, 0, nullptr);
    for (Term& term : graph.terms) {
      Row& row = graph.rows[term.row];
      add(term.is_parallel ? term.L : row.K, vectors, 0, graph.metric_of(term.v).weights());
      if (!term.is_parallel) continue;
      add(row.K, vectors, term.s(), row.metric.weights());
      add(graph.rows[term.row + 1].K, vectors, term.y(), graph.second(term).metric.weights());
    }
  }

  OPSPLIT_COLD void measure() {
    graph_.on_all_ranks([&] { read_declared(); });
    for (const Entry& each : estimated_) {
      double bound = infinity;
      if (each.has_bound) graph_.on_all_ranks([&] { bound = each.map->node->norm_bound(); });
      each.lanczos->measure(each.map->norm, bound);
    }
    sum_up();
  }

  /// Tests each estimated norm on the iterate's movement in this epoch. True if one was too low.
  OPSPLIT_COLD bool correct(bool only_unknown = false) {
    bool corrected = false;
    for (const Entry& each : estimated_)
      if (!only_unknown || !each.map->norm.known) corrected = each.lanczos->correct(each.map->norm) || corrected;
    if (corrected) sum_up();
    return corrected;
  }

  /// False while some operator on vectors that cannot be filled has not yet met a vector other than zero.
  bool all_known() const { return all_known_; }

  OPSPLIT_COLD List<NormRange> save() const {
    List<NormRange> ranges;
    for (const Entry& each : estimated_) ranges.push_back(each.map->norm);
    return ranges;
  }

  /// Takes over what an earlier run had corrected.
  OPSPLIT_COLD void restore(const List<NormRange>& ranges) {
    for (std::size_t i = 0; i < ranges.size() && i < estimated_.size(); ++i)
      if (NormRange& own = estimated_[i].map->norm; !own.known || ranges[i].bound > own.bound) own = ranges[i];
    sum_up();
  }

 private:
  /// Below it, a solve mostly takes thousands of iterations or less than a millisecond.
  static constexpr Accumulator dear_entries = 1 << 14;

  struct Entry {
    AffineMap* map;
    Lanczos* lanczos;
    bool has_bound = false;  ///< An estimate may lie below it.
  };

  /// The norm of rows^(1/2) L columns^(1/2), where L acts on a block whose metric gives the columns.
  OPSPLIT_COLD void add(AffineMap& L, const Workspace& vectors, std::size_t block, const Diagonal* rows) {
    const Metric& columns = graph_.metric_of(block);
    const bool is_plain = columns.is_identity() && rows == nullptr;
    const bool is_declared = is_plain && (L.is_identity() || L.node->has_norm_bound);
    if (is_declared &&
        (L.is_identity() || !L.node->has_loose_bound || L.norm_by_symbol > 0 || !L.domain.is_tileable())) {
      declared_.push_back({&L, nullptr});
      return;
    }
    const auto gram = [&](const VectorExpr& u) {
      if (is_plain) return record_gram(*L.node, u);
      return weighted(columns.root(), L.adjoint(weighted(rows, L(weighted(columns.root(), u)))));
    };
    const auto movement = [&](Plan& plan) {
      return weighted(columns.inverse_root(),
                      VectorExpr(plan, vectors.iterate[block]) - VectorExpr(plan, vectors.epoch_start[block]));
    };
    estimated_.push_back({&L, &owner_.make<Lanczos>(L.domain, gram, movement), is_declared});
    estimated_.back().lanczos->is_dear =
        L.domain.sum_over_ranks(static_cast<Accumulator>(total_entries(L.domain))) >= dear_entries;
  }

  OPSPLIT_COLD void read_declared() {
    for (const Entry& each : declared_) {
      const AffineMap& L = *each.map;
      const double bound = L.norm_by_symbol > 0 ? L.norm_by_symbol : L.is_identity() ? 1 : L.node->norm_bound();
      each.map->norm = {.bound = bound, .attained = bound, .known = true, .exact = true};
    }
    graph_.strong_convexity = graph_.backward.strong_convexity = graph_.A().strong_convexity();
    graph_.backward.constant = graph_.A().constant();
    for (Row& part : graph_.forward) {
      part.constant = part.B->constant();
      part.strong_convexity = part.B->strong_convexity();
      if (part.K.is_identity()) graph_.strong_convexity += part.strong_convexity;
    }
    for (Row& row : graph_.rows) {
      row.constant = row.B->constant();
      row.strong_convexity = row.kind == Row::Kind::plain ? row.B->strong_convexity() : 0;
    }
  }

  /// A part's constant in the metric of x, where its entries tell it. Its own constant times the largest weight would
  /// undo all that the metric gains.
  [[gnu::cold]] double bound_by_entries(const Row& part) {
    const Diagonal* weights = graph_.metric.weights();
    if (weights == nullptr) return infinity;
    if (part.constants.empty()) {
      // The norm of W^(1/2) H W^(1/2) is at most the largest sum of moduli in a row or a column.
      const std::size_t n = graph_.ranks == nullptr && has_slopes_on_x(part) ? entry_count(part.K.range) : 0;
      sums_.assign(2 * n);
      const auto add = [rows = sums_.begin(), columns = sums_.begin() + n,
                        w = weights->entries.begin()](const MatrixEntry& a) {
        const double size = a.modulus() * std::sqrt(w[a.row] * w[a.col]);
        rows[a.row] += size;
        columns[a.col] += size;
      };
      return n > 0 && for_each_slope(part, add) ? std::ranges::max(sums_) : infinity;
    }
    double largest = 0;
    for (std::size_t j = 0; j < part.constants.size(); ++j)
      largest = std::max(largest, part.constants[j] * weights->entries[j]);
    return 2 * largest;  // they are secants, and that of a squared hinge is half of its constant
  }

  OPSPLIT_COLD void sum_up() {
    double mu = 0;
    graph_.mu_attained = 0;
    for (const Row& part : graph_.forward) {
      const double bound = bound_by_entries(part);
      mu += std::min(bound, part.constant * part.K.norm.bound * part.K.norm.bound);
      graph_.mu_attained += std::min(bound, part.constant * part.K.norm.attained * part.K.norm.attained);
    }
    if (graph_.mu_known) graph_.mu = mu;

    graph_.curvature = graph_.strong_convexity * graph_.metric.least();
    for (const Row& row : graph_.rows)
      graph_.curvature += row.strong_convexity / row.metric.largest() * row.K.norm.bound * row.K.norm.bound;
    all_known_ = true;
    for (const Entry& each : estimated_) all_known_ = all_known_ && each.map->norm.known;
  }

  ProblemGraph& graph_;
  Arena owner_;
  List<Entry> declared_, estimated_;
  List<double> sums_;
  bool all_known_ = false;
};

}  // namespace opsplit::detail
