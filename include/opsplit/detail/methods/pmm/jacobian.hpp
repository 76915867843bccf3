#pragma once

#include "opsplit/detail/graph/operator_entries.hpp"
#include "opsplit/detail/numerics/factor_pattern.hpp"

namespace opsplit::detail {

/// The Jacobian of a row's map: as the map lists it, or from its products, or by differences. The places of its entries
/// are the diagonal and those found at the first point. A place that is missed can only slow Newton's method down.
class Jacobian {
 public:
  /// The two vectors are where the map's argument and value will be.
  OPSPLIT_COLD Jacobian(const ProblemGraph& graph, const Row& row, VectorRef argument, VectorRef value)
      : B_(*row.B), argument_(argument), value_(value), size_(total_entries(argument)), epsilon_(graph.epsilon) {
    if (B_.properties.has_jacobian) return;
    at_ = base_ = moved_ = change_ = steps_ = List<double>(size_);
    vectors_.add_zeros({argument, argument});
    const VectorExpr w(plan_, vectors_.blocks()[0]);
    const bool is_on_x = row.kind == Row::Kind::forward && row.K.is_identity();
    store(vectors_.blocks()[1], B_.evaluate(is_on_x ? row.K.affine(graph.argument_of_c(w + row.K.shift(plan_))) : w));
    plan_.compile();
  }

  /// How often it has to evaluate the map, the next time.
  double evaluations() const {
    if (B_.properties.has_jacobian) return 0;
    return B_.properties.takes_entrywise_steps ? 1 : static_cast<double>(starts_.empty() ? size_ : colours_);
  }

  /// At the present argument. False if it is not finite, or has too many entries.
  [[gnu::cold]] bool measure() {
    if (B_.properties.has_jacobian) return read_listed();
    read_doubles(argument_, at_.begin());
    read_doubles(value_, base_.begin());
    if (starts_.empty() && !find_places()) return false;
    for (std::size_t colour = 0; colour < colours_; ++colour) {
      if (!probe([&](std::size_t j) { return colour_of_[j] == colour; }, std::sqrt(epsilon_))) return false;
      for (SparseEntry& a : entries)
        if (colour_of_[a.col] == colour) a.value = change_[a.row] / steps_[a.col];
    }
    return true;
  }

  SparseEntries entries;
  bool is_current = false;  ///< Those of a matrix have been read since its weight may have changed.

 private:
  static constexpr std::size_t most_entries = 4'000'000;

  [[gnu::cold]] bool read_listed() {
    const auto list = [&](EntrySink& sink) { return B_.list_jacobian(argument_, sink); };
    const auto entry_of = [](const MatrixEntry& a) {
      return SparseEntry(static_cast<std::size_t>(a.row), static_cast<std::size_t>(a.col), a.real);
    };
    if (B_.properties.is_matrix) {
      if (std::exchange(is_current, true)) return true;
      entries.clear();
      return visit_entries(list, [&](const MatrixEntry& a) { entries.push_back(entry_of(a)); });
    }
    if (starts_.empty()) {
      for (std::size_t j = 0; j < size_; ++j) entries.push_back({j, j, 0});
      visit_entries(list, [&](const MatrixEntry& a) { entries.push_back(entry_of(a)); });
      sort_places();
    }
    double total = 0;
    for (SparseEntry& a : entries) a.value = 0;
    visit_entries(list, [&](const MatrixEntry& a) {
      SparseEntry* const found = std::ranges::lower_bound(entries, entry_of(a), comes_first);
      if (found != entries.end() && found->row == a.row && found->col == a.col) total += found->value += a.real;
    });
    return std::isfinite(total);
  }

  static bool comes_first(const SparseEntry& a, const SparseEntry& b) {
    return a.col != b.col ? a.col < b.col : a.row < b.row;
  }

  void sort_places() {
    std::ranges::sort(entries, comes_first);
    starts_.assign(size_ + 1);
    for (std::size_t k = 0; k < entries.size(); ++k) starts_[entries[k].col + 1] = k + 1;
  }

  /// The change of the map as the chosen entries move by a share of their size, away from zero if it is finite there.
  bool probe(FunctionRef<bool(std::size_t)> is_chosen, double share) {
    double mean = 0;
    for (const double entry : at_) mean += std::abs(entry) / static_cast<double>(size_);
    const double least = mean > 0 ? mean / 100 : 1;
    const bool is_exact = B_.properties.applies_jacobian;
    for (const double sign : {share, -share}) {
      for (std::size_t j = 0; j < size_; ++j) {
        steps_[j] = is_chosen(j) ? sign * std::copysign(std::abs(at_[j]) + least, at_[j] + 0.0) : 0;
        moved_[j] = (is_exact ? 0 : at_[j]) + steps_[j];
      }
      write_doubles(moved_.begin(), vectors_.blocks()[0]);
      if (is_exact) B_.apply_jacobian(argument_, vectors_.blocks()[0], vectors_.blocks()[1]);
      if (!is_exact && !plan_.evaluate()) continue;
      read_doubles(vectors_.blocks()[1], change_.begin());
      double total = 0;
      for (std::size_t i = 0; i < size_; ++i) total += change_[i] -= is_exact ? 0 : base_[i];
      if (std::isfinite(total)) return true;
    }
    return false;
  }

  /// Column by column.
  [[gnu::cold]] bool find_places() {
    entries.clear();
    for (std::size_t j = 0; j < size_; ++j) {
      const bool is_probed = !B_.properties.takes_entrywise_steps;
      if (entries.size() > most_entries || (is_probed && !probe([j](std::size_t k) { return k == j; }, 1e-3)))
        return false;
      for (std::size_t i = is_probed ? 0 : j; i < (is_probed ? size_ : j + 1); ++i)
        if (i == j || change_[i] != 0) entries.push_back({i, j, 0});
    }
    sort_places();
    find_colours();
    return true;
  }

  /// Columns that share no row get one colour, and are probed together.
  [[gnu::cold]] void find_colours() {
    colour_of_.assign(size_, size_);
    List<std::size_t> owner(size_, size_);  // the last colour that has each row
    for (std::size_t left = size_; left > 0; ++colours_) {
      for (std::size_t j = 0; j < size_; ++j) {
        const std::span column(&entries[starts_[j]], starts_[j + 1] - starts_[j]);
        if (colour_of_[j] < size_ ||
            std::ranges::any_of(column, [&](const SparseEntry& a) { return owner[a.row] == colours_; }))
          continue;
        for (const SparseEntry& a : column) owner[a.row] = colours_;
        colour_of_[j] = colours_;
        --left;
      }
    }
  }

  const OperatorNode& B_;
  VectorRef argument_, value_;
  std::size_t size_, colours_ = 0;
  double epsilon_;
  List<std::size_t> starts_, colour_of_;  ///< Of each column.
  List<double> at_, base_, moved_, change_, steps_;
  Storage vectors_;
  Plan plan_;
};

}  // namespace opsplit::detail
