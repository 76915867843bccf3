#include "opsplit/monotone.hpp"

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <cmath>
#include <thread>
#include <tuple>
#include <vector>

#include "opsplit/functions/evaluate.hpp"
#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/functions/sets/intersection.hpp"
#include "opsplit/functions/sets/orthant.hpp"
#include "opsplit/functions/sets/simplex.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using conformance::normal;
using conformance::row;
using conformance::row_on;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Pair = std::tuple<VectorXd, VectorXd>;

namespace {

/// Skew, plus a positive semidefinite part of rank 1.
MatrixXd monotone_matrix(Index n) {
  const MatrixXd B = normal(MatrixXd(n, n));
  const VectorXd v = normal(VectorXd(n), 4);
  return MatrixXd::NullaryExpr(n, n, [&](Index i, Index j) { return B(i, j) - B(j, i) + v[i] * v[j]; });
}

Eigen::SparseMatrix<double> sparse(const MatrixXd& M) { return M.sparseView(); }

const MatrixXd rotation{{0, 1}, {-1, 0}};

auto twice(double beta) {
  return cocoercive(beta, [](const VectorXd& x, VectorXd& out) { out = 2 * x; });
}

auto turn(double mu) {
  return lipschitz(mu, [](const VectorXd& x, VectorXd& out) { out = VectorXd{{x[1], -x[0]}}; });
}

}  // namespace

TEST_CASE("Monotone matrices conform") {
  const conformance::Row sizes{.sizes = {0, 1, 2, 11}};
  row<VectorXd>("dense", [](const auto& x) { return monotone_linear(monotone_matrix(x.size())); }, sizes);
  row<VectorXd>("sparse", [](const auto& x) { return monotone_linear(sparse(monotone_matrix(x.size()))); }, sizes);
  row<VectorXd>("zero", [](const auto& x) { return monotone_linear(sparse(MatrixXd::Zero(x.size(), x.size()))); });
  row<VectorXd>("affine", [](const auto& x) { return monotone_affine(monotone_matrix(x.size()), normal(x)); });
  row<Eigen::VectorXf>("affine in float", [](const auto& x) {
    return monotone_affine(Eigen::MatrixXf(monotone_matrix(x.size()).template cast<float>()), normal(x));
  });
  row<VectorXd>("sparse affine",
                [](const auto& x) { return monotone_affine(sparse(monotone_matrix(x.size())), normal(x)); });
}

TEST_CASE("The operators that come from functions match CVXPY") {
  conformance::matches_cvxpy("penalties", "l1_norm", subdifferential(l1_norm()));
  conformance::matches_cvxpy("sets", "simplex", normal_cone(simplex(2)));
  conformance::matches_cvxpy("calculus", "moreau_envelope", yosida_approximation(l1_norm(), 0.5));
  const MatrixXd A = conformance::fixture("losses", "A");
  const VectorXd q = conformance::fixture("losses", "q");
  conformance::matches_cvxpy("losses", "quadratic", monotone_affine(MatrixXd(A.transpose().lazyProduct(A)), q));
}

TEST_CASE("The rules for operators conform") {
  const VectorXd x = VectorXd::Zero(4);
  const auto A = monotone_linear(monotone_matrix(4));
  row_on("subdifferential", subdifferential(l1_norm()), x);
  row_on("normal cone", normal_cone(simplex()), x);
  row_on("inverse", inverse(A), x);
  row_on("multiple", 0.3 * A, x);
  row_on("shifted", translate(A, normal(x)), x);
  row_on("plus a multiple of the identity", add_quadratic(A, 0.3), x);
  row_on("Yosida", yosida_approximation(A, 0.3), x);
  row<VectorXd>("separable Yosida", [](const auto&) { return yosida_approximation(inverse(l1_norm()), 0.3); });
  row_on("product", operator_product(slice(0, 2, monotone_linear(rotation)), slice(2, 2, simplex())), x);
  row_on("stacked skew", skew(normal(MatrixXd(1, 3))), x);
}

TEST_CASE("The resolvents of a rotation have their closed forms at every step") {
  const VectorXd x{{1, 0}};
  const auto check = [&](const auto& A) {
    for (const double s : {1e-32, 1e-8, 0.5, 1.0, 3.0, 1e14, 0.5, 1e-32}) {
      INFO("step " << s);
      // The inverse of a quarter turn is its negative.
      const VectorXd expected = VectorXd{{1, s}} / (1 + s * s);
      const VectorXd mirrored = VectorXd{{1, -s}} / (1 + s * s);
      CHECK((resolvent(A, s, x) - expected).norm() <= 1e-15 * expected.norm());
      CHECK((resolvent(inverse(A), s, x) - mirrored).norm() <= 1e-15 * expected.norm());
    }
  };
  check(monotone_linear(rotation));
  check(monotone_linear(sparse(rotation)));
}

TEST_CASE("Threads may share a sparse operator, each with steps of its own") {
  const MatrixXd M = monotone_matrix(11);
  const auto A = monotone_linear(sparse(M));
  const VectorXd x = normal(VectorXd(11));
  std::vector<double> worst(3);
  const auto work = [&](std::size_t id) {
    for (int i = 0; i < 30; ++i) {
      const double step = static_cast<double>(id + 1) / (1 + i % 3 * 4);
      const VectorXd p = resolvent(A, step, x);
      worst[id] += (p + step * (M * p) - x).norm();
    }
  };
  {
    const std::jthread first(work, 0);
    const std::jthread second(work, 1);
    work(2);
  }
  for (const double error : worst) CHECK(error < 1e-11);
}

TEST_CASE("Skew maps and saddle operators act on pairs") {
  const Pair at{VectorXd{{1, 2}}, VectorXd{{3}}};
  Pair out = at;
  const auto S = skew(MatrixXd{{3, 4}});
  S.evaluate(at, out);
  CHECK(out == Pair{VectorXd{{9, 12}}, VectorXd{{-11}}});
  CHECK(check_monotone_operator(S, at, {.in_place = true}));

  // K(x, y) = |x|^2 / 2 + y (x[0] + x[1]) - y^2
  const auto T = saddle_operator(
      3, [](const VectorXd& x, const VectorXd& y, VectorXd& g) { g = x.array() + y[0]; },
      [](const VectorXd& x, const VectorXd& y, VectorXd& g) { g[0] = x.sum() - 2 * y[0]; });
  T.evaluate(at, out);
  CHECK(out == Pair{VectorXd{{4, 5}}, VectorXd{{3}}});
  CHECK(check_monotone_operator(T, at, {.in_place = true}));
  STATIC_REQUIRE(!CocoerciveMap<decltype(S), Pair> && !CocoerciveMap<decltype(T), Pair>);
}

TEST_CASE("A norm is not taken for a spectral radius") {
  CHECK(monotone_linear(MatrixXd{{1, 2}, {0, 1}}).lipschitz_constant() == Approx(2.4263).margin(0.0122));
  CHECK(skew(MatrixXd{{0, 1}, {0, 0}}).lipschitz_constant() == Approx(1.005).margin(0.00501));
}

TEST_CASE("Multiples, shifts and products of maps carry the right constants") {
  const VectorXd c{{1, 2}};
  CHECK((4 * twice(0.5)).cocoercivity() == 0.125);
  CHECK((4 * twice(0.5)).lipschitz_constant() == 8);
  CHECK((4 * turn(1)).lipschitz_constant() == 4);
  CHECK(tilt(translate(twice(0.5), c), c).cocoercivity() == 0.5);
  CHECK(add_quadratic(twice(0.5), 2).cocoercivity() == 0.25);
  CHECK(compose_diagonal(turn(1), -3).lipschitz_constant() == 9);
  CHECK(yosida_approximation(simplex(), 0.25).cocoercivity() == 0.25);
  CHECK(operator_product(twice(0.5), twice(0.25)).cocoercivity() == 0.25);
  const auto mixed = operator_product(twice(0.5), 3 * turn(1));
  CHECK(mixed.lipschitz_constant() == 3);
  CHECK(check_monotone_operator(mixed, Pair{c, c}));
  STATIC_REQUIRE(!CocoerciveMap<decltype(mixed), Pair> && !CocoerciveMap<decltype(4 * turn(1))>);
}

TEST_CASE("A sum of maps has the sum of their constants, and is solved beside a matrix, a set and a fused rule") {
  STATIC_REQUIRE(CocoerciveProblem<decltype(inclusion(twice(0.5) + 3 * twice(0.5)))>);
  // At x = (1/4, 3/4) these give (2, 2), (3/4, -1/4), (1, -1), (1/2, 3/2) and (15/4, 15/4).
  const auto sum = intersection(nonnegative(), simplex()) + monotone_linear(rotation) +
                   translate(l1_norm(), VectorXd{{0, 1}}) + twice(0.5) + 3 * (twice(0.5) + turn(1));
  const auto problem = inclusion(VectorXd{{8, 6}}, sum);
  STATIC_REQUIRE(!CocoerciveProblem<decltype(problem)>);

  // mu = 2 + 3 (2 + 1), and with negligible dual steps tau must stay below 1 / mu.
  const auto start_with = [&](double tau) {
    return solve(problem, ForwardBackwardForward{.tau = tau, .terms = {{.sigma = 1e-8}}}, {.max_iterations = 1});
  };
  CHECK_THROWS_AS(start_with(1 / 10.99), InvalidArgument);
  CHECK_NOTHROW(start_with(1 / 11.01));

  const auto result = solve(problem, ForwardBackwardForward{}, {.tolerance = 1e-9});
  CHECK(result.status == Status::converged);
  CHECK((result.x - VectorXd{{0.25, 0.75}}).norm() < 1e-7);
}

TEST_CASE("A matrix that is not monotone is refused") {
  const MatrixXd M{{1, 2.001}, {0, 1}};
  CHECK_THROWS_WITH(monotone_linear(M), ContainsSubstring("not monotone"));
  CHECK_THROWS_WITH(monotone_linear(sparse(M)), ContainsSubstring("not monotone"));
  CHECK_THROWS_WITH(monotone_linear(MatrixXd{{1, 2}}), ContainsSubstring("square"));
  CHECK_THROWS_WITH(monotone_affine(rotation, VectorXd{{1}}), ContainsSubstring("size 1"));
  CHECK_THROWS_WITH(check_monotone_operator(skew(M), VectorXd{{1}}), ContainsSubstring("size 1"));
}
