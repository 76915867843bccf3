#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "opsplit/detail/support/linkage.hpp"
#include "opsplit/linear/grid.hpp"

// The symbol of an operator on a grid is the small matrix by which it multiplies each frequency. Symbols add and
// multiply as their operators do.
//
// With periodic ends the modes are Fourier's. With mirrored ends the forward difference D along an axis takes cosines
// to sines, and the backward difference -D* takes them back, so a product has a symbol only if they alternate.

namespace opsplit::detail {

/// A product of differences along one axis, at unit spacing.
struct AxisFactor {
  enum class Basis : std::uint8_t { any, cosine, sine };

  int order() const { return forward + backward; }
  bool can_follow(const AxisFactor& other) const {
    return in == Basis::any || other.out == Basis::any || in == other.out;
  }

  friend AxisFactor operator*(const AxisFactor& after, const AxisFactor& before) {
    return {before.forward + after.forward, before.backward + after.backward,
            before.in != Basis::any ? before.in : after.in, after.out != Basis::any ? after.out : before.out};
  }
  friend bool operator==(const AxisFactor&, const AxisFactor&) = default;

  int forward = 0, backward = 0;
  Basis in = Basis::any, out = Basis::any;
};

/// A gain for each frequency, as a convolution has. Those of one channel are computed on request.
struct Filter {
  using Gains = std::vector<std::complex<double>>;

  Gains operator()() const {
    Gains all = gains();
    for (std::complex<double>& gain : all) gain = is_adjoint ? std::conj(gain) : gain;
    return all;
  }
  friend bool operator==(const Filter& a, const Filter& b) { return a() == b(); }

  std::function<Gains()> gains;
  bool is_adjoint = false;
};

struct Symbol {
  /// A summand of the entry at (row, col).
  struct Term {
    int order() const {
      int sum = 0;
      for (const AxisFactor& axis : axes) sum += axis.order();
      return sum;
    }

    /// Apart from the factor.
    bool is_like(const Term& other) const {
      return row == other.row && col == other.col && axes == other.axes && filters == other.filters;
    }

    std::size_t row = 0, col = 0;
    double factor = 1;
    std::vector<AxisFactor> axes{};
    std::vector<Filter> filters{};
  };

  static Symbol identity() { return {.terms = {Term{}}}; }

  /// With no terms yet. Its spacing belongs in their factors.
  static Symbol on(Grid grid, std::size_t rows, std::size_t cols) {
    grid.spacing.clear();
    return {std::move(grid), rows, cols};
  }

  /// `has_phase` unless only the moduli of the gains are known.
  static Symbol of(const Grid& grid, Filter filter, bool has_phase = true) {
    const auto basis = grid.boundary == Boundary::periodic ? AxisFactor::Basis::any : AxisFactor::Basis::cosine;
    Symbol symbol = on(grid, 1, 1);
    symbol.terms.push_back({0, 0, 1, {grid.shape.size(), {0, 0, basis, basis}}, {std::move(filter)}});
    symbol.has_phase = has_phase;
    return symbol;
  }

  /// Whether it is a multiple of the identity, which has no grid.
  bool is_scalar() const { return grid.shape.empty(); }
  double scalar() const { return terms.empty() ? 0 : terms.front().factor; }

  bool has_filter() const {
    return std::ranges::any_of(terms, [](const Term& term) { return !term.filters.empty(); });
  }

  OPSPLIT_COLD void add(Term term) {
    const auto like = std::ranges::find_if(terms, [&](const Term& other) { return other.is_like(term); });
    if (like != terms.end())
      like->factor += term.factor;
    else
      terms.push_back(std::move(term));
    std::erase_if(terms, [](const Term& each) { return each.factor == 0; });
  }

  Grid grid{};
  std::size_t rows = 1, cols = 1;  ///< In arrays on the grid.
  std::vector<Term> terms{};
  bool has_phase = true;  ///< Otherwise it tells only L* L, and so nothing may be added or follow it.
};

OPSPLIT_COLD inline Symbol operator*(double factor, Symbol symbol) {
  for (Symbol::Term& term : symbol.terms) term.factor *= factor;
  if (factor == 0) symbol.terms.clear();
  return symbol;
}

// The next three give nothing where the result has no symbol.

OPSPLIT_COLD inline std::optional<Symbol> sum_of_symbols(Symbol a, Symbol b) {
  if (a.is_scalar()) std::swap(a, b);
  if (!a.has_phase || !b.has_phase || (!b.is_scalar() && a.grid != b.grid)) return std::nullopt;
  for (std::size_t i = 0; b.is_scalar() && i < a.rows; ++i)
    a.add({i, i, b.scalar(), std::vector<AxisFactor>(a.grid.shape.size())});
  for (std::size_t i = 0; !b.is_scalar() && i < b.terms.size(); ++i) a.add(std::move(b.terms[i]));
  return a;
}

OPSPLIT_COLD inline std::optional<Symbol> product_of_symbols(const Symbol& outer, const Symbol& inner) {
  if (outer.is_scalar()) return outer.scalar() * inner;
  if (inner.is_scalar()) return inner.scalar() * outer;
  if (!inner.has_phase || outer.grid != inner.grid || outer.cols != inner.rows) return std::nullopt;
  Symbol product{outer.grid, outer.rows, inner.cols, {}, outer.has_phase};
  for (const Symbol::Term& last : outer.terms) {
    for (const Symbol::Term& first : inner.terms) {
      if (last.col != first.row) continue;
      Symbol::Term both{last.row, first.col, last.factor * first.factor, {}, first.filters};
      both.filters.insert(both.filters.end(), last.filters.begin(), last.filters.end());
      for (std::size_t a = 0; a < first.axes.size(); ++a) {
        if (!last.axes[a].can_follow(first.axes[a])) return std::nullopt;
        both.axes.push_back(last.axes[a] * first.axes[a]);
      }
      product.add(std::move(both));
    }
  }
  return product;
}

OPSPLIT_COLD inline std::optional<Symbol> adjoint_of_symbol(Symbol symbol) {
  if (!symbol.has_phase) return std::nullopt;
  std::swap(symbol.rows, symbol.cols);
  for (Symbol::Term& term : symbol.terms) {
    std::swap(term.row, term.col);
    if (term.order() % 2 != 0) term.factor = -term.factor;
    for (AxisFactor& axis : term.axes) axis = {axis.backward, axis.forward, axis.out, axis.in};
    for (Filter& filter : term.filters) filter.is_adjoint = !filter.is_adjoint;
  }
  return symbol;
}

/// The c with a = c b to within rounding, if there is one.
OPSPLIT_COLD inline std::optional<double> ratio_of_symbols(const Symbol& a, const Symbol& b) {
  if (a.terms.empty()) return 0;
  if (a.grid != b.grid || a.terms.size() != b.terms.size()) return std::nullopt;
  double ratio = 0;
  for (const Symbol::Term& term : a.terms) {
    const auto like = std::ranges::find_if(b.terms, [&](const Symbol::Term& other) { return other.is_like(term); });
    if (like == b.terms.end()) return std::nullopt;
    const double own = term.factor / like->factor;
    if (ratio == 0) ratio = own;
    if (std::abs(own - ratio) > 8 * std::numeric_limits<double>::epsilon() * std::abs(ratio)) return std::nullopt;
  }
  return ratio;
}

}  // namespace opsplit::detail
