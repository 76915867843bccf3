#pragma once

#include <array>
#include <cmath>

#include "opsplit/detail/numerics/factor_pattern.hpp"
#include "opsplit/detail/simd/simd_pack.hpp"

namespace opsplit::detail {

/// K = L D U* with no pivoting, and U = L if K is symmetric. That exists in every order if K has a definite symmetric
/// part once the signs of its last rows are changed, as a quasi-definite matrix has. It is found supernode
/// by supernode, each from those before it, and allocates only in `analyze`.
class SparseFactor {
 public:
  /// A symmetric matrix lists each pair of mirror images once. The first `positives` unknowns have positive pivots, and
  /// the others negative ones. The pattern is kept if the places are those of the last call. False if it is too large.
  [[gnu::cold]] bool analyze(std::size_t size, std::size_t positives, const SparseEntries& entries, bool is_symmetric,
                             Ordering ordering, double most_work) {
    const auto is_at = [](const SparseEntry& a, const Place& known) {
      return a.row == known.row && a.col == known.col;
    };
    if (size == pivots_.size() && positives == positives_ && is_symmetric == (upper_ == 0) &&
        std::ranges::equal(entries, places_, is_at))
      return true;
    pivots_.clear();
    if (!pattern_.analyze(size, entries, ordering, most_work)) return false;
    upper_ = is_symmetric ? 0 : pattern_.stored;
    values_.assign(pattern_.stored + upper_ + strip);  // a strip may reach past the last panel
    places_.clear();
    for (const SparseEntry& a : entries) {
      const std::size_t i = pattern_.position[a.row];
      const std::size_t j = pattern_.position[a.col];
      places_.push_back({a.row, a.col, i >= j ? pattern_.place_of(i, j) : upper_ + pattern_.place_of(j, i)});
    }
    for (List<double>* each : {&pivots_, &signs_, &magnitudes_, &x_}) each->assign(size, 1);
    for (std::size_t k = positives_ = positives; k < size; ++k) signs_[pattern_.position[k]] = -1;
    down_.assign(size);
    gathered_.assign(size);
    scaled_.assign(FactorPattern::widest * (FactorPattern::widest + band));
    return true;
  }

  double work() const { return (upper_ == 0 ? 1 : 2) * pattern_.work; }

  /// Of entries at the places that were analysed. A pivot is raised to `floor` times the moduli that were summed for
  /// it, since below their rounding it has no meaning. False if one is zero or not finite.
  bool factorize(const SparseEntries& entries, double floor) {
    has_raised_ = false;
    std::ranges::fill(values_, 0.0);
    std::ranges::fill(magnitudes_, 0.0);
    for (std::size_t k = 0; k < places_.size(); ++k) values_[places_[k].value] += entries[k].value;
    const FactorPattern::Update* update = pattern_.updates.begin();
    for (std::size_t s = 0; s < pattern_.nodes.size(); ++s) {
      const Supernode& node = pattern_.nodes[s];
      for (std::uint32_t i = 0; i < node.height; ++i) down_[pattern_.rows[node.rows + i]] = i;
      for (; update < pattern_.updates.begin() + pattern_.update_ends[s]; ++update) {
        const Supernode& source = pattern_.nodes[update->source];
        subtract(source, {0, source.width}, {update->begin, update->end}, node);
      }
      for (std::size_t j = 0; j < node.width; ++j) {
        const std::size_t done = j - j % band;
        if (j > 0)
          j == done ? subtract(node, {0, done}, {j, std::min(j + band, node.width)}, node)
                    : subtract(node, {done, j}, {j, j + 1}, node);
        if (!divide_by_pivot(node, j, floor)) return false;
      }
    }
    return true;
  }

  /// Whether the last factorisation had to raise a pivot.
  bool has_raised() const { return has_raised_; }

  /// x = K^-1 x.
  void solve(double* x) {
    for (std::size_t k = 0; k < x_.size(); ++k) x_[pattern_.position[k]] = x[k];
    for (const Supernode& node : pattern_.nodes) substitute<true>(node);
    for (std::size_t k = 0; k < x_.size(); ++k) x_[k] /= pivots_[k];
    for (std::size_t s = pattern_.nodes.size(); s-- > 0;) substitute<false>(pattern_.nodes[s]);
    for (std::size_t k = 0; k < x_.size(); ++k) x[k] = x_[pattern_.position[k]];
  }

 private:
  using Supernode = FactorPattern::Supernode;
  using Pack = SimdPack<double, true>;

  /// Twelve sums fill the registers: a strip of three by a band of four.
  static constexpr std::size_t lanes = Pack::width, strip = 3 * lanes, band = 4;

  struct Place {
    std::uint32_t row, col;
    std::size_t value;
  };

  struct Range {
    std::size_t begin, end;
  };

  /// Takes the `columns` of a source out of those of the target that its `rows` name.
  [[gnu::always_inline]] void subtract(const Supernode& source, Range columns, Range rows, const Supernode& target) {
    if ((columns.end - columns.begin) * (source.height - rows.begin) > 2 * strip) {
      subtract_in_registers(source, columns, rows, target);
      return;
    }
    const std::uint32_t* const names = pattern_.rows.begin() + source.rows;
    for (std::size_t j = rows.begin; j < rows.end; ++j) {
      double* const into = values_.begin() + target.values + (names[j] - target.first) * target.height;
      for (std::size_t k = columns.begin; k < columns.end; ++k) {
        const double* const from = values_.begin() + source.values + k * source.height;
        const double factor = pivots_[source.first + k] * from[upper_ + j];
        for (std::size_t i = j; i < source.height; ++i) into[down_[names[i]]] -= factor * from[i];
        for (std::size_t i = j; upper_ > 0 && i < source.height; ++i)
          into[upper_ + down_[names[i]]] -= pivots_[source.first + k] * from[j] * from[upper_ + i];
      }
    }
  }

  [[gnu::noinline]] void subtract_in_registers(const Supernode& source, Range columns, Range rows,
                                               const Supernode& target) {
    const std::uint32_t* const names = pattern_.rows.begin() + source.rows;
    const std::size_t depth = columns.end - columns.begin;
    const std::size_t height = source.height;
    const double* const d = pivots_.begin() + source.first + columns.begin;
    const double* const panel = values_.begin() + source.values + columns.begin * height;
    for (std::size_t side = 0, sides = upper_ == 0 ? 1 : 2; side < sides; ++side) {
      const double* const right = panel + (1 - side) * upper_;
      double* const to = values_.begin() + target.values + side * upper_;
      const auto column = [&](std::size_t j) { return to + (names[j] - target.first) * target.height; };
      for (std::size_t j = rows.begin; j < rows.end; ++j)
        for (std::size_t k = 0; k < depth; ++k) scaled_[(j - rows.begin) * depth + k] = d[k] * right[k * height + j];
      for (std::size_t i = rows.begin; i < height; i += strip)
        for (std::size_t j = rows.begin; j < std::min(rows.end, i + strip); j += band)
          subtract_block(product(panel + side * upper_ + i, height, &scaled_[(j - rows.begin) * depth], depth),
                         names + i, std::min(strip, height - i), {j, std::min(j + band, rows.end)}, column);
    }
  }

  using Block = std::array<std::array<Pack, 3>, band>;

  /// Of a strip of columns that are `stride` apart, with a band of contiguous ones.
  static Block product(const double* left, std::size_t stride, const double* right, std::size_t depth) {
    Block sums;
#pragma GCC unroll 4
    for (std::size_t j = 0; j < band; ++j) sums[j] = {};
    for (std::size_t k = 0; k < depth; ++k, left += stride) {
      const auto load = [&](std::size_t i) { return Pack{register_kept(Pack::load(left + i * lanes).value)}; };
      const std::array a{load(0), load(1), load(2)};
#pragma GCC unroll 4
      for (std::size_t j = 0; j < band; ++j) {
        const Pack b = Pack::all(right[j * depth + k]);
        sums[j] = {multiply_add(a[0], b, sums[j][0]), multiply_add(a[1], b, sums[j][1]),
                   multiply_add(a[2], b, sums[j][2])};
      }
    }
    return sums;
  }

  /// What falls above the diagonal is never read.
  void subtract_block(const Block& sums, const std::uint32_t* names, std::size_t count, Range columns,
                      const auto& column) const {
    const bool is_run = count == strip && down_[names[strip - 1]] - down_[names[0]] == strip - 1;
    for (std::size_t j = columns.begin; j < columns.end; ++j) {
      double* const into = column(j);
      std::array<double, strip> numbers;
      for (std::size_t k = 0; k < 3; ++k) {
        double* const at = is_run ? into + down_[names[0]] + k * lanes : &numbers[k * lanes];
        (is_run ? Pack::load(at) - sums[j - columns.begin][k] : sums[j - columns.begin][k]).store(at);
      }
      for (std::size_t i = 0; !is_run && i < count; ++i) into[down_[names[i]]] -= numbers[i];
    }
  }

  bool divide_by_pivot(const Supernode& node, std::size_t j, double floor) {
    double* const column = values_.begin() + node.values + j * node.height;
    const std::size_t k = node.first + j;
    const double size = std::max(std::abs(column[j]), floor * magnitudes_[k]);
    has_raised_ = has_raised_ || size > signs_[k] * column[j];
    const double inverse = 1 / (pivots_[k] = signs_[k] * size);
    for (std::size_t i = j + 1; i < node.height; ++i) {
      const double mirror = column[upper_ + i];
      column[i] *= inverse;
      column[upper_ + i] = mirror * inverse;
      magnitudes_[pattern_.rows[node.rows + i]] += std::abs(column[i] * mirror);
    }
    return size > 0 && size < infinity;
  }

  /// With L, or backwards with U*.
  template <bool Forward>
  [[gnu::always_inline]] void substitute(const Supernode& node) {
    if (node.width > 2 && node.height > 2 * lanes) return substitute_in_registers<Forward>(node);
    const std::uint32_t* const names = pattern_.rows.begin() + node.rows;
    double* const x = x_.begin();
    for (std::size_t step = 0; step < node.width; ++step) {
      const std::size_t j = Forward ? step : node.width - 1 - step;
      const double* const column = values_.begin() + node.values + (Forward ? 0 : upper_) + j * node.height;
      double value = x[node.first + j];
      for (std::size_t i = j + 1; i < node.height; ++i)
        Forward ? x[names[i]] -= column[i]* value : value -= column[i] * x[names[i]];
      x[node.first + j] = value;
    }
  }

  /// On a contiguous copy of the panel's entries of x.
  template <bool Forward>
  [[gnu::noinline]] void substitute_in_registers(const Supernode& node) {
    const std::uint32_t* const names = pattern_.rows.begin() + node.rows;
    double* const x = gathered_.begin();
    for (std::size_t i = 0; i < node.height; ++i) x[i] = x_[names[i]];
    for (std::size_t step = 0; step < node.width; ++step) {
      const std::size_t j = Forward ? step : node.width - 1 - step;
      const double* const column = values_.begin() + node.values + (Forward ? 0 : upper_) + j * node.height;
      double value = x[j];
      Pack sum{};
      std::size_t end = node.height;  // from the end, so that each column meets the registers of the last
      for (; end > j + lanes; end -= lanes) {
        const Pack entries = Pack::load(column + end - lanes);
        if (Forward) (Pack::load(x + end - lanes) - Pack::all(value) * entries).store(x + end - lanes);
        if (!Forward) sum = multiply_add(Pack::load(x + end - lanes), entries, sum);
      }
      for (std::size_t i = j + 1; i < end; ++i) Forward ? x[i] -= column[i]* value : value -= column[i] * x[i];
      if (!Forward) x[j] = value - sum.sum();
    }
    for (std::size_t i = 0; i < (Forward ? node.height : node.width); ++i) x_[names[i]] = x[i];
  }

  FactorPattern pattern_;
  List<Place> places_;
  List<double> values_;    ///< The panels of L,
  std::size_t upper_ = 0;  ///< and how much further on those of U are.
  std::size_t positives_ = 0;
  bool has_raised_ = false;
  List<double> pivots_, signs_, magnitudes_, x_, gathered_, scaled_;
  List<std::uint32_t> down_;  ///< The place of each row in the panel at hand.
};

}  // namespace opsplit::detail
