#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/operator_entries.hpp"

namespace opsplit::detail {

/// The weights of a space's entries while they are being found, and the metric that they are for.
class EntryWeights {
 public:
  EntryWeights(Metric& metric, VectorRef space)
      : metric_(&metric), space_(space), weights_{List<double>(entry_count(space), 1)} {}

  VectorRef space() const { return space_; }
  List<double>& numbers() { return weights_.entries; }
  const List<double>& numbers() const { return weights_.entries; }

  /// After `normalize`. Lengths within a factor of 5 are not worth the extra passes.
  bool is_uneven() const { return weights_.largest > 25 * weights_.least; }

  /// Of those numbers of this space that are positive; 1 if there are none.
  [[gnu::cold]] double geometric_mean(const List<double>& numbers) const {
    double logarithms = 0;
    double count = 0;
    for (const double number : numbers) {
      if (!(number > 0)) continue;
      logarithms += std::log(number);
      ++count;
    }
    const auto all = static_cast<double>(space_.sum_over_ranks(count));
    return all > 0 ? std::exp(static_cast<double>(space_.sum_over_ranks(logarithms)) / all) : 1;
  }

  /// An empty row or column takes the geometric mean of the others.
  [[gnu::cold]] void invert() {
    const double usual = geometric_mean(numbers());
    for (double& sum : numbers()) sum = 1 / (sum > 0 ? sum : usual);
  }

  /// To a geometric mean of 1, or to ones if they are even enough or not finite. True if the metric is of the other
  /// kind, or off by a factor of 2 in some length.
  [[gnu::cold]] bool normalize() {
    find_range();
    const double usual = is_uneven() ? geometric_mean(numbers()) : 0;
    for (double& weight : numbers()) weight = usual > 0 ? weight / usual : 1;
    find_range();
    if (!is_uneven() || metric_->is_identity()) return is_uneven() == metric_->is_identity();

    double change = 1;
    for (std::size_t i = 0; i < numbers().size(); ++i) {
      const double ratio = numbers()[i] / metric_->weights()->entries[i];
      change = std::max({change, ratio, 1 / ratio});
    }
    return space_.maximum_over_ranks(change) > 4;
  }

  [[gnu::cold]] void set_inverse_of(const EntryWeights& other) {
    for (std::size_t i = 0; i < numbers().size(); ++i) numbers()[i] = 1 / other.numbers()[i];
    weights_.least = 1 / other.weights_.largest;
    weights_.largest = 1 / other.weights_.least;
  }

  [[gnu::cold]] void apply() const {
    *metric_ = {};
    if (is_uneven()) metric_->set(weights_);
  }

 private:
  /// The largest is NaN if one is not finite.
  [[gnu::cold]] void find_range() {
    double least = infinity;
    double largest = 0;
    for (const double weight : numbers()) {
      least = std::min(least, weight);
      largest = std::isfinite(weight) && weight > 0 ? max_or_nan(largest, weight) : not_a_number;
    }
    weights_.least = static_cast<double>(-space_.maximum_over_ranks(-least));
    weights_.largest = static_cast<double>(space_.maximum_over_ranks(largest));
  }

  Metric* metric_;
  VectorRef space_;
  Diagonal weights_;
};

}  // namespace opsplit::detail
