// A model gets the same method and the same answer, in nearly as many iterations, however it is written.
#include "support/spellings.hpp"

#include <Eigen/SparseCore>
#include <cmath>
#include <complex>

#include "support/catch.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// A noisy ramp with a bright disc.
VectorXd scene_on(const Grid& grid, Seeded& random) {
  const double radius = random.uniform(4, 8);
  VectorXd image = 0.08 * random.vector(grid.size());
  for (Index i = 0; i < image.size(); ++i) {
    const auto x = static_cast<double>(i % grid.shape[0]);
    const auto y = static_cast<double>(i / grid.shape[0] % grid.shape[1]);
    image[i] += x / 60 + (std::hypot(x - 10, y - 10) < radius ? 0.5 : 0);
  }
  return image;
}

MatrixXd dense_matrix_of(const auto& L, Index cols) {
  MatrixXd matrix((L * VectorXd::Zero(cols)).size(), cols);
  for (Index j = 0; j < cols; ++j) matrix.col(j) = L * VectorXd::Unit(cols, j);
  return matrix;
}

}  // namespace

TEST_CASE("Each spelling of a model takes the course of the usual one") {
  const auto seed = GENERATE(1U, 2U, 3U);
  Seeded random(seed);
  const Grid grid{.shape = {random.integer(20, 27), random.integer(20, 27)},
                  .channels = seed == 2 ? 2 : 1,
                  .boundary = seed == 3 ? Boundary::periodic : Boundary::neumann};
  const Options options{.tolerance = 1e-3};
  for (const auto& family : Spellings(grid, scene_on(grid, random), random).all()) {
    const auto [usual, image] = family[0].solve(options);
    for (const Spelling& spelling : family) {
      const auto [report, found] = spelling.solve(options);
      CAPTURE(seed, family[0].name, spelling.name, report.strategy, usual.iterations);
      CHECK(report.status == Status::converged);
      CHECK(report.method == "admm");
      CHECK(2 * report.iterations <= 3 * usual.iterations);
      CHECK(found.isApprox(image, 1e-2));
      CHECK(report.objective == Approx(usual.objective).epsilon(1e-2));
    }
  }
}

TEST_CASE("Symbols add and multiply as their matrices do") {
  const Boundary boundary = GENERATE(Boundary::neumann, Boundary::periodic);
  const Grid grid{{5, 4}, 2, {1, 0.5}, boundary};
  const Index n = grid.size();
  const VectorXd b = Seeded(1).vector(n);
  const auto D = gradient(grid);
  const auto H = convolution(grid, MatrixXd{{0.2, 0.5, 0.2}});
  // ADMM's iterates do not depend on how its linear system is solved.
  const auto compare = [&](const auto& K) {
    const auto iterate = [&](const auto& first, const auto& second) {
      const auto sides = inf_conv(compose(0.1 * l1_norm(), first), compose(0.2 * l1_norm(), second));
      return solve(minimize(half_squared_distance(b) + sides), Admm{.penalties = {0.7, 3}}, {.max_iterations = 9});
    };
    const auto by_symbol = iterate(DynamicOperator<VectorXd>(K), DynamicOperator<VectorXd>(D));
    CHECK_THAT(by_symbol.strategy, ContainsSubstring("transform)"));
    CHECK(by_symbol.x.isApprox(iterate(dense_matrix_of(K, n), dense_matrix_of(D, n)).x, 1e-9));
  };
  compare(adjoint(D) * D + 0.5 * identity() - H);
  compare(D * (divergence(grid) * D) * adjoint(H));
  compare(wavelet_transform(grid) * (2 * H) * laplacian(grid));
  compare(adjoint(backward_differences(grid)) * second_differences(grid));
}

TEST_CASE("A complex image with mirrored ends is the real one, turned") {
  Seeded random(4);
  const Grid grid{.shape = {9, 8}};
  const VectorXd b = scene_on(grid, random);
  const std::complex phase(0.6, 0.8);
  const auto compare = [&](const auto& regularizer) {
    const auto real = solve(minimize(half_squared_distance(b) + regularizer), {.max_iterations = 30});
    const auto turned =
        solve(minimize(half_squared_distance(Eigen::VectorXcd(phase * b)) + regularizer), {.max_iterations = 30});
    CHECK(turned.strategy == real.strategy);
    CHECK(turned.x.isApprox(phase * real.x, 1e-9));
  };
  compare(mic_regularizer(grid));
  compare(tgv_regularizer(grid));
}

TEST_CASE("A parallel sum behind an operator that has no symbol gets a measured bound") {
  Seeded random(5);
  const Boundary boundary = GENERATE(Boundary::neumann, Boundary::periodic);
  const Grid grid{.shape = {12, 12}, .boundary = boundary};
  const Eigen::SparseMatrix<double> A = MatrixXd(random.matrix(100, 144, 0.05).cwiseAbs()).sparseView();
  const VectorXd b = A * scene_on(grid, random);
  const auto model = [&](const auto& K, const auto& M) {
    return minimize(least_squares(A, b) + inf_conv(compose(0.02 * l1_norm(), K), compose(0.05 * l1_norm(), M)));
  };
  const auto result = solve(model(gradient(grid), second_differences(grid)), {.tolerance = 1e-5});
  const auto newton =
      solve(model(dense_matrix_of(gradient(grid), 144), dense_matrix_of(second_differences(grid), 144)), Pmm{});
  CHECK_THAT(result.strategy, ContainsSubstring("measured bound"));
  CHECK(result.status == Status::converged);
  CHECK(result.objective == Approx(newton.objective).epsilon(1e-4));
}

TEST_CASE("A measured bound that proves too low is raised") {
  // The operator doubles once it has been measured. With weights of nearly zero the answer is then b / 2.
  const Grid grid{.shape = {8, 8}};
  const VectorXd b = Seeded(6).vector(64);
  double gain = 1;
  const auto times = [&](const VectorXd& x, VectorXd& out) { out = gain * x; };
  auto solver = make_solver(
      minimize(least_squares(linear_operator(64, 64, times, times), b) + ic_regularizer(grid, {1e-9, 1e-9})));
  gain = 2;
  const auto& result = solver.resume({.max_iterations = 500});
  CHECK_THAT(result.strategy, ContainsSubstring("measured bound"));
  CHECK(result.x.isApprox(b / 2, 1e-5));
}

TEST_CASE("The strategy says why a transform was not open, and names the part") {
  const Grid grid{.shape = {6, 6}};
  const Grid wrapped{.shape = {6, 6}, .boundary = Boundary::periodic};
  const auto problem =
      minimize(half_squared_distance(Seeded(1).vector(36)) + ic_regularizer(grid) + tv_regularizer(wrapped));
  CHECK(solve(problem, {.max_iterations = 1}).strategy ==
        "no admm, since term 1 is on another grid, or has another boundary; fb");
}
