#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit {

/// How an array goes on past the ends of an axis.
enum class Boundary : std::uint8_t {
  neumann,   ///< Mirrored: c b a | a b c | c b a
  periodic,  ///< Repeated: a b c | a b c | a b c
  zero,
};

/// The layout of a signal, image or volume in a vector: the first axis runs fastest, and channels follow one another.
struct Grid {
  std::vector<Index> shape{};
  Index channels = 1;
  std::vector<double> spacing{};  ///< The distance between neighbours along each axis; all 1 if empty.
  Boundary boundary = Boundary::neumann;
  std::vector<Boundary> boundaries{};  ///< One for each axis, in place of `boundary`, unless empty.

  /// The number of entries.
  Index size() const {
    detail::require(!shape.empty(), "a grid needs at least one axis");
    detail::require(channels > 0, "a grid needs at least one channel, but has ", channels);
    detail::require(spacing.empty() || spacing.size() == shape.size(), "a grid of ", shape.size(),
                    " axes needs as many spacings, but has ", spacing.size());
    detail::require(boundaries.empty() || boundaries.size() == shape.size(), "a grid of ", shape.size(),
                    " axes needs as many boundaries, but has ", boundaries.size());
    for (const double step : spacing)
      detail::require(step > 0 && step < detail::infinity, "a grid's spacing must be positive and finite, but is ",
                      step);
    Index entries = channels;
    for (const Index length : shape) {
      detail::require(length > 0, "a grid's axes must have positive lengths, but one has ", length);
      detail::require(entries <= std::numeric_limits<Index>::max() / length / std::ssize(shape),
                      "the grid has more entries than can be indexed");
      entries *= length;
    }
    return entries;
  }

  friend bool operator==(const Grid&, const Grid&) = default;
};

namespace detail {

inline Boundary boundary_along(const Grid& grid, std::size_t axis) {
  return grid.boundaries.empty() ? grid.boundary : grid.boundaries[axis];
}

/// The same grid, with `boundaries` only if they differ. No one transform then diagonalises its operators.
inline Grid simplified(Grid grid) {
  grid.size();
  if (std::ranges::count(grid.boundaries, boundary_along(grid, 0)) == std::ssize(grid.shape)) {
    grid.boundary = grid.boundaries.front();
    grid.boundaries.clear();
  }
  return grid;
}

}  // namespace detail
}  // namespace opsplit
