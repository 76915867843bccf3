// Coordinate descent, judged by optimality conditions that the tests work out.
#include <functional>
#include <opsplit/losses.hpp>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// With a common factor in its columns, which slows a gradient method down.
MatrixXd correlated_features(Seeded& random, Index rows, Index cols) {
  return random.matrix(rows, cols) + random.matrix(rows, 1) * Eigen::RowVectorXd::Ones(cols);
}

/// How far -gradient is from the subdifferential of weight |x|_1.
double l1_violation(const VectorXd& x, const VectorXd& gradient, double weight) {
  const VectorXd u = x - gradient;
  return (x - u + u.cwiseMax(-weight).cwiseMin(weight)).lpNorm<Eigen::Infinity>();
}

}  // namespace

TEST_CASE("A path of large lassos goes by coordinates") {
  Seeded random(5);
  const MatrixXd A = correlated_features(random, 200, 400);
  const VectorXd b = A * random.vector(400, 0.03) + 0.01 * random.vector(200);
  double weight = 0;
  auto solver = make_solver(minimize(least_squares(A, b) + std::cref(weight) * l1_norm()));
  for (const double next : {0.1, 0.07, 0.05}) {
    weight = next;
    const auto& result = solver.solve();
    INFO(result.strategy);
    CHECK(result.status == Status::converged);
    CHECK(result.method == "cd");
    CHECK(result.iterations < 100);
    CHECK(l1_violation(result.x, A.transpose() * (A * result.x - b), weight) < 1e-5);
  }
}

TEST_CASE("Large classifiers go by coordinates, of x or of the dual") {
  Seeded random(6);
  const MatrixXd features = correlated_features(random, 200, 300);
  const VectorXd labels = (features * random.vector(300, 0.05)).array().sign();
  const MatrixXd A = labels.asDiagonal() * features;

  const auto sparse = solve(minimize(compose(logistic(), A) + 0.1 * l1_norm()));
  CHECK(sparse.status == Status::converged);
  CHECK(sparse.method == "cd");
  const VectorXd slopes = -1 / (1 + (A * sparse.x).array().exp());
  CHECK(l1_violation(sparse.x, A.transpose() * slopes, 0.1) < 1e-5);

  const auto svm = solve(minimize(compose(hinge(), A) + 0.5 * squared_l2_norm()));
  CHECK(svm.status == Status::converged);
  CHECK(svm.method == "cd");
  const VectorXd alpha = (-svm.term<0>().v).cwiseMax(0).cwiseMin(1);
  const double primal = (1 - (A * svm.x).array()).max(0).sum() + svm.x.squaredNorm() / 2;
  CHECK(primal == Approx(alpha.sum() - (A.transpose() * alpha).squaredNorm() / 2).epsilon(1e-5));
}
