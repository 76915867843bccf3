#pragma once

#include <Eigen/Core>

#include "opsplit/detail/simd/simd_pack.hpp"
#include "opsplit/detail/support/entry_sink.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// visit(entries, the place of the first), by registers in a dense line. The matrix's factor is left out.
void for_each_in_line(const StoredEntries& given, Index line, const auto& visit) {
  const StoredEntries M = given;  // which the visitor cannot change
  if (M.starts == nullptr)
    return for_each_lanes<double>(
        M.length, [&]<class L>(L /*lanes*/, Index i) { visit(L::load(M.data + line * M.stride + i), i); });
  for (int k = M.starts[line], end = M.starts[line + 1]; k < end; ++k)
    visit(SimdPack<double, false>{M.data[k]}, M.places[k]);
}

/// A real matrix, one column at a time. One whose columns lie in memory is read in place, and any other is copied.
class MatrixColumns {
 public:
  [[gnu::cold]] void read(FunctionRef<bool(EntrySink&)> list, std::size_t rows, std::size_t cols) {
    int blocks = 0;
    const auto take = [&](std::span<const MatrixEntry> entries) { blocks += entries.empty() ? 0 : 2; };
    const auto take_stored = [&](const StoredEntries& block) {
      blocks +=
          !block.has_rows && block.factor == 1 && block.lines * block.length == static_cast<Index>(rows * cols) ? 1 : 2;
      stored_ = block;
    };
    EntrySink sink(take, take_stored);
    list(sink);
    sink.flush();
    if (blocks == 1) return;
    starts_.assign(cols + 2);
    visit_entries(list, [&](const MatrixEntry& a) { ++starts_.begin()[a.col + 2]; });
    for (std::size_t k = 2; k < starts_.size(); ++k) starts_[k] += starts_[k - 1];
    places_.assign(static_cast<std::size_t>(starts_.back()));
    values_.assign(places_.size());
    visit_entries(list, [&](const MatrixEntry& a) {
      int& end = starts_.begin()[a.col + 1];
      places_.begin()[end] = static_cast<int>(a.row);
      values_.begin()[end++] = a.real;
    });
    stored_ = {values_.begin(), 0, 0, 0, false, starts_.begin(), places_.begin()};
  }

  double count(std::size_t k) const {
    return static_cast<double>(stored_.starts == nullptr ? stored_.length : stored_.starts[k + 1] - stored_.starts[k]);
  }

  /// The sum over column k of term(entry, its element of y).
  [[gnu::flatten]] double sum(std::size_t k, const double* y, const auto& term) const {
    Pack packed{};
    double total = 0;
    for_each_in_line(stored_, static_cast<Index>(k), [&]<class L>(L entry, Index i) {
      if constexpr (std::is_same_v<L, Pack>)
        packed = packed + term(entry, L::load(y + i));
      else
        total += term(entry, L::load(y + i)).value;
    });
    return total + packed.sum();
  }

  /// y += factor times column k, entry by entry times `weights` if there are any.
  [[gnu::flatten]] void add(std::size_t k, double factor, const double* weights, double* y) const {
    for_each_in_line(stored_, static_cast<Index>(k), [&]<class L>(L entry, Index i) {
      multiply_add(L::all(factor), weights != nullptr ? entry * L::load(weights + i) : entry, L::load(y + i))
          .store(y + i);
    });
  }

 private:
  using Pack = SimdPack<double, true>;

  StoredEntries stored_{};
  List<int> starts_, places_;
  List<double> values_;
};

}  // namespace opsplit::detail
