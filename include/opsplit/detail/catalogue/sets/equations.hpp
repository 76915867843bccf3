#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/detail/catalogue/sets/least_norm.hpp"

namespace opsplit::detail {

/// The equations A z = b, for a b that is scaled like the rows. `epsilon` is that of the caller's numbers.
template <class Rows>
class Equations {
 public:
  using Vector = typename Rows::Vector;

  Equations(Rows given, double epsilon) : rows(std::move(given)), least_norm_(rows, epsilon), epsilon_(epsilon) {
    if constexpr (Rows::sparse) try_refinement();
  }

  bool hold(const Vector& z, const Vector& b) const {
    const Temporary<Vector> r(b);
    return misfit(z, b, *r) <= 8;
  }

  /// Projects z, and sets `normal` to what was taken from it. Returns the size of the numbers that this was summed
  /// from. The step is repeated, since it is rounded at the size of z, and a sparse factor is not exact. If that
  /// does not reach the equations, both are NaN.
  Accumulator project(Vector& z, const Vector& b, Vector& normal) const {
    constexpr int most_rounds = 200;
    const Temporary<Vector> r(b);
    const Temporary<Vector> d(z);
    const Accumulator negligible = length_of(b) == 0 ? epsilon_ * length_of(z) : -1;
    Accumulator terms = 0;
    Accumulator before = std::numeric_limits<Accumulator>::infinity();
    normal.setZero();
    for (int round = 0; round < most_rounds; ++round) {
      const bool close = misfit(z, b, *r) <= 1;
      if (round >= least_rounds_ && close) return terms;
      if (round > 0 && !(length_of(*r) < 0.95 * before)) break;
      if (round > 1 && length_of(z) <= negligible) {
        z.setZero();  // it would otherwise shrink for ever, and never fit in proportion to its size
        break;
      }
      before = length_of(*r);
      terms += least_norm_.solve(*r, *d);
      z -= *d;
      normal += *d;
    }
    if (!hold(z, b)) normal = z.setConstant(std::numeric_limits<typename Rows::Real>::quiet_NaN());
    return terms;
  }

  /// Whether p is a combination of the rows.
  bool span(const Vector& p) const {
    const Temporary<Vector> rest(p);
    const Temporary<Vector> normal(p);
    const Temporary<Vector> zero(rows.A.rows(), 1);
    const Accumulator terms = project(*rest, zero->setZero(), *normal);
    return length_of(*rest) <= 8 * (rows.rounding(epsilon_) * length_of(p) + rows.rounding(0) * terms);
  }

  Rows rows;

 private:
  /// Finds how many rounds a generic z needs, and refuses a matrix with a singular value that is too small for
  /// refinement and too large for rounding. What is left of a trial's residual starts the next, which magnifies those.
  void try_refinement() {
    constexpr int trials = 3;
    constexpr int most_rounds = 40;
    Vector z = Vector::Zero(rows.A.cols());
    Vector d = z;
    FixedNoise noise;
    fill_with_noise(z, noise);
    for (int trial = 0; trial < trials; ++trial) {
      const Eigen::VectorX<typename Rows::Real> terms = rows.A.cwiseAbs() * z.cwiseAbs();
      const Accumulator size = length_of(z) + length_of(terms);
      Vector r = rows.A * z;
      int round = 0;
      for (; round < most_rounds && length_of(r) > rows.rounding(0) * size; ++round) {
        least_norm_.solve(r, d);
        z -= d;
        r = rows.A * z;
      }
      require(length_of(r) <= rows.rounding(epsilon_) * size,
              "the sparse matrix is too ill-conditioned to project with: its rows nearly depend on one another, but "
              "not to within rounding. Pass it as a dense matrix, or in a wider type");
      if (trial == 0) least_rounds_ = std::max(2 * round - 1, 1);  // a smooth z has more of the slow directions
      least_norm_.solve(r, z);
    }
  }

  /// Sets r = A z - b, and returns its largest entry in units of rounding.
  Accumulator misfit(const Vector& z, const Vector& b, Vector& r) const {
    r.noalias() = rows.A * z;
    r -= b;
    // Subnormal numbers are rounded at the size of the least normal one.
    const Accumulator length = length_of(z) + std::numeric_limits<typename Rows::Real>::min();
    Accumulator worst = std::isfinite(length) ? 0 : std::numeric_limits<Accumulator>::infinity();
    for (Index i = 0; i < r.size(); ++i)
      if (std::abs(r[i]) > 0) worst = std::max(worst, std::abs(r[i]) / (length + std::abs(b[i])));
    return worst / rows.rounding(epsilon_);
  }

  LeastNorm<Rows> least_norm_;
  double epsilon_;
  int least_rounds_ = 1;  ///< A small residual alone does not show a small error.
};

}  // namespace opsplit::detail
