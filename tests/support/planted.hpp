// Random problems that are built round a known answer.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <limits>
#include <opsplit/opsplit.hpp>

#include "support/seeded.hpp"

namespace planted {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

inline constexpr double unlimited = std::numeric_limits<double>::infinity();

/// lower <= value <= upper, with a multiplier that is normal to that box at the value.
struct Bounds {
  Bounds(Seeded& random, const VectorXd& value) : lower(value), upper(value), multiplier(random.vector(value.size())) {
    for (Index i = 0; i < value.size(); ++i) {
      const auto room = [&] { return random.chance(0.4) ? unlimited : random.uniform(0.2, 2); };
      if (random.chance(0.1)) continue;  // an equality
      if (random.chance(0.5)) multiplier[i] = 0;
      if (multiplier[i] >= 0) lower[i] -= room();
      if (multiplier[i] <= 0) upper[i] += room();
    }
  }

  double violation(const VectorXd& value) const { return (value - value.cwiseMax(lower).cwiseMin(upper)).norm(); }

  VectorXd lower, upper, multiplier;
};

/// min <c, x> + curvature |Q x - b|^2 / 2 + weight |S x - r|_1, with x and A x in boxes.
struct Program {
  explicit Program(Seeded& random)
      : x(random.vector(random.integer(1, 7))),
        A(random.matrix(random.integer(1, 6), x.size())),
        Q(random.matrix(random.integer(1, 9), x.size())),
        S(random.matrix(random.integer(1, 4), x.size())),
        b(random.vector(Q.rows())),
        r(S * x),
        on_x(random, x),
        on_rows(random, A * x),
        curvature(random.chance(0.5) ? 0 : random.uniform(0.1, 2)),
        weight(random.chance(0.3) ? 0 : random.uniform(0.1, 2)) {
    VectorXd sign(r.size());
    for (Index i = 0; i < r.size(); ++i) {
      sign[i] = std::clamp(random.uniform(-2, 2), -1.0, 1.0);
      if (std::abs(sign[i]) == 1) r[i] -= sign[i] * random.uniform(0.2, 2);
    }
    c = -(curvature * Q.transpose() * (Q * x - b) + weight * S.transpose() * sign + on_x.multiplier +
          A.transpose() * on_rows.multiplier);
  }

  /// Adds a row that a positive combination of the others' upper bounds contradicts.
  void make_infeasible(Seeded& random) {
    on_rows.upper = on_rows.upper.cwiseMin((A * x).array().matrix() + VectorXd::Ones(A.rows()));
    const VectorXd mixture = random.vector(A.rows()).cwiseAbs();
    const double most = mixture.dot(on_rows.upper);
    A = (MatrixXd(A.rows() + 1, A.cols()) << A, mixture.transpose() * A).finished();
    on_rows.lower = (VectorXd(A.rows()) << on_rows.lower, most + random.uniform(0.1, 1)).finished();
    on_rows.upper = (VectorXd(A.rows()) << on_rows.upper, unlimited).finished();
  }

  /// Opens all bounds along one coordinate, and lets the objective fall along it.
  void make_unbounded(Seeded& random) {
    on_x.upper[0] = unlimited;
    for (Index i = 0; i < A.rows(); ++i) (A(i, 0) > 0 ? on_rows.upper[i] : on_rows.lower[i]) = A(i, 0) * unlimited;
    Q.col(0).setZero();
    c[0] = -weight * S.col(0).lpNorm<1>() - random.uniform(0.1, 1);
  }

  double objective(const VectorXd& at) const {
    return c.dot(at) + curvature * (Q * at - b).squaredNorm() / 2 + weight * (S * at - r).lpNorm<1>();
  }
  double violation(const VectorXd& at) const { return on_x.violation(at) + on_rows.violation(A * at); }

  VectorXd x;
  MatrixXd A, Q, S;
  VectorXd b, r, c;
  Bounds on_x, on_rows;
  double curvature, weight;
};

/// Other units for a program: for each entry of x, each row of A, and the objective.
struct Units {
  static Units plain(const Program& p) { return {VectorXd::Ones(p.x.size()), VectorXd::Ones(p.A.rows()), 1}; }

  static Units any(Seeded& random, const Program& p) {
    const double decades = random.chance(0.3) ? 3 : 0;
    const VectorXd overall = random.factors(3, 8);
    return {overall[0] * random.factors(p.x.size(), decades), overall[1] * random.factors(p.A.rows(), decades),
            overall[2]};
  }

  VectorXd x, rows;
  double objective;
};

template <class Real>
auto problem(const Program& p, const Units& u) {
  using namespace opsplit;
  const auto vector = [](const VectorXd& v) { return Eigen::VectorX<Real>(v.cast<Real>()); };
  const auto on_x = [&](const MatrixXd& m) {
    return Eigen::MatrixX<Real>((m * u.x.asDiagonal().inverse()).cast<Real>());
  };
  const auto bounds = [&](const Bounds& b, const VectorXd& units) {
    return box(vector(b.lower.cwiseProduct(units)), vector(b.upper.cwiseProduct(units)));
  };
  return minimize(linear(vector(u.objective * p.c.cwiseQuotient(u.x))) +
                  u.objective * p.curvature * least_squares(on_x(p.Q), vector(p.b)) + bounds(p.on_x, u.x) +
                  compose(bounds(p.on_rows, u.rows), on_x(u.rows.asDiagonal() * p.A)) +
                  compose(u.objective * p.weight * l1_norm(), on_x(p.S), vector(p.r)));
}

/// z in N_box x + W x + L* ((K* d|.|_1 K) parallel (M* M)) (L x - r), where W is a rotation plus a multiple of the
/// identity, so that x is the only solution.
struct Game {
  explicit Game(Seeded& random)
      : x(random.vector(random.integer(2, 6))),
        W(random.matrix(x.size(), x.size())),
        L(random.matrix(random.integer(1, 4), x.size())),
        K(random.matrix(random.integer(1, 4), L.rows())),
        M(random.matrix(L.rows() + 3, L.rows())),
        on_x(random, x) {
    W = (W - W.transpose()).eval();
    W.diagonal().setConstant(random.uniform(0.3, 1));
    const VectorXd s = random.vector(L.rows());
    const VectorXd v = K.transpose() * (K * s).cwiseSign();
    r = L * x - s - (M.transpose() * M).lu().solve(v);
    z = on_x.multiplier + W * x + L.transpose() * v;
  }

  /// C comes with no constant, so the method backtracks.
  auto problem() const {
    using namespace opsplit;
    const auto C = lipschitz([rotation = W](const VectorXd& at, VectorXd& out) { out.noalias() = rotation * at; });
    const auto joint = parallel_sum(compose(l1_norm(), K), least_squares(M, VectorXd::Zero(M.rows())));
    return inclusion(z, normal_cone(box(on_x.lower, on_x.upper)) + C + compose(joint, L, r));
  }

  VectorXd x;
  MatrixXd W, L, K, M;
  Bounds on_x;
  VectorXd r, z;
};

}  // namespace planted
