#pragma once

#include <Eigen/Core>
#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/functions/sets/least_norm.hpp"

namespace opsplit::detail {

/// The equations A z = b, for a b that is scaled like the rows. `epsilon` is that of the caller's numbers.
template <class Rows>
class Equations {
 public:
  using Vector = typename Rows::Vector;

  Equations(Rows given, double epsilon) : rows(std::move(given)), least_norm_(rows, epsilon), epsilon_(epsilon) {}

  bool hold(const Vector& z, const Vector& b) const {
    const Temporary<Vector> r(b);
    return misfit(z, b, *r) <= 8;
  }

  /// Projects z, and sets `normal` to what was taken from it. Returns the size of the numbers that this was summed
  /// from. The step is repeated, since it is rounded at the size of z, and a sparse factor is not exact.
  Wide project(Vector& z, const Vector& b, Vector& normal) const {
    constexpr int most_rounds = 200;
    const Temporary<Vector> r(b);
    const Temporary<Vector> d(z);
    const Wide negligible = squared_norm(b) == 0 ? epsilon_ * length_of(z) : -1;
    Wide terms = 0;
    Wide before = std::numeric_limits<Wide>::infinity();
    normal.setZero();
    for (int round = 0; round < most_rounds; ++round) {
      const bool close = misfit(z, b, *r) <= 1;
      if (round > 0 && (close || !(length_of(*r) < 0.95 * before))) break;
      if (round > 1 && length_of(z) <= negligible) {
        z.setZero();  // it would otherwise shrink for ever, and never fit in proportion to its size
        break;
      }
      before = length_of(*r);
      terms += least_norm_.solve(*r, *d);
      z -= *d;
      normal += *d;
    }
    return terms;
  }

  /// Whether p is a combination of the rows.
  bool span(const Vector& p) const {
    const Temporary<Vector> rest(p);
    const Temporary<Vector> normal(p);
    const Temporary<Vector> zero(rows.A.rows(), 1);
    const Wide terms = project(*rest, zero->setZero(), *normal);
    return length_of(*rest) <= 8 * (rows.rounding(epsilon_) * length_of(p) + rows.rounding(0) * terms);
  }

  Rows rows;

 private:
  /// Sets r = A z - b, and returns its largest entry in units of rounding.
  Wide misfit(const Vector& z, const Vector& b, Vector& r) const {
    r.noalias() = rows.A * z;
    r -= b;
    const Wide length = length_of(z);
    Wide worst = std::isfinite(length) ? 0 : std::numeric_limits<Wide>::infinity();
    for (Index i = 0; i < r.size(); ++i)
      if (std::abs(r[i]) > 0) worst = std::max(worst, std::abs(r[i]) / (length + std::abs(b[i])));
    return worst / rows.rounding(epsilon_);
  }

  LeastNorm<Rows> least_norm_;
  double epsilon_;
};

}  // namespace opsplit::detail
