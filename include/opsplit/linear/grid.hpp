#pragma once

#include <limits>
#include <vector>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit {

/// The layout of a signal, image or volume in a vector: the first axis runs fastest, and channels follow one another.
struct Grid {
  std::vector<Index> shape{};
  Index channels = 1;

  /// The number of entries.
  Index size() const {
    detail::require(!shape.empty(), "a grid needs at least one axis");
    detail::require(channels > 0, "a grid needs at least one channel, but has ", channels);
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

}  // namespace opsplit
