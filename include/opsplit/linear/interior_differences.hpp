#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/support/entry_sink.hpp"
#include "opsplit/linear/grid.hpp"

// (L x)[i] = sum over j <= k of (-1)^(k - j) binomial(k, j) x[i + j] / spacing^k, for the i at which all x[i + j] exist

namespace opsplit {
namespace detail {

class InteriorDifferences {
 public:
  using OpsplitOnGrid = void;

  InteriorDifferences(Grid grid, Index order, Index axis) : grid_(std::move(grid)), cols_(grid_.size()) {
    require(axis >= 0 && axis < std::ssize(grid_.shape), "a grid of ", grid_.shape.size(), " axes has no axis ", axis);
    const auto a = static_cast<std::size_t>(axis);
    const Index length = grid_.shape[a];
    require(order >= 0 && order < length, "differences along ", length, " entries have an order from 0 to ", length - 1,
            ", but not ", order);
    for (std::size_t before = 0; before < a; ++before) stride_ *= grid_.shape[before];
    run_in_ = length * stride_;
    run_out_ = (length - order) * stride_;

    // One first difference at a time. That of m entries has the norm 2 cos(pi / (2 m)) / spacing.
    const double spacing = grid_.spacing.empty() ? 1 : grid_.spacing[a];
    for (Index m = length; m > length - order; --m) {
      weights_.push_back(0);
      Accumulator previous = 0;
      for (Accumulator& weight : weights_) weight = (std::exchange(previous, weight) - weight) / spacing;
      norm_ = rounded_up(norm_ * 2 * std::cos(std::numbers::pi / static_cast<double>(2 * m)) / spacing);
      require(std::isnormal(norm_), "differences of order ", order, " at the spacing ", spacing, " are out of range");
    }
  }

  const Grid& grid() const { return grid_; }
  Index rows() const { return runs() * run_out_; }
  Index cols() const { return cols_; }
  double norm_bound() const { return norm_; }

  bool list_entries(const TiledVector auto& /*x*/, EntrySink& sink) const {
    for_each_diagonal([&](Index row, Index col, Index count, Accumulator weight) {
      for (Index i = 0; i < count; ++i) sink(row + i, col + i, static_cast<double>(weight));
    });
    return true;
  }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    set_zero(out);
    for_each_diagonal([&](Index row, Index col, Index count, Accumulator weight) {
      segment(out, row, count) += static_cast<EntryReal<X>>(weight) * segment(x, col, count);
    });
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    set_zero(out);
    for_each_diagonal([&](Index row, Index col, Index count, Accumulator weight) {
      segment(out, col, count) += static_cast<EntryReal<X>>(weight) * segment(y, row, count);
    });
  }

  OPSPLIT_CALLABLE

 private:
  Index runs() const { return cols_ / run_in_; }

  static auto segment(auto& x, Index first, Index count) { return whole_tile(x, 1).segment(0, first, count); }

  /// visit(row, col, count, weight) for pieces of the matrix's diagonals, short enough to stay in the cache.
  void for_each_diagonal(const auto& visit) const {
    constexpr Index piece = 1024;
    for (Index run = 0; run < runs(); ++run)
      for (Index first = 0; first < run_out_; first += piece)
        for (Index j = 0; const Accumulator weight : weights_)
          visit(run * run_out_ + first, run * run_in_ + first + stride_ * j++, std::min(piece, run_out_ - first),
                weight);
  }

  Grid grid_;
  Index cols_;
  Index stride_ = 1;
  Index run_in_ = 0, run_out_ = 0;  ///< The entries of the axes up to this one, in x and in L x.
  std::vector<Accumulator> weights_{1};
  double norm_ = 1;
};

}  // namespace detail

/// Differences of any order along one axis, which comes out shorter by `order`. The grid's boundary plays no part, and
/// polynomials of a lower degree give zero.
inline detail::InteriorDifferences interior_differences(Grid grid, Index order, Index axis = 0) {
  return {std::move(grid), order, axis};
}

/// The same for a signal of `size` entries.
inline detail::InteriorDifferences interior_differences(Index size, Index order) {
  return {{.shape = {size}}, order, 0};
}

}  // namespace opsplit
