#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// Which of some items are connected, by union and find.
class Components {
 public:
  explicit Components(std::size_t items = 0) : parents_(items) { separate(); }

  void separate() {
    for (std::size_t i = 0; i < parents_.size(); ++i) parents_[i] = i;
  }

  void join(std::size_t a, std::size_t b) {
    a = root(a);
    b = root(b);
    parents_[std::max(a, b)] = std::min(a, b);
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
  std::size_t root(std::size_t item) {
    while (parents_[item] != item) item = parents_[item] = parents_[parents_[item]];
    return item;
  }

  List<std::size_t> parents_;  ///< None comes after its child.
};

/// A quantile of the numbers in each component. It allocates only when it is made.
class Quantiles {
 public:
  explicit Quantiles(std::size_t most = 0) : samples_(most), sorted_(most), ends_(most + 1) {}

  void add(std::size_t component, double number) { samples_[count_++] = {component, number}; }

  /// Calls take(component, its lower quantile) for each that has any number, and forgets them all.
  template <class Take>
  void take(std::size_t components, double level, const Take& take) {
    std::fill_n(ends_.begin(), components + 1, std::size_t{0});
    for (std::size_t k = 0; k < count_; ++k) ++ends_[samples_[k].component + 1];
    for (std::size_t c = 0; c < components; ++c) ends_[c + 1] += ends_[c];
    for (std::size_t k = 0; k < count_; ++k) sorted_[ends_[samples_[k].component]++] = samples_[k].number;
    for (std::size_t c = 0, first = 0; c < components; first = ends_[c++]) {
      if (first == ends_[c]) continue;
      double* const place =
          &sorted_[first + static_cast<std::size_t>(level * static_cast<double>(ends_[c] - first - 1))];
      std::nth_element(&sorted_[first], place, sorted_.begin() + ends_[c]);
      take(c, *place);
    }
    count_ = 0;
  }

 private:
  struct Sample {
    std::size_t component;
    double number;
  };

  List<Sample> samples_;
  List<double> sorted_;
  List<std::size_t> ends_;
  std::size_t count_ = 0;
};

}  // namespace opsplit::detail
