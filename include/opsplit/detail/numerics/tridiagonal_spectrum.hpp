#pragma once

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <limits>

#include "opsplit/spaces/eigen.hpp"

namespace opsplit::detail {

/// The largest eigenvalues of a finite symmetric tridiagonal T with a norm near 1, by bisection, and their eigenvectors
/// by inverse iteration. The cost falls with the number that are wanted, and no earlier matrix changes a bit.
template <class Real>
class TridiagonalSpectrum {
 public:
  static constexpr Index large = 32;                   ///< Below this order, Eigen's rotations find everything sooner.
  Eigen::VectorX<Real> diagonal, subdiagonal, values;  ///< The values fall, and are 0 after those that were found.
  Eigen::MatrixX<Real> vectors;

  Index count_above(Real x) const { return static_cast<Index>(counts_above<1>({x})[0]); }

  void find_values(Index count) {
    values.setZero(diagonal.size());
    bound_ = std::max(diagonal.cwiseAbs().maxCoeff() + 2 * subdiagonal.cwiseAbs().maxCoeff(), epsilon);
    std::array<Real, 32> x{};
    for (Index first = 0; first < count; first += std::ssize(x), x.fill(0)) {
      for (int bit = 1; bit <= std::numeric_limits<Real>::digits + 2; ++bit) {
        const Real step = std::ldexp(bound_, -bit);
        const auto above = counts_above(x);
        for (unsigned l = 0; l < x.size(); ++l) x[l] += above[l] > static_cast<Real>(first + l) ? step : -step;
      }
      std::copy_n(x.begin(), std::min(std::ssize(x), count - first), values.data() + first);
    }
  }

  /// Of the first values that were found. If a residual is more than rounding, the rotations take over.
  void find_vectors(Index count) {
    vectors.resize(diagonal.size(), diagonal.size());
    FixedNoise noise;
    Index k = 0;
    while (k < count && iterate(k, noise)) ++k;
    if (k < count) find_all();
  }

  void find_all() {
    const bool converged = rotations_.computeFromTridiagonal(diagonal, subdiagonal).info() == Eigen::Success;
    values = rotations_.eigenvalues().reverse();
    vectors = rotations_.eigenvectors().rowwise().reverse() * Real(converged ? 1 : not_a_number);
  }

 private:
  static constexpr Real epsilon = std::numeric_limits<Real>::epsilon();

  /// Between rows i - 1 and i.
  Real coupling(Index i) const { return i > 0 && i < diagonal.size() ? subdiagonal[i - 1] : 0; }

  /// The negative pivots of x - T, by Sylvester's law of inertia. A pivot of 0 makes the next one infinite.
  template <std::size_t Lanes>
  std::array<Real, Lanes> counts_above(const std::array<Real, Lanes> x) const {
    std::array<Real, Lanes> pivot{};
    std::array<Real, Lanes> count{};
    pivot.fill(1);
    for (Index i = 0; i < diagonal.size(); ++i) {
      const Real square = coupling(i) * coupling(i) + std::numeric_limits<Real>::min();
      for (std::size_t l = 0; l < Lanes; ++l) {
        pivot[l] = (x[l] - diagonal[i]) - square / pivot[l];
        count[l] += (1 - std::copysign(Real{1}, pivot[l])) / 2;
      }
    }
    return count;
  }

  /// Twice z = Im (T - value - i d)^-1 z = d / ((T - value)^2 + d^2) z, with d at the level of rounding. The imaginary
  /// shift keeps the pivots from 0, and treats eigenvalues alike that only rounding tells apart.
  bool iterate(Index k, FixedNoise& noise) {
    const Index n = diagonal.size();
    const std::complex<Real> shift(values[k], 2 * epsilon * bound_);
    auto z = vectors.col(k);
    inverses_.resize(n);
    work_.resize(n);
    y_.resize(n);
    std::complex<Real> last;  // Of each recurrence, in a register.
    for (Index i = 0; i < n; ++i) {
      last = diagonal[i] - shift - coupling(i) * coupling(i) * last;
      inverses_[i] = last = std::conj(last) / Eigen::numext::abs2(last);
      z[i] = noise();
    }
    // An earlier vector at the distance g comes back with the weight (d / g)^2, and by rounding with d / g.
    for (const Real window : {1e4 * shift.imag(), bound_ / 8}) {
      for (Index i = 0; i < n; ++i) y_[i] = last = (z[i] - coupling(i) * last) * inverses_[i];
      for (Index i = n - 1; i >= 0; --i) z[i] = (last = y_[i] - coupling(i + 1) * inverses_[i] * last).imag();
      z.normalize();
      const auto earlier = vectors.leftCols(k).rightCols((values.head(k).array() < values[k] + window).count());
      for (Real kept = 0; kept < 0.5 && z.squaredNorm() > 0; z.normalize()) {
        work_.head(earlier.cols()).noalias() = earlier.transpose() * z;
        kept = (z.noalias() -= earlier * work_.head(earlier.cols())).squaredNorm();
      }
    }
    work_ = (diagonal.array() - values[k]) * z.array();
    work_.head(n - 1) += subdiagonal.cwiseProduct(z.tail(n - 1));
    work_.tail(n - 1) += subdiagonal.cwiseProduct(z.head(n - 1));
    return work_.norm() < 16 * epsilon * bound_ * z.norm();
  }

  Eigen::SelfAdjointEigenSolver<Eigen::MatrixX<Real>> rotations_;
  Eigen::VectorX<std::complex<Real>> inverses_, y_;
  Eigen::VectorX<Real> work_;
  Real bound_ = 0;  ///< Of the norm of T.
};

}  // namespace opsplit::detail
