#include <cmath>

#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/imaging/models.hpp"
#include "opsplit/problem/formula_value.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::VectorXd;

// See fixtures/imaging.py.
TEST_CASE("TV, IC, MIC and TGV with a weight for each pixel match CVXPY") {
  const Grid grid{{5, 3}, 2};
  const Smoothness weights{0.15, 0.06, {1, 2}, {2, 1}};
  VectorXd pixels(15);
  for (Index i = 0; i < pixels.size(); ++i) pixels[i] = static_cast<double>(i % 4) / 2;
  const VectorXd b = conformance::fixture("regularizers_weighted", "b").reshaped();
  const auto result = solve(minimize(compose(l1_norm(), identity(), b) + tv_regularizer(grid, weights, pixels) +
                                     ic_regularizer(grid, weights, pixels) + mic_regularizer(grid, weights, pixels) +
                                     tgv_regularizer(grid, weights, pixels)));
  CAPTURE(result.iterations);
  CHECK(result.status == Status::converged);
  CHECK(result.objective == Approx(conformance::fixture("regularizers_weighted", "objective")(0)).epsilon(1e-5));
}

TEST_CASE("A group norm with a weight for each site conforms") {
  const double omega = GENERATE(1.0, 3.0);
  const auto make = [&](const auto& like) {
    Eigen::ArrayXd weights = Seeded(2).factors(like.size() / 2, 0.95);
    weights[0] = 0;
    weights[1] = 1e-30;
    return detail::GroupNorm({1, omega}, detail::as_weights(weights));
  };
  conformance::row<VectorXd, Eigen::VectorXf, Eigen::VectorXcd>("site weights", make, {.sizes = {6, 262}});
}

TEST_CASE("The pixels' weights serve one channel or all") {
  const Grid grid{.shape = {3}, .channels = 2};
  const VectorXd x{{0, 3, 4, 0, 4, 4}};
  const VectorXd of_one{{2, 5, 7}};
  const VectorXd of_all{{2, 5, 7, 1, 1, 1}};
  CHECK(value(tv_regularizer(grid, of_one), x) == Approx(2 * 3 + 5 + 2 * 4));
  CHECK(value(tv_regularizer(grid, of_all), x) == Approx(2 * 3 + 5 + 4));
  CHECK(value(tv_regularizer(grid, {.alpha1 = 3, .couple_channels = true}, of_one), x) == Approx(3 * (2 * 5 + 5)));

  CHECK_THROWS_WITH(tv_regularizer(grid, {.couple_channels = true}, of_all), ContainsSubstring("3 pixels"));
  CHECK_THROWS_WITH(tv_regularizer(grid, -of_one), ContainsSubstring("one is -2"));
  CHECK_THROWS_WITH(tv_regularizer({{2, 3}}, Eigen::MatrixXd::Ones(3, 2)), ContainsSubstring("does not lie in memory"));
}
