// ADMM's linear step where one cosine or Fourier transform diagonalises every N* N. At each frequency the y are
// eliminated, which leaves one equation for x. The y of a parallel sum behind a gradient go by bands instead, or
// by Gauss-Seidel.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/detail/graph/structure.hpp"
#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/methods/admm/by_bands.hpp"
#include "opsplit/detail/methods/admm/by_gauss_seidel.hpp"
#include "opsplit/detail/methods/admm/linear_step.hpp"
#include "opsplit/detail/methods/admm/on_signal.hpp"
#include "opsplit/linear/spectrum.hpp"

namespace opsplit::detail {

template <class L>
using MayDiagonalise = std::bool_constant<IsIdentity<L> || HasSpectrum<L>>;
template <class L>
using IsIdentityType = std::bool_constant<IsIdentity<L>>;
template <class L>
using MayDifference = std::bool_constant<HasFirstDifferences<L>>;
template <class L>
using MayBeBand = std::bool_constant<IsIdentity<L> || HasFirstDifferences<L>>;

template <class Part>
using MayTransformPart =
    std::bool_constant<AllOperators<MayDiagonalise, IsIdentityType>::Of<Part>::value ||
                       (HasParallelSum<Part> && AllOperators<MayBeBand, MayDifference>::Of<Part>::value)>;

/// Whether the types allow it. The grids and boundaries decide at run time.
template <class P, class V>
inline constexpr bool may_transform = TiledVector<V> && all_parts<MayTransformPart, decltype(P::terms)> &&
                                      all_parts<MayTransformPart, decltype(P::forward)>;

/// The eigenvalues of each row's N* N in one common basis, for vectors with these entries. Those of an identity are
/// left empty. So are those of a banded term, which keeps its own. A symmetrised one has those of L in its first row.
template <class Scalar>
struct Spectra {
  using Eigenvalues = std::conditional_t<sizeof(Scalar) != 0, Eigen::ArrayXd, void>;  // dependent, and so compiled late

  /// False if there is no such basis. Complex entries have no cosine transform here.
  bool read(const ProblemGraph& graph) {
    for (const Term& term : graph.terms) {
      if (!term.L.is_identity()) {
        add_behind_gradient(graph, term);
        continue;
      }
      add(graph.first(term).K);
      if (term.is_parallel) add(graph.second(term).K);
    }
    if (graph.has_a()) add(graph.backward.K);
    for (const Row& part : graph.forward) add(part.K);
    return is_common && !grid.shape.empty() && (std::floating_point<Scalar> || basis == Spectrum::Basis::fourier);
  }

  /// Of an iteration without a parallel sum, in iterations of FB.
  double iteration_cost() const {
    double transforms = 0;
    for (const Index length : grid.shape)
      if (length > 1)
        transforms += Tuning::cost_of_axis + Tuning::cost_of_pass * fft_plan(length).cost / static_cast<double>(length);
    return Tuning::admm_sweep_cost + (basis == Spectrum::Basis::fourier ? 2 : 1) * transforms;
  }

  void add_behind_gradient(const ProblemGraph& graph, const Term& term) {
    add(term.L);
    DifferenceTerm found;
    is_common = is_common && found.read(graph, term);
    if (is_common && found.inner.kind == FirstDifferences::Kind::symmetrized) {
      const bool is_only_sum = graph.rows.size() == graph.terms.size() + 1;
      is_common = std::floating_point<Scalar> && is_only_sum && found.plain_row == term.row;
      symmetrized = found;
    } else if (is_common) {
      banded.emplace_back(BandedTerm{found}).keep_axes(rows.back().data());
      rows.back() = Eigenvalues();
    }
    add({});
  }

  void add(const AffineMap& K) {
    rows.push_back({});
    spreads.push_back(1);
    if (K.is_identity()) return;
    Spectrum own{};
    if (!K.node->read_spectrum(own)) {
      is_common = false;
      return;
    }
    const Index size = K.domain.entries().size;
    Eigenvalues& eigenvalues = rows.back() = std::move(own.eigenvalues);
    bool is_valid = own.grid.size() == size && eigenvalues.size() * own.grid.channels == size;
    double least = infinity;
    double largest = 0;
    for (const double eigenvalue : eigenvalues) {
      is_valid = is_valid && eigenvalue >= 0 && eigenvalue < infinity;
      if (eigenvalue > 0) least = std::min(least, eigenvalue);
      largest = std::max(largest, eigenvalue);
    }
    spreads.back() = std::max(1.0, largest / least);
    require(is_valid,
            "a spectrum needs a grid of the size of x, and a finite eigenvalue >= 0 for each site of one channel");
    if (grid.shape.empty()) {
      basis = own.basis;
      grid = own.grid;
    }
    is_common = is_common && own.basis == basis && own.grid.shape == grid.shape;
  }

  Spectrum::Basis basis{};
  Grid grid;
  List<Eigenvalues> rows;
  List<double> spreads;  ///< For each row, the largest eigenvalue over the least that is not zero.
  std::vector<BandedTerm> banded;
  std::optional<DifferenceTerm> symmetrized;
  bool is_common = true;
};

/// `Scalar` is the type of the entries, and `Wave` that of their transform.
template <class Scalar, class Wave, class Transform>
class ByTransform final : public LinearSolver {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Factors = Eigen::ArrayX<Real>;

 public:
  ByTransform(const NormalEquations& equations, Spectra<Scalar> spectra)
      : equations_(equations),
        spectra_(std::move(spectra)),
        transform_(spectra_.grid),
        sites_(spectra_.grid.size() / spectra_.grid.channels),
        of_x_(sites_),
        of_band_(spectra_.banded.empty() ? 0 : sites_) {
    add_waves(0);
    for (const Term& term : equations.graph.terms) {
      if (!term.is_parallel || !term.L.is_identity()) continue;
      splits_.push_back({term.row, Factors(sites_), Factors(sites_)});
      add_waves(equations.graph.first(term).y);
    }
    for (const BandedTerm& term : spectra_.banded)
      bands_.push_back(&equations.owner.make<BandedElimination<Scalar>>(equations, term));
    if constexpr (std::floating_point<Scalar>)
      if (spectra_.symmetrized)
        gauss_seidel_ = &equations.owner.make<
            std::conditional_t<in_place, GaussSeidelStepBy<SineLine, Real>, GaussSeidelStepBy<HartleyLine, Real>>>(
            equations, *spectra_.symmetrized);
  }

  std::string_view name() const override {
    constexpr bool is_cosine = in_place && std::floating_point<Scalar>;
    if (gauss_seidel_ != nullptr) return is_cosine ? "cosine and sine transforms" : "Fourier and Hartley transforms";
    if (!bands_.empty()) return is_cosine ? "cosine transform and bands" : "Fourier transform and bands";
    return is_cosine ? "cosine transform" : "Fourier transform";
  }

  bool is_direct() const override { return true; }

  bool is_on_image() const override {
    int axes = 0;
    for (const Index length : spectra_.grid.shape) axes += length >= Tuning::cycle_least_side ? 1 : 0;
    return axes >= 2;
  }

  double first_penalty(std::size_t row) const override {
    for (const Split& split : splits_) {
      if (row != split.row && row != split.row + 1) continue;
      // Where even the other side has eigenvalues below rounding, a large penalty would magnify that without bound.
      const double other = spectra_.spreads[2 * split.row + 1 - row];
      if (spectra_.spreads[row] > 2 * other && other * equations_.graph.epsilon < 1)
        return Tuning::admm_first_stiff_penalty;
    }
    for (const BandedTerm& term : spectra_.banded)
      if (row == term.differences_row) return Tuning::admm_first_band_penalty;
    if (spectra_.symmetrized && row == spectra_.symmetrized->differences_row) return Tuning::admm_first_band_penalty;
    return Tuning::admm_first_penalty;
  }

  void read_data() override {
    if (std::exchange(is_fresh_, false) || !operators_may_change(equations_)) return;
    Spectra<Scalar> now;
    require(now.read(equations_.graph) && now.basis == spectra_.basis && now.grid.shape == spectra_.grid.shape,
            "an operator's grid or boundary has changed since the solver was made: make a new one");
    spectra_ = std::move(now);
  }

  void factorize() override {
    of_x_.setZero();
    for (std::size_t i = 0; i < equations_.rows.size(); ++i)
      if (const Row::Kind kind = equations_.rows[i]->kind; kind != Row::Kind::first && kind != Row::Kind::second)
        add_row(i, of_x_);
    for (auto& [row, of_y, share] : splits_) {
      add_row(row, share.setZero());
      add_row(row + 1, of_y = share);
      invert(of_y);
      share *= of_y;
      add_row(row + 1, of_x_, &share);
    }
    for (std::size_t i = 0; i < bands_.size(); ++i) {
      bands_[i]->factorize(spectra_.banded[i]);
      spectra_.banded[i].add_eigenvalues(equations_.weights, of_band_, of_x_);
    }
    if (const auto& term = spectra_.symmetrized) {
      gauss_seidel_->factorize(*term, spectra_.rows[term->plain_row].data());
      add_row(term->plain_row, of_x_);
    }
    invert(of_x_);
  }

  OPSPLIT_COLD void record(Plan& plan, const double& accuracy) override {
    const auto record_transforms = [&] { LinearSolver::record(plan, accuracy); };
    if (gauss_seidel_ != nullptr) {
      gauss_seidel_->record(plan, record_transforms);
      return;
    }
    for (auto* band : bands_) band->record_elimination(plan);
    record_transforms();
    for (auto* band : bands_) band->record_substitution(plan);
  }

  bool solve(double /*accuracy*/) override {
    for (std::size_t i = 0; i < waves_.size(); ++i) {
      if constexpr (in_place)
        waves_[i] = rhs(blocks_[i]).data();
      else
        copies_[i] = rhs(blocks_[i]).template cast<Wave>();
    }
    transform_.filter(waves_, [this](Index first, Index site, Index count) { eliminate(first, site, count); });
    if constexpr (!in_place)
      for (std::size_t i = 0; i < waves_.size(); ++i) rhs(blocks_[i]) = copies_[i].real();
    return true;
  }

 private:
  static constexpr bool in_place = std::is_same_v<Scalar, Wave>;

  /// A parallel sum on x itself.
  struct Split {
    std::size_t row;
    Factors of_y;   ///< The inverse of its pivot.
    Factors share;  ///< How much of x its y follows.
  };

  void add_waves(std::size_t block) {
    blocks_.push_back(block);
    if constexpr (!in_place) copies_.emplace_back(spectra_.grid.size());
    waves_.push_back(in_place ? nullptr : copies_.back().data());
  }

  /// sum += the row's weighted eigenvalues, times `factors` if given.
  void add_row(std::size_t row, Factors& sum, const Factors* factors = nullptr) const {
    const double weight = equations_.weights[row];
    const auto add = [&](const auto& entries) {
      if (factors != nullptr)
        sum += *factors * entries;
      else
        sum += entries;
    };
    if (spectra_.rows[row].size() == 0)
      add(static_cast<Real>(weight));
    else
      add((weight * spectra_.rows[row]).template cast<Real>());
  }

  /// On the kernel any positive value will do, and a large one does not amplify rounding errors.
  static void invert(Factors& diagonal) {
    const Real found = diagonal.maxCoeff();
    const Real largest = found > 0 ? found : 1;
    const Real least = largest * std::numeric_limits<Real>::epsilon();
    for_each_lanes<Real>(diagonal.size(), [&, entries = diagonal.data()]<class L>(L /*lanes*/, Index k) {
      const L entry = L::load(entries + k);
      const L pivot = if_at_most(entry, L::all(least * least / largest), L::all(largest), larger(entry, L::all(least)));
      (L::all(1) / pivot).store(entries + k);
    });
  }

  /// On `count` entries from `first` on, of which that is at this site of its channel.
  void eliminate(Index first, Index site, Index count) const {
    const auto block = [&](std::size_t i) { return Eigen::Map<Eigen::ArrayX<Wave>>(waves_[i] + first, count); };
    auto x = block(0);
    for (std::size_t i = 0; const Split& split : splits_) x += split.share.segment(site, count) * block(++i);
    x *= of_x_.segment(site, count);
    for (std::size_t i = 0; const Split& split : splits_) {
      auto y = block(++i);
      y = split.of_y.segment(site, count) * y + split.share.segment(site, count) * x;
    }
  }

  auto rhs(std::size_t i) {
    return Eigen::Map<Eigen::ArrayX<Scalar>>(equations_.entries<Scalar>(i).data(), spectra_.grid.size());
  }

  const NormalEquations& equations_;
  Spectra<Scalar> spectra_;
  Transform transform_;
  Index sites_;
  bool is_fresh_ = true;  ///< The spectra have only just been read.
  Factors of_x_;          ///< The inverse of its pivot.
  Factors of_band_;
  std::vector<Split> splits_;
  GaussSeidelStep* gauss_seidel_ = nullptr;
  std::vector<BandedElimination<Scalar>*> bands_;
  std::vector<std::size_t> blocks_;  ///< Those of u that are transformed: x, and the y of each split.
  std::vector<Wave*> waves_;         ///< Where that happens.
  std::vector<Eigen::ArrayX<Wave>> copies_;
};

template <class Scalar>
LinearSolver& by_transform(const NormalEquations& equations, Spectra<Scalar> spectra) {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  if constexpr (std::floating_point<Scalar> && sizeof(Scalar) <= sizeof(double))
    if (SignalRows signal; spectra.basis == Spectrum::Basis::cosine && signal.read(equations, spectra))
      return equations.owner.make<OnSignal<Real>>(equations, std::move(signal), std::move(spectra.banded));
  if constexpr (std::floating_point<Scalar>)
    if (spectra.basis == Spectrum::Basis::cosine)
      return equations.owner.make<ByTransform<Real, Real, CosineTransform<Real>>>(equations, std::move(spectra));
  return equations.owner.make<ByTransform<Scalar, std::complex<Real>, FourierTransform<Real>>>(equations,
                                                                                               std::move(spectra));
}

}  // namespace opsplit::detail
