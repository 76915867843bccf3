#pragma once

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "opsplit/detail/linear/symbol.hpp"
#include "opsplit/linear/spectrum.hpp"

// Between the symbol of an operator L and the eigenvalues of L* L.

namespace opsplit::detail {

/// Whether the cosine or Fourier transform diagonalises L* L: L takes one array, and each array that it gives is made
/// of one kind of modes.
OPSPLIT_COLD inline bool has_spectrum(const Symbol& symbol) {
  constexpr AxisFactor::Basis sine = AxisFactor::Basis::sine;
  bool has = symbol.cols == 1;
  for (const Symbol::Term& term : symbol.terms)
    for (const Symbol::Term& other : symbol.terms)
      for (std::size_t a = 0; a < term.axes.size(); ++a)
        has = has && term.axes[a].in != sine &&
              (term.row != other.row || (term.axes[a].out == sine) == (other.axes[a].out == sine));
  return has;
}

/// What some differences along an axis multiply each of its modes by.
inline Filter::Gains gains_along(const Grid& grid, std::size_t axis, const AxisFactor& differences) {
  const Index length = grid.shape[axis];
  const bool is_periodic = grid.boundary == Boundary::periodic;
  Filter::Gains gains;
  for (Index k = 0; k < length; ++k) {
    const Index frequency = !is_periodic ? k : 2 * k <= length ? 2 * k : 2 * (k - length);
    const double half = std::numbers::pi / 2 * static_cast<double>(frequency) / static_cast<double>(length);
    const double sine = std::sin(half);
    const std::complex<double> forward = is_periodic ? std::complex(-2 * sine * sine, std::sin(2 * half)) : -2 * sine;
    std::complex<double> gain = 1;
    for (int i = 0; i < differences.order(); ++i) gain *= i < differences.forward ? forward : -std::conj(forward);
    gains.push_back(gain);
  }
  return gains;
}

/// The values of one term, on one line along the first axis at a time.
class TermValues {
 public:
  TermValues(const Grid& grid, const Symbol::Term& term) : factor_(term.factor) {
    for (std::size_t a = 0; a < grid.shape.size(); ++a) axes_.push_back(gains_along(grid, a, term.axes[a]));
    for (const Filter& filter : term.filters) filters_.push_back(filter());
  }

  void add_line(std::size_t number, Filter::Gains& sums) const {
    std::complex<double> across = factor_;
    for (std::size_t a = 1, rest = number; a < axes_.size(); rest /= axes_[a++].size())
      across *= axes_[a][rest % axes_[a].size()];
    for (std::size_t k = 0; k < sums.size(); ++k) {
      std::complex<double> value = across * axes_[0][k];
      for (const Filter::Gains& gains : filters_) value *= gains[number * sums.size() + k];
      sums[k] += value;
    }
  }

 private:
  double factor_;
  std::vector<Filter::Gains> axes_, filters_;
};

/// Adds the eigenvalues of L* L for one channel, if `has_spectrum`.
inline void add_eigenvalues(const Symbol& symbol, double* eigenvalues) {
  const auto sites = static_cast<std::size_t>(symbol.grid.size() / symbol.grid.channels);
  Filter::Gains line(static_cast<std::size_t>(symbol.grid.shape.front()));
  for (std::size_t row = 0; row < symbol.rows; ++row) {
    std::vector<TermValues> terms;
    for (const Symbol::Term& term : symbol.terms)
      if (term.row == row) terms.emplace_back(symbol.grid, term);
    for (std::size_t number = 0; number < sites / line.size(); ++number) {
      std::ranges::fill(line, 0);
      for (const TermValues& term : terms) term.add_line(number, line);
      for (double* sum = eigenvalues + number * line.size(); const std::complex<double>& value : line)
        *sum++ += value.real() * value.real() + value.imag() * value.imag();
    }
  }
}

/// The `normal_spectrum` of an operator on this grid that may have a symbol.
inline std::optional<Spectrum> spectrum_of(const Grid& grid, const std::optional<Symbol>& symbol) {
  if (!symbol || !has_spectrum(*symbol)) return std::nullopt;
  Spectrum spectrum{grid.boundary == Boundary::periodic ? Spectrum::Basis::fourier : Spectrum::Basis::cosine, grid,
                    Eigen::ArrayXd::Zero(grid.size() / grid.channels)};
  add_eigenvalues(*symbol, spectrum.eigenvalues.data());
  return spectrum;
}

/// The symbol of an operator that declares only its spectrum, on vectors of this size.
inline Symbol symbol_of(Spectrum spectrum, Index size) {
  bool is_valid = spectrum.grid.size() == size && spectrum.eigenvalues.size() * spectrum.grid.channels == size;
  Filter::Gains moduli;
  for (const double eigenvalue : spectrum.eigenvalues) {
    is_valid = is_valid && eigenvalue >= 0 && eigenvalue < infinity;
    moduli.emplace_back(std::sqrt(eigenvalue));
  }
  require(is_valid,
          "a spectrum needs a grid of the size of x, and a finite eigenvalue >= 0 for each site of one channel");
  spectrum.grid.boundary = spectrum.basis == Spectrum::Basis::fourier ? Boundary::periodic : Boundary::neumann;
  return Symbol::of(spectrum.grid, {[kept = std::move(moduli)] { return kept; }}, false);
}

}  // namespace opsplit::detail
