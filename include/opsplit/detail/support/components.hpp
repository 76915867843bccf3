#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// Which of some items are connected, by union and find.
class Components {
 public:
  /// Begins anew, with so many.
  void separate(std::size_t items) {
    parents_.assign(items);
    for (std::size_t i = 0; i < items; ++i) parents_[i] = i;
  }

  /// Whether they were apart.
  bool join(std::size_t a, std::size_t b) {
    a = root(a);
    b = root(b);
    parents_[std::max(a, b)] = std::min(a, b);
    return a != b;
  }

  /// The least item that is connected to this one so far.
  std::size_t root(std::size_t item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }

  /// Ends the joining, and returns how many there are.
  std::size_t number() {
    std::size_t count = 0;
    for (std::size_t i = 0; i < parents_.size(); ++i) parents_[i] = parents_[i] == i ? count++ : parents_[parents_[i]];
    return count;
  }

  /// After `number`: that of an item's component.
  std::size_t operator[](std::size_t item) const { return parents_[item]; }

 private:
  List<std::size_t> parents_;  ///< None comes after its child.
};

}  // namespace opsplit::detail
