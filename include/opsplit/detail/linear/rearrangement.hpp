#pragma once

#include <Eigen/Core>
#include <cmath>

#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/support/entry_sink.hpp"
#include "opsplit/spaces/eigen.hpp"

// out[to(i, j)] += x[from(i, j)] over a table of indices (i, j), with zeros elsewhere. Slices, diagonals, transposes,
// sums of entries and stacks are all of this form.

namespace opsplit::detail {

/// Places in the memory of a vector. They are distinct, or all one if `down` and `across` are 0.
struct Strides {
  Index first = 0, down = 1, across = 0;

  Index operator()(Index i, Index j) const { return first + i * down + j * across; }
};

struct Extent {
  Index rows, cols = 1;
};

template <EigenPlain Y>
struct Rearrangement {
  Extent table;
  Strides from, to;
  Extent range_extent;

  Y range_for(const HilbertVector auto& /*x*/) const { return Y::Zero(range_extent.rows, range_extent.cols); }

  double norm_bound() const {
    const bool repeats = (from.down == 0 && from.across == 0) || (to.down == 0 && to.across == 0);
    return repeats ? rounded_up(std::sqrt(static_cast<double>(table.rows * table.cols))) : 1;
  }

  template <EigenPlain Out>
  void apply(const EigenPlain auto& x, Out& out) const {
    static_assert(!Out::IsRowMajor || Out::IsVectorAtCompileTime, "a slice cannot be added to a row-major expression");
    out.setZero();
    for_each([&](Index row, Index col) { out.data()[row] += x.data()[col]; });
  }

  void apply_adjoint(const EigenPlain auto& y, EigenPlain auto& out) const {
    out.setZero();
    for_each([&](Index row, Index col) { out.data()[col] += y.data()[row]; });
  }

  bool list_entries(const TiledVector auto& /*x*/, EntrySink& sink) const {
    for_each([&](Index row, Index col) { sink(row, col, 1); });
    return true;
  }

 private:
  void for_each(const auto& visit) const {
    for (Index j = 0; j < table.cols; ++j)
      for (Index i = 0; i < table.rows; ++i) visit(to(i, j), from(i, j));
  }
};

/// Where the entries (i, j) of x lie.
template <EigenPlain X>
Strides strides_of(const X& x) {
  return X::IsRowMajor ? Strides{0, x.cols(), 1} : Strides{0, 1, x.rows()};
}

}  // namespace opsplit::detail
