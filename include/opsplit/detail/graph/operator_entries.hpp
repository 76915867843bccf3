#pragma once

#include <algorithm>

#include "opsplit/detail/graph/problem_graph.hpp"

namespace opsplit::detail {

/// Between a vector of real entries and as many doubles.
inline void read_doubles(VectorRef x, double* to) {
  x.for_each_factor([&](VectorRef factor) {
    const auto [data, size] = factor.entries();
    factor.type->kernels->to_doubles(data, std::exchange(to, to + size), size);
  });
}

inline void write_doubles(const double* from, VectorRef x) {
  x.for_each_factor([&](VectorRef factor) {
    const auto [data, size] = factor.entries();
    factor.type->kernels->from_doubles(std::exchange(from, from + size), data, size);
  });
}

/// The entries of a linear operator as a matrix. A matrix lists its own. Those of a product are kept, and those of any
/// other operator are found by applying it to unit vectors, if few of them suffice.
class OperatorEntries {
 public:
  OPSPLIT_COLD OperatorEntries(const AffineMap& L, Communicator* ranks) : L_(L), is_alone_(ranks == nullptr) {
    if (is_on_products()) return;  // only Newton steps can use those, and they ask
    if (L.is_identity() || (L.node->lists_entries && !L.node->is_combination))
      source_ = Source::listed;
    else if (L.domain.entries().size <= most_probes && L.range.entries().size <= most_rows)
      probe({L.domain.entries().size, L.domain.entries().size});
    else if (L.node->lists_entries && is_alone_)
      keep_listed();
  }

  bool are_known() const { return source_ != Source::none; }

  /// Whether it is a matrix or made of some, as opposed to an identity, a diagonal or a small operator of any kind.
  bool is_matrix() const { return are_known() && is_listable() && L_.node->tiling.sites == 0; }

  /// The applications that `make_known` takes. Infinite if it cannot be done, or if there may be too many entries.
  double probes() const {
    if (are_known() || L_.is_identity()) return 0;
    if (is_on_products()) return is_alone_ && L_.node->lists_entries ? 1 : infinity;
    if (!can_probe()) return infinity;
    const auto [sites, reach] = pattern();
    const Index blocks = L_.domain.entries().size / sites;
    const auto count = static_cast<double>(blocks * std::min(sites, 2 * reach + 1));
    return 4 * count <= most_probes || count * static_cast<double>(L_.range.entries().size) <= most_probed_entries
               ? count
               : infinity;
  }

  void make_known() {
    if (!are_known() && !L_.is_identity()) is_on_products() ? keep_listed() : probe(pattern());
  }

  /// After borrowed data may have changed.
  OPSPLIT_COLD void read_again() {
    if (source_ == Source::probed) apply_to_units();
    if (source_ != Source::kept || !L_.node->may_change) return;
    source_ = Source::none;
    keep_listed();
    require(are_known(), "a product of borrowed matrices has many more entries than before: make a new solver");
  }

  /// visit(entry)
  template <class Visit>
  void for_each(const Visit& visit) const {
    visit_entries([this](EntrySink& sink) { return list(sink); }, visit);
  }

  bool list(EntrySink& sink) const {
    if (source_ == Source::listed && !L_.is_identity()) return L_.node->list_entries(sink);
    for (Index i = 0, size = L_.is_identity() ? static_cast<Index>(total_entries(L_.domain)) : 0; i < size; ++i)
      sink(i, i, 1);
    for (const MatrixEntry& entry : kept_) sink(entry.row, entry.col, entry.real, entry.imaginary);
    return are_known() || L_.is_identity();
  }

  List<double> weights, sums;  ///< Room that all products with the moduli of the entries share.

 private:
  enum class Source : std::uint8_t { none, listed, kept, probed };

  /// About twice the applications of a norm estimate.
  static constexpr Index most_probes = 128, most_rows = 2048;
  /// 130 MB, if none of them is zero.
  static constexpr double most_probed_entries = 4e6;

  bool is_on_products() const { return !L_.domain.is_tileable() || !L_.range.is_tileable(); }
  bool is_listable() const { return !L_.is_identity() && L_.node->lists_entries && !is_on_products(); }

  Tiling pattern() const {
    const Index columns = L_.domain.entries().size;
    return L_.node->tiling.sites > 0 ? L_.node->tiling : Tiling{columns, columns};
  }

  bool can_probe() const {
    return is_alone_ && L_.domain.type->reals_per_entry == 1 && L_.range.type->reals_per_entry == 1;
  }

  void keep_listed() {
    kept_.clear();
    const auto list = [&](EntrySink& sink) { return L_.node->list_entries(sink); };
    if (visit_entries(list, [&](const MatrixEntry& entry) { kept_.push_back(entry); })) source_ = Source::kept;
  }

  OPSPLIT_COLD void probe(Tiling tiling) {
    if (!can_probe()) return;
    source_ = Source::probed;
    tiling_ = tiling;
    vectors_.add_zeros({L_.domain, L_.range});
    store(vectors_.blocks()[1], L_(VectorExpr(plan_, vectors_.blocks()[0])));
    plan_.compile();
    numbers_ = List<double>(std::max(entry_count(L_.domain), entry_count(L_.range)));
    apply_to_units();
  }

  /// Unit vectors more than twice the reach apart meet no common row, and so share one application.
  [[gnu::cold]] void apply_to_units() {
    const auto [sites, reach] = tiling_;
    const Index period = std::min(sites, 2 * reach + 1);
    const Index rows = L_.range.entries().size;
    double* const numbers = numbers_.begin();
    kept_.clear();
    for (Index start = 0; start < L_.domain.entries().size; start += sites) {
      for (Index phase = 0; phase < period; ++phase) {
        std::fill_n(numbers, numbers_.size(), 0.0);
        for (Index site = phase; site < sites; site += period) numbers[start + site] = 1;
        write_doubles(numbers, vectors_.blocks()[0]);
        if (!plan_.evaluate()) continue;
        read_doubles(vectors_.blocks()[1], numbers);
        for (Index row = 0; row < rows; ++row) {
          const Index nearest = period == sites ? phase : phase + (row % sites + reach - phase) / period * period;
          if (numbers[row] != 0) kept_.push_back({row, start + nearest, numbers[row], 0});
        }
      }
    }
  }

  const AffineMap& L_;
  bool is_alone_;
  Source source_ = Source::none;
  List<MatrixEntry> kept_;
  Tiling tiling_;
  Storage vectors_;
  Plan plan_;
  List<double> numbers_;
};

/// Gives each operator of a graph its entries. The graph's lists must not change after this.
OPSPLIT_COLD inline void add_entries(ProblemGraph& graph) {
  const auto add = [&](AffineMap& L) { L.entries = &graph.parts.make<OperatorEntries>(L, graph.ranks); };
  add(graph.backward.K);
  graph.for_each_map(add);
  graph.for_each_map([&](AffineMap& L) {
    graph.has_matrix = graph.has_matrix || L.entries->is_matrix();
    graph.knows_entries = graph.knows_entries && L.entries->are_known();
  });
  graph.knows_entries = graph.knows_entries && graph.backward.K.entries->are_known();
}

inline bool has_hessian_on_x(const Row& row) {
  return row.B->properties.has_hessian && row.K.is_identity() && row.y == 0;
}

/// visit(entry) for such a Hessian. False for any other part.
template <class Visit>
bool for_each_hessian_entry(const Row& row, const Visit& visit) {
  if (!has_hessian_on_x(row)) return false;
  return visit_entries([&](EntrySink& sink) { return row.B->list_hessian(row.K.range, sink); }, visit);
}

/// Whether a part is a monotone matrix, or an affine map with one, on an x that is no product.
inline bool is_matrix_on_x(const Row& row) {
  return row.B->properties.is_matrix && row.K.is_identity() && row.y == 0 && row.K.range.is_tileable();
}

inline bool has_slopes_on_x(const Row& row) { return is_matrix_on_x(row) || has_hessian_on_x(row); }

/// The entries of either.
inline bool list_slopes(const Row& row, EntrySink& sink) {
  return is_matrix_on_x(row) ? row.B->list_jacobian(row.K.range, sink) : row.B->list_hessian(row.K.range, sink);
}

/// visit(entry) for those. False for any other part.
template <class Visit>
bool for_each_slope(const Row& row, const Visit& visit) {
  return has_slopes_on_x(row) && visit_entries([&](EntrySink& sink) { return list_slopes(row, sink); }, visit);
}

}  // namespace opsplit::detail
