// ADMM's three ways to take its linear step, and the choice of method.
#include <Eigen/LU>
#include <array>
#include <complex>
#include <opsplit/detail/methods/admm/penalty_cycle.hpp>
#include <opsplit/opsplit.hpp>
#include <optional>
#include <string_view>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

template <class Scalar = double>
Eigen::MatrixX<Scalar> matrix_of(const auto& L) {
  Eigen::MatrixX<Scalar> matrix(L.rows(), L.cols());
  Eigen::VectorX<Scalar> column(L.rows());
  for (Index j = 0; j < L.cols(); ++j) {
    L.apply(Eigen::VectorX<Scalar>::Unit(L.cols(), j).eval(), column);
    matrix.col(j) = column;
  }
  return matrix;
}

auto ic(const auto& b, const auto& K, const auto& M) {
  return minimize(half_squared_distance(b) + inf_conv(compose(0.1 * l1_norm(), K), compose(0.2 * l1_norm(), M)));
}

auto mic(const VectorXd& b, const auto& L, const auto& K, const auto& M) {
  return minimize(half_squared_distance(b) +
                  compose(inf_conv(compose(0.1 * l1_norm(), K), compose(0.2 * l1_norm(), M)), L));
}

/// The x of so many unrelaxed iterations on `mic` with the penalties 0.7 and 3, by dense algebra. A `bound` takes the
/// place of M* M in a symmetric sweep of Gauss-Seidel.
VectorXd by_dense_algebra(const VectorXd& b, const MatrixXd& L, const MatrixXd& K, const MatrixXd& M, int iterations,
                          const std::optional<MatrixXd>& bound = {}) {
  const Index n = b.size();
  MatrixXd N = MatrixXd::Zero(K.rows() + M.rows(), n + L.rows());
  N.topRows(K.rows()) << K * L, -K;
  N.bottomRightCorner(M.rows(), M.cols()) = M;
  const auto by_side = [&](double first, double second) {
    return (VectorXd(N.rows()) << VectorXd::Constant(K.rows(), first), VectorXd::Constant(M.rows(), second)).finished();
  };
  const VectorXd rho = by_side(0.7, 3);
  const VectorXd alpha = by_side(0.1, 0.2);
  MatrixXd H = N.transpose() * MatrixXd(rho.asDiagonal() * N);
  H.diagonal().head(n).array() += 1;
  MatrixXd added = MatrixXd::Zero(H.rows(), H.cols());
  if (bound) {
    const MatrixXd coupling = H.topRightCorner(n, L.rows());
    added.bottomRightCorner(L.rows(), L.rows()) =
        3 * (*bound - M.transpose() * M) + coupling.transpose() * MatrixXd(H.topLeftCorner(n, n)).inverse() * coupling;
  }
  const MatrixXd inverse = (H + added).inverse();
  VectorXd u = VectorXd::Zero(N.cols());
  VectorXd w = VectorXd::Zero(N.rows());
  VectorXd p = w;
  for (int k = 0; k < iterations; ++k) {
    VectorXd g = N.transpose() * VectorXd(rho.cwiseProduct(w) - p) + added * u;
    g.head(n) += b;
    u = inverse * g;
    const VectorXd image = rho.cwiseProduct(N * u);
    const VectorXd z = p + 2 * image - rho.cwiseProduct(w);
    p = z.cwiseMin(alpha).cwiseMax(-alpha);
    w = image.cwiseQuotient(rho);
  }
  return u.head(n);
}

/// The gradient, counting its applications.
struct Counted {
  Index rows() const { return D.rows(); }
  Index cols() const { return D.cols(); }
  double norm_bound() const { return D.norm_bound(); }
  void apply(const VectorXd& x, VectorXd& out) const { ++*count, D.apply(x, out); }
  void apply_adjoint(const VectorXd& y, VectorXd& out) const { D.apply_adjoint(y, out); }
  std::optional<Spectrum> normal_spectrum() const {
    auto spectrum = D.normal_spectrum();
    spectrum->eigenvalues *= error;
    return spectrum;
  }

  decltype(gradient(Grid{})) D;
  int* count;
  double error = 1;
};

const Options dozen{.tolerance = 0, .max_iterations = 12};

}  // namespace

TEST_CASE("Transforms, and dense and sparse factors, give the same iterates") {
  const Boundary boundary = GENERATE(Boundary::neumann, Boundary::periodic);
  const Grid grid = GENERATE_COPY(Grid{{7, 6}, 2, {}, boundary}, Grid{{1, 13}, 1, {}, boundary},
                                  Grid{{3, 2, 5}, 1, {1, 2, 0.5}, boundary});
  const VectorXd b = Seeded(1).vector(grid.size());
  const Admm method{.penalties = {0.7, 3}};
  const VectorXd x = solve(ic(b, gradient(grid), second_differences(grid)), method, dozen).x;

  // Stored entries decide between the two factorisations: 1e-30 everywhere makes a matrix dense.
  const MatrixXd K = matrix_of(gradient(grid));
  const MatrixXd M = matrix_of(second_differences(grid));
  for (const double fill : {0.0, 1e-30})
    CHECK(solve(ic(b, MatrixXd(K.array() + fill), M), method, dozen).x.isApprox(x, 1e-10));
}

TEST_CASE("Bands and a transform give the iterates of dense algebra") {
  const Boundary boundary = GENERATE(Boundary::neumann, Boundary::periodic);
  const Grid grid = GENERATE_COPY(Grid{{7, 6}, 2, {}, boundary}, Grid{{1, 13}, 1, {}, boundary},
                                  Grid{{3, 2, 5}, 1, {1, 2, 0.5}, boundary}, Grid{{11}, 1, {3}, boundary});
  const VectorXd b = Seeded(1).vector(grid.size());
  const auto L = -2 * gradient(grid);
  const auto M = 0.3 * backward_differences(grid);
  const MatrixXd of_l = -2 * matrix_of(gradient(grid));
  const MatrixXd of_m = 0.3 * matrix_of(backward_differences(grid));
  const MatrixXd unit = MatrixXd::Identity(of_m.rows(), of_m.cols());
  const auto compare = [&](const auto& problem, const VectorXd& expected) {
    const auto result = solve(problem, Admm{.penalties = {0.7, 3}, .relaxation = 1}, dozen);
    CHECK_THAT(result.strategy, ContainsSubstring("bands"));
    CHECK((result.x - expected).norm() < 1e-11 * expected.norm());
  };
  compare(mic(b, L, identity(), M), by_dense_algebra(b, of_l, unit, of_m, 12));
  compare(mic(b, L, M, identity()), by_dense_algebra(b, of_l, of_m, unit, 12));
}

TEST_CASE("TGV's step is a symmetric sweep of Gauss-Seidel, with all differences of y for its symmetrised gradient") {
  const Boundary boundary = GENERATE(Boundary::neumann, Boundary::periodic);
  const Grid grid = GENERATE_COPY(Grid{{7, 6}, 2, {}, boundary}, Grid{{1, 13}, 1, {}, boundary},
                                  Grid{{3, 2, 5}, 1, {1, 2, 0.5}, boundary}, Grid{{9, 8}, 1, {}, boundary});
  const Index n = grid.size();
  const VectorXd b = Seeded(1).vector(n);
  const MatrixXd D = matrix_of(gradient(grid));
  const MatrixXd E = 0.3 * matrix_of(symmetrized_gradient(grid));
  MatrixXd bound = MatrixXd::Zero(D.rows(), D.rows());
  for (Index block = 0; block < D.rows(); block += n)
    for (Index axis = 0; axis < D.rows(); axis += n)
      bound.block(block, block, n, n) +=
          0.09 * MatrixXd(D.middleRows(axis, n)) * MatrixXd(D.middleRows(axis, n)).transpose();
  const VectorXd expected = by_dense_algebra(b, -2 * D, MatrixXd::Identity(D.rows(), D.rows()), E, 12, bound);
  const auto result = solve(mic(b, -2 * gradient(grid), identity(), 0.3 * symmetrized_gradient(grid)),
                            Admm{.penalties = {0.7, 3}, .relaxation = 1}, dozen);
  CHECK_THAT(result.strategy, ContainsSubstring("transforms"));
  CHECK((result.x - expected).norm() < 1e-11 * expected.norm());
}

TEST_CASE("Neither units nor an offset change the cycles of the penalties") {
  const Grid grid{.shape = {24, 20}};
  const VectorXd b = VectorXd::LinSpaced(480, 0, 3) + 0.1 * Seeded(1).vector(480);
  const auto penalty_after = [&](Index iterations, double unit, double offset) {
    const auto regularizer = ic_regularizer(grid, {0.06 * unit, 0.2 * unit});
    auto solver = make_solver(minimize(half_squared_distance(VectorXd(unit * b.array() + offset)) + regularizer));
    solver.step(iterations);
    return solver.steps().terms[0].theta2;
  };
  CHECK(penalty_after(26, 1, 0) > 4 * penalty_after(1, 1, 0));
  CHECK(penalty_after(64, 1, 0) < penalty_after(1, 1, 0) / 4);
  CHECK(penalty_after(26, 255, -1000) == Approx(penalty_after(26, 1, 0)).epsilon(1e-9));
}

TEST_CASE("Cycles go on while they gain and suit the problem") {
  const auto cycles_for = [](double gain, double row_residual) {
    detail::PenaltyCycle cycle;
    cycle.add_side(1, detail::Tuning::soft_side, 'p', 0);
    std::array<BlockResidual, 2> residuals{};
    residuals[0].block = 'x';
    residuals[1].block = 'p';
    residuals[0].norm = residuals[0].size = residuals[1].size = 1;
    residuals[1].norm = row_residual;
    int count = 0;
    for (; cycle.is_running(); cycle.next_epoch()) cycle.note_test(1e9 / std::pow(gain, ++count), residuals);
    return count;
  };
  CHECK(cycles_for(2, 1) == 12);
  CHECK(cycles_for(1, 1) == 4);
  CHECK(cycles_for(2, 0.01) == 1);
}

TEST_CASE("A solve that is saved within a cycle goes on bit for bit") {
  const Grid grid{.shape = {24, 20}};
  const VectorXd b = VectorXd::LinSpaced(480, 0, 3) + 0.1 * Seeded(1).vector(480);
  const auto problem = ic(b, gradient(grid), second_differences(grid));
  const Options options{.tolerance = 1e-4};
  const auto whole = solve(problem, options);
  REQUIRE(whole.status == Status::converged);
  for (const Index stop : {Index{22}, Index{64}, whole.iterations - 1}) {
    auto solver = make_solver(problem);
    solver.resume({.tolerance = 1e-4, .max_iterations = stop});
    const auto rest = solve(problem, options, solver.save());
    CHECK(rest.iterations == whole.iterations);
    CHECK(rest.x == whole.x);
  }
}

TEST_CASE("An observer changes no cycle, and a warm start from a solution needs none") {
  const Grid grid{.shape = {24, 20}};
  const VectorXd b = VectorXd::LinSpaced(480, 0, 3) + 0.1 * Seeded(1).vector(480);
  const auto problem = ic(b, gradient(grid), second_differences(grid));
  const auto fine = solve(problem, {.tolerance = 1e-4});
  REQUIRE(fine.method == "admm");
  CHECK(solve(problem, {.tolerance = 1e-4}, [](const Progress& /*now*/) {}).x == fine.x);
  CHECK(solve(problem, {.tolerance = 1e-3}, fine).iterations == 1);
}

TEST_CASE("With no method, heavy total variation gets ADMM, unless the sides make its transform too dear") {
  const auto method_for = [](const Grid& grid, double weight) {
    const auto formula = half_squared_distance(Seeded(1).vector(grid.size())) + tv_regularizer(grid, weight);
    const std::string_view typed = solve(minimize(formula), {.max_iterations = 1}).method;
    CHECK(solve(minimize(Expression<VectorXd>(formula)), {.max_iterations = 1}).method == typed);
    return typed;
  };
  CHECK(method_for({{64, 64}}, 0.1) == "fb");
  CHECK(method_for({{64, 64}}, 4) == "admm");
  CHECK(method_for({{67, 71}}, 4) == "fb");
  CHECK(method_for({{67, 71}}, 400) == "admm");
}

TEST_CASE("A signal needs no transform") {
  const Grid grid = GENERATE(Grid{{8}}, Grid{{1, 23}, 2, {1, 0.5}});
  const VectorXd b = Seeded(1).vector(grid.size());
  const Admm method{.penalties = {0.7, 3}};
  const auto compare = [&](const auto& K, const auto& M) {
    const auto result = solve(ic(b, K, M), method, dozen);
    CHECK(result.strategy == "admm (bands)");
    CHECK(result.x.isApprox(solve(ic(b, matrix_of(K), matrix_of(M)), method, dozen).x, 1e-10));
  };
  compare(gradient(grid), second_differences(grid));
  compare(second_differences(grid), gradient(grid));
}

TEST_CASE("The number of threads does not change a bit of the steps by transform and bands") {
  const Grid grid{{67, 130}, 3};
  const auto problem =
      mic(Seeded(1).vector(grid.size()), 1 * gradient(grid), identity(), 1 * backward_differences(grid));
  const auto on = [&](int count) {
    const Threads threads(count);
    return solve(problem, Admm{}, {.max_iterations = 3}).x;
  };
  CHECK(on(1) == on(3));
}

TEST_CASE("ADMM's gap on IC is a bound, and a tight one") {
  const Grid grid{.shape = {24, 20}};
  const VectorXd b = VectorXd::LinSpaced(480, 0, 3) + 0.1 * Seeded(1).vector(480);
  const auto problem = ic(b, gradient(grid), second_differences(grid));
  const double optimum_at_most =
      solve(ic(b, matrix_of(gradient(grid)), matrix_of(second_differences(grid))), Pmm{}).primal_value;
  for (const Index iterations : {1, 10, 100}) {
    const auto result = solve(problem, Admm{}, {.tolerance = 0, .max_iterations = iterations});
    CHECK(result.primal_value - result.gap <= optimum_at_most);
  }
  const auto rough = solve(problem, Admm{}, {.tolerance = 1e-3});
  CHECK(rough.gap < 0.02 * rough.objective);
}

TEST_CASE("A large grid that has converged is within the tolerance of its minimiser") {
  // The lines are alike, so the minimiser repeats that of one line, which Newton's method gives.
  const Grid line{.shape = {40}};
  const Grid grid{.shape = {40, 260}};
  const VectorXd b = VectorXd::LinSpaced(40, -1, 2).cwiseAbs() + 0.1 * Seeded(2).vector(40);
  const VectorXd x =
      solve(ic(b, matrix_of(gradient(line)), matrix_of(second_differences(line))), Pmm{}, {.tolerance = 1e-10}).x;
  for (const double tolerance : {1e-3, 1e-6}) {
    const auto result = solve(ic(VectorXd(b.replicate(260, 1)), gradient(grid), second_differences(grid)), Admm{},
                              {.tolerance = tolerance});
    CHECK(result.status == Status::converged);
    CHECK(result.x.isApprox(x.replicate(260, 1), tolerance));
  }
}

TEST_CASE("A parallel sum with one idle side converges to its minimiser") {
  // With a heavy first weight MIC is its second side alone, and the lines are alike.
  const Grid grid{.shape = {40, 6}};
  const Grid line{.shape = {40}};
  const VectorXd b = VectorXd::LinSpaced(40, -1, 2).cwiseAbs() + 0.1 * Seeded(2).vector(40);
  const auto second_alone = compose(0.2 * l1_norm(), matrix_of(second_differences(line)));
  const VectorXd x = solve(minimize(half_squared_distance(b) + second_alone), Pmm{}, {.tolerance = 1e-10}).x;
  const VectorXd lines = b.replicate(6, 1);
  for (const double tolerance : {1e-3, 1e-6}) {
    const auto result =
        solve(minimize(half_squared_distance(lines) + mic_regularizer(grid, {30, 0.2})), {.tolerance = tolerance});
    CHECK(result.status == Status::converged);
    CHECK(result.x.isApprox(x.replicate(6, 1), tolerance));
  }
}

TEST_CASE("The linear step takes complex entries, float, and a matrix for x") {
  using Complex = std::complex<float>;
  const Grid grid{.shape = {5}, .boundary = Boundary::periodic};
  const Eigen::VectorXcf b = Seeded(1).vector(5).cast<Complex>() * Complex(0.6F, 0.8F);
  const auto by_transform = solve(ic(b, gradient(grid), second_differences(grid)));
  const Eigen::MatrixXcf twice = b.replicate(1, 2);
  const auto by_factors =
      solve(ic(twice, matrix_of<float>(gradient(grid)), matrix_of<float>(second_differences(grid))), Admm{});
  CHECK(by_transform.method == "admm");
  CHECK(by_transform.status == Status::converged);
  CHECK(by_factors.status == Status::converged);
  CHECK(by_factors.x.col(1).isApprox(by_transform.x, 1e-3F));
}

TEST_CASE("The number of threads does not change a bit of a dense factor") {
  Seeded random(1);
  const auto problem = minimize(least_squares(random.matrix(260, 140), random.vector(260)) + l1_norm());
  const auto on = [&](int count) {
    const Threads threads(count);
    return solve(problem, Admm{}, {.max_iterations = 3}).x;
  };
  CHECK(on(1) == on(3));
}

TEST_CASE("A user's operator that declares its spectrum is applied once per iteration") {
  const Grid grid{.shape = {9, 8}};
  const VectorXd b = Seeded(1).vector(72);
  int count = 0;
  auto solver = make_solver(ic(b, Counted{gradient(grid), &count}, second_differences(grid)), Admm{StepRule::constant});
  count = 0;
  solver.step(40);
  CHECK(count == 40);

  // A wrong spectrum may keep it from converging, but cannot make it report a wrong answer.
  const auto right = solver.resume();
  REQUIRE(right.status == Status::converged);
  for (const double error : {0.01, 3.0}) {
    const auto result =
        solve(ic(b, Counted{gradient(grid), &count, error}, second_differences(grid)), {.max_iterations = 2000});
    CHECK((result.status != Status::converged || result.x.isApprox(right.x, 1e-5)));
    CHECK_FALSE(result.primal_value - result.gap > right.primal_value);
  }
  CHECK_THROWS_WITH(solve(ic(b, Counted{gradient(grid), &count, -1}, second_differences(grid))),
                    ContainsSubstring("spectrum"));
  CHECK_THROWS_WITH(
      solve(ic(b, Counted{gradient(grid), &count}, second_differences(grid)), Admm{.penalties = {1, 2, 3}}),
      ContainsSubstring("3 penalties"));
}

TEST_CASE("Conjugate gradients take a zero right-hand side") {
  const Grid grid{.shape = {4}};
  const auto result = solve(ic(VectorXd::Zero(4), gradient(grid), second_differences(grid)), Admm{.iterative = true});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isZero(0));
}

TEST_CASE("With no method, the structure of the problem decides") {
  const Grid grid{.shape = {12, 12}};
  const VectorXd b = VectorXd::LinSpaced(144, 0, 1) + 0.1 * Seeded(1).vector(144);
  const auto on = [&](const Grid& first, const Grid& second) {
    return ic(b, gradient(first), second_differences(second));
  };
  const auto chosen = solve(on(grid, grid));
  CHECK(chosen.method == "admm");
  CHECK(chosen.status == Status::converged);
  CHECK(solve(on(grid, grid), ForwardBackward{}, {.max_iterations = 2 * chosen.iterations}).status ==
        Status::iteration_limit);

  // The same types, with no common transform.
  CHECK(solve(on(grid, {.shape = {6, 24}}), dozen).method == "fb");
  CHECK(solve(on(grid, {.shape = {12, 12}, .boundary = Boundary::periodic}), dozen).method == "fb");
  CHECK(solve(on(grid, {.shape = {12, 12}, .boundary = Boundary::zero}), dozen).method == "fb");

  CHECK(solve(on(grid, grid), dozen, make_solver(on(grid, grid), ForwardBackward{}).save()).method == "fb");
}
