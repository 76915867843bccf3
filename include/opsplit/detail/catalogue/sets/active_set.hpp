#pragma once

#include <Eigen/Core>
#include <Eigen/Jacobi>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include "opsplit/detail/catalogue/calculus/operand.hpp"
#include "opsplit/detail/catalogue/sets/unit_rows.hpp"
#include "opsplit/detail/support/deadline.hpp"

// The projection on {z : lower <= A z <= upper} by the dual method of Goldfarb and Idnani. Throughout, z is the
// projection of x on the active faces, and x - z = N lambda with their outward normals N = Q R and lambda >= 0. Each
// round takes in the most violated face and lets go of those whose multipliers reach zero on the way. That moves z
// further from x, so the method ends.

namespace opsplit::detail {

template <class Rows>
class ActiveSet {
  using Real = typename Rows::Real;
  using Vector = typename Rows::Vector;
  using Matrix = Eigen::MatrixX<Real>;

 public:
  /// The bounds are scaled like the rows. `epsilon` is that of the caller's numbers.
  ActiveSet(const Rows& rows, const Vector& lower, const Vector& upper, double epsilon)
      : A_(rows.A), lower_(lower), upper_(upper), rounding_(static_cast<Real>(rows.rounding(epsilon))) {}

  /// The slack allows for a polyhedron so thin that the rounding of its bounds has emptied it.
  bool contains(const Vector& z) const {
    return all_finite(z) && !most_violated(z, 8 * rounding_ + 2048 * Eigen::NumTraits<Real>::epsilon(), 0);
  }

  /// Projects z in place. False if the polyhedron is empty, z is not finite, or rounding has made the method cycle.
  /// A deadline leaves z outside.
  bool project(Vector& z) {
    faces().clear();
    Real excused = 0;
    const Index interval = 1 + (Index{1} << 21) / (1 + A_.rows() * A_.cols());  // rounds in about a millisecond
    for (Index round = 0; round < 100 + 20 * A_.rows() && all_finite(z); ++round) {
      if (Deadline::interrupts(round, interval)) return was_interrupted = true;
      const auto face = most_violated(z, rounding_, excused);
      if (!face) return true;
      if (excusable(*face, z)) {
        excused = 2 * excess(*face, z);
      } else {
        const Accumulator length = length_of(z);
        if (!take_in(*face, z)) return false;
        refine(z, length);
        excused = 0;
      }
    }
    return false;
  }

  /// After `project`: x - z, as a sum of normals.
  void normal(Vector& sum) const {
    sum.setZero();
    for (const Face& face : faces()) sum += (face.sign * face.multiplier) * A_.row(face.row).transpose();
  }

  bool was_interrupted = false;

 private:
  /// sign <A[row], z> <= sign bound.
  struct Face {
    Index row;
    Real sign, bound;
    Real multiplier = 0;
  };

  std::vector<Face>& faces() const { return *faces_; }
  Face& face_at(Index j) const { return faces()[static_cast<std::size_t>(j)]; }
  Index count() const { return std::ssize(faces()); }

  Real product(Index row, const Vector& z) const { return z.size() == 0 ? 0 : A_.row(row).dot(z); }
  Real excess(const Face& face, const Vector& z) const { return face.sign * (product(face.row, z) - face.bound); }
  Accumulator doubt(const Face& face, const Vector& z) const {
    return rounding_ * (length_of(z) + std::abs(face.bound));
  }

  std::optional<Face> most_violated(const Vector& z, Real slack, Real excused) const {
    const auto length = static_cast<Real>(length_of(z));
    std::optional<Face> found;
    Real worst = excused;
    for (Index i = 0; i < A_.rows(); ++i) {
      const Real level = product(i, z);
      const Face face = level > upper_[i] ? Face{i, 1, upper_[i]} : Face{i, -1, lower_[i]};
      const Real beyond = face.sign * (level - face.bound);
      if (beyond > worst && beyond > slack * (length + std::abs(face.bound))) {
        worst = beyond;
        found = face;
      }
    }
    return found;
  }

  /// Writes the face's normal as Q inside + across = N change + across, by two passes of Gram-Schmidt. Returns the
  /// length of `across`, or 0 if that is only rounding.
  Real decompose(const Face& face) {
    auto inside = inside_->head(count());
    auto change = change_->head(count());
    *across_ = face.sign * A_.row(face.row).transpose();
    inside.setZero();
    for (int pass = 0; pass < 2 && count() > 0; ++pass) {
      change.noalias() = Q_->leftCols(count()).transpose() * *across_;
      across_->noalias() -= Q_->leftCols(count()) * change;
      inside += change;
    }
    change = inside;
    for (Index j = count() - 1; j >= 0; --j) change.head(j) -= (change[j] /= (*R_)(j, j)) * R_->col(j).head(j);
    const Real length = across_->norm();
    return length > 8 * rounding_ && count() < room_ ? length : 0;
  }

  /// A face that depends on the active ones is violated by their rounding, magnified by its coefficients in them. If
  /// that is much, it had better replace one of them, where it can.
  bool excusable(const Face& face, const Vector& z) {
    if (decompose(face) > 0) return false;
    const auto change = change_->head(count());
    const bool can_replace = (change.array() > 0.125).any();
    const Accumulator magnified = 1 + change.template lpNorm<1>();
    return excess(face, z) <= doubt(face, z) * (can_replace ? std::min<Accumulator>(magnified, 4) : magnified);
  }

  /// False if the face contradicts the active ones.
  bool take_in(Face face, Vector& z) {
    for (;;) {
      const Real length = decompose(face);
      Real step = length > 0 ? std::max(excess(face, z), Real{0}) / (length * length) : Real{infinity};
      Index leaving = -1;
      for (Index j = 0; j < count(); ++j) {
        if ((*change_)[j] > rounding_ && face_at(j).multiplier / (*change_)[j] < step) {
          step = face_at(j).multiplier / (*change_)[j];
          leaving = j;
        }
      }
      if (!std::isfinite(step)) return false;
      if (length > 0) z -= step * *across_;
      for (Index j = 0; j < count(); ++j)
        face_at(j).multiplier = std::max(face_at(j).multiplier - step * (*change_)[j], Real{0});
      face.multiplier += step;
      if (leaving < 0) {
        Q_->col(count()) = *across_ / length;
        R_->col(count()).head(count()) = inside_->head(count());
        (*R_)(count(), count()) = length;
        faces().push_back(face);
        return true;
      }
      let_go(leaving);
    }
  }

  /// Removes a column of N, and makes R triangular again by rotations.
  void let_go(Index leaving) {
    faces().erase(faces().begin() + leaving);
    for (Index j = leaving; j < count(); ++j) R_->col(j).head(j + 2) = R_->col(j + 1).head(j + 2);
    for (Index j = leaving; j < count(); ++j) {
      Eigen::JacobiRotation<Real> rotation;
      rotation.makeGivens((*R_)(j, j), (*R_)(j + 1, j));
      R_->middleCols(j, count() - j).applyOnTheLeft(j, j + 1, rotation.adjoint());
      Q_->applyOnTheRight(j, j + 1, rotation);
    }
  }

  /// Puts z back on the active faces, which a move from a point of length `from` misses by rounding at that size.
  void refine(Vector& z, Accumulator from) {
    constexpr int most_rounds = 64;
    const bool through_origin = std::ranges::all_of(faces(), [](const Face& face) { return face.bound == 0; });
    auto y = change_->head(count());
    for (int round = 0; round < most_rounds; ++round) {
      const Accumulator length = length_of(z);
      bool close = true;
      for (Index j = 0; j < count(); ++j) {
        const Real missed = excess(face_at(j), z);
        close = close && std::abs(missed) <= rounding_ / 2 * (length + std::abs(face_at(j).bound));
        y[j] = (missed - R_->col(j).head(j).dot(y.head(j))) / (*R_)(j, j);
      }
      if (close) return;
      z.noalias() -= Q_->leftCols(count()) * y;
      if (through_origin && round > 0 && length_of(z) <= rounding_ * from) z.setZero();
    }
  }

  const decltype(Rows::A)& A_;
  const Vector& lower_;
  const Vector& upper_;
  Real rounding_;
  Index room_ = std::min(A_.rows(), A_.cols());
  Temporary<Matrix> Q_{A_.cols(), room_}, R_{room_, room_};
  Temporary<Vector> across_{A_.cols(), 1}, inside_{room_, 1}, change_{room_, 1};
  Temporary<std::vector<Face>> faces_ = temporary_list<Face>(room_);
};

}  // namespace opsplit::detail
