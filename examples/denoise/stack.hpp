#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace denoise {

struct Axis {
  char name;  ///< Z for depth, T for time, C for channels, Q if unknown.
  std::ptrdiff_t length;

  friend bool operator==(const Axis&, const Axis&) = default;
};

/// The axes along which a file's pages lie, the slowest first. A single picture has none. At most one is Z, and only
/// pages that differ in Z alone are smoothed together.
using Stack = std::vector<Axis>;

/// In floating point, because a damaged header's product may overflow.
inline double page_count(const Stack& stack) {
  double count = 1;
  for (const Axis& axis : stack) count *= static_cast<double>(axis.length);
  return count;
}

inline std::ptrdiff_t length_along(const std::vector<Axis>& axes, char name, std::ptrdiff_t absent = 1) {
  const auto axis = std::ranges::find(axes, name, &Axis::name);
  return axis == axes.end() ? absent : axis->length;
}

inline std::ptrdiff_t slice_count(const Stack& stack) { return length_along(stack, 'Z'); }

/// Where a page lies in memory, in which Z runs fastest so that each volume is in one piece.
inline std::ptrdiff_t layer_of(const Stack& stack, std::ptrdiff_t page) {
  std::ptrdiff_t layer = 0;
  std::ptrdiff_t stride = slice_count(stack);
  for (std::size_t i = stack.size(); i-- > 0;) {
    const auto [name, length] = stack[i];
    layer += page % length * (name == 'Z' ? 1 : stride);
    if (name != 'Z') stride *= length;
    page /= length;
  }
  return layer;
}

}  // namespace denoise
