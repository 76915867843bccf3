#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>

#include "opsplit/detail/graph/operator_entries.hpp"
#include "opsplit/detail/numerics/matrix_columns.hpp"

// The moduli of a vector's entries, and their products with those of an operator.

namespace opsplit::detail {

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

/// Raises the number at(i) of each entry of a cone to the root mean square of all of that cone's.
inline void spread_over_cones(const OperatorNode& B, Index size, FunctionRef<double&(Index)> at) {
  for (const OnVariable& part : size > 0 ? B.parts() : std::span<const OnVariable>())
    spread_over_cones(*part.node, part.size(), [&](Index i) -> double& { return at(part.first + i); });
  for (Index first = 0, count = B.cone_size(size); count > 1 && first < size; first += count) {
    const auto usual =
        static_cast<double>(euclidean_norm(count, [&](Index i) { return at(first + i); }) / std::sqrt(count));
    for (Index i = first; i < first + count; ++i) at(i) = std::max(at(i), usual);
  }
}

/// Products of the moduli of an operator's entries with weights w: |K| w, or |K*| w.
///
/// An operator that lists no entries is probed. With random z of mean 0 and variance 1, the mean of |K (z w)|^2 in a
/// row is the sum of its squared terms, and the root of that stands for their sum too.
class ModuliProducts {
 public:
  using Weight = FunctionRef<double(std::size_t)>;
  using Add = FunctionRef<void(std::size_t, double)>;

  /// Unless it is `by_entries`, the operator's norm is its one entry. With a `form`, the matrix is that part's on x.
  OPSPLIT_COLD ModuliProducts(const AffineMap& K, bool by_entries, const Row* form = nullptr)
      : K_(K),
        form_(form),
        by_entries_(by_entries),
        rows_(by_entries ? total_entries(K.range) : 1),
        cols_(by_entries ? total_entries(K.domain) : 1),
        weights_(K.entries->weights),
        sums_(K.entries->sums) {
    if (!is_diagonal() && weights_.empty()) weights_ = sums_ = List<double>(std::max(rows_, cols_));
    if (!is_probed()) return;
    reals_ = List<double>(2 * weights_.size());
    vectors_.add_zeros({K.domain, K.range});
    image_.follow(K(VectorExpr(forward_, vectors_.blocks()[0])));
    preimage_.follow(K.adjoint(VectorExpr(adjoint_, vectors_.blocks()[1])));
    forward_.compile();
    adjoint_.compile();
  }

  bool is_probed() const { return by_entries_ && !K_.is_identity() && !K_.entries->are_known(); }

  /// visit(row, column), unless it `is_probed`.
  void for_each_entry(FunctionRef<void(std::size_t, std::size_t)> visit) const {
    visit_entries(
        [this](EntrySink& sink) { return list(sink); },
        [&](const MatrixEntry& a) { visit(static_cast<std::size_t>(a.row), static_cast<std::size_t>(a.col)); });
  }

  /// add(k, the sum of the terms of entry k), or the root of the sum of their `squares`, wherever that is not zero. The
  /// sums of a column are those over all ranks that hold its rows.
  [[gnu::noinline]] void multiply(bool is_adjoint, Weight weight, Add add, bool squares = false) {
    const std::size_t count = is_adjoint ? rows_ : cols_;
    if (is_diagonal()) {
      for (std::size_t k = 0; k < count; ++k) add(k, (by_entries_ ? 1 : K_.norm.bound) * weight(k));
      return;
    }
    Communicator* const ranks = is_adjoint ? K_.range.communicator() : nullptr;
    double largest = 0;  // divided out, to stay within range
    for (std::size_t k = 0; k < count; ++k) largest = std::max(largest, weights_[k] = weight(k));
    largest = static_cast<double>(maximum_over(ranks, largest));
    if (largest == 0) return;
    for (std::size_t k = 0; k < count; ++k) weights_[k] /= largest;
    std::ranges::fill(sums_, 0.0);
    is_probed() ? probe(is_adjoint) : squares ? add_listed<true>(is_adjoint) : add_listed<false>(is_adjoint);
    if (ranks != nullptr) ranks->combine_array({sums_.begin(), cols_}, false);
    for (std::size_t k = 0; k < (is_adjoint ? cols_ : rows_); ++k)
      if (sums_[k] > 0) add(k, largest * (squares || is_probed() ? std::sqrt(sums_[k]) : sums_[k]));
  }

 private:
  bool is_diagonal() const { return !by_entries_ || (K_.is_identity() && form_ == nullptr); }
  bool list(EntrySink& sink) const { return form_ != nullptr ? list_slopes(*form_, sink) : K_.entries->list(sink); }

  template <bool Squares>
  [[gnu::flatten]] void add_listed(bool is_adjoint) {
    const auto term = [](const auto& product) {
      return Squares ? product * product : larger(product, std::remove_cvref_t<decltype(product)>{} - product);
    };
    const auto take = [&](std::span<const MatrixEntry> entries) {
      for (const MatrixEntry& a : entries)
        sums_.begin()[a.row] += std::pow(a.modulus() * weights_.begin()[a.col], Squares ? 2 : 1);
    };
    const auto take_stored = [&](const StoredEntries& given) {
      const StoredEntries M = given;
      const double* const w = weights_.begin() + M.first_col;
      double* const sums = sums_.begin() + M.first_row;
      for (Index line = 0; line < M.lines; ++line) {
        std::tuple<SimdPack<double, true>, SimdPack<double, false>> totals{};
        const double factor = M.factor * (M.has_rows ? 1 : w[line]);
        const auto visit = [&]<class L>(L entries, Index i) {
          if (M.has_rows)
            std::get<L>(totals) = std::get<L>(totals) + term(entries * L::all(factor) * L::load(w + i));
          else
            (L::load(sums + i) + term(entries * L::all(factor))).store(sums + i);
        };
        if (factor != 0) for_each_in_line(M, line, visit);
        if (M.has_rows) sums[line] += std::get<0>(totals).sum() + std::get<1>(totals).value;
      }
    };
    EntrySink sink(take, take_stored);
    sink.is_adjoint = is_adjoint;
    list(sink);
    sink.flush();
  }

  [[gnu::cold]] void probe(bool is_adjoint) {
    const VectorRef from = vectors_.blocks()[is_adjoint ? 1 : 0];
    const List<double>& result = (is_adjoint ? preimage_ : image_).entries;
    FixedNoise noise;
    for (int probe = 0; probe < probes; ++probe) {
      const double* weights = weights_.begin();
      from.for_each_factor([&](VectorRef factor) {
        const auto [data, size] = factor.entries();
        const Index width = factor.type->reals_per_entry;
        for (Index k = 0; k < size * width; ++k) reals_.begin()[k] = noise() * weights[k / width];
        factor.type->kernels->from_doubles(reals_.begin(), data, size * width);
        weights += size;
      });
      (is_adjoint ? adjoint_ : forward_).evaluate();
      for (std::size_t k = 0; k < result.size(); ++k) sums_[k] += result[k] * result[k] / (probes * noise_variance);
    }
  }

  /// With four, fewer than one entry in a thousand is underestimated tenfold.
  static constexpr int probes = 4;
  static constexpr double noise_variance = 1.0 / 3;

  const AffineMap& K_;
  const Row* form_;
  bool by_entries_;
  std::size_t rows_, cols_;
  List<double>&weights_, &sums_;
  List<double> reals_;
  Storage vectors_;
  Moduli image_, preimage_;
  Plan forward_, adjoint_;
};

}  // namespace opsplit::detail
