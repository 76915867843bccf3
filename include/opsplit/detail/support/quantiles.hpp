#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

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
