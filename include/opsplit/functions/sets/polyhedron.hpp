#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <memory>
#include <utility>

#include "opsplit/detail/catalogue/sets/active_set.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/functions/box.hpp"

// {x : lower <= A x <= upper}

namespace opsplit {
namespace detail {

template <class Matrix, class Lower, class Upper>
class Polyhedron {
  using Scalar = typename Matrix::Scalar;
  using Rows = UnitRowsOf<Matrix>;
  using Real = typename Rows::Real;
  using Vector = typename Rows::Vector;
  static_assert(std::floating_point<Scalar>, "a polyhedron needs real entries");

 public:
  static constexpr bool is_indicator = true;

  Polyhedron(const Matrix& A, Lower lower, Upper upper)
      : rows_(std::make_shared<const Rows>(A)), lower_(std::move(lower)), upper_(std::move(upper)) {
    validate(domain());
  }

  template <MadeOf<Scalar> V>
  void prox(RealOf<V> /*step*/, const V& x, V& out) const {
    const auto z = taken(x);
    if (!Dilated(*this, 1).method.project(*z)) z->setConstant(not_a_number);
    scatter(*z, out);
  }

  template <MadeOf<Scalar> V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    const auto z = taken(x);
    if (Dilated set(*this, step); set.method.project(*z))
      set.method.normal(*z);
    else
      z->setConstant(not_a_number);
    scatter(*z, out);
  }

  Accumulator value(const MadeOf<Scalar> auto& x) const {
    return indicator(Dilated(*this, 1).method.contains(*taken(x)));
  }

  /// A linear program, solved by steps along p that are projected back. On a polyhedron these come to rest after
  /// finitely many, unless the supremum is infinite.
  Accumulator conjugate_value(const MadeOf<Scalar> auto& x) const {
    constexpr int most_steps = 24;
    const auto p = taken(x);
    const Accumulator length = length_of(*p);
    if (length == 0) return 0;
    Dilated set(*this, 1);
    const Temporary<Vector> z(*p);
    const Temporary<Vector> next(*p);
    set.method.project(z->setZero());
    Accumulator stride = length_of(*z) + set.nearest_bound();
    for (int step = 0; step < most_steps; ++step, stride *= 8) {
      assign(*next, 1, *z, stride / length, *p);
      if (!set.method.project(*next) || set.method.was_interrupted) return not_a_number;
      if (distance_between(*next, *z) <= 8 * rows_->rounding(epsilon) * (length_of(*z) + stride))
        return inner_product(*p, *next);
      *z = *next;
    }
    return indicator(false);
  }

  auto domain() const { return Eigen::VectorX<Scalar>::Zero(rows_->A.cols()).eval(); }

  void validate(const MadeOf<Scalar> auto& x) const {
    Dilated set(*this, 1);
    for (Index i = 0; i < rows_->A.rows(); ++i)
      require((*set.lower)[i] <= (*set.upper)[i] && (*set.lower)[i] < infinity && (*set.upper)[i] > -infinity,
              "the polyhedron is empty: the bounds of row ", i, " are out of order or not numbers");
    require(set.method.project(taken(x)->setZero()), "the polyhedron is empty: its rows contradict one another");
  }

  OPSPLIT_CALLABLE

 private:
  static constexpr double epsilon = epsilon_of<Eigen::VectorX<Scalar>>;

  /// A positive multiple of the set.
  struct Dilated {
    Dilated(const Polyhedron& set, Real scale)
        : lower(set.bound(set.lower_, scale)),
          upper(set.bound(set.upper_, scale)),
          method(*set.rows_, *lower, *upper, epsilon) {}

    /// The least distance from 0 to a face that misses it, or else 1.
    Accumulator nearest_bound() const {
      Accumulator least = std::numeric_limits<Accumulator>::infinity();
      for (const Vector* bounds : {&*lower, &*upper})
        for (const Accumulator b : *bounds) least = b != 0 ? std::min(least, std::abs(b)) : least;
      return std::isfinite(least) ? least : 1;
    }

    Temporary<Vector> lower, upper;
    ActiveSet<Rows> method;
  };

  template <class Bound>
  Temporary<Vector> bound(const Bound& given, Real scale) const {
    Temporary<Vector> scaled(rows_->factors);
    if constexpr (std::is_arithmetic_v<Bound>) {
      *scaled *= static_cast<Real>(given);
    } else {
      const auto all = gathered<Scalar>(unwrap(given));
      require(all->size() == scaled->size(), "the matrix has ", scaled->size(), " rows, but a bound has size ",
              all->size());
      scaled->array() *= all->array();
    }
    *scaled *= scale;
    return scaled;
  }

  Temporary<Vector> taken(const auto& x) const {
    require(entry_count(x) == rows_->A.cols(), "the polyhedron lies in a space of size ", rows_->A.cols(),
            ", but met a vector of size ", entry_count(x));
    return gathered<Scalar>(x);
  }

  std::shared_ptr<const Rows> rows_;
  Lower lower_;
  Upper upper_;
};

}  // namespace detail

/// The indicator of lower <= A x <= upper, for a dense or sparse matrix. Each bound is a number or a vector, and may be
/// infinite. An empty polyhedron is refused.
template <detail::EigenObject Matrix, detail::BoundArgument Lower, detail::BoundArgument Upper>
auto polyhedron(const Matrix& A, Lower&& lower, Upper&& upper) {
  using namespace detail;
  return Polyhedron(own(A), own_bound(std::forward<Lower>(lower)), own_bound(std::forward<Upper>(upper)));
}

/// The indicator of A x <= b.
template <detail::EigenObject Matrix, detail::BoundArgument Upper>
auto polyhedron(const Matrix& A, Upper&& b) {
  return polyhedron(A, -detail::infinity, std::forward<Upper>(b));
}

}  // namespace opsplit
