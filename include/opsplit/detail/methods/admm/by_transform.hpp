// ADMM's linear step where one cosine or Fourier transform diagonalises every N* N. At each frequency the y are
// eliminated, which leaves one equation for x.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <concepts>
#include <cstddef>
#include <limits>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/detail/graph/structure.hpp"
#include "opsplit/detail/linear/grid_transform.hpp"
#include "opsplit/detail/methods/admm/linear_step.hpp"
#include "opsplit/linear/spectrum.hpp"

namespace opsplit::detail {

template <class L>
using MayDiagonalise = std::bool_constant<IsIdentity<L> || HasSpectrum<L>>;
template <class L>
using IsIdentityType = std::bool_constant<IsIdentity<L>>;

/// Whether the types allow it. The grids and boundaries decide at run time.
template <class P, class V>
inline constexpr bool may_transform = TiledVector<V> && AllOperators<MayDiagonalise, IsIdentityType>::in<P>;

/// The eigenvalues of each row's N* N in one common basis, for vectors with these entries. Those of an identity are
/// left empty.
template <class Scalar>
struct Spectra {
  using Eigenvalues = std::conditional_t<sizeof(Scalar) != 0, Eigen::ArrayXd, void>;  // dependent, and so compiled late

  /// False if there is no such basis. Complex entries have no cosine transform here.
  bool read(const ProblemGraph& graph) {
    for (const Row& row : graph.rows) add(row);
    if (graph.has_a()) add(graph.backward);
    for (const Row& part : graph.forward) add(part);
    return is_common && !grid.shape.empty() && (std::floating_point<Scalar> || basis == Spectrum::Basis::fourier);
  }

  void add(const Row& row) {
    rows.push_back({});
    if (row.K.is_identity()) return;
    Spectrum own{};
    if (!row.K.node->read_spectrum(own)) {
      is_common = false;
      return;
    }
    const Index size = row.K.domain.entries().size;
    Eigenvalues& eigenvalues = rows.back() = std::move(own.eigenvalues);
    bool is_valid = own.grid.size() == size && eigenvalues.size() * own.grid.channels == size;
    for (Index k = 0; k < eigenvalues.size(); ++k)
      is_valid = is_valid && eigenvalues[k] >= 0 && eigenvalues[k] < infinity;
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
        inverses_(equations.rhs.size(), Factors(sites_)),
        shares_(equations.rhs.size() - 1, Factors(sites_)),
        copies_(in_place ? 0 : equations.rhs.size(), Eigen::ArrayX<Wave>(spectra_.grid.size())) {}

  std::string_view name() const override {
    return in_place && std::floating_point<Scalar> ? "cosine transform" : "Fourier transform";
  }

  void read_data() override {
    bool may_have_changed = false;
    for (const Row* row : equations_.rows)
      may_have_changed = may_have_changed || (!row->K.is_identity() && row->K.node->may_change);
    if (std::exchange(is_fresh_, false) || !may_have_changed) return;
    Spectra<Scalar> now;
    require(now.read(equations_.graph) && now.basis == spectra_.basis && now.grid.shape == spectra_.grid.shape,
            "an operator's grid or boundary has changed since the solver was made: make a new one");
    spectra_ = std::move(now);
  }

  void factorize() override {
    Factors& of_x = inverses_.front();
    of_x.setZero();
    for (std::size_t i = 0; i < equations_.rows.size(); ++i) {
      const Row& row = *equations_.rows[i];
      if (row.kind == Row::Kind::first) {
        Factors& of_y = inverses_[row.y];
        Factors& share = shares_[row.y - 1];
        for (Index k = 0; k < sites_; ++k) of_y[k] = entry(i, k) + entry(i + 1, k);
        invert(of_y);
        for (Index k = 0; k < sites_; ++k) {
          share[k] = entry(i, k) * of_y[k];
          of_x[k] += share[k] * entry(i + 1, k);
        }
      } else if (row.kind != Row::Kind::second) {
        for (Index k = 0; k < sites_; ++k) of_x[k] += entry(i, k);
      }
    }
    invert(of_x);
  }

  bool solve(double /*accuracy*/) override {
    for (std::size_t i = 0; i < inverses_.size(); ++i) {
      if constexpr (!in_place) copies_[i] = rhs(i).template cast<Wave>();
      transform_.forward(waves(i));
    }
    for (Index start = 0; start < spectra_.grid.size(); start += sites_)
      for (Index first = 0; first < sites_; first += piece) eliminate(start, first, std::min(piece, sites_ - first));
    for (std::size_t i = 0; i < inverses_.size(); ++i) {
      transform_.inverse(waves(i));
      if constexpr (!in_place) rhs(i) = copies_[i].real();
    }
    return true;
  }

 private:
  static constexpr bool in_place = std::is_same_v<Scalar, Wave>;
  static constexpr Index piece = 1024;

  Real entry(std::size_t row, Index k) const {
    const auto& eigenvalues = spectra_.rows[row];
    return static_cast<Real>(equations_.weights[row] * (eigenvalues.size() == 0 ? 1 : eigenvalues[k]));
  }

  /// On the kernel any positive value will do, and a large one does not amplify rounding errors.
  static void invert(Factors& diagonal) {
    const Real largest = diagonal.maxCoeff() > 0 ? diagonal.maxCoeff() : 1;
    const Real least = largest * std::numeric_limits<Real>::epsilon();
    diagonal = (diagonal > least * least / largest).select(diagonal.max(least), largest).inverse();
  }

  void eliminate(Index channel, Index first, Index count) {
    const auto block = [&](std::size_t i) {
      return Eigen::Map<Eigen::ArrayX<Wave>>(waves(i) + channel + first, count);
    };
    auto x = block(0);
    for (std::size_t i = 1; i < inverses_.size(); ++i) x += shares_[i - 1].segment(first, count) * block(i);
    x *= inverses_.front().segment(first, count);
    for (std::size_t i = 1; i < inverses_.size(); ++i)
      block(i) = inverses_[i].segment(first, count) * block(i) + shares_[i - 1].segment(first, count) * x;
  }

  auto rhs(std::size_t i) {
    return Eigen::Map<Eigen::ArrayX<Scalar>>(equations_.entries<Scalar>(i).data(), spectra_.grid.size());
  }

  Wave* waves(std::size_t i) {
    if constexpr (in_place)
      return rhs(i).data();
    else
      return copies_[i].data();
  }

  const NormalEquations& equations_;
  Spectra<Scalar> spectra_;
  Transform transform_;
  Index sites_;
  bool is_fresh_ = true;           ///< The spectra have only just been read.
  std::vector<Factors> inverses_;  ///< Of the pivots: that of x, and then that of each y.
  std::vector<Factors> shares_;    ///< How much of x each y follows.
  std::vector<Eigen::ArrayX<Wave>> copies_;
};

template <class Scalar>
LinearSolver& by_transform(const NormalEquations& equations, Spectra<Scalar> spectra) {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  if constexpr (std::floating_point<Scalar>)
    if (spectra.basis == Spectrum::Basis::cosine)
      return equations.owner.make<ByTransform<Real, Real, CosineTransform<Real>>>(equations, std::move(spectra));
  return equations.owner.make<ByTransform<Scalar, std::complex<Real>, FourierTransform<Real>>>(equations,
                                                                                               std::move(spectra));
}

}  // namespace opsplit::detail
