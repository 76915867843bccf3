#include <string>

#include "opsplit/functions/half_squared_distance.hpp"
#include "opsplit/imaging/models.hpp"
#include "opsplit/problem/parallel_sums.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::VectorXd;

// See fixtures/imaging.py.
TEST_CASE("ICTV and ICTGV match CVXPY") {
  const Grid grid{{3, 2, 4}};
  const Smoothness still{0.15, 0.06, {1, 1, 4}, {1, 1, 4}};
  const Smoothness moving{0.15, 0.06, {2, 2, 0.25}, {2, 2, 0.25}};
  const auto check = [](const std::string& name, const auto& regularizer) {
    const VectorXd b = conformance::fixture(name, "b");
    const auto result = solve(minimize(half_squared_distance(b) + regularizer));
    CAPTURE(name, result.iterations);
    CHECK_THAT(result.strategy, ContainsSubstring("admm (cosine"));
    CHECK(result.status == Status::converged);
    CHECK(result.objective == Approx(conformance::fixture(name, "objective")(0)).epsilon(1e-5));
    CHECK(result.x.isApprox(VectorXd(conformance::fixture(name, "x")), 1e-4));
  };
  check("ictv", inf_conv(tv_regularizer(grid, still), tv_regularizer(grid, moving)));
  check("ictgv", inf_conv(tgv_regularizer(grid, still), tgv_regularizer(grid, moving)));
}

// Each frame is flat, so this is a step in time. Where time is a ring it has two edges, and shrinks twice as much.
TEST_CASE("Time may be periodic where space is not") {
  const Grid grid{.shape = {2, 4}, .boundaries = {Boundary::neumann, Boundary::periodic}};
  const VectorXd b{{0, 0, 0, 0, 1, 1, 1, 1}};
  const auto result = solve(minimize(half_squared_distance(b) + tv_regularizer(grid, {.alpha1 = 0.1})));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd(0.1 + 0.8 * b.array()), 1e-5));
}

TEST_CASE("A stack of blurs has the symbols of its blocks") {
  const Grid grid{{6, 5}};
  const VectorXd b = VectorXd::LinSpaced(30, 0, 9).array().sin();
  const auto H = convolution(grid, Eigen::MatrixXd::Constant(3, 3, 1.0 / 9));
  const auto stacked =
      solve(minimize(least_squares(vertical_stack(H, identity()), std::tuple{b, b}) + ic_regularizer(grid)));
  const auto apart = solve(minimize(least_squares(H, b) + half_squared_distance(b) + ic_regularizer(grid)));
  CHECK(stacked.strategy == "admm (cosine transform)");
  CHECK(stacked.status == Status::converged);
  CHECK(stacked.x.isApprox(apart.x, 1e-4));
}

// With all of k-space among the coils' samples and no noise, least squares alone gives the image back.
TEST_CASE("Sampled Fourier transforms go by their Gram operator, however the samples lie") {
  const Grid grid{{4, 6}};
  const Eigen::VectorXcd image = VectorXd::LinSpaced(24, 0, 9).array().sin() * std::complex(0.6, 0.8);
  const Eigen::VectorXcd map = (VectorXd::LinSpaced(24, 0, 1).array() * std::complex(0.3, 1.0)).exp();
  const Index period = GENERATE(1, 3, 4);  // rows, scattered entries and columns
  const Eigen::ArrayXX<bool> some =
      Eigen::ArrayXX<bool>::NullaryExpr(4, 6, [&](Index i, Index j) { return (i + 4 * j) / period % 2 == 0; });
  const auto F = fourier_transform(grid);
  const auto A = vertical_stack(selection(some) * F * diagonal(map), 2 * (mask(!some) * (F * diagonal(map))));
  const auto result = solve(minimize(3 * least_squares(A, A * image)), Fista{}, {.tolerance = 1e-9});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(image, 1e-7));
}
