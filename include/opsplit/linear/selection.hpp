#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/share_out.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/support/entry_sink.hpp"
#include "opsplit/linear/diagonal.hpp"

// (L x)[k] = x[indices[k]]

namespace opsplit {
namespace detail {

class Selection {
 public:
  using OpsplitSampling = void;

  Selection(Index size, std::vector<Index> indices) : size_(size), indices_(std::move(indices)) {
    require(size >= 0, "a selection cannot be from ", size, " entries");
    std::vector<Index> counts(static_cast<std::size_t>(size));
    for (const Index index : indices_) {
      require(index >= 0 && index < size, "a selection from ", size, " entries has the index ", index);
      most_repeats_ = std::max(most_repeats_, ++counts[static_cast<std::size_t>(index)]);
    }
  }

  Index rows() const { return std::ssize(indices_); }
  Index cols() const { return size_; }
  double norm_bound() const { return rounded_up(std::sqrt(static_cast<double>(most_repeats_))); }

  bool list_entries(const TiledVector auto& /*x*/, EntrySink& sink) const {
    for (Index row = 0; const Index index : indices_) sink(row++, index, 1);
    return true;
  }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    const auto* from = entries(x).data();
    auto* to = entries(out).data();
    for_each_row(rows(), [=](Index row, Index index) { to[row] = from[index]; });
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    set_zero(out);
    auto* to = entries(out).data();
    const auto* from = entries(y).data();
    // Rows with one index would race.
    for_each_row(most_repeats_ > 1 ? 0 : rows(), [=](Index row, Index index) { to[index] += from[row]; });
  }

  OPSPLIT_CALLABLE

 private:
  /// visit(row, its index), on the threads that `work` pays for.
  void for_each_row(Index work, const auto& visit) const {
    share_out(rows(), 8192, work, [&, indices = indices_.data()](Index first, Index end) {
      for (Index row = first; row < end; ++row) visit(row, indices[row]);
    });
  }

  Index size_;
  std::vector<Index> indices_;
  Index most_repeats_ = 0;
};

}  // namespace detail

/// The entries at `indices`, which may repeat, of a vector of `size` entries.
inline detail::Selection selection(Index size, std::vector<Index> indices) { return {size, std::move(indices)}; }

/// The entries at which `keep` is true, in the order of its storage.
template <detail::BoolArray Keep>
detail::Selection selection(const Keep& keep) {
  const typename Keep::PlainObject& flags = keep;
  std::vector<Index> indices;
  for (Index i = 0; i < flags.size(); ++i)
    if (flags.data()[i]) indices.push_back(i);
  return {flags.size(), std::move(indices)};
}

}  // namespace opsplit
