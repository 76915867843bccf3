#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/operator_entries.hpp"

namespace opsplit::detail {

/// Makes duals feasible where A leaves a few entries of x free, as a norm does an intercept of weight zero. The dual
/// objective is finite only if sum of K* v vanishes there, which no common factor brings about. So each v[i] is
/// multiplied by 1 + sign(v[i]) (K t)[i], with one t for each free entry, and then by what keeps all factors at most 1.
/// Each dual thus moves towards zero, and stays in its domain. The rule is our own.
class FreeEntries {
 public:
  /// Finds them as the entries in which A is zero on both sides of the origin.
  OPSPLIT_COLD explicit FreeEntries(const ProblemGraph& graph) {
    const VectorRef space = graph.blocks[0].space;
    if (!graph.has_matrix || !graph.knows_entries || graph.ranks != nullptr || graph.has_parallel_sum() ||
        space.type->reals_per_entry != 1 || !graph.A().properties.takes_entrywise_steps ||
        graph.A().properties.is_indicator)
      return;
    const VectorRef argument = vectors_.add_zero(space);
    const VectorRef slope = vectors_.add_zero(space);
    Plan plan;
    store(slope, graph.A().inverse_resolvent(Step(1), {plan, argument}));
    plan.compile();
    mask.entries = List<double>(entry_count(space));
    numbers_ = mask.entries;
    for (const double side : {-1 / graph.epsilon, 1 / graph.epsilon}) {
      std::ranges::fill(numbers_, side);
      write_doubles(numbers_.begin(), argument);
      plan.evaluate();
      read_doubles(slope, numbers_.begin());
      for (std::size_t j = 0; j < numbers_.size(); ++j) mask.entries[j] = numbers_[j] != 0 ? 1 : mask.entries[j];
    }
    places_ = List<std::size_t>(numbers_.size());
    for (std::size_t j = 0; j < places_.size(); ++j)
      if (mask.entries[j] == 0) places_[j] = count_++;
    if (count_ > most) count_ = 0;
    system_ = List<double>(count_ * (count_ + 1));
  }

  bool any() const { return count_ > 0; }

  /// The dual of a row, to be multiplied by its factors.
  OPSPLIT_COLD VectorExpr corrected(const Row& row, const VectorExpr& dual) {
    if (!any() || row.K.is_identity()) return dual;
    const std::size_t size = entry_count(row.K.range);
    auto& own = owner_.make<Dual>(Dual{row.K,
                                       vectors_.add_zero(row.K.range),
                                       {List<double>(size, 1)},
                                       List<double>(size),
                                       List<double>(size * count_)});
    duals_.push_back(&own);
    store(own.stored, dual);
    return materialize(weighted(&own.factors, dual));
  }

  /// Records sum of K* v - z, up to its sign, and returns it without the free entries.
  OPSPLIT_COLD VectorExpr without_free(const VectorExpr& left) {
    if (any()) store(left_ = vectors_.add_zero(left.space()), left);
    return any() ? weighted(&mask, left) : left;
  }

  void reset() {
    for (Dual* dual : duals_) std::ranges::fill(dual->factors.entries, 1.0);
  }

  /// After a run with factors of 1: sets them. Returns the largest, which is to be divided out; NaN if there are none.
  [[gnu::cold]] double find_factors() {
    std::ranges::fill(system_, 0.0);
    read_doubles(left_, numbers_.begin());
    for (std::size_t j = 0; j < places_.size(); ++j)
      if (mask.entries[j] == 0) at(places_[j], count_) = numbers_[j];
    for (Dual* dual : duals_) add_to_system(*dual);
    solve();
    double largest = 1;
    for (Dual* dual : duals_) {
      for (std::size_t i = 0; i < dual->values.size(); ++i) {
        double change = 0;
        for (std::size_t k = 0; k < count_; ++k) change += dual->columns[i * count_ + k] * at(k, count_);
        const double factor = dual->factors.entries[i] = 1 + (dual->values[i] < 0 ? -change : change);
        largest = factor >= 0 || dual->values[i] == 0 ? max_or_nan(largest, factor) : not_a_number;
      }
    }
    return largest;
  }

  /// After a run with the factors: whether only rounding is left in the free entries.
  [[gnu::cold]] bool vanish(double epsilon) {
    read_doubles(left_, numbers_.begin());
    for (std::size_t j = 0; j < places_.size(); ++j) {
      if (mask.entries[j] != 0) continue;
      double terms = 0;
      for (const Dual* dual : duals_)
        for (std::size_t i = 0; i < dual->values.size(); ++i)
          terms += std::abs(dual->columns[i * count_ + places_[j]] * dual->values[i]);
      if (!(std::abs(numbers_[j]) <= 8 * epsilon * terms)) return false;
    }
    return true;
  }

  Diagonal mask;  ///< 0 for a free entry, and otherwise 1.

 private:
  static constexpr std::size_t most = 16;

  struct Dual {
    const AffineMap& K;
    VectorRef stored;
    Diagonal factors;
    List<double> values, columns;  ///< The latter are the free ones of K, row by row.
  };

  double& at(std::size_t row, std::size_t col) { return system_[row * (count_ + 1) + col]; }

  /// K* |v| K, on the free entries.
  void add_to_system(Dual& dual) {
    read_doubles(dual.stored, dual.values.begin());
    std::ranges::fill(dual.columns, 0.0);
    dual.K.entries->for_each([&](const MatrixEntry& a) {
      if (mask.entries.begin()[a.col] == 0)
        dual.columns[static_cast<std::size_t>(a.row) * count_ + places_.begin()[a.col]] += a.real;
    });
    for (std::size_t i = 0; i < dual.values.size(); ++i)
      for (std::size_t k = 0; k < count_; ++k)
        for (std::size_t l = 0; l < count_; ++l)
          at(k, l) += dual.columns[i * count_ + k] * std::abs(dual.values[i]) * dual.columns[i * count_ + l];
  }

  /// By elimination, which a positive semidefinite matrix needs no pivoting for. The last column becomes t.
  void solve() {
    for (std::size_t k = 0; k < count_; ++k) {
      const double pivot = at(k, k);
      for (std::size_t l = 0; l <= count_; ++l) at(k, l) = pivot > 0 ? at(k, l) / pivot : 0;
      for (std::size_t i = 0; i < count_; ++i) {
        const double factor = i == k ? 0 : at(i, k);
        for (std::size_t l = 0; l <= count_; ++l) at(i, l) -= factor * at(k, l);
      }
    }
  }

  std::size_t count_ = 0;
  List<std::size_t> places_;  ///< Of each free entry among them.
  List<double> numbers_, system_;
  Storage vectors_;
  VectorRef left_;
  Arena owner_;
  List<Dual*> duals_;
};

}  // namespace opsplit::detail
