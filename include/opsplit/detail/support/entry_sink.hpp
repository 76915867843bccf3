#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <utility>

#include "opsplit/detail/support/function_ref.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// Rows and columns are positions in the memory of the vectors. Entries at one place add up.
struct MatrixEntry {
  std::ptrdiff_t row, col;
  double real, imaginary;

  double modulus() const { return imaginary == 0 ? std::abs(real) : std::hypot(real, imaginary); }
};

/// A real matrix in memory, line by line.
struct StoredEntries {
  /// Entry k of the memory is at place i of its line.
  MatrixEntry at(std::ptrdiff_t line, std::ptrdiff_t i, std::ptrdiff_t k) const {
    return {first_row + (has_rows ? line : i), first_col + (has_rows ? i : line), factor * data[k], 0};
  }

  const double* data;
  std::ptrdiff_t lines, length, stride;
  bool has_rows;                                   ///< Its lines are rows.
  const int *starts = nullptr, *places = nullptr;  ///< Of a sparse one's lines, and of its entries in them.
  std::ptrdiff_t first_row = 0, first_col = 0;
  double factor = 1;
};

/// A sum of outer products, which stands for a dense block that is too large to list.
struct LowRank {
  struct Entry {
    std::ptrdiff_t place;
    double left, right;
  };

  /// image += this times x
  void add_product(const double* x, double* image) const {
    for (const Entry* first = entries.begin(); const std::size_t size : sizes) {
      double product = 0;
      for (const Entry& a : std::span(first, size)) product += a.right * x[a.place];
      for (const Entry& a : std::span(first, size)) image[a.place] += a.left * product;
      first += size;
    }
  }

  List<Entry> entries;
  List<std::size_t> sizes;  ///< Of each product.
};

/// Carries the entries of a matrix from code that knows its type to code that does not, many to a call.
class EntrySink {
 public:
  EntrySink(FunctionRef<void(std::span<const MatrixEntry>)> take, FunctionRef<void(const StoredEntries&)> take_stored)
      : take_(take), take_stored_(take_stored) {}

  /// All that are not zero, without copying them.
  void operator()(const StoredEntries& matrix) {
    flush();
    take_stored_({matrix.data, matrix.lines, matrix.length, matrix.stride, matrix.has_rows != is_adjoint, matrix.starts,
                  matrix.places, first_row, first_col, factor});
  }

  void operator()(std::ptrdiff_t row, std::ptrdiff_t col, double real, double imaginary = 0) {
    buffer_[count_++] = is_adjoint ? MatrixEntry{first_row + col, first_col + row, factor * real, -factor * imaginary}
                                   : MatrixEntry{first_row + row, first_col + col, factor * real, factor * imaginary};
    if (count_ == buffer_.size()) flush();
  }

  void flush() {
    take_({buffer_.data(), count_});
    count_ = 0;
  }

  /// While `list` runs, all entries are multiplied by `number`.
  template <class Lister>
  auto times(double number, const Lister& list) {
    const double before = factor;
    factor *= number;
    const auto result = list();
    factor = before;
    return result;
  }

  /// While `list` runs, its entries are those of a block that begins at this row and column of what is being listed.
  bool at(std::ptrdiff_t row, std::ptrdiff_t col, FunctionRef<bool()> list) {
    if (is_adjoint) std::swap(row, col);
    first_row += row;
    first_col += col;
    const bool is_listed = list();
    first_row -= row;
    first_col -= col;
    return is_listed;
  }

  bool is_incomplete = false;   ///< Some part has listed only a rough substitute for its entries.
  LowRank* low_rank = nullptr;  ///< Takes the outer products of a long block, if the reader can use them.

  // What is done to each entry, in this order.
  double factor = 1;
  bool is_adjoint = false;
  std::ptrdiff_t first_row = 0, first_col = 0;

 private:
  FunctionRef<void(std::span<const MatrixEntry>)> take_;
  FunctionRef<void(const StoredEntries&)> take_stored_;
  std::array<MatrixEntry, 128> buffer_;
  std::size_t count_ = 0;
};

/// The matrix is a copy, which the visitor cannot change. Dense lines take turns, or each of a line's sums would wait
/// for the last.
template <class Visit>
void visit_stored(const StoredEntries matrix, const Visit& visit) {
  constexpr std::ptrdiff_t together = 4;
  for (std::ptrdiff_t line = 0; matrix.starts != nullptr && line < matrix.lines; ++line)
    for (std::ptrdiff_t k = matrix.starts[line], end = matrix.starts[line + 1]; k < end; ++k)
      if (matrix.data[k] != 0) visit(matrix.at(line, matrix.places[k], k));
  for (std::ptrdiff_t first = 0; matrix.starts == nullptr && first < matrix.lines; first += together)
    for (std::ptrdiff_t i = 0, end = std::min(first + together, matrix.lines); i < matrix.length; ++i)
      for (std::ptrdiff_t line = first; line < end; ++line)
        if (const MatrixEntry entry = matrix.at(line, i, line * matrix.stride + i); entry.real != 0) visit(entry);
}

/// Calls visit(entry) for all that list(sink) gives. Returns what that does: false if the entries cannot be listed.
template <class Visit>
bool visit_entries(FunctionRef<bool(EntrySink&)> list, const Visit& visit) {
  const auto take = [&](std::span<const MatrixEntry> entries) {
    for (const MatrixEntry& entry : entries) visit(entry);
  };
  const auto take_stored = [&](const StoredEntries& given) { visit_stored(given, visit); };
  EntrySink sink(take, take_stored);
  const bool is_listed = list(sink);
  sink.flush();
  return is_listed && !sink.is_incomplete;
}

}  // namespace opsplit::detail
