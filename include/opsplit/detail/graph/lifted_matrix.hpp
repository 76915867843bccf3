#pragma once

#include <cstddef>

#include "opsplit/detail/graph/operator_entries.hpp"
#include "opsplit/detail/linear/entries.hpp"

namespace opsplit::detail {

/// Some rows of the lifted form's N as one real matrix on all of u. A complex entry is two rows and two columns.
class LiftedMatrix {
 public:
  /// If x has several columns, on each of which the matrices act alike, `copies` says how many, and this is for one.
  OPSPLIT_COLD LiftedMatrix(const ProblemGraph& graph, const List<const Row*>& rows, Index copies = 1)
      : graph_(graph),
        rows_(rows),
        copies_(copies),
        width_(std::max<Index>(graph.blocks[0].space.type->reals_per_entry, 1)) {
    row_starts.push_back(0);
    for (const Row* row : rows) row_starts.push_back(row_starts.back() + size_of(row->K.range));
    column_starts = {0, size_of(graph.blocks[0].space)};
    for (const Term& term : graph.terms)
      if (term.is_parallel) column_starts.push_back(column_starts.back() + size_of(term.L.range));
  }

  /// False if a product has too many entries.
  [[gnu::cold]] bool list(EntrySink& sink) const {
    constexpr std::size_t most_products = 200'000'000;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const Row& row = *rows_[i];
      const auto K = [&](EntrySink& to) { return list(*row.K.entries, row.K.domain, to); };
      sink.first_row = row_starts[i];
      sink.first_col = column_starts[row.y];
      if (!sink.times(row.kind == Row::Kind::first ? -1 : 1, [&] { return K(sink); })) return false;
      if (row.kind != Row::Kind::first) continue;
      const AffineMap& L = graph_.terms[row.part].L;
      const auto inner = [&](EntrySink& to) { return list(*L.entries, L.domain, to); };
      sink.first_col = 0;
      if (!(L.is_identity() ? K(sink) : list_product(K, inner, size_of(L.range), {most_products, most_products}, sink)))
        return false;
    }
    return true;
  }

  /// Of a part for which `has_hessian_on_x` holds.
  bool list_hessian(const Row& part, EntrySink& sink) const {
    return list_reals([&](EntrySink& to) { return part.B->list_hessian(part.K.range, to); }, part.K.domain, sink);
  }

  List<Index> row_starts, column_starts;  ///< Of each block, and then the end.

 private:
  Index size_of(VectorRef space) const { return static_cast<Index>(total_entries(space)) / copies_ * width_; }

  bool list(const OperatorEntries& entries, VectorRef domain, EntrySink& sink) const {
    return list_reals([&](EntrySink& to) { return entries.list(to); }, domain, sink);
  }

  [[gnu::cold]] bool list_reals(FunctionRef<bool(EntrySink&)> source, VectorRef domain, EntrySink& sink) const {
    if (copies_ == 1 && width_ == 1) return source(sink);
    return visit_entries(source, [&, cols = domain.entries().size / copies_](const MatrixEntry& a) {
      if (a.col >= cols) return;
      for (Index k = 0; k < width_; ++k) {
        sink(width_ * a.row + k, width_ * a.col + k, a.real);
        if (a.imaginary != 0) sink(2 * a.row + k, 2 * a.col + 1 - k, k == 0 ? -a.imaginary : a.imaginary);
      }
    });
  }

  const ProblemGraph& graph_;
  List<const Row*> rows_;
  Index copies_, width_;
};

}  // namespace opsplit::detail
