// Inclusions with planted answers, with none, and with maps that are not what they claim.
#include <Eigen/SparseCore>
#include <opsplit/check.hpp>
#include <opsplit/monotone.hpp>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// x^3 + S x, whose derivative is 3 diag(x^2) + S.
auto cubic_map(const MatrixXd& S) {
  return lipschitz([S](const VectorXd& x, VectorXd& out) { out = x.array().cube().matrix() + S * x; });
}

}  // namespace

TEST_CASE("A complementarity problem has its planted answer, in any units") {
  Seeded random(GENERATE(range<std::uint64_t>(0, 12)));
  const Index n = random.integer(2, 25);
  const MatrixXd F = random.matrix(n, n);
  const MatrixXd M =
      0.01 * MatrixXd::Identity(n, n) + F.topRows(n / 2).transpose() * F.topRows(n / 2) + F - F.transpose();
  const VectorXd both = random.vector(n);
  const VectorXd answer = both.cwiseMax(0);
  const VectorXd q = answer - both - M * answer;
  const VectorXd units = random.factors(n, GENERATE(0.0, 5.0));

  const MatrixXd scaled = units.asDiagonal() * M * units.asDiagonal();
  const auto map = monotone_affine(scaled, units.cwiseProduct(q));
  const auto check = [&](const auto& result) {
    INFO(result.strategy);
    CHECK(result.status == Status::converged);
    CHECK((units.cwiseProduct(result.x) - answer).norm() < 1e-3 * (1 + answer.norm()));
  };
  check(solve(inclusion(map + nonnegative())));
  check(solve(inclusion(map + nonnegative()), Pmm{}));
  check(solve(inclusion(as_forward(map) + nonnegative())));
  check(solve(inclusion(as_forward(map) + nonnegative()), ForwardBackwardForward{}));
}

TEST_CASE("A complementarity problem without an answer is proved to have none") {
  // The rows add up to -2 >= 0 in the first, and the second row is -x[0] - 1 >= 0 in the other.
  const MatrixXd M = GENERATE(MatrixXd{{1, -1}, {-1, 1}}, MatrixXd{{0, 1}, {-1, 0}});
  const VectorXd q = -VectorXd::Ones(2);
  const auto result = solve(inclusion(monotone_affine(M, q) + nonnegative()));
  REQUIRE(result.status == Status::unbounded);
  const VectorXd d = result.direction->x.normalized();
  CHECK(d.minCoeff() > -1e-6);
  CHECK((M.transpose() * d).maxCoeff() < 1e-6);
  CHECK(q.dot(d) < -0.5);
}

TEST_CASE("Newton's method takes a Jacobian as a matrix, by products, or from differences") {
  const MatrixXd S{{0, 30, 0}, {-30, 0, 1}, {0, -1, 0}};
  const VectorXd answer{{2, 0, 0.5}};
  const VectorXd z = answer.array().cube().matrix() + S * answer - VectorXd{{0, 1, 0}};
  const auto matrix = [S](const VectorXd& x) { return MatrixXd(S + MatrixXd(3 * x.cwiseAbs2().asDiagonal())); };
  const auto product = [&](const VectorXd& x, const VectorXd& d, VectorXd& out) { out = matrix(x) * d; };
  const VectorXd start = VectorXd::Constant(3, GENERATE(0.0, 1000.0));
  const auto check = [&](const auto& map) {
    CHECK(check_monotone_operator(map, answer));
    const auto result = solve(inclusion(z, map + nonnegative()), Pmm{}, start);
    CHECK(result.status == Status::converged);
    CHECK(result.iterations < 30);
    CHECK((result.x - answer).norm() < 1e-5);
  };
  check(with_jacobian(cubic_map(S), matrix));
  check(with_jacobian(cubic_map(S), product));
  check(cubic_map(S));

  const auto transposed = [&](const VectorXd& x) { return MatrixXd(matrix(x).transpose()); };
  CHECK(check_monotone_operator(with_jacobian(cubic_map(S), transposed), answer).failed("Jacobian"));
}

TEST_CASE("A game's gap bounds what the players could gain") {
  const MatrixXd A = Seeded(3).matrix(6, 9);
  const auto game = inclusion(normal_cone(separable_sum(simplex(), simplex())) + skew(A));
  for (const Index iterations : {5, 100'000}) {
    const auto result = solve(game, {.max_iterations = iterations});
    const auto& [x, y] = result.x;
    const double gain = (A * x).maxCoeff() - (A.transpose() * y).minCoeff();
    CHECK(result.gap >= gain);
    CHECK(result.gap < gain + 1e-12);
    CHECK((result.status == Status::converged) == (gain < 1e-5));
  }
}

TEST_CASE("A map that falls is reported") {
  const auto falling = lipschitz(1, [](const VectorXd& x, VectorXd& out) { out = -x; });
  const auto result = solve(inclusion(falling + box(-1, 1)), {.max_iterations = 3}, VectorXd::Constant(2, 0.01).eval());
  CHECK_THAT(result.strategy, ContainsSubstring("not monotone"));
}

// Rock, paper and scissors, where a win with rock counts twice. The mixed strategy makes all three equally good.
TEST_CASE("A skew map between two sets is solved as a saddle problem") {
  const MatrixXd A{{0, 1, -2}, {-1, 0, 1}, {2, -1, 0}};
  const VectorXd mixed{{0.25, 0.5, 0.25}};
  const auto game = inclusion(normal_cone(separable_sum(simplex(), simplex())) + 3 * skew(A));
  auto solver = make_solver(game);
  CHECK(solver.step(300));
  CHECK(std::get<0>(solver.iterate().x).isApprox(mixed, 1e-6));
  const auto& result = solver.solve();
  CHECK_THAT(result.strategy, ContainsSubstring("saddle"));
  CHECK(result.status == Status::converged);
  CHECK(std::get<1>(result.x).isApprox(mixed, 1e-6));
}

TEST_CASE("A symmetric matrix is the gradient of a quadratic, and one that is not stays a map") {
  const VectorXd q{{-3, 4}};
  const auto with = [&](const MatrixXd& M) {
    return solve(inclusion(as_forward(monotone_affine(M, q)) + nonnegative()));
  };
  const auto symmetric = with(MatrixXd{{2, 1}, {1 + 0x1p-52, 2}});
  const auto turned = with(MatrixXd{{2, 1}, {-1, 2}});
  CHECK_THAT(symmetric.strategy, ContainsSubstring("fista"));
  CHECK_THAT(turned.strategy, ContainsSubstring("fbf"));
  for (const VectorXd& x : {symmetric.x, turned.x}) CHECK(x.isApprox(VectorXd{{1.5, 0}}, 1e-5));
}

TEST_CASE("Backtracking may find C flatter than the constant that one of its parts declares") {
  const VectorXd weights{{1, 1e4}};
  const auto problem =
      inclusion(as_forward(half_squared_distance(VectorXd{{2, 0}}, weights)) + cubic_map(MatrixXd::Zero(2, 2)));
  const auto result = solve(problem, ForwardBackwardForward{});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd{{1, 0}}, 1e-5));
}
