#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/linear/grid.hpp"

namespace opsplit::detail {

/// An operator from a grid to itself.
class OnGrid {
 public:
  using OpsplitOnGrid = void;

  explicit OnGrid(Grid grid) : grid_(simplified(std::move(grid))), size_(grid_.size()) {}

  const Grid& grid() const { return grid_; }
  Index rows() const { return size_; }
  Index cols() const { return size_; }

 protected:
  /// The first entry of `out`, which now holds x.
  template <TiledVector X, TiledVector Y>
  ScalarOf<Y>* copied(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    std::ranges::copy(entries(x), entries(out).begin());
    return entries(out).data();
  }

 private:
  Grid grid_;
  Index size_;
};

/// A transform along the listed axes of a grid, or along all if none is listed.
class AlongAxes : public OnGrid {
 public:
  AlongAxes(Grid on, const std::vector<Index>& axes)
      : OnGrid(std::move(on)), skipped_(grid().shape.size(), !axes.empty()) {
    for (const Index axis : axes) {
      require(axis >= 0 && axis < std::ssize(skipped_), "a grid of ", skipped_.size(), " axes has no axis ", axis);
      require(skipped_[static_cast<std::size_t>(axis)], "axis ", axis, " is listed twice");
      skipped_[static_cast<std::size_t>(axis)] = false;
    }
  }

 protected:
  std::vector<bool> skipped_;  ///< For each axis.
};

}  // namespace opsplit::detail
