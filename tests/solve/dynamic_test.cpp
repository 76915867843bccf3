// Formulas, problems, methods and solvers whose types can be written down, against closed forms and typed problems.
#include <cmath>
#include <functional>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <type_traits>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

using AnySum = Expression<VectorXd>;

static_assert(AnyProblem<DynamicProblem<VectorXd>> && AnyMethod<DynamicMethod<VectorXd>>);
static_assert(std::is_same_v<decltype(make_solver(minimize(AnySum()))), DynamicSolver<VectorXd>>);

VectorXd shrunk(const VectorXd& b, double weight) { return b - b.cwiseMax(-weight).cwiseMin(weight); }

/// The erased formula, and the typed problem once it is erased, take the course of the typed problem.
void check_same_course(const auto& formula, const Options& options) {
  const auto typed = solve(minimize(formula), options);
  for (const auto& problem : {minimize(AnySum(formula)), DynamicProblem<VectorXd>(minimize(formula))}) {
    const auto erased = solve(problem, options);
    CHECK(erased.strategy == typed.strategy);
    CHECK(erased.status == typed.status);
    CHECK(erased.iterations == typed.iterations);
    CHECK(erased.x.isApprox(typed.x, 1e-12));
    CHECK(erased.objective == Approx(typed.objective).epsilon(1e-12));
    CHECK((erased.gap == typed.gap || std::abs(erased.gap - typed.gap) < 1e-10));
  }
}

}  // namespace

TEST_CASE("An erased formula gets the method, the iterates, the values and the gap of the typed one") {
  Seeded random(1);
  const Grid grid{{6, 5}};
  const VectorXd b = random.vector(30);
  const MatrixXd A = random.matrix(30, 30) * random.factors(30, 3).asDiagonal();

  check_same_course(half_squared_distance(b) + ic_regularizer(grid), {.gap_tolerance = 1e-3});
  check_same_course(least_squares(A, b) + 0.1 * l1_norm(), {});
  check_same_course(least_squares(A, b) + 0.1 * l1_norm() + box(0.0, 1.0), {});
  CHECK(solve(minimize(AnySum(half_squared_distance(b)) + ic_regularizer(grid)), Admm{}).strategy ==
        "admm (cosine transform)");
  CHECK_THAT(solve(minimize(AnySum(least_squares(A, b)) + 0.1 * l1_norm()), Admm{}).strategy,
             ContainsSubstring("Cholesky"));
}

TEST_CASE("Every method solves a model that is put together at run time") {
  const VectorXd b{{3, -0.25, -2, 1}};
  AnySum model = half_squared_distance(b);
  model += 0.5 * l1_norm();
  const std::vector<std::pair<const char*, DynamicMethod<VectorXd>>> methods{{"fb", {}},
                                                                             {"fb", ForwardBackward{.tau = 0.5}},
                                                                             {"fbf", ForwardBackwardForward{}},
                                                                             {"pdhg", Pdhg{}},
                                                                             {"admm", Admm{}},
                                                                             {"fista", Fista{}},
                                                                             {"pmm", Pmm{}},
                                                                             {"vs", VariableSmoothing{}},
                                                                             {"ds", DoubleSmoothing{}}};
  for (const auto& [name, method] : methods) {
    CAPTURE(name);
    const auto result = solve(minimize(model), method, Options{.tolerance = 1e-3});
    CHECK(result.method == name);
    CHECK(result.status == (result.solves_nearby_problem ? Status::converged_nearby : Status::converged));
    CHECK((result.x - shrunk(b, 0.5)).norm() < 0.03);
  }

  // A typed problem takes an erased method too.
  const auto typed = solve(minimize(half_squared_distance(b) + 0.5 * l1_norm()), methods[3].second);
  CHECK(typed.method == "pdhg");
  CHECK(typed.x.isApprox(shrunk(b, 0.5), 1e-5));
}

TEST_CASE("Expressions have sums, multiples and values") {
  const VectorXd b{{3, -0.25, -2, 1}};
  const VectorXd x{{1, 1, -1, 0}};
  const AnySum norm = 0.5 * l1_norm();
  AnySum model = half_squared_distance(b) + 2 * (norm * 0.25);
  model += model;
  CHECK(value(model, x) == Approx((x - b).squaredNorm() + 1.5));
  CHECK(value(norm, x) == 1.5);
  CHECK(value(AnySum(), x) == 0);
  CHECK(value(norm + box(0.0, 1.0), x) == std::numeric_limits<double>::infinity());
  CHECK(solve(minimize(model)).x.isApprox(shrunk(b, 0.25), 1e-5));
  CHECK(value(1 + (norm / 2 - linear(b)) + 4 - 2U, x) == Approx(0.75 - b.dot(x) + 3));
  CHECK(prox(norm - linear(b), 2, x).isApprox(shrunk(x + 2 * b, 1), 1e-8));
  model *= 0;
  CHECK(value(model, x) == 0);

  const Grid grid{{4}};
  const AnySum both_sides = 2 * AnySum(ic_regularizer(grid, {.alpha1 = 0.1, .alpha2 = 0.2}));
  CHECK(solve(minimize(half_squared_distance(b) + both_sides))
            .x.isApprox(solve(minimize(half_squared_distance(b) + ic_regularizer(grid, {0.2, 0.4}))).x, 1e-5));
  CHECK_THROWS_WITH(value(both_sides, x), ContainsSubstring("needs a solve"));
  CHECK_THROWS_WITH(-1 * norm, ContainsSubstring("not negative"));
}

TEST_CASE("An erased solver is a class member, follows a borrowed weight, and goes on from a saved state") {
  const VectorXd b{{3, -0.25, -2, 1}};
  double weight = 1;
  const AnySum penalty = std::cref(weight) * AnySum(as_term(0.5 * l1_norm()));
  struct Owner {
    DynamicSolver<VectorXd> solver;
  } owner{DynamicSolver<VectorXd>(minimize(half_squared_distance(b) + penalty))};

  for (const double next : {1.0, 3.0, 0.2}) {
    weight = next;
    const auto& result = owner.solver.solve({.tolerance = 1e-9});
    CHECK(result.x.isApprox(shrunk(b, weight / 2), 1e-7));
    CHECK(result.terms[0].v.as().isApprox(b - result.x, 1e-7));
    CHECK(result.witness.terms[0].v.as().isApprox(result.x, 1e-7));
  }

  owner.solver.start_from(VectorXd::Ones(4));
  owner.solver.step(3);
  const auto saved = owner.solver.save();
  owner.solver.step(4);
  const VectorXd ahead = owner.solver.iterate().x;
  owner.solver.start_from(saved);
  owner.solver.step(4);
  CHECK(owner.solver.iterate().x == ahead);

  const auto result = owner.solver.solve();
  CHECK(solve(minimize(half_squared_distance(b) + penalty), result).iterations == 1);
  CHECK_THROWS_WITH(result.terms[0].v.as<Eigen::VectorXf>(), ContainsSubstring("another type"));
  CHECK_THROWS_WITH(result.terms[0].s.as(), ContainsSubstring("no such vector"));
  CHECK_THROWS_WITH(solve(minimize(AnySum(half_squared_distance(b))), result), ContainsSubstring("x alone"));
  CHECK_THROWS_WITH(std::cref(weight) * penalty, ContainsSubstring("one borrowed weight"));
}

TEST_CASE("An erased inclusion with a rotation goes to FBF, and other methods refuse it") {
  const MatrixXd W{{0.5, 1}, {-1, 0.5}};
  const VectorXd z{{1.5, -0.5}};
  const AnySum rotation = lipschitz(1.2, [&](const VectorXd& x, VectorXd& out) { out = W * x; });
  const auto result = solve(inclusion(z, rotation));
  CHECK_THAT(result.strategy, ContainsSubstring("fbf"));
  CHECK(result.x.isApprox(VectorXd::Ones(2), 1e-5));
  CHECK_THROWS_WITH(solve(inclusion(z, rotation), Pdhg{}), ContainsSubstring("cocoercive"));
  CHECK_THROWS_WITH(solve(inclusion(z, rotation), DoubleSmoothing{}), ContainsSubstring("not inclusion"));
  CHECK_THROWS_WITH(minimize(rotation), ContainsSubstring("no minimum"));
}

TEST_CASE("What does not compile for a typed problem throws for an erased one") {
  const AnySum norm = 0.5 * l1_norm();
  const AnySum data = half_squared_distance(VectorXd{{1, 2}});
  CHECK_THROWS_WITH(solve(minimize(norm)), ContainsSubstring("give a starting point"));
  CHECK(solve(minimize(norm), VectorXd::Ones(3)).x.isZero());
  CHECK_THROWS_WITH(solve(minimize(data + norm + norm), Fista{}), ContainsSubstring("no term"));
  CHECK_THROWS_WITH(solve(minimize(data + box(0.0, 1.0)), VariableSmoothing{}), ContainsSubstring("no constraint"));
  CHECK_THROWS_WITH(solve(minimize(data + half_squared_distance(VectorXd{{1, 2, 3}}))), ContainsSubstring("size"));
  const AnySum first = as_backward(box(0.0, 1.0));
  CHECK_THROWS_WITH(minimize(first + first), ContainsSubstring("only one part"));

  const auto apart = solve(minimize(data + box(0.0, 1.0) + box(2.0, 3.0)));
  CHECK(apart.status == Status::infeasible);
  CHECK(apart.direction.value_or(apart).terms[0].v.as().maxCoeff() < 0);
}
