// What `solve` does with no method, on small problems of the kinds that users bring. Each is built round its answer.
#include <Eigen/SparseCore>
#include <cmath>
#include <opsplit/opsplit.hpp>
#include <string>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// Columns that share one strong factor, in units that span `decades` either way.
MatrixXd correlated(Seeded& random, Index rows, Index cols, double decades) {
  const MatrixXd common = 3 * random.vector(rows) * Eigen::RowVectorXd::Ones(cols);
  return (random.matrix(rows, cols) + common) * random.factors(cols, decades).asDiagonal();
}

/// Weights with which x solves the lasso whose residual is r: its support has the signs of A* r.
struct PlantedLasso {
  PlantedLasso(Seeded& random, Index rows, Index cols, double decades)
      : A(correlated(random, rows, cols, decades)), x(VectorXd::Zero(cols)) {
    const VectorXd r = 0.05 * random.vector(rows);
    const VectorXd pull = A.transpose() * r;
    weights = pull.cwiseAbs() + 0.01 * A.colwise().norm().transpose();
    for (Index j = 0; j < 8; ++j) {
      weights[j] = std::abs(pull[j]);
      x[j] = std::copysign(random.uniform(1, 2), pull[j]) / A.col(j).norm();
    }
    b = A * x + r;
  }

  auto problem() const { return minimize(least_squares(A, b) + l1_norm(weights)); }
  double error(const VectorXd& found) const { return (A.colwise().norm().asDiagonal() * (found - x)).norm(); }

  MatrixXd A;
  VectorXd x, b, weights;
};

void check_within(Index most_iterations, const Report& report, const std::string& strategy) {
  CAPTURE(report.strategy, report.iterations);
  CHECK(report.status == Status::converged);
  CHECK(report.iterations <= most_iterations);
  CHECK_THAT(report.strategy, ContainsSubstring(strategy));
}

}  // namespace

TEST_CASE("A lasso with correlated columns in raw units takes few iterations, tall or wide") {
  Seeded random(1);
  const Index cols = GENERATE(20, 400);
  const PlantedLasso lasso(random, 40, cols, 3);
  const auto chosen = solve(lasso.problem());
  check_within(600, chosen, "diagonal steps; fista");
  CHECK(lasso.error(chosen.x) < 1e-4);

  const auto newton = solve(lasso.problem(), Pmm{});
  check_within(60, newton, cols > 100 ? "pmm (dual form" : "pmm (central path");
  CHECK(lasso.error(newton.x) < 1e-4);
  CHECK(lasso.error(solve(lasso.problem(), Pmm{}, {.tolerance = 1e-2}).x) < 1e-4);
}

TEST_CASE("FISTA gains from its restarts, and from steps that follow the curvature") {
  Seeded random(2);
  const PlantedLasso lasso(random, 40, 20, 0);
  const auto with = [&](const auto& method) {
    const auto result = solve(lasso.problem(), method);
    CHECK(result.status == Status::converged);
    CHECK(lasso.error(result.x) < 1e-4);
    return result.iterations;
  };
  const double tau = 0.9 / lasso.A.squaredNorm();
  CHECK(with(Fista{}) <= with(Fista{.tau = tau}));
  const Options as_long{.max_iterations = 2 * with(Fista{.tau = tau})};
  CHECK(solve(lasso.problem(), Fista{.tau = tau, .restarts = false}, as_long).status == Status::iteration_limit);
  CHECK(solve(lasso.problem(), ForwardBackward{.tau = tau}, as_long).status == Status::iteration_limit);
  CHECK_THROWS_WITH(solve(lasso.problem(), Fista{.tau = 100 * tau}), ContainsSubstring("tau"));
}

TEST_CASE("A well conditioned problem is not factorised") {
  Seeded random(3);
  const MatrixXd A = random.matrix(200, 20);
  const auto result = solve(minimize(least_squares(A, random.vector(200)) + l1_norm(VectorXd::Ones(20))));
  CHECK(result.status == Status::converged);
  CHECK(result.strategy == "fista");
}

TEST_CASE("Classifiers on raw features take few iterations") {
  Seeded random(4);
  const MatrixXd A = correlated(random, 80, 10, 2);
  const VectorXd y = (A * random.vector(10) + A.col(0).cwiseProduct(random.vector(80))).array().sign();
  const auto regression = solve(minimize(compose(logistic(y), A) + 0.5 * squared_l2_norm()));
  check_within(100, regression, "then pmm");
  const VectorXd pull = y.array() / (1 + (y.array() * (A * regression.x).array()).exp());
  CHECK(((A.transpose() * pull - regression.x).array() / A.colwise().norm().transpose().array()).abs().maxCoeff() <
        1e-5);

  // Any multipliers between 0 and 1 give the dual's lower bound.
  const auto machine = solve(minimize(compose(hinge(y), A) + 0.5 * squared_l2_norm()));
  check_within(400, machine, "then pmm");
  const VectorXd shares = (-y.cwiseProduct(machine.term<0>().v)).cwiseMax(0).cwiseMin(1);
  const double upper = (1 - y.array() * (A * machine.x).array()).max(0).sum() + machine.x.squaredNorm() / 2;
  CHECK(shares.sum() - (A.transpose() * y.cwiseProduct(shares)).squaredNorm() / 2 > upper * (1 - 1e-5));
}

TEST_CASE("A trend filter takes few iterations") {
  // A line with one kink, whose dual is a parabola on each side.
  constexpr Index n = 300;
  constexpr Index kink = 119;
  Eigen::SparseMatrix<double> D(n - 2, n);
  VectorXd v(n - 2);
  for (Index i = 0; i < n - 2; ++i) {
    for (Index k = 0; k < 3; ++k) D.insert(i, i + k) = k == 1 ? -2 : 1;
    v[i] = 1 - std::pow(static_cast<double>(i - kink) / static_cast<double>(i < kink ? kink + 1 : n - 2 - kink), 2);
  }
  const VectorXd x = (VectorXd::LinSpaced(n, 0, n - 1).array() - (kink + 1)).abs() / n;
  const auto result = solve(minimize(half_squared_distance(VectorXd(x + D.transpose() * v)) + compose(l1_norm(), D)));
  check_within(100, result, "then pmm (central path)");
  CHECK((result.x - x).cwiseAbs().maxCoeff() < 1e-5);
}

TEST_CASE("A sparse program in mixed units takes few iterations, with or without curvature") {
  Seeded random(5);
  constexpr Index rows = 120;
  constexpr Index cols = 270;
  MatrixXd dense = MatrixXd::Identity(rows, cols);
  for (Index k = 0; k < 2 * cols; ++k) dense(random.integer(0, rows - 1), k % cols) += random.uniform(-0.5, 0.5);
  const VectorXd units = random.factors(cols, 2);
  const Eigen::SparseMatrix<double> A =
      (random.factors(rows, 2).asDiagonal() * dense * units.asDiagonal()).sparseView();
  VectorXd x = random.factors(cols, 0.5).cwiseQuotient(units);
  VectorXd slack = random.factors(cols, 0.5).cwiseProduct(units);
  x.tail(cols - rows).setZero();
  slack.head(rows).setZero();
  const Eigen::SparseMatrix<double> P = GENERATE(0.0, 1.0) * A.transpose() * A;
  const VectorXd b = A * x;
  const VectorXd c = slack + units.cwiseProduct(dense.transpose() * random.vector(rows)) - P * x;
  const auto problem = minimize(quadratic(P) + linear(c) + nonnegative() + compose(box(b, b), A));
  const auto chosen = solve(problem);
  const auto newton = solve(problem, Pmm{});
  check_within(1000, chosen, "diagonal steps");
  check_within(4, newton, "central path");
  for (const VectorXd& found : {chosen.x, newton.x})
    CHECK((found - x).cwiseProduct(units).cwiseAbs().maxCoeff() < 1e-3);
}

TEST_CASE("A degenerate program is solved from the central path, and proved infeasible once it asks for too much") {
  // Each of n sources sends a unit to one of n sinks, at the cost |i - j|, and sink j takes demand[j]. With a unit
  // for each but none for the first and two for the last, the least cost is n - 1, in many ways.
  constexpr Index n = 24;
  Eigen::SparseMatrix<double> A(2 * n, n * n);
  VectorXd cost(n * n);
  for (Index k = 0; k < n * n; ++k) {
    A.insert(k % n, k) = A.insert(n + k / n, k) = 1;
    const Index distance = std::abs(k % n - k / n);
    cost[k] = static_cast<double>(distance);
  }
  const Eigen::SparseMatrix<double> P(n * n, n * n);
  const auto solve_with = [&](double last_demand) {
    VectorXd b = VectorXd::Ones(2 * n);
    b[n] = 0;
    b[2 * n - 1] = last_demand;
    return solve(minimize(quadratic(P) + linear(cost) + nonnegative() + compose(box(b, b), A)), Pmm{});
  };
  const auto balanced = solve_with(2);
  check_within(4, balanced, "pmm");
  CHECK(cost.dot(balanced.x) == Approx(n - 1).epsilon(1e-6));
  const auto too_much = solve_with(2.001);
  CHECK(too_much.status == Status::infeasible);
  CHECK(too_much.iterations <= 10);
}

TEST_CASE("A restated problem keeps the user's terms, and a slot or method that is named is obeyed") {
  // With A = 2 Id and b = (0, 6), each entry moves from b / 2 towards the other by 1/4.
  const MatrixXd A = 2 * MatrixXd::Identity(2, 2);
  const auto fit = least_squares(A, VectorXd{{0, 6}});
  const auto jump = compose(l1_norm(), MatrixXd{{-1, 1}});
  const auto restated = solve(minimize(fit + jump));
  CHECK_THAT(restated.strategy, ContainsSubstring("least squares by its prox"));
  CHECK(restated.x.isApprox(VectorXd{{0.25, 2.75}}, 1e-5));
  CHECK(restated.term<0>().v[0] == Approx(1));
  CHECK(restated.steps.terms.size() == 1);
  CHECK(restated.residuals.size() == 2);
  CHECK(restated.objective == Approx(2.75));
  CHECK(solve(minimize(fit + jump), restated).iterations == 1);

  CHECK(solve(minimize(as_forward(fit) + jump)).strategy == "fb");
  CHECK(solve(minimize(fit + jump), ForwardBackward{}).strategy == "fb");
}

TEST_CASE("A norm behind an orthogonal transform is taken by its prox, and a loose product's norm is measured") {
  // The product is twice the identity, although its factors' norms multiply to 2000.
  const Grid grid{.shape = {16}, .boundary = Boundary::periodic};
  const auto W = wavelet_transform(grid);
  Seeded random(6);
  const VectorXd b = random.vector(16);
  const VectorXd spread = VectorXd::LinSpaced(16, 1, 1000);
  const auto twice = compose(diagonal(spread), diagonal(VectorXd(2 / spread.array())));
  const auto result = solve(minimize(least_squares(twice, b) + compose(l1_norm(), W)));
  check_within(50, result, "fista");
  VectorXd found(16);
  VectorXd given(16);
  W.apply(result.x, found);
  W.apply(VectorXd(b / 2), given);
  CHECK(found.isApprox(given - given.cwiseMax(-0.25).cwiseMin(0.25), 1e-5));
}

TEST_CASE("Diagonal steps reach through a product and a parallel sum") {
  // |x - b|^2 / 2 in units, with |.|_1 □ 2 |.|_1 = |.|_1, shrinks b by 1 in those units.
  Seeded random(7);
  const VectorXd units = random.factors(6, 4);
  const MatrixXd U = units.asDiagonal();
  const MatrixXd I = MatrixXd::Identity(6, 6);
  const VectorXd b{{3, -4, 0.5, 2, -0.2, 5}};
  const auto problem =
      minimize(least_squares(compose(I, U), b) + compose(inf_conv(l1_norm(), 2 * l1_norm()), compose(I, U)));
  const auto result = solve(problem, ForwardBackward{});
  check_within(1000, result, "diagonal steps");
  CHECK((U * result.x).isApprox(b - b.cwiseMax(-1).cwiseMin(1), 1e-4));
}
