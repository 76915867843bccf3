#include <Eigen/LU>
#include <cmath>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <type_traits>

#include "support/catch.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// min curvature x^2 / 2 + slope x, with x >= lower and x <= upper as two terms.
template <class Real = double>
auto between(double lower, double upper, double curvature, double slope = 0) {
  using Vector = Eigen::VectorX<Real>;
  return minimize(curvature * half_squared_distance(Vector::Zero(1)) +
                  linear(Vector::Constant(1, static_cast<Real>(slope))) + as_term(box(lower, unlimited)) +
                  as_term(box(-unlimited, upper)));
}

/// min sum i (x[i] - 1)^2 / 2 over i = 1..50, whose gradient is NaN from the given call on.
auto failing_at(int& calls_left) {
  return minimize(smooth(50, [&calls_left](const VectorXd& x, VectorXd& out) {
    out = VectorXd::LinSpaced(50, 1, 50).array() * (x.array() - 1);
    if (--calls_left <= 0) out[7] = not_a_number;
  }));
}

/// x -> 3 x on tiles, which claims a constant far too low.
struct Understated {
  void evaluate(const VectorXd& x, VectorXd& out) const { out = 3 * x; }
  void evaluate_tile(const Tile<const double>& x, const Tile<double>& out) const { out.block() = 3 * x.block(); }
  double cocoercivity() const { return 1; }
};

}  // namespace

TEST_CASE("NaN never passes for convergence") {
  CHECK_THROWS_WITH(half_squared_distance(VectorXd{{0, not_a_number}}), ContainsSubstring("non-finite"));

  int calls_left = GENERATE(1, 2, 3, 4, 25);
  const auto result = solve(failing_at(calls_left), VectorXd::Zero(50));
  CHECK(result.status == Status::non_finite);
  CHECK(result.x.allFinite());
  CHECK(result.residual == unlimited);
}

TEST_CASE("After a non-finite value the result holds the last finite iterate") {
  SECTION("from an operator") {
    int calls_left = 1000;
    auto solver = make_solver(failing_at(calls_left), ForwardBackward{.tau = 0.01}, VectorXd::Zero(50));
    calls_left = 24;
    const auto& result = solver.resume({.tolerance = 0});
    REQUIRE(result.status == Status::non_finite);
    CHECK(result.iterations == 23);
    const VectorXd expected = 1 - (1 - 0.01 * VectorXd::LinSpaced(50, 1, 50).array()).pow(23);
    CHECK(result.x.isApprox(expected, 1e-13));
  }

  SECTION("from overflow inside a fused sweep") {
    // Each step multiplies x by -2. At 2^1023 the next 3 x overflows.
    const auto result = solve(inclusion(Understated{}), ForwardBackward{.tau = 1}, {.tolerance = 0}, VectorXd::Ones(1));
    CHECK(result.status == Status::non_finite);
    CHECK(result.iterations == 1023);
    CHECK(result.x[0] == -0x1p1023);
  }
}

TEMPLATE_TEST_CASE("Statuses mean what they say", "", ForwardBackward, ForwardBackwardForward, Pdhg, Admm) {
  const TestType method{};

  SECTION("a solve does not stop while only the dual moves") {
    const VectorXd b{{0, 1}};
    const auto tv = tv_regularizer(Grid{.shape = {2}}, {.alpha1 = 0.25});
    const auto result = solve(minimize(half_squared_distance(b) + tv), method, b);
    REQUIRE(result.status == Status::converged);
    CHECK(result.x.isApprox(VectorXd{{0.25, 0.75}}, 1e-5));
    CHECK(result.objective == Approx(0.1875).epsilon(1e-6));
  }

  SECTION("a tight problem is not called infeasible") {
    const auto result = solve(between(1, 1, 1), method);
    REQUIRE(result.status == Status::converged);
    CHECK(result.x[0] == Approx(1).epsilon(1e-5));
    CHECK(result.objective == Approx(0.5).epsilon(1e-5));
  }

  SECTION("a barely infeasible problem is not called solved, from any start") {
    const double start = GENERATE(0.0, 1.0, 1e9);
    const double curvature = GENERATE(0.0, 1.0);
    const auto result = solve(between(1e-4, 0, curvature), method, {.tolerance = 1e-6}, VectorXd::Constant(1, start));
    CAPTURE(start, curvature);
    // From 1e9, ADMM's first step throws the duals out so far that rounding hides their drift.
    if (std::is_same_v<TestType, Admm> && start > 1 && result.status == Status::precision_limit) return;
    REQUIRE(result.status == Status::infeasible);
    // Farkas: the duals drift against each other, each along its own constraint's normal.
    const double below = result.direction->template term<0>().v[0];
    const double above = result.direction->template term<1>().v[0];
    CHECK(below < 0);
    CHECK(above == Approx(-below).epsilon(1e-6));
  }

  SECTION("an objective that falls without end is unbounded, along a direction in which it falls") {
    const auto result = solve(between(1, unlimited, 0, -1), method);
    REQUIRE(result.status == Status::unbounded);
    CHECK(result.direction->x[0] > 0);
  }

  SECTION("a minimiser that is only far away is not called unbounded") {
    const auto result = solve(between(1, 1e9, 0, -1), method, {.max_iterations = 5000});
    CHECK((result.status == Status::converged || result.status == Status::iteration_limit));
    if (result.status == Status::converged) CHECK(result.x[0] == Approx(1e9).epsilon(1e-5));
    CHECK_FALSE(result.direction);
  }

  SECTION("limits are reported as such") {
    const auto problem = between(1, 2, 1);
    const auto limited = solve(problem, method, {.max_iterations = 3});
    CHECK(limited.status == Status::iteration_limit);
    CHECK(limited.iterations == 3);
    CHECK(limited.residual > 1e-6);

    const auto late = solve(problem, method, {.time_limit = 0});
    CHECK(late.status == Status::time_limit);
    CHECK(late.iterations == 1);

    const auto untouched = solve(problem, method, {.max_iterations = 0}, VectorXd::Constant(1, 7));
    CHECK(untouched.status == Status::iteration_limit);
    CHECK(untouched.x[0] == 7);

    CHECK(solve(problem, method, {.tolerance = 0, .max_iterations = 700}).iterations == 700);
  }
}

TEST_CASE("A step too short to move x does not pass for convergence") {
  const auto problem = minimize(l1_norm());
  const auto result = solve(problem, ForwardBackward{.tau = 1e-20}, {.max_iterations = 50}, VectorXd::Ones(3));
  CHECK(result.status == Status::iteration_limit);
}

TEMPLATE_TEST_CASE("The default tolerance is reachable when the solution, the duals or both are zero", "", float,
                   double) {
  using Vector = Eigen::VectorX<TestType>;
  const double scale = GENERATE(1e-4, 1.0, 1e4);
  const Vector start = Vector::Constant(1, static_cast<TestType>(scale));
  const auto check = [&](const auto& problem, double expected) {
    for (const auto& result :
         {solve(problem, start), solve(problem, ForwardBackwardForward{}, start), solve(problem)}) {
      CAPTURE(scale, expected, result.iterations);
      CHECK(result.status == Status::converged);
      CHECK(result.x[0] == Approx(expected).margin(scale * (sizeof(TestType) == 4 ? 1e-3 : 1e-5)));
    }
  };
  check(between<TestType>(0, scale, 1, scale), 0);
  check(between<TestType>(-scale, scale, 1, scale / 3), -scale / 3);
  check(between<TestType>(-scale, scale, 1), 0);
  check(between<TestType>(0, 0, 0), 0);
}

TEMPLATE_TEST_CASE("An ill-conditioned problem is not called converged early", "", float, double) {
  // A has the singular values 1 and 100, and rows and columns that no scaling evens out.
  const MatrixXd A{{0.8, -0.6}, {60, 80}};
  const VectorXd b{{3, 100}};
  const double weight = GENERATE(0.0, 0.01, 0.1);
  const VectorXd expected = (A.transpose() * A).inverse() * (A.transpose() * b - weight * VectorXd{{1, -1}});
  const auto problem = minimize(least_squares(A.cast<TestType>(), b.cast<TestType>()) + weight * l1_norm());
  const Eigen::VectorX<TestType> nearly = (expected + 0.02 * VectorXd{{0.8, -0.6}}).cast<TestType>();
  for (const auto& result :
       {solve(problem, {.max_iterations = 200'000}), solve(problem, {.max_iterations = 200'000}, nearly)}) {
    CAPTURE(weight, result.iterations);
    // In float, the rounding of the gradient is far more than the tolerance of a weight.
    REQUIRE(result.status == (sizeof(TestType) == 4 && weight > 0 ? Status::precision_limit : Status::converged));
    // In float, the rounding of the data alone moves the minimiser by about epsilon times 1e4.
    const double error = (result.x.template cast<double>() - expected).norm() / expected.norm();
    CHECK(error < (sizeof(TestType) == 4 ? 1.2e-3 : weight > 0 ? 1e-6 : 2e-5));
  }
}

TEST_CASE("Wrong options are refused by name") {
  const auto problem = between(1, 2, 1);
  CHECK_THROWS_WITH(solve(problem, {.tolerance = -1}), ContainsSubstring("tolerance"));
  CHECK_THROWS_WITH(solve(problem, {.tolerance = not_a_number}), ContainsSubstring("tolerance"));
  CHECK_THROWS_WITH(solve(problem, {.max_iterations = -1}), ContainsSubstring("max_iterations"));
  CHECK_THROWS_WITH(solve(problem, {.time_limit = -1}), ContainsSubstring("time limit"));
  CHECK_THROWS_WITH(solve(problem, {.check_interval = 0}), ContainsSubstring("check_interval"));
}
