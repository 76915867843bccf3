#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/linear/application.hpp"
#include "opsplit/detail/support/entry_sink.hpp"

// A matrix, or an operator that is as good as one, has the member `bool list_entries(x, sink)`. It lists the entries
// with which it acts on the space of x, or returns false if they are too many.

namespace opsplit::detail {

template <class L, class X>
concept ListsEntries =
    Tileable<X> &&
    (IsIdentity<L> || requires(const L& op, const X& x, EntrySink& sink) { members(op).list_entries(x, sink); });

template <class X, ListsEntries<X> L>
bool list_entries(const L& op, const X& x, EntrySink& sink) {
  if constexpr (IsIdentity<L>) {
    for (Index i = 0; i < std::ssize(entries(x)); ++i) sink(i, i, 1);
    return true;
  } else {
    return members(op).list_entries(x, sink);
  }
}

/// Whether L holds a product, a sum or a stack of operators. Its norm bound may then be loose.
template <class L>
inline constexpr bool is_combination = false;
template <template <class...> class Template, class... Parts>
inline constexpr bool is_combination<Template<Parts...>> = requires {
  typename Template<Parts...>::OpsplitCombination;
} || (is_combination<std::remove_const_t<Parts>> || ...);

struct ProductLimits {
  std::size_t growth = 8;  ///< Over the entries of the two factors.
  std::size_t entries = 2'000'000;
};

/// Lists each product of an entry of K and one of L, where `middle` is the size of the space between them. False if
/// those are too many, as for two dense matrices.
inline bool list_product(FunctionRef<bool(EntrySink&)> K, FunctionRef<bool(EntrySink&)> L, Index middle,
                         ProductLimits most, EntrySink& sink) {
  List<std::size_t> ends(static_cast<std::size_t>(middle) + 1);
  const auto at = [&](Index row) -> std::size_t& { return ends[static_cast<std::size_t>(row)]; };
  if (!visit_entries(L, [&](const MatrixEntry& entry) { ++at(entry.row + 1); })) return false;

  std::size_t products = 0;
  std::size_t factors = 0;
  const auto count = [&](const MatrixEntry& entry) {
    products += at(entry.col + 1);
    ++factors;
  };
  if (!visit_entries(K, count)) return false;
  for (Index row = 0; row < middle; ++row) at(row + 1) += at(row);
  if (products > std::min(most.entries, most.growth * (factors + at(middle))) || at(middle) > most.entries)
    return false;

  List<MatrixEntry> by_row(at(middle));
  visit_entries(L, [&](const MatrixEntry& entry) { by_row[at(entry.row)++] = entry; });
  return visit_entries(K, [&](const MatrixEntry& a) {
    for (std::size_t k = a.col == 0 ? 0 : at(a.col - 1); k < at(a.col); ++k) {
      const MatrixEntry& b = by_row[k];
      sink(a.row, b.col, a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real);
    }
  });
}

}  // namespace opsplit::detail
