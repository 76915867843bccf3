// ADMM's linear step where one cosine or Fourier transform diagonalises every N* N. At each frequency the y are
// eliminated, which leaves one equation for x.
#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/linear/grid_transform.hpp"
#include "opsplit/linear/spectrum.hpp"
#include "opsplit/methods/admm/linear_step.hpp"

namespace opsplit::detail {

template <class L>
using MayDiagonalise = std::bool_constant<IsIdentity<L> || HasSpectrum<L>>;
template <class L>
using IsIdentityType = std::bool_constant<IsIdentity<L>>;

/// Whether the types allow it. The grids and boundaries decide at run time.
template <class P, class V>
inline constexpr bool may_transform = TiledVector<V> && AllOperators<MayDiagonalise, IsIdentityType>::in<P>;

/// The eigenvalues of each row's N* N in one common basis. Those of an identity are left empty.
struct Spectra {
  Spectrum::Basis basis;
  Grid grid;
  std::vector<Eigen::ArrayXd> rows;
};

inline bool are_finite_and_not_negative(const Eigen::ArrayXd& numbers) {
  return std::all_of(numbers.data(), numbers.data() + numbers.size(), [](double x) { return x >= 0 && x < infinity; });
}

template <class P>
std::optional<Spectra> common_spectra(const P& problem, Index size) {
  std::vector<Eigen::ArrayXd> rows;
  std::optional<Spectra> found;
  bool common = true;
  const auto add = [&]<class L>(const L& op) {
    rows.emplace_back();
    if constexpr (HasSpectrum<L>) {
      std::optional<Spectrum> own = members(op).normal_spectrum();
      if (own && !found) found = {own->basis, own->grid, {}};
      common = common && own && own->basis == found->basis && own->grid.shape == found->grid.shape;
      if (!own) return;
      require(own->grid.size() == size && own->eigenvalues.size() * own->grid.channels == size &&
                  are_finite_and_not_negative(own->eigenvalues),
              "a spectrum needs a grid of the size of x, and a finite eigenvalue >= 0 for each site of one channel");
      rows.back() = std::move(own->eigenvalues);
    }
  };
  for_each_row_operator(problem, add, [&](const auto& /*L*/, const auto& K, const auto& M) {
    add(K);
    add(M);
  });
  if (!found || !common) return std::nullopt;
  found->rows = std::move(rows);
  return found;
}

/// `Scalar` is the type of the entries, and `Wave` that of their transform.
template <class Scalar, class Wave, class Transform>
class ByTransform final : public LinearSolver {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Factors = Eigen::ArrayX<Real>;

 public:
  ByTransform(NormalEquations& equations, Spectra spectra)
      : equations_(equations),
        spectra_(std::move(spectra)),
        transform_(spectra_.grid),
        sites_(spectra_.grid.size() / spectra_.grid.channels),
        inverses_(equations.sides.size(), Factors(sites_)),
        shares_(equations.sides.size() - 1, Factors(sites_)),
        copies_(in_place ? 0 : equations.sides.size(), Eigen::ArrayX<Wave>(spectra_.grid.size())) {}

  void weigh() override {
    Factors& of_x = inverses_.front();
    of_x.setZero();
    for (std::size_t i = 0; i < equations_.rows.size(); ++i) {
      const Row& row = equations_.rows[i];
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
      if constexpr (!in_place) copies_[i] = side(i).template cast<Wave>();
      transform_.forward(waves(i));
    }
    for (Index start = 0; start < spectra_.grid.size(); start += sites_)
      for (Index first = 0; first < sites_; first += piece) eliminate(start, first, std::min(piece, sites_ - first));
    for (std::size_t i = 0; i < inverses_.size(); ++i) {
      transform_.inverse(waves(i));
      if constexpr (!in_place) side(i) = copies_[i].real();
    }
    return true;
  }

 private:
  static constexpr bool in_place = std::is_same_v<Scalar, Wave>;
  static constexpr Index piece = 1024;

  Real entry(std::size_t row, Index k) const {
    const Eigen::ArrayXd& eigenvalues = spectra_.rows[row];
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

  auto side(std::size_t i) {
    return Eigen::Map<Eigen::ArrayX<Scalar>>(equations_.sides.entries<Scalar>(i).data(), spectra_.grid.size());
  }

  Wave* waves(std::size_t i) {
    if constexpr (in_place)
      return side(i).data();
    else
      return copies_[i].data();
  }

  NormalEquations& equations_;
  Spectra spectra_;
  Transform transform_;
  Index sites_;
  std::vector<Factors> inverses_;  ///< Of the pivots: that of x, and then that of each y.
  std::vector<Factors> shares_;    ///< How much of x each y follows.
  std::vector<Eigen::ArrayX<Wave>> copies_;
};

/// Complex entries have no cosine transform here.
template <class Scalar>
bool can_transform(const std::optional<Spectra>& spectra) {
  return spectra && (std::floating_point<Scalar> || spectra->basis == Spectrum::Basis::fourier);
}

template <class Scalar>
std::unique_ptr<LinearSolver> by_transform(NormalEquations& equations, Spectra spectra) {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  if constexpr (std::floating_point<Scalar>)
    if (spectra.basis == Spectrum::Basis::cosine)
      return std::make_unique<ByTransform<Real, Real, CosineTransform<Real>>>(equations, std::move(spectra));
  return std::make_unique<ByTransform<Scalar, std::complex<Real>, FourierTransform<Real>>>(equations,
                                                                                           std::move(spectra));
}

}  // namespace opsplit::detail
