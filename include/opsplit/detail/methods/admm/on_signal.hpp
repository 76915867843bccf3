// ADMM's linear step on a signal, with no transform. It needs each N* N to be a multiple of 1, T or T^2, where T = D*
// D, and at most one parallel sum, of a first and a second order. With R for the sum of the other rows, and a T and b
// T^2 for what the sides weigh x with, eliminating y leaves R + a b T^2 / (a + b T). Times its denominator that is a
// band.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <numbers>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "opsplit/detail/methods/admm/by_bands.hpp"
#include "opsplit/detail/numerics/polynomial_band.hpp"

namespace opsplit::detail {

/// factor T^power
struct Monomial {
  /// False unless these eigenvalues, in the cosine basis, are those of one. None at all stand for the identity.
  bool fit(std::span<const double> eigenvalues) {
    if (eigenvalues.empty()) return true;
    const auto of_t = [n = static_cast<double>(eigenvalues.size())](std::size_t k) {
      const double root = 2 * std::sin(std::numbers::pi / 2 * static_cast<double>(k) / n);
      return root * root;
    };
    power = eigenvalues[2] / eigenvalues[1] < 1.5 * of_t(2) / of_t(1) ? 1 : 2;
    const auto unscaled = [&](std::size_t k) { return power == 1 ? of_t(k) : of_t(k) * of_t(k); };
    factor = eigenvalues[1] / unscaled(1);
    for (std::size_t k = 0; k < eigenvalues.size(); ++k)
      if (!(std::abs(eigenvalues[k] - factor * unscaled(k)) <= 0x1p-46 * eigenvalues[k])) return false;
    return factor > 0;
  }

  double factor = 1;
  std::size_t power = 0;
};

/// The rows of such a problem. The sides of a banded term count as what they weigh x with.
struct SignalRows {
  /// From `Spectra` in the cosine basis. False if the problem is of another kind, or may become one.
  bool read(const NormalEquations& equations, const auto& spectra) {
    constexpr Index shortest = 8;
    const ProblemGraph& graph = equations.graph;
    length = std::ranges::max(spectra.grid.shape);
    if (length < shortest || length * spectra.grid.channels != spectra.grid.size() ||
        graph.rows.size() > graph.terms.size() + 1 || spectra.symmetrized || operators_may_change(equations))
      return false;
    // A y on x itself takes T^-1. Only a transform can raise those eigenvalues that are below rounding.
    const double least_of_t = std::pow(std::numbers::pi / static_cast<double>(length), 2);
    if (graph.has_parallel_sum() && spectra.banded.empty() && least_of_t < graph.epsilon) return false;
    bool holds_x = false;
    for (std::size_t i = 0; i < equations.rows.size(); ++i) {
      const auto& eigenvalues = spectra.rows[i];
      if (!rows.emplace_back().fit({eigenvalues.data(), static_cast<std::size_t>(eigenvalues.size())})) return false;
      const Row::Kind kind = equations.rows[i]->kind;
      if (kind == Row::Kind::first) first = i;
      holds_x = holds_x || (kind != Row::Kind::first && kind != Row::Kind::second && rows[i].power == 0);
    }
    if (!spectra.banded.empty()) read_banded(spectra.banded.front());
    return holds_x && (!graph.has_parallel_sum() || rows[first].power * rows[first + 1].power == 2);
  }

  void read_banded(const BandedTerm& term) {
    const Grid& grid = term.outer.grid;
    const auto axis = static_cast<std::size_t>(std::ranges::max_element(grid.shape) - grid.shape.begin());
    const double spacing = grid.spacing.empty() ? 1 : grid.spacing[axis];
    const double outer = std::pow(term.outer.factor / spacing, 2);
    rows[term.plain_row] = {outer, 1};
    rows[term.differences_row] = {outer * std::pow(term.inner.factor / spacing, 2), 2};
  }

  Index length = 0;
  std::vector<Monomial> rows;
  std::size_t first = 0;  ///< The first row of the parallel sum, if there is one.
};

/// It computes in double.
template <std::floating_point Real>
class OnSignal final : public LinearSolver {
 public:
  OnSignal(const NormalEquations& equations, SignalRows signal, std::vector<BandedTerm> banded)
      : equations_(equations),
        signal_(std::move(signal)),
        banded_(std::move(banded)),
        has_y_(equations.graph.has_parallel_sum() && banded_.empty()),
        x_(static_cast<std::size_t>(signal_.length)),
        y_(has_y_ ? x_.size() : 0),
        of_x_(x_.size()),
        of_y_(y_.size()) {
    if (!banded_.empty()) band_ = &equations.owner.make<BandedElimination<Real>>(equations, banded_.front());
  }

  std::string_view name() const override { return "bands"; }
  bool is_direct() const override { return true; }

  double first_penalty(std::size_t row) const override {
    if (!is_side(row) || signal_.rows[row].power == 1) return Tuning::admm_first_penalty;
    return has_y_ ? Tuning::admm_first_stiff_penalty : Tuning::admm_first_band_penalty;
  }

  void factorize() override {
    std::array<double, 3> r{};
    for (std::size_t i = 0; i < signal_.rows.size(); ++i) {
      const auto [factor, power] = signal_.rows[i];
      if (is_side(i))
        (power == 1 ? a_ : b_) = equations_.weights[i] * factor;
      else
        r[power] += equations_.weights[i] * factor;
    }
    // A pivot that rounding cannot cancel.
    r[0] = std::max({r[0], 0x1p-44 * (r[1] + r[2] + b_), r[0] + r[1] + r[2] + b_ > 0 ? 0.0 : 1.0});
    of_x_.factorize({a_ * r[0], a_ * r[1] + b_ * r[0], a_ * (r[2] + b_) + b_ * r[1], b_ * r[2]});
    of_y_.factorize({a_, b_});
    if (band_ != nullptr) band_->factorize(banded_.front());
  }

  OPSPLIT_COLD void record(Plan& plan, const double& accuracy) override {
    if (band_ != nullptr) band_->record_elimination(plan);
    LinearSolver::record(plan, accuracy);
    if (band_ != nullptr) band_->record_substitution(plan);
  }

  bool solve(double /*accuracy*/) override {
    const std::span<Real> g = equations_.entries<Real>(0);
    for (std::size_t start = 0; start < g.size(); start += x_.size())
      solve_channel(g.subspan(start, x_.size()),
                    has_y_ ? equations_.entries<Real>(1).subspan(start, x_.size()) : std::span<Real>());
    return true;
  }

 private:
  bool is_side(std::size_t row) const {
    return equations_.graph.has_parallel_sum() && (row == signal_.first || row == signal_.first + 1);
  }

  /// With S T for the first side, x has the right-hand side (a + b T) g + S h, and y = (a + b T)^-1 (S x + T^-1 h).
  void solve_channel(std::span<Real> g, std::span<Real> h) {
    const bool is_lower = signal_.rows[signal_.first].power == 1;
    const auto add_first_side = [&](auto from, std::span<double> sum) {
      add_linear_in_t(is_lower ? a_ : 0, is_lower ? 0 : b_, from, sum);
    };
    std::ranges::fill(x_, 0);
    add_linear_in_t(a_, b_, g, x_);
    add_first_side(h, x_);
    of_x_.solve(x_);
    for (std::size_t i = 0; i < g.size(); ++i) g[i] = static_cast<Real>(x_[i]);
    if (!has_y_) return;

    integrate_twice(h, y_);
    add_first_side(std::span(x_), y_);
    of_y_.solve(y_);
    double mean = 0;  // a constant is free, and must not pile up
    for (const double entry : y_) mean += entry;
    mean /= static_cast<double>(y_.size());
    for (std::size_t i = 0; i < h.size(); ++i) h[i] = static_cast<Real>(y_[i] - mean);
  }

  const NormalEquations& equations_;
  SignalRows signal_;
  std::vector<BandedTerm> banded_;
  BandedElimination<Real>* band_ = nullptr;
  bool has_y_;  ///< One on x itself, which `band_` does not eliminate.
  double a_ = 1, b_ = 0;
  std::vector<double> x_, y_;
  PolynomialBand<3> of_x_;
  PolynomialBand<1> of_y_;
};

}  // namespace opsplit::detail
