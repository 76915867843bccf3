// The normal equations of a `GridForm`. At each frequency those of its images are a small matrix, the sum over the rows
// of weight eigenvalue c c^T. Its fields go by bands, or by Gauss-Seidel.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <complex>
#include <concepts>
#include <cstddef>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/detail/systems/by_gauss_seidel.hpp"
#include "opsplit/detail/systems/measured_bound.hpp"
#include "opsplit/detail/systems/on_signal.hpp"

namespace opsplit::detail {

/// `Scalar` is the type of the entries.
template <class Scalar, bool IsPeriodic>
class ByTransform final : public SystemOnGrid {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Wave = std::conditional_t<IsPeriodic, std::complex<Real>, Scalar>;
  using Transform = std::conditional_t<IsPeriodic, FourierTransform<Real>, CosineTransform<Scalar>>;
  using Factors = Eigen::ArrayX<Real>;

 public:
  ByTransform(const NormalEquations& equations, GridForm& its_form)
      : SystemOnGrid(equations, its_form),
        transform_(form.grid),
        sum_over_axes_(form.grid),
        count_(form.images.size()),
        factors_(count_ * (count_ + 1) / 2, Factors(form.sites())),
        waves_(count_),
        copies_(in_place ? 0 : count_, Eigen::ArrayX<Wave>(in_place ? 0 : form.grid.size())) {
    if (!std::ranges::all_of(form.fields, &GridForm::Field::is_banded)) gauss_seidel_.emplace(*this);
    for (std::size_t i = 0; !gauss_seidel_ && i < form.fields.size(); ++i)
      bands_.push_back(&equations.owner.make<BandedElimination<Scalar>>(*this, form.fields[i]));
    read_eigenvalues();
  }

  std::string_view name() const override {
    if (gauss_seidel_) return IsPeriodic ? "Fourier and Hartley transforms" : "cosine and sine transforms";
    if (!bands_.empty()) return IsPeriodic ? "Fourier transform and bands" : "cosine transform and bands";
    return IsPeriodic ? "Fourier transform" : "cosine transform";
  }

  void read_data() override {
    if (std::exchange(is_fresh_, false) || !form.model.may_change()) return;
    form.read_again();
    read_eigenvalues();
  }

  void factorize() override {
    read_weights();
    for (Factors& factor : factors_) factor.setZero();
    for (std::size_t i = 0; i < bands_.size(); ++i) {
      bands_[i]->factorize();
      sum_over_axes_([&](std::size_t a, double t) { return bands_[i]->eigenvalue(a, t); },
                     eigenvalues_[form.fields[i].plain]);
    }
    if (gauss_seidel_) gauss_seidel_->factorize();
    for (std::size_t i = 0; i < form.rows.size(); ++i)
      if (!form.rows[i].c.empty()) add_row(i);
    for (std::size_t j = 0; j < count_; ++j) invert(factor(j, j));
  }

  OPSPLIT_COLD void record_solve(Plan& plan, const double& accuracy) override {
    const auto record_images = [&] { LinearSystem::record_solve(plan, accuracy); };
    if (gauss_seidel_) return gauss_seidel_->record(plan, record_images);
    for (auto* band : bands_) band->record_elimination(plan);
    record_images();
    for (auto* band : bands_) band->record_substitution(plan);
  }

  OPSPLIT_COLD std::optional<Coefficient> norm_by_bound(std::size_t number, const BlockExpr& u) override {
    const auto& all = form.model.rows;
    const auto row = static_cast<std::size_t>(std::ranges::find(all, number, &Model::BlockRow::number) - all.begin());
    if (row == all.size() || form.rows[row].fit == GridForm::Fit::exact) return std::nullopt;
    const GridForm::GridRow& bounded = form.rows[row];
    WindowSum sum(u[0].plan(), block(form.images[bounded.unit]), 0);
    for (std::size_t j = 0; j < count_; ++j)
      if (bounded.c[j] != 0) sum.add(bounded.c[j] * form.model.block_of(u, form.images[j]));
    const Coefficient scale = square_root(Coefficient::by_reference(scales_[row]));
    if (eigenvalues_[row].size() == 0) return scale * norm_of(sum.sum());
    measured_.resize(form.sites(), form.grid.channels);
    return scale * reduce_whole(sum.sum(), [this, row](const void* x) { return weighted_length(row, x); });
  }

 private:
  static constexpr bool in_place = std::is_same_v<Scalar, Wave>;

  /// The matrix is U^T D U, for a unit lower triangular U. This is its entry (j, k), or for k = j that of D.
  Factors& factor(std::size_t j, std::size_t k) { return factors_[j * (j + 1) / 2 + k]; }

  bool is_eliminated(std::size_t row) const { return !gauss_seidel_ && form.field_of(row) != nullptr; }

  /// They are kept over their largest, which float may not hold. Those of a scalar symbol are not kept.
  void read_eigenvalues() {
    eigenvalues_.assign(form.rows.size(), {});
    scales_.assign(form.rows.size(), 1);
    for (std::size_t i = 0; i < form.rows.size(); ++i) {
      const GridForm::GridRow& row = form.rows[i];
      if (row.c.empty()) continue;
      if (is_eliminated(i)) {
        eigenvalues_[i].resize(form.sites());
      } else if (row.fit != GridForm::Fit::measured && row.symbol.is_scalar()) {
        scales_[i] = row.symbol.scalar() * row.symbol.scalar();
      } else {
        Eigen::ArrayXd all = Eigen::ArrayXd::Zero(form.sites());
        if (row.fit == GridForm::Fit::measured)
          all = MeasuredBound<Scalar, Wave, Transform>(form.grid, transform_, *row.S).measure();
        else
          form.read_eigenvalues(i, all.data());
        scales_[i] = all.maxCoeff();
        eigenvalues_[i] = (all / (scales_[i] > 0 ? scales_[i] : 1)).template cast<Real>();
      }
    }
  }

  Accumulator weighted_length(std::size_t row, const void* x) {
    const LocalEntries all = form.rows[row].S->domain.type->entries(const_cast<void*>(x));
    std::copy_n(reinterpret_cast<const Scalar*>(all.data), all.size, measured_.data());
    transform_.forward(measured_.data());
    const Real* const eigenvalues = eigenvalues_[row].data();
    Accumulator squares = 0;
    for (Index channel = 0; channel < measured_.cols(); ++channel)
      for (Index k = 0; k < measured_.rows(); ++k)
        squares +=
            static_cast<double>(eigenvalues[k]) * std::norm(static_cast<std::complex<double>>(measured_(k, channel)));
    return std::sqrt(squares);
  }

  /// Gentleman's update of the factors by one weighted row [Ge], in which no pivot is a difference.
  void add_row(std::size_t i) {
    const List<double>& c = form.rows[i].c;
    const auto weight = static_cast<Real>(is_eliminated(i) ? 1 : weights[i] * scales_[i]);
    const Real* const eigenvalues = eigenvalues_[i].size() > 0 ? eigenvalues_[i].data() : nullptr;
    std::size_t last = count_ - 1;
    while (last > 0 && c[last] == 0) --last;
    for_each_lanes<Real>(form.sites(), [&]<class L>(L /*lanes*/, Index site) {
      const L zero = L::all(0);
      L w = L::all(weight) * (eigenvalues != nullptr ? L::load(eigenvalues + site) : L::all(1));
      std::array<L, GridForm::most_images> x;
      for (std::size_t j = 0; j <= last; ++j) x[j] = L::all(static_cast<Real>(c[j]));
      for (std::size_t j = last + 1; j-- > 0;) {
        Real* const pivot = factor(j, j).data() + site;
        const L before = L::load(pivot);
        const L after = before + w * x[j] * x[j];
        after.store(pivot);
        if (j == 0) break;
        const L inverse = L::all(1) / larger(after, L::all(std::numeric_limits<Real>::min()));
        const L kept = if_at_most(after, zero, L::all(1), before * inverse);
        for (std::size_t k = 0; k < j; ++k) {
          Real* const entry = factor(j, k).data() + site;
          const L old = L::load(entry);
          (kept * old + w * x[j] * inverse * x[k]).store(entry);
          x[k] = x[k] - x[j] * old;
        }
        w = w * kept;
      }
    });
  }

  /// On the kernel any positive value will do, and a large one does not amplify rounding errors.
  static void invert(Factors& diagonal) {
    const Real found = diagonal.maxCoeff();
    const Real largest = found > 0 ? found : 1;
    const Real least = largest * std::numeric_limits<Real>::epsilon();
    for_each_lanes<Real>(diagonal.size(), [&, pivots = diagonal.data()]<class L>(L /*lanes*/, Index k) {
      const L entry = L::load(pivots + k);
      const L pivot = if_at_most(entry, L::all(least * least / largest), L::all(largest), larger(entry, L::all(least)));
      (L::all(1) / pivot).store(pivots + k);
    });
  }

  bool solve(double /*accuracy*/) override {
    for (std::size_t j = 0; j < count_; ++j) {
      if constexpr (in_place)
        waves_[j] = image(j).data();
      else
        waves_[j] = (copies_[j] = image(j).template cast<Wave>()).data();
    }
    transform_.filter(waves_, [this](Index first, Index site, Index count) { substitute(first, site, count); });
    if constexpr (!in_place)
      for (std::size_t j = 0; j < count_; ++j) image(j) = copies_[j].real();
    return true;
  }

  /// On `count` entries from `first` on, of which that is at this site of its channel.
  void substitute(Index first, Index site, Index count) {
    const auto wave = [&](std::size_t j) { return Eigen::Map<Eigen::ArrayX<Wave>>(waves_[j] + first, count); };
    for (std::size_t j = count_; j-- > 1;)
      for (std::size_t k = 0; k < j; ++k) wave(k) -= factor(j, k).segment(site, count) * wave(j);
    for (std::size_t j = 0; j < count_; ++j) {
      wave(j) *= factor(j, j).segment(site, count);
      for (std::size_t k = 0; k < j; ++k) wave(j) -= factor(j, k).segment(site, count) * wave(k);
    }
  }

  auto image(std::size_t j) const {
    return Eigen::Map<Eigen::ArrayX<Scalar>>(entries<Scalar>(form.images[j]), form.grid.size());
  }

  Transform transform_;
  SumOverAxes sum_over_axes_;
  std::size_t count_;             ///< Of the images.
  std::vector<Factors> factors_;  ///< Once they are complete, the pivots are inverted.
  std::vector<Factors> eigenvalues_;
  std::vector<double> scales_;
  std::vector<BandedElimination<Scalar>*> bands_;
  std::optional<std::conditional_t<IsPeriodic, GaussSeidelStep<HartleyLine, Scalar>, GaussSeidelStep<SineLine, Scalar>>>
      gauss_seidel_;
  std::vector<Wave*> waves_;  ///< Where each image is transformed.
  std::vector<Eigen::ArrayX<Wave>> copies_;
  Eigen::ArrayXX<Wave> measured_;  ///< For `weighted_length`.
  bool is_fresh_ = true;           ///< The form has only just been read.
};

template <class Scalar>
LinearSystem& by_transform(const NormalEquations& equations, GridForm& form) {
  if (form.grid.boundary == Boundary::periodic) return equations.owner.make<ByTransform<Scalar, true>>(equations, form);
  if constexpr (std::floating_point<Scalar> && sizeof(Scalar) <= sizeof(double))
    if (SignalRows signal; signal.read(form))
      return equations.owner.make<OnSignal<Scalar>>(equations, form, std::move(signal));
  return equations.owner.make<ByTransform<Scalar, false>>(equations, form);
}

}  // namespace opsplit::detail
