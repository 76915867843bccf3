#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "opsplit/detail/spaces/communicator.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail::stopping {

/// A quantile of the positive numbers in each component. It allocates only when it is made.
class Quantiles {
 public:
  Quantiles(std::size_t numbers, std::size_t components, bool on_ranks)
      : samples_(numbers),
        sorted_(numbers),
        ends_(components + 1),
        places_(on_ranks ? components : 0),
        counts_(places_),
        bits_(places_.size()) {}

  void add(std::size_t component, double number) {
    if (number > 0) samples_[count_++] = {component, number};
  }

  /// Calls take(component, its lower quantile) for each that has any number, and forgets them all.
  void take(std::size_t components, double level, Communicator* ranks, FunctionRef<void(std::size_t, double)> take) {
    if (maximum_over(ranks, count_ > 0 ? 1 : 0) == 0) return;
    std::fill_n(ends_.begin(), components + 1, std::size_t{0});
    for (std::size_t k = 0; k < count_; ++k) ++ends_[samples_[k].component + 1];
    for (std::size_t c = 0; c < components; ++c) ends_[c + 1] += ends_[c];
    for (std::size_t k = 0; k < count_; ++k) sorted_[ends_[samples_[k].component]++] = samples_[k].number;
    count_ = 0;
    if (ranks != nullptr) bisect(components, level, *ranks);
    for (std::size_t c = 0; c < components; ++c) {
      if (ranks != nullptr && places_[c] >= 0) take(c, std::bit_cast<double>(bits_[c]));
      if (ranks != nullptr || of(c).empty()) continue;
      const auto place = of(c).begin() + static_cast<Index>(level * static_cast<double>(of(c).size() - 1));
      std::nth_element(of(c).begin(), place, of(c).end());
      take(c, *place);
    }
  }

 private:
  struct Sample {
    std::size_t component;
    double number;
  };

  std::span<double> of(std::size_t c) {
    return {sorted_.begin() + (c > 0 ? ends_[c - 1] : 0), sorted_.begin() + ends_[c]};
  }

  /// Positive doubles are ordered as their bits are. So each bit of the answer takes one count over the ranks.
  [[gnu::cold]] void bisect(std::size_t components, double level, Communicator& ranks) {
    for (std::size_t c = 0; c < components; ++c) {
      std::ranges::sort(of(c));
      places_[c] = static_cast<double>(of(c).size());
      bits_[c] = 0;
    }
    ranks.combine_array({places_.begin(), components}, false);
    for (std::size_t c = 0; c < components; ++c) places_[c] = std::floor(level * (places_[c] - 1));
    for (std::uint64_t bit = std::uint64_t{1} << 62U; bit > 0; bit /= 2) {
      const auto as_bits = [](double number) { return std::bit_cast<std::uint64_t>(number); };
      for (std::size_t c = 0; c < components; ++c)
        counts_[c] = static_cast<double>(std::ranges::lower_bound(of(c), bits_[c] | bit, {}, as_bits) - of(c).begin());
      ranks.combine_array({counts_.begin(), components}, false);
      for (std::size_t c = 0; c < components; ++c) bits_[c] |= counts_[c] <= places_[c] ? bit : 0;
    }
  }

  List<Sample> samples_;
  List<double> sorted_;
  List<std::size_t> ends_;
  std::size_t count_ = 0;
  List<double> places_, counts_;
  List<std::uint64_t> bits_;
};

}  // namespace opsplit::detail::stopping
