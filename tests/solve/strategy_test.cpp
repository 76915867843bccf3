// One table of methods serves `solve`, a `Solver` and a `DynamicSolver`.
#include <functional>
#include <new>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// min 2 x^2 + y with 900 x + y >= low[0], 300 x + y >= low[1] and x, y >= 0. Where only the second holds, x is 75.
auto steep_program(const VectorXd& low) {
  const VectorXd high = VectorXd::Constant(2, detail::infinity);
  return minimize(quadratic(MatrixXd{{4, 0}, {0, 0}}) + linear(VectorXd{{0, 1}}) + nonnegative() +
                  compose(box(std::cref(low), high), MatrixXd{{900, 1}, {300, 1}}));
}

/// An l1 norm for whose derivative there is no memory, from the call with this number on.
struct Starved : decltype(l1_norm()) {
  void prox_derivative(const auto& step, const auto& x, auto& visit) const {
    if (--*calls_left < 0) throw std::bad_alloc();
    l1_norm().prox_derivative(step, x, visit);
  }
  void opsplit_epigraph() const = delete;
  int* calls_left;
};

}  // namespace

TEST_CASE("A solver changes its method as solve does, and keeps it for the next data") {
  VectorXd low{{45000, 36000}};
  const auto once = solve(steep_program(low));
  auto solver = make_solver(steep_program(low));
  DynamicSolver<VectorXd> erased(steep_program(low));
  CHECK(once.x.isApprox(VectorXd{{75, 13500}}, 1e-6));
  CHECK(solver.solve().strategy == once.strategy);
  CHECK(erased.solve().x == once.x);

  low[1] = 40000;
  const auto& again = solver.solve();
  CHECK(again.status == Status::converged);
  CHECK(again.x.isApprox(VectorXd{{75, 17500}}, 1e-6));
  CHECK(again.method == once.method);
  CHECK(again.strategy.find("then") == std::string::npos);
}

TEST_CASE("A state that is saved before or after a change of method goes on bit for bit") {
  Seeded random(1);
  const MatrixXd A = random.matrix(40, 10) + 3 * random.vector(40) * Eigen::RowVectorXd::Ones(10);
  const auto problem =
      minimize(compose(logistic(VectorXd(random.vector(40).cwiseSign())), MatrixXd(10 * A)) + 0.01 * l1_norm());
  const auto whole = solve(problem);
  REQUIRE(whole.method == "pmm");
  for (const Index stop : {Index{5}, whole.iterations - 1}) {
    auto solver = make_solver(problem);
    solver.resume({.max_iterations = stop});
    const auto saved = solver.save();
    CHECK(solve(problem, saved).x == whole.x);
    CHECK(solver.resume().x == whole.x);
    solver.start_from(saved);
    CHECK(solver.resume().iterations == whole.iterations);
  }
}

TEST_CASE("The first method goes on if the memory runs out for Newton's steps") {
  // The differences of b are below the weight on average, so the answer is its mean.
  const VectorXd b = VectorXd::LinSpaced(60, 0, 1);
  const MatrixXd D = MatrixXd::Identity(60, 60).bottomRows(59) - MatrixXd::Identity(59, 60);
  int calls_left = GENERATE(0, 1);
  const auto result = solve(minimize(half_squared_distance(b) + compose(20 * Starved{{}, &calls_left}, D)));
  CHECK(calls_left < 0);
  CHECK(result.method == "fb");
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd::Constant(60, 0.5), 1e-4));
}

TEST_CASE("An l1 norm and a box are one prox") {
  // Entry by entry, (a x - b)^2 / 2 + w |x| has its least value at the shrunk b / a, clipped.
  const VectorXd a{{1, 2, 0.5, 1, 300, 1}};
  const VectorXd b{{3, -4, 0.1, -0.2, 150, 0.7}};
  const VectorXd low{{0, -1, -1, 0.5, 0, -2}};
  const VectorXd high{{2, 1, 1, 2, 1, -0.25}};
  const VectorXd pull = a.cwiseProduct(b);
  const VectorXd x =
      (pull - pull.cwiseMax(-0.5).cwiseMin(0.5)).cwiseQuotient(a.cwiseAbs2()).cwiseMax(low).cwiseMin(high);
  const auto result = solve(minimize(least_squares(MatrixXd(a.asDiagonal()), b) + 0.5 * l1_norm() + box(low, high)),
                            {.tolerance = 1e-10});
  CHECK(result.method == "fista");
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(x, 1e-9));
  CHECK(result.term<0>().v.isApprox(VectorXd{{0.5, -0.5, 0.05, 0.5, 0.5, -0.5}}, 1e-8));
}

TEST_CASE("A refusal names the part at fault") {
  const Expression<VectorXd> model =
      half_squared_distance(VectorXd{{1, 2}}) + l1_norm() + as_term(l2_norm()) + as_term(nonnegative());
  CHECK_THROWS_WITH(solve(minimize(model), VariableSmoothing{}), ContainsSubstring("no constraint, but term 1 is one"));
}

TEST_CASE("Erased operators and functions, alone and in lists, take the course of typed ones") {
  Seeded random(2);
  const MatrixXd A = random.matrix(8, 5);
  const MatrixXd B = random.matrix(3, 5);
  const VectorXd b = random.vector(5);
  const auto typed = solve(
      minimize(half_squared_distance(b) + box(-0.3, 1.0) + compose(0.2 * l1_norm(), A) + compose(0.1 * l2_norm(), B)));

  const std::vector<DynamicFunction<VectorXd>> functions{0.1 * l1_norm(), 0.05 * l2_norm()};
  const std::vector<DynamicOperator<VectorXd>> operators{A, DynamicOperator<VectorXd>(B) * DynamicOperator<VectorXd>()};
  Expression<VectorXd> model = DynamicFunction<VectorXd>(half_squared_distance(b));
  model += DynamicFunction<VectorXd>(box(-0.3, 1.0));
  model += 2 * Expression<VectorXd>(compose(functions, operators));
  const auto erased = solve(minimize(model));
  CHECK(erased.strategy == typed.strategy);
  CHECK(erased.iterations == typed.iterations);
  CHECK(erased.x.isApprox(typed.x, 1e-12));
  CHECK(erased.objective == Approx(typed.objective));

  CHECK(operators[0] * b == A * b);
  CHECK(prox(functions[0], 2, b) == prox(l1_norm(), 0.2, b));
  CHECK(check_linear_operator(operators[1], b, VectorXd::Zero(3).eval()));
  CHECK_THROWS_WITH(compose(functions, std::vector{A}), ContainsSubstring("as many operators"));
}

TEST_CASE("Parallel sums nest, and take lists") {
  // The infimal convolution of the squares |c x|^2 / 2 is the square with 1 / c^2 the sum of theirs.
  const VectorXd b{{3, -1, 2}};
  const auto square = [&](double c) {
    return compose(half_squared_distance(VectorXd::Zero(3).eval()), MatrixXd(c * MatrixXd::Identity(3, 3)));
  };
  const auto check = [&](const auto& f, double compliance) {
    const auto result = solve(minimize(half_squared_distance(b) + f));
    CHECK(result.status == Status::converged);
    CHECK(result.x.isApprox(b * compliance / (1 + compliance), 1e-5));
  };
  const auto pair = compose(inf_conv(square(1), square(2)), MatrixXd(0.5 * MatrixXd::Identity(3, 3)));
  check(inf_conv(pair, inf_conv(square(0.5), square(1))), 4 * (1 + 0.25) + 4 + 1);
  check(inf_conv(std::vector{square(1), square(2), square(0.5), square(4)}), 1 + 0.25 + 4 + 0.0625);
  CHECK_THROWS_WITH(inf_conv(std::vector{square(1)}), ContainsSubstring("at least two sides"));
}

TEST_CASE("Newton steps solve unchanged data again in one iteration") {
  Seeded random(7);
  const Eigen::MatrixXd A = random.matrix(30, GENERATE(20, 200));  // the wide one takes the dual form
  auto solver = make_solver(minimize(least_squares(A, random.vector(30)) + 0.3 * l1_norm()), Pmm{});
  const Eigen::VectorXd first = solver.solve().x;
  const auto& again = solver.solve();
  CHECK(again.status == Status::converged);
  CHECK(again.iterations == 1);
  CHECK(again.x.isApprox(first, 1e-6));
}

TEST_CASE("A cone's barrier is not sampled for a size, which would cost as many proxes as the solve") {
  struct Counted : decltype(negative_log_det()) {
    void prox(double step, const MatrixXd& x, MatrixXd& out) const {
      ++*calls;
      negative_log_det().prox(step, x, out);
    }
    int* calls;
  };
  int calls = 0;
  const MatrixXd S{{2, 1}, {1, 3}};
  const auto result = solve(minimize(Counted{{}, &calls} + linear(S)), ForwardBackward{});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(MatrixXd{{3, -1}, {-1, 2}} / 5, 1e-4));  // the inverse of S
  CHECK(calls >= result.iterations);
  CHECK(calls < result.iterations + 10);
}
