#include <cmath>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/planted.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// MIC on a noisy ramp with an edge, with the data and weights times `data`, the objective times `objective`, and
/// the second differences times `matrix`.
auto ramp_problem(double data = 1, double objective = 1, double matrix = 1) {
  const Grid grid{.shape = {16, 16}};
  Seeded random(1);
  VectorXd b = VectorXd::LinSpaced(256, 0, 1) + 0.08 * random.vector(256);
  b.tail(100).array() -= 0.5;
  const auto second = compose(0.2 * data / matrix * group_norm(2), matrix * backward_differences(grid));
  return minimize(objective * (half_squared_distance(data * b) +
                               compose(inf_conv(0.06 * data * group_norm(2), second), gradient(grid))));
}

/// Diagonal, with one large entry that no estimate finds until it is `awake`.
struct Sleeper {
  Index rows() const { return 300; }
  Index cols() const { return 300; }
  void apply(const VectorXd& x, VectorXd& out) const {
    out = VectorXd::LinSpaced(300, 1, 2).cwiseProduct(x);
    if (*awake) out[0] *= *peak;
  }
  void apply_adjoint(const VectorXd& y, VectorXd& out) const { apply(y, out); }

  const bool* awake;
  const double* peak;
};

}  // namespace

TEMPLATE_TEST_CASE("The step rule", "", ForwardBackward, ForwardBackwardForward) {
  const Options options{.tolerance = 1e-3};

  SECTION("needs less than half the iterations of the paper's steps") {
    const auto adaptive = solve(ramp_problem(), TestType{}, {.tolerance = 1e-4});
    REQUIRE(adaptive.status == Status::converged);
    const Options twice{.tolerance = 1e-4, .max_iterations = 2 * adaptive.iterations};
    CHECK(solve(ramp_problem(), TestType{StepRule::paper}, twice).status == Status::iteration_limit);
  }

  SECTION("does not depend on the units") {
    const double factor = GENERATE(1e-4, 1e4);
    const auto plain = solve(ramp_problem(), TestType{}, options);
    for (const auto& problem : {ramp_problem(factor), ramp_problem(1, factor), ramp_problem(1, 1, factor)}) {
      const auto scaled = solve(problem, TestType{}, options);
      CHECK(scaled.status == Status::converged);
      CHECK(2 * scaled.iterations <= 3 * plain.iterations);
    }
  }

  SECTION("never alters a step that is given") {
    const TestType method{.tau = 0.05, .terms = {{.gamma1 = 0.3}}};
    double first_gamma2 = 0;
    const auto result = solve(ramp_problem(), method, {.max_iterations = 200}, [&](const auto& now) {
      if (now.iteration == 1) first_gamma2 = now.steps.terms[0].gamma2;
      REQUIRE(now.steps.tau == 0.05);
      REQUIRE(now.steps.terms[0].gamma1 == 0.3);
      REQUIRE(now.steps.relaxation == 1);
    });
    CHECK(result.steps.terms[0].gamma2 != first_gamma2);
  }

  SECTION("keeps constant steps constant") {
    const auto first = solve(ramp_problem(), TestType{StepRule::constant}, {.max_iterations = 1}).steps;
    const auto later = solve(ramp_problem(), TestType{StepRule::constant}, {.max_iterations = 200}).steps;
    CHECK(later.tau == first.tau);
    CHECK(later.terms[0].theta2 == first.terms[0].theta2);
  }
}

TEST_CASE("Badly scaled rows and columns cost little") {
  double log_ratio = 0;
  constexpr int count = 20;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    Seeded random(seed);
    const planted::Program program(random);
    planted::Units units = planted::Units::plain(program);
    const auto plain = solve(planted::problem<double>(program, units));
    units.x = random.factors(units.x.size(), 6);
    units.rows = random.factors(units.rows.size(), 6);
    const auto scaled = solve(planted::problem<double>(program, units));
    CAPTURE(seed);
    REQUIRE(scaled.status == Status::converged);
    CHECK(program.violation(scaled.x.cwiseQuotient(units.x)) < 1e-5);
    log_ratio += std::log(static_cast<double>(scaled.iterations) / static_cast<double>(plain.iterations));
  }
  CHECK(std::exp(log_ratio / count) < 1.5);
}

TEST_CASE("Diagonal steps reach complex and matrix-valued x") {
  // With a diagonal A, each entry is b / a with its modulus less by weight / |a|^2.
  const Eigen::MatrixXcd A{{{0, 1}, 0}, {0, 100}};
  const Eigen::MatrixXcd b{{3, {0, -2}}, {100, 200}};
  const auto result = solve(minimize(least_squares(A, b) + 0.1 * l1_norm()), {.max_iterations = 100});
  REQUIRE(result.status == Status::converged);
  CHECK(result.x.isApprox(Eigen::MatrixXcd{{{0, -2.9}, -1.9}, {1 - 1e-5, 2 - 1e-5}}, 1e-6));
}

TEST_CASE("An estimated norm that proves too low is corrected") {
  bool awake = false;
  const double peak = GENERATE(3.0, 1e3, 1e30);
  const Sleeper L{&awake, &peak};
  const VectorXd b = VectorXd::Ones(300);
  auto solver = make_solver(minimize(half_squared_distance(b) + as_term(least_squares(L, VectorXd::Zero(300)))));
  awake = true;
  solver.step(200);
  CHECK(solver.steps().tau * solver.steps().terms[0].sigma * peak * peak < 1);

  if (peak > 10) return;  // too ill-conditioned to be worth solving
  const auto& result = solver.resume();
  REQUIRE(result.status == Status::converged);
  CHECK(result.x[0] == Approx(1 / (1 + peak * peak)).epsilon(1e-4));
  CHECK(result.x[299] == Approx(0.2).epsilon(1e-4));
}

TEST_CASE("FBF backtracks on a map with no Lipschitz constant, in any units") {
  // C x = (x1^3 + x2, x2^3 - x1) is monotone, and only locally Lipschitz. C (2, -1) = (7, -3).
  const auto solve_in = [](double length, double force) {
    const auto C = lipschitz([=](const VectorXd& x, VectorXd& out) {
      const VectorXd u = x / length;
      out = force * VectorXd{{std::pow(u[0], 3) + u[1], std::pow(u[1], 3) - u[0]}};
    });
    const auto result = solve(inclusion(force * VectorXd{{7, -3}}, C), ForwardBackwardForward{});
    CHECK(result.status == Status::converged);
    CHECK(result.x.isApprox(length * VectorXd{{2, -1}}, 1e-5));
    return result.iterations;
  };
  const Index plain = solve_in(1, 1);
  for (const double factor : {1e-4, 1e4}) {
    CHECK(2 * solve_in(factor, 1) <= 3 * plain);
    CHECK(2 * solve_in(1, factor) <= 3 * plain);
  }
}
