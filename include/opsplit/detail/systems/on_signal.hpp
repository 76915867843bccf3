// The normal equations on a signal with mirrored ends, with no transform. Each N* N has to be a multiple of 1, T or
// T^2, where T = D* D, and there may be one pair of rows, of a first and a second order. With R for the sum of the
// other rows, and a T and b T^2 for what the pair weighs x with, eliminating y leaves R + a b T^2 / (a + b T). Times
// its denominator that is a band.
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

#include "opsplit/detail/numerics/polynomial_band.hpp"
#include "opsplit/detail/systems/by_bands.hpp"

namespace opsplit::detail {

/// The rows of such a model. Those of a field count as what they weigh x with.
struct SignalRows {
  /// factor T^power
  struct Monomial {
    double factor = 0;
    std::size_t power = 0;
  };

  /// False if the model is of another kind, or may become one.
  OPSPLIT_COLD bool read(GridForm& form) {
    constexpr Index shortest = 8;
    length = std::ranges::max(form.grid.shape);
    const std::size_t splits = form.images.size() + form.fields.size() - 1;
    if (length < shortest || length != form.sites() || splits > 1 || splits != form.pairs.size() ||
        form.model.may_change())
      return false;
    // A second image takes T^-1. Only a transform can raise those eigenvalues that are below rounding.
    const double least_of_t = std::pow(std::numbers::pi / static_cast<double>(length), 2);
    if (form.images.size() > 1 && least_of_t < form.model.graph.epsilon) return false;

    bool holds_x = false;
    for (std::size_t i = 0; i < form.rows.size(); ++i) {
      if (!add(form.rows[i], form.rival_of(i) != i)) return false;
      holds_x = holds_x || (form.rival_of(i) == i && rows[i].power == 0);
      form.rows[i].spread = std::pow(4 / least_of_t, rows[i].power);
    }
    if (splits == 0) return holds_x;
    first = form.pairs[0].first;
    second = form.pairs[0].second;
    if (!form.fields.empty()) return holds_x && read_field(form.fields[0]);
    if (form.rows[first].c[0] == 0) std::swap(first, second);
    const List<double>& c = form.rows[first].c;
    return holds_x && c[0] == -c[1] && form.rows[second].c[0] == 0 && rows[first].power * rows[second].power == 2;
  }

  Index length = 0;
  std::vector<Monomial> rows;
  std::size_t first = 0, second = 0;  ///< The pair, if there is one: the row of x - y, and that of y.

 private:
  /// A row outside the pair has to be on x alone.
  bool add(const GridForm::GridRow& row, bool is_paired) {
    Monomial& monomial = rows.emplace_back();
    const std::vector<Symbol::Term>& terms = row.symbol.terms;
    if (row.fit == GridForm::Fit::measured || terms.size() != 1 || row.symbol.has_filter()) return false;
    monomial = {terms[0].factor * terms[0].factor, static_cast<std::size_t>(terms[0].order())};
    return monomial.power <= 2 && (is_paired || row.c.size() == 1 || row.c[1] == 0);
  }

  bool read_field(const GridForm::Field& field) {
    const double outer = std::ranges::max(field.outer);
    rows[field.plain] = {outer, 1};
    rows[field.differences] = {outer * std::ranges::max(field.inner) / (field.c * field.c), 2};
    return field.is_banded;
  }
};

/// It computes in double.
template <std::floating_point Real>
class OnSignal final : public SystemOnGrid {
 public:
  OnSignal(const NormalEquations& equations, GridForm& its_form, SignalRows signal)
      : SystemOnGrid(equations, its_form),
        signal_(std::move(signal)),
        has_y_(form.images.size() > 1),
        x_(static_cast<std::size_t>(signal_.length)),
        y_(has_y_ ? x_.size() : 0),
        of_x_(x_.size()),
        of_y_(y_.size()) {
    if (!form.fields.empty()) band_ = &equations.owner.make<BandedElimination<Real>>(*this, form.fields[0]);
  }

  std::string_view name() const override { return "bands"; }

  void factorize() override {
    read_weights();
    std::array<double, 3> r{};
    for (std::size_t i = 0; i < signal_.rows.size(); ++i) {
      const auto [factor, power] = signal_.rows[i];
      if (form.rival_of(i) != i)
        (power == 1 ? a_ : b_) = weights[i] * factor;
      else
        r[power] += weights[i] * factor;
    }
    // A pivot that rounding cannot cancel.
    r[0] = std::max({r[0], 0x1p-44 * (r[1] + r[2] + b_), r[0] + r[1] + r[2] + b_ > 0 ? 0.0 : 1.0});
    of_x_.factorize({a_ * r[0], a_ * r[1] + b_ * r[0], a_ * (r[2] + b_) + b_ * r[1], b_ * r[2]});
    of_y_.factorize({a_, b_});
    if (band_ != nullptr) band_->factorize();
  }

  OPSPLIT_COLD void record_solve(Plan& plan, const double& accuracy) override {
    if (band_ != nullptr) band_->record_elimination(plan);
    LinearSystem::record_solve(plan, accuracy);
    if (band_ != nullptr) band_->record_substitution(plan);
  }

 private:
  bool solve(double /*accuracy*/) override {
    const auto channel = [&](std::size_t image, Index start) {
      return std::span(entries<Real>(form.images[image]) + start, x_.size());
    };
    for (Index start = 0; start < form.grid.size(); start += signal_.length)
      solve_channel(channel(0, start), has_y_ ? channel(1, start) : std::span<Real>());
    return true;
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

  SignalRows signal_;
  BandedElimination<Real>* band_ = nullptr;
  bool has_y_;  ///< A second image, as opposed to a field.
  double a_ = 1, b_ = 0;
  std::vector<double> x_, y_;
  PolynomialBand<3> of_x_;
  PolynomialBand<1> of_y_;
};

}  // namespace opsplit::detail
