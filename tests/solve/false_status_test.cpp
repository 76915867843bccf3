// Small problems that tempt a stopping test into a false status. Each answer is a closed form.
#include <Eigen/SparseCore>
#include <cmath>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/judge.hpp"

namespace false_status {
namespace {

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Model = Expression<VectorXd>;
using Sparse = Eigen::SparseMatrix<double>;

constexpr double none = std::numeric_limits<double>::infinity();

Sparse sparse(const MatrixXd& dense) { return dense.sparseView(); }
VectorXd all(Index size, double entry) { return VectorXd::Constant(size, entry); }

Model rows_between(const VectorXd& low, const MatrixXd& A, const VectorXd& high) {
  return compose(box(low, high), sparse(A));
}

/// The default has to be right, and every other method either right or at a limit.
void check(const Model& model, const VectorXd& start, const std::function<bool(Status, const VectorXd&)>& is_right,
           bool may_end_at_limit = false) {
  for (std::size_t method = 0; method + 1 < judge::method_names.size(); ++method) {
    const auto result = solve(minimize(model), judge::methods<double>().at(method), {.max_iterations = 20'000}, start);
    CAPTURE(result.strategy, result.status, result.iterations,
            result.x.head(std::min<Index>(start.size(), 4)).transpose());
    const bool is_at_limit = result.status == Status::iteration_limit || result.status == Status::precision_limit;
    CHECK((is_at_limit ? method > 0 || may_end_at_limit : is_right(result.status, result.x)));
  }
}

void check_status(const Model& model, Index size, Status truth) {
  check(model, all(size, 0), [&](Status status, const VectorXd& /*x*/) { return status == truth; });
}

/// Each entry to 1e-3 of its own, or of its unit.
void check_answer(const Model& model, const VectorXd& answer, const VectorXd& units, double start = 0) {
  check(model, all(answer.size(), start), [&](Status status, const VectorXd& x) {
    return status == Status::converged &&
           ((x - answer).array().abs() <= 1e-3 * answer.cwiseAbs().cwiseMax(units).array()).all();
  });
}

TEST_CASE("An iterate that runs away is not a solution") {
  const Model falling = quadratic(sparse(MatrixXd{{1, -1}, {-1, 1}}), VectorXd{{2, -3}}) +
                        box(VectorXd{{-none, 0}}, all(2, none)) +
                        rows_between(VectorXd{{-1, -3}}, MatrixXd{{3, -3}, {3, 1}}, all(2, none));
  check_status(falling, 2, Status::unbounded);
  CHECK(solve(minimize(falling), judge::methods<double>().back()).status == Status::unbounded);

  const VectorXd f{{1, 1, -3}};
  const Model empty = quadratic(sparse(f * f.transpose()), VectorXd{{-1, 2, 3}}) +
                      rows_between(all(3, -none), MatrixXd{{2, -2, -2}, {1, 1, 0}, {-2, 2, 2}}, VectorXd{{-1, 3, 0}});
  check_status(empty, 3, Status::infeasible);
  CHECK(solve(minimize(empty), judge::methods<double>().back()).status == Status::infeasible);
}

TEST_CASE("A gradient that only vanishes is not one that is zero") {
  check_answer(log_barrier() + box(all(1, 0), all(1, 1e8)), all(1, 1e8), all(1, 1), 1);
  const auto is_unsolved = [](Status status, const VectorXd& /*x*/) { return status == Status::unbounded; };
  check(log_barrier(), all(1, 1), is_unsolved, true);
  check(compose(1.0 * logistic(), sparse(VectorXd{{1, 2, 1, 3}}), all(4, 0)), all(1, 0), is_unsolved, true);
}

TEST_CASE("One weight does not hide the others") {
  const VectorXd b{{1, -2, -2}};
  check_answer(half_squared_distance(b, VectorXd{{1e14, 1, 1}}) + box(all(3, -2), all(3, 2)), b, all(3, 1));

  const VectorXd d{{1e-4, 1e4}};
  check_answer(compose(linf_norm(), sparse(MatrixXd{{-1, 2}, {3, 3}} * d.asDiagonal()), all(2, -3)) +
                   half_squared_distance(all(2, 0), VectorXd(d.cwiseAbs2())),
               VectorXd{{1. / 3, -4. / 3}}.cwiseQuotient(d), d.cwiseInverse());
}

TEST_CASE("One row does not hide the others behind an operator that lists no entries") {
  constexpr Index edges = 200;
  MatrixXd balance = MatrixXd::Zero(edges + 1, edges);
  for (Index e = 0; e < edges; ++e) balance.col(e).segment(e, 2) << -1, 1;
  VectorXd flow = all(edges, 1);
  flow[0] = 1e7;
  const VectorXd demand = balance * flow;
  check(
      linear(all(edges, 1)) + box(all(edges, 0), all(edges, none)) +
          compose(box(demand, demand), judge::Opaque<double>{sparse(balance)}),
      all(edges, 0),
      [&](Status status, const VectorXd& x) {
        return status == Status::converged && (x.cwiseQuotient(flow).array() - 1).abs().maxCoeff() < 0.05;
      },
      true);
}

TEST_CASE("Nor does one row or one weight among many thousands") {
  constexpr Index size = 12'000;
  VectorXd answer = all(size, 1);
  answer[0] = 1e9;
  const Sparse I = Sparse(all(size, 1).asDiagonal());
  const auto rows = solve(minimize(Model(linear(all(size, 1)) + box(all(size, 0), all(size, none)) +
                                         compose(box(answer, answer), judge::Opaque<double>{I}))));
  CHECK(rows.status == Status::converged);
  CHECK(rows.entry_slack == 100);
  CHECK((rows.x.cwiseQuotient(answer).array() - 1).abs().maxCoeff() < 1e-3);

  VectorXd b = all(size, -2);
  VectorXd weights = all(size, 1);
  b[0] = 1;
  weights[0] = 1e14;
  const auto weighted = solve(minimize(Model(half_squared_distance(b, weights) + box(all(size, -2), all(size, 2)))));
  CHECK(weighted.status == Status::converged);
  CHECK((weighted.x - b).cwiseAbs().maxCoeff() < 1e-3);
}

TEST_CASE("Nor does it behind a stack") {
  // x0 = 1e9, and x1 >= 1 in the first factor of the range against x1 <= `cap` in the second.
  const auto with_cap = [](double cap) {
    const MatrixXd I = MatrixXd::Identity(2, 2);
    const auto bounds =
        separable_sum(box(VectorXd{{1e9, 1}}, VectorXd{{1e9, none}}), box(-none, VectorXd{{none, cap}}));
    return solve(minimize(compose(bounds, vertical_stack(I, I))), {.max_iterations = 2000});
  };
  CHECK(with_cap(0.5).status != Status::converged);
  const auto feasible = with_cap(1);
  CHECK(feasible.status == Status::converged);
  CHECK(feasible.x[1] == Approx(1).epsilon(1e-3));
}

TEST_CASE("An empty row changes nothing") {
  const auto machine = [](const MatrixXd& A) -> Model {
    return compose(hinge(), sparse(A)) + half_squared_distance(all(1, 0), all(1, 1));
  };
  check_answer(machine(MatrixXd{{1}, {0}}), all(1, 1), all(1, 1));
  check_answer(machine(MatrixXd{{0}}), all(1, 0), all(1, 1));
  const auto counted = [](double background) -> Model {
    return compose(kullback_leibler(VectorXd{{1, 5}}), sparse(MatrixXd{{0}, {1}}), all(2, -background)) +
           box(all(1, 0), all(1, none));
  };
  check_answer(counted(1e-6), all(1, 5 - 1e-6), all(1, 1));
  check_status(counted(-1), 1, Status::infeasible);
  CHECK_THROWS_WITH(solve(minimize(counted(0))), ContainsSubstring("row 0 of the operator of term 0 is empty"));
}

TEST_CASE("Counts on a ray that misses the image do not change it") {
  // Each pixel is seen by one ray of its own, so the image is the counts less the background.
  constexpr Index pixels = 256;
  const VectorXd image = 1 + 4 * Seeded(1).vector(pixels).array().abs();
  VectorXd counts(pixels + 1);
  counts << image.array() + 1e-6, 100;
  const judge::Opaque<double> rays{sparse(MatrixXd::Identity(pixels + 1, pixels))};
  check_answer(compose(kullback_leibler(counts), rays, all(pixels + 1, -1e-6)) + box(all(pixels, 0), all(pixels, none)),
               image, image);
}

TEST_CASE("A solution that is far away is no certificate") {
  const Index n = GENERATE(20, 30);
  MatrixXd doubling = MatrixXd::Identity(n, n);
  doubling.diagonal(-1).setConstant(-2);
  VectorXd powers(n);
  for (Index i = 0; i < n; ++i) powers[i] = std::ldexp(1.0, static_cast<int>(i));
  // A condition number of 2^30 is beyond every method.
  check(
      linear(VectorXd(-VectorXd::Unit(n, n - 1))) + box(all(n, 0), all(n, none)) +
          rows_between(all(n, -none), doubling, VectorXd::Unit(n, 0)),
      all(n, 0),
      [&](Status status, const VectorXd& x) { return status == Status::converged && x.isApprox(powers, 1e-3); },
      n > 20);
}

TEST_CASE("Nor is a column that is short") {
  // x2 costs nothing beside x1. The ball's nearest point has 3 sqrt(2) 1e-4 x1 = 5 / sqrt(2) - 1.
  const VectorXd d{{1e-4, 1e4}};
  const MatrixXd A = MatrixXd{{-3, -3}, {-3, 3}} * d.asDiagonal();
  check_answer(half_squared_distance(all(2, 0), all(2, 1)) + compose(l2_ball(1), sparse(A), VectorXd{{-3, -2}}),
               VectorXd{{(5 - std::sqrt(2.0)) / 6, 1. / 6}}.cwiseQuotient(d), 10 * d.cwiseInverse());
}

TEST_CASE("A hot sample in float does not hide the others") {
  // With so heavy a second-order weight MIC is TV, whose prox on a line is exact.
  constexpr Index size = 200;
  VectorXd b = 0.05 * Seeded(2).vector(size);
  b.tail(size / 2).array() += 1;
  b[150] = 65535;
  const Eigen::VectorXf given = b.cast<float>();
  const auto result = solve(
      minimize(half_squared_distance(given) + mic_regularizer(Grid{.shape = {size}}, {.alpha1 = 0.1, .alpha2 = 100})));
  VectorXd answer(size);
  total_variation_1d().prox(0.1, b, answer);
  const double error = (result.x.cast<double>() - answer).head(145).cwiseAbs().maxCoeff();
  CAPTURE(result.strategy, result.status, result.iterations, error);
  CHECK((result.status == Status::precision_limit || (result.status == Status::converged && error < 0.01)));
}

TEST_CASE("Nor does a hot pixel in a large image") {
  // Beyond a height of 10, the pixel's neighbours feel the same pull.
  constexpr Index side = 104;
  constexpr Index hot = side * side / 3 + side / 2;
  Eigen::VectorXf b = (0.05 * Seeded(2).vector(side * side)).cast<float>();
  b.tail(side * side / 2).array() += 1;
  const auto denoised = [&](float height) {
    b[hot] = height;
    auto result = solve(minimize(half_squared_distance(b) +
                                 mic_regularizer(Grid{.shape = {side, side}}, {.alpha1 = 0.1, .alpha2 = 0.3})),
                        {.tolerance = 1e-3, .max_iterations = 100});
    result.x[hot] = 0;
    return result;
  };
  const auto result = denoised(65535);
  CHECK(result.entry_slack == none);
  CHECK((result.status != Status::converged || (result.x - denoised(10).x).norm() < 0.01 * side));
}

TEST_CASE("A heavy weight does not magnify the residual into the objective") {
  // TV moves each half of the step by 0.025, which costs 0.0025, and leaves a jump of 0.95.
  const Eigen::VectorXf b{{0, 0, 0, 0, 1, 1, 1, 1}};
  const auto result =
      solve(minimize(half_squared_distance(b) + mic_regularizer(Grid{.shape = {8}}, {.alpha1 = 0.1, .alpha2 = 1e4})));
  REQUIRE(result.status == Status::converged);
  CHECK(result.objective == Approx(0.0975).epsilon(1e-2));
}

TEST_CASE("An indefinite Q is refused, whatever its type") {
  const MatrixXd saddle{{1, 2}, {2, 1}};
  CHECK_THROWS_WITH(quadratic(sparse(saddle)), ContainsSubstring("semidefinite"));
  CHECK_THROWS_WITH(quadratic(judge::Opaque<double>{sparse(saddle)}, all(2, 1)), ContainsSubstring("semidefinite"));

  // The Laplacian of a path has the eigenvalue 0. A short one is factorised, and a long one probed.
  for (const auto& [size, shift] : {std::pair{1000, 1e-4}, std::pair{3000, 0.05}}) {
    Sparse D(size - 1, size);
    for (Index i = 0; i + 1 < size; ++i) D.insert(i, i) = -(D.insert(i, i + 1) = 1);
    Sparse Q = D.transpose() * D;
    CHECK_NOTHROW(quadratic(Q));
    Q.diagonal().array() -= shift;
    CHECK_THROWS_WITH(quadratic(Q), ContainsSubstring("semidefinite"));
  }
}

TEST_CASE("A time limit cuts a long projection short") {
  // A projection takes in one face at a time, so hundreds of them would leave x inside.
  Seeded random(3);
  const MatrixXd A = random.matrix(1500, 500);
  const auto result = solve(minimize(half_squared_distance(VectorXd(100 * random.vector(500))) + polyhedron(A, 1.0)),
                            ForwardBackward{}, {.time_limit = 0});
  CHECK(result.status == Status::time_limit);
  CHECK(std::isinf(result.residual));
  CHECK(std::isinf(result.gap));
}

TEST_CASE("A ridge does not turn off the scaling") {
  for (std::uint64_t seed = 0; seed < 10; ++seed) {
    // An intercept, a year, an income, a share and a dummy, each times its label.
    Seeded random(seed);
    MatrixXd A(40, 5);
    for (auto row : A.rowwise()) {
      row << 1, static_cast<double>(random.integer(1990, 2020)), random.uniform(2e4, 9e4), random.uniform(),
          random.chance(0.5) ? 1 : 0;
      row *= row[2] / 5e4 + row[3] + 0.3 * random.normal() > 1.6 ? 1 : -1;
    }
    const auto result = solve(minimize(Model(compose(hinge(), sparse(A)) + 0.05 * squared_l2_norm())));
    CAPTURE(seed, result.strategy, result.iterations);
    CHECK(result.status == Status::converged);
    // Any multipliers between 0 and 1 give the dual's lower bound.
    const VectorXd shares = (-result.terms[0].v.as()).cwiseMax(0).cwiseMin(1);
    const double upper = (1 - (A * result.x).array()).max(0).sum() + 0.05 * result.x.squaredNorm();
    CHECK(shares.sum() - (A.transpose() * shares).squaredNorm() / 0.2 > upper * (1 - 1e-3));
  }
}

}  // namespace
}  // namespace false_status

// With a missing entry, the nuclear norm is the only force on it, and is zero at the solution. At X = 3 u u*,
// u u* + w w* is a subgradient for any short w that is orthogonal to u.
TEST_CASE("A matrix with missing entries converges, at any size") {
  using namespace opsplit;
  const Index n = GENERATE(8, 101);
  const Eigen::VectorXd u = Eigen::VectorXd::LinSpaced(n, 1, 2).normalized();
  Eigen::VectorXd w = Eigen::VectorXd::Zero(n);
  w.head(2) << u[1], -u[0];
  const Eigen::MatrixXd slope = u * u.transpose() + w * w.transpose();  // zero at (0, 1) and (1, 0)
  Eigen::MatrixXd seen = Eigen::MatrixXd::Ones(n, n);
  seen(0, 1) = seen(1, 0) = 0;
  const Eigen::MatrixXd answer = 3 * u * u.transpose();
  const auto result = solve(minimize(half_squared_distance((answer + slope).eval(), seen) + nuclear_norm()));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(answer, 1e-4));
}
