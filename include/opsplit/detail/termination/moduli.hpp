#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "opsplit/detail/graph/operator_entries.hpp"

// The moduli of a vector's entries, and their products with those of an operator.

namespace opsplit::detail {

/// Those of a product space are numbered factor by factor.
inline std::size_t total_entries(VectorRef space) {
  std::size_t count = 0;
  space.for_each_factor([&](VectorRef factor) { count += entry_count(factor); });
  return count;
}

/// Those of a vector's entries, or its norm as a single entry.
struct Moduli {
  double operator[](std::size_t i) const { return entries.empty() ? norm() : entries[i]; }

  /// Has x's plan fill the entries.
  OPSPLIT_COLD void follow(const VectorExpr& x) {
    if (x.is_zero()) return;
    entries = List<double>(total_entries(x.space()));
    const auto of_tile = [to = entries.begin(), type = x.space().type](const RawTile& tile) {
      type->kernels->moduli(tile.data, to + tile.first, tile.size, type->reals_per_entry);
      return Accumulator{0};
    };
    const auto of_factors = [first = entries.begin(), type = x.space().type](const void* whole) {
      double* to = first;
      type->for_each_factor(whole, [&](VectorRef factor) {
        const auto [data, size] = factor.entries();
        factor.type->kernels->moduli(data, std::exchange(to, to + size), size, factor.type->reals_per_entry);
      });
      return Accumulator{0};
    };
    x.space().is_tileable() ? reduce_tiles(x, {}, Fold::sum, of_tile) : reduce_whole(x, of_factors);
  }

  List<double> entries;
  Coefficient norm;
};

/// The product |K| w, or |K*| w if `IsAdjoint`. weight(k) is an entry of w, and add(k, term) takes a term of the
/// result.
template <bool IsAdjoint, class Weight, class Add>
struct Product {
  static constexpr bool is_adjoint = IsAdjoint;

  void visit(std::size_t i, std::size_t j, double a) const {
    IsAdjoint ? add(j, a * weight(i)) : add(i, a * weight(j));
  }

  Weight weight;
  Add add;
};

template <class Weight, class Add>
Product<false, Weight, Add> to_rows(Weight weight, Add add) {
  return {weight, add};
}

template <class Weight, class Add>
Product<true, Weight, Add> to_columns(Weight weight, Add add) {
  return {weight, add};
}

/// Such products for an operator that lists no entries. With random z of mean 0 and variance 1, the mean of
/// |K (z w)|^2 in a row is the sum of its squared terms. The root of that is given as the row's only term.
class RandomProducts {
 public:
  OPSPLIT_COLD explicit RandomProducts(const AffineMap& K)
      : weights_(std::max(total_entries(K.domain), total_entries(K.range))),
        sums_(weights_),
        reals_(2 * weights_.size()) {
    vectors_.add_zeros({K.domain, K.range});
    image_.follow(K(VectorExpr(forward_, vectors_.blocks()[0])));
    preimage_.follow(K.adjoint(VectorExpr(adjoint_, vectors_.blocks()[1])));
    forward_.compile();
    adjoint_.compile();
  }

  [[gnu::cold]] void multiply(bool is_adjoint, FunctionRef<double(std::size_t)> weight,
                              FunctionRef<void(std::size_t, double)> add) {
    const VectorRef from = vectors_.blocks()[is_adjoint ? 1 : 0];
    const List<double>& result = (is_adjoint ? preimage_ : image_).entries;
    const std::size_t count = total_entries(from);
    double largest = 0;  // divided out, to stay within the range of float
    for (std::size_t k = 0; k < count; ++k) largest = std::max(largest, weights_[k] = weight(k));
    if (largest == 0) return;

    std::ranges::fill(sums_, 0.0);
    FixedNoise noise;
    for (int probe = 0; probe < probes; ++probe) {
      const double* weights = weights_.begin();
      from.for_each_factor([&](VectorRef factor) {
        const auto [data, size] = factor.entries();
        const Index width = factor.type->reals_per_entry;
        for (Index k = 0; k < size * width; ++k) reals_.begin()[k] = noise() * weights[k / width] / largest;
        factor.type->kernels->from_doubles(reals_.begin(), data, size * width);
        weights += size;
      });
      (is_adjoint ? adjoint_ : forward_).evaluate();
      for (std::size_t k = 0; k < result.size(); ++k) sums_[k] += result[k] * result[k];
    }
    for (std::size_t k = 0; k < result.size(); ++k)
      if (sums_[k] > 0) add(k, largest * std::sqrt(sums_[k] / (probes * noise_variance)));
  }

 private:
  /// With four, fewer than one entry in a thousand is underestimated tenfold.
  static constexpr int probes = 4;
  static constexpr double noise_variance = 1.0 / 3;

  List<double> weights_, sums_, reals_;
  Storage vectors_;
  Moduli image_, preimage_;
  Plan forward_, adjoint_;
};

}  // namespace opsplit::detail
