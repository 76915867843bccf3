#include <algorithm>
#include <cmath>
#include <functional>
#include <opsplit/opsplit.hpp>
#include <sstream>
#include <string>
#include <vector>

#include "support/catch.hpp"
#include "support/planted.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

auto small_mic() {
  Seeded random(3);
  return minimize(half_squared_distance(random.vector(63)) + mic_regularizer(Grid{.shape = {7, 9}}, {0.3, 0.5}));
}

void check_identical(const auto& a, const auto& b) {
  CHECK(a.iterations == b.iterations);
  CHECK(a.x == b.x);
  CHECK(std::get<0>(a.terms).p == std::get<0>(b.terms).p);
  CHECK(std::get<0>(a.terms).y == std::get<0>(b.terms).y);
  CHECK(a.steps.tau == b.steps.tau);
  CHECK(a.steps.terms[0].gamma2 == b.steps.terms[0].gamma2);
  CHECK(a.residual == b.residual);
}

void check_resumes(const auto& problem, const auto& method) {
  for (const Index half : {10, 37}) {
    CAPTURE(half);
    const auto whole = solve(problem, method, {.max_iterations = 2 * half});
    auto solver = make_solver(std::cref(problem), method);
    solver.solve({.max_iterations = half});
    const auto saved = solver.save();
    check_identical(solver.resume({.max_iterations = half}), whole);
    check_identical(solve(problem, method, {.max_iterations = half}, saved), whole);
    solver.start_from(saved);
    check_identical(solver.resume(), solve(problem, method));
  }
}

template <class... Extras>
constexpr bool accepts = requires(decltype(small_mic()) problem, Extras... extras) { solve(problem, extras...); };

}  // namespace

TEST_CASE("A saved state resumes bit for bit, adapted steps included") {
  check_resumes(small_mic(), ForwardBackward{});
  check_resumes(small_mic(), ForwardBackwardForward{});
  Seeded random(5);
  check_resumes(planted::Game(random).problem(), ForwardBackwardForward{});
}

TEST_CASE("Stepping by hand goes the way of a solve") {
  auto solver = make_solver(small_mic());
  REQUIRE(solver.step(49));
  check_identical(solver.resume({.max_iterations = 1}), solve(small_mic(), {.max_iterations = 50}));
}

TEST_CASE("A warm start from a result keeps the duals and the steps") {
  const auto problem = small_mic();
  const auto rough = solve(problem, ForwardBackward{}, {.tolerance = 1e-7});
  const auto warm = solve(problem, ForwardBackward{}, rough);
  CHECK(warm.status == Status::converged);
  CHECK(warm.iterations == 1);
  CHECK(warm.steps.terms[0].sigma == Approx(rough.steps.terms[0].sigma));
  CHECK(make_solver(problem, ForwardBackward{}, rough).solve().steps.tau == Approx(warm.steps.tau));
  CHECK(solve(problem, solve(problem, {.tolerance = 1e-7})).iterations == 1);
  CHECK(solve(problem, rough.x).iterations > 20);

  const auto other = minimize(half_squared_distance(VectorXd::Zero(4)) + mic_regularizer(Grid{.shape = {2, 2}}));
  CHECK_THROWS_WITH(solve(other, rough), ContainsSubstring("size"));
}

TEST_CASE("A solver reads borrowed data, matrices and weights again") {
  // With A = a Id the minimiser is b / a shrunk by weight / a^2.
  MatrixXd A = MatrixXd::Identity(2, 2);
  VectorXd b{{3, -1}};
  double weight = 0.5;
  auto solver = make_solver(minimize(least_squares(std::cref(A), std::cref(b)) + std::cref(weight) * l1_norm()));
  CHECK(solver.solve({.tolerance = 1e-9}).x.isApprox(VectorXd{{2.5, -0.5}}, 1e-6));
  weight = 2;
  CHECK(solver.solve({.tolerance = 1e-9}).x.isApprox(VectorXd{{1, 0}}, 1e-6));
  b << -40, 60;
  A *= 10;
  CHECK(solver.solve({.tolerance = 1e-9}).x.isApprox(VectorXd{{-3.98, 5.98}}, 1e-6));

  weight = -1;
  CHECK_THROWS_WITH(solver.solve(), ContainsSubstring("weight"));
  weight = 0;
  CHECK(solver.solve({.tolerance = 1e-9}).x.isApprox(VectorXd{{-4, 6}}, 1e-6));
}

TEMPLATE_TEST_CASE("A path of 20 weights takes fewer iterations than 20 cold solves, and by FB at most half", "",
                   detail::Choice, ForwardBackward) {
  Seeded random(1);
  const MatrixXd A = random.matrix(20, 40);
  const VectorXd b = A * random.vector(40, 0.2);
  double weight = 1;
  const auto problem = minimize(least_squares(std::cref(A), std::cref(b)) + std::cref(weight) * l1_norm());
  auto solver = make_solver(problem, TestType{});
  Index warm = 0;
  Index cold = 0;
  const auto check_at = [&](double next) {
    weight = next;
    const auto& result = solver.solve();
    REQUIRE(result.status == Status::converged);
    // The lasso's optimality condition: x is its own proximal gradient step.
    const VectorXd moved = result.x - A.transpose() * (A * result.x - b);
    CHECK((moved - moved.cwiseMax(-weight).cwiseMin(weight) - result.x).norm() < 1e-5 * weight);
    warm += result.iterations;
    cold += solve(problem, TestType{}).iterations;
  };
  for (int i = 0; i < 20; ++i) check_at(0.3 * std::pow(0.1, i / 19.0));
  CHECK((std::is_same_v<TestType, ForwardBackward> ? 2 : 1) * warm < cold);
  for (const double jump : {0.5, 0.01, 0.01, 0.2}) check_at(jump);
}

TEMPLATE_TEST_CASE("Solving again follows a borrowed matrix that changes its scaling", "", ForwardBackward,
                   ForwardBackwardForward, Pdhg, Admm) {
  MatrixXd A = MatrixXd::Identity(2, 2);
  VectorXd b{{1, 3}};
  auto solver = make_solver(minimize(least_squares(std::cref(A), std::cref(b)) + 0.1 * l1_norm()), TestType{});
  for (const double scale : {1e5, 1.0, 1e3}) {
    CAPTURE(scale);
    A(0, 0) = b[0] = scale;
    const auto& result = solver.solve();
    CHECK(result.status == Status::converged);
    CHECK(result.x[0] == Approx(1 - 0.1 / (scale * scale)).epsilon(1e-4));
    CHECK(result.x[1] == Approx(2.9).epsilon(1e-4));
  }
}

TEST_CASE("Solving again by ADMM follows a borrowed operator that changes its spectrum") {
  auto D = gradient(Grid{.shape = {2}});
  auto solver =
      make_solver(minimize(half_squared_distance(VectorXd{{0, 1}}) + compose(0.25 * l1_norm(), std::cref(D))), Admm{});
  CHECK(solver.solve().x.isApprox(VectorXd{{0.25, 0.75}}, 1e-5));
  D = gradient(Grid{.shape = {2}, .spacing = {2}});
  CHECK(solver.solve().x.isApprox(VectorXd{{0.125, 0.875}}, 1e-5));
}

TEST_CASE("The time limit interrupts conjugate gradients inside a prox") {
  // They need about as many steps as this matrix has rows.
  constexpr Index n = 2000;
  const auto A = diagonal(VectorXd(VectorXd::LinSpaced(n, 1, 1e6)));
  const auto problem =
      minimize(as_backward(least_squares(compose(A, gradient(Grid{.shape = {n}})), Seeded(1).vector(n))));
  const auto result = solve(problem, ForwardBackward{}, {.time_limit = 0});
  CHECK(result.status == Status::time_limit);
  CHECK(std::isinf(result.residual));
}

TEST_CASE("An observer sees every iteration and changes nothing") {
  const auto problem = small_mic();
  std::vector<Index> seen;
  const auto watched = solve(problem, [&](const Progress& now) { seen.push_back(now.iteration); });
  check_identical(watched, solve(problem));
  REQUIRE(std::ssize(seen) == watched.iterations);
  CHECK(seen.front() == 1);
  CHECK(seen.back() == watched.iterations);
}

TEST_CASE("An observer can stop a solve, which returns the point that it saw") {
  VectorXd seen;
  const auto result = solve(small_mic(), every(5, [&](const auto& now) {
                              seen = now.x;
                              return now.iteration > 12 ? Signal::stop : Signal::proceed;
                            }));
  CHECK(result.status == Status::stopped);
  CHECK(result.iterations == 15);
  CHECK(result.x == seen);
}

TEST_CASE("An observer of the wrong signature is refused") {
  STATIC_REQUIRE(accepts<decltype([](const Progress&) {})>);
  STATIC_REQUIRE(accepts<decltype([](const auto&) { return Signal::stop; })>);
  STATIC_REQUIRE_FALSE(accepts<decltype([](const Progress&) { return true; })>);
  STATIC_REQUIRE_FALSE(accepts<decltype([](int) {})>);
  STATIC_REQUIRE_FALSE(accepts<decltype([] {})>);
  STATIC_REQUIRE_FALSE(accepts<decltype([](Progress&) {})>);
}

TEST_CASE("The ready-made observers record, log and draw") {
  History history(10);
  std::ostringstream log;
  std::ostringstream terminal;
  const auto result = solve(small_mic(), {.max_iterations = 30}, history, LogTable(log, 20), ProgressBar(terminal));

  REQUIRE(history.entries.size() == 3);
  CHECK(history.entries[0].iteration == 10);
  CHECK(history.entries[2].residual == result.residual);
  CHECK(history.entries[2].objective == result.objective);

  const std::string table = log.str();
  CHECK(std::ranges::count(table, '\n') == 4);
  CHECK_THAT(table, ContainsSubstring("residual") && ContainsSubstring("\n       20 ") &&
                        ContainsSubstring("\n       30 ") && ContainsSubstring("\niteration_limit\n"));
  CHECK_THAT(terminal.str(), ContainsSubstring("\r[#.....") && ContainsSubstring("iteration 30  residual"));
  CHECK(terminal.str().back() == '\n');
}

TEST_CASE("An operator that iterates is told a summable tolerance, and may use all of it") {
  const VectorXd b{{3, -0.5, 2}};
  std::vector<double> told;
  const auto sloppy = proximable([&](double step, const VectorXd& x, VectorXd& out, double tolerance) {
    told.push_back(tolerance);
    out = (x + step * b) / (1 + step);
    out[0] += tolerance;
  });
  auto solver = make_solver(minimize(sloppy + l1_norm()), ForwardBackward{}, VectorXd::Ones(3));

  told.clear();
  solver.step(1000);
  REQUIRE(told.size() == 1000);
  for (std::size_t n = 1; n <= told.size(); ++n) {
    REQUIRE(told[n - 1] > 0);
    REQUIRE(told[n - 1] <= 0.1 / static_cast<double>(n * n));
  }
  const auto& result = solver.resume({.tolerance = 1e-9});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd{{2, 0, 1}}, 1e-8));
}
