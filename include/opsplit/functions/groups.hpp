#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <span>
#include <vector>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit {

/// A partition of a vector's entries into groups of any sizes, which may be empty.
class Groups {
 public:
  /// The first sizes[0] entries, then the next sizes[1], and so on.
  static Groups of_sizes(const std::vector<Index>& sizes) {
    Groups groups;
    for (const Index size : sizes) {
      detail::require(size >= 0, "the size of a group must not be negative, but one is ", size);
      groups.starts_.push_back(groups.starts_.back() + size);
    }
    groups.positions_.resize(static_cast<std::size_t>(groups.starts_.back()));
    std::iota(groups.positions_.begin(), groups.positions_.end(), Index{0});
    return groups;
  }

  /// Entry i belongs to the group labels[i]. The groups are numbered from 0 to the largest label.
  static Groups of_labels(const std::vector<Index>& labels) {
    std::vector<Index> sizes;
    for (const Index label : labels) {
      detail::require(label >= 0, "the label of a group must not be negative, but one is ", label);
      sizes.resize(std::max(sizes.size(), static_cast<std::size_t>(label) + 1));
      ++sizes[static_cast<std::size_t>(label)];
    }
    Groups groups = of_sizes(sizes);
    std::vector<Index> next = groups.starts_;
    for (Index position = 0; const Index label : labels)
      groups.positions_[static_cast<std::size_t>(next[static_cast<std::size_t>(label)]++)] = position++;
    return groups;
  }

  Index count() const { return std::ssize(starts_) - 1; }
  Index entries() const { return starts_.back(); }

  /// Where the entries of a group lie in the vector.
  std::span<const Index> operator[](Index group) const {
    const auto start = starts_.begin() + group;
    return {positions_.begin() + start[0], positions_.begin() + start[1]};
  }

 private:
  Groups() = default;

  std::vector<Index> starts_{0};
  std::vector<Index> positions_;
};

}  // namespace opsplit
