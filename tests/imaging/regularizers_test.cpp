#include <cmath>
#include <string>

#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/imaging/models.hpp"
#include "opsplit/problem/formula_value.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::VectorXd;

// One problem holds all four, since each kind of problem is slow to compile. See fixtures/imaging.py.
TEST_CASE("TV, IC, MIC and TGV with an l1 data term match CVXPY") {
  struct Case {
    std::string name;
    Grid grid;
    bool coupled;
  };
  const auto [name, grid, coupled] =
      GENERATE(Case{"signal", {{9}, 2}, true}, Case{"image", {{4, 3}, 2}, false},
               Case{"coupled_image", {{4, 3}, 3}, true}, Case{"volume", {{2, 3, 2}}, false});
  INFO(name);
  Smoothness weights{0.15, 0.06, {1, 2, 0.5}, {2, 1, 3}, coupled};
  weights.omega1.resize(grid.shape.size());
  weights.omega2.resize(grid.shape.size());
  const VectorXd b = conformance::fixture("regularizers_" + name, "b").reshaped();
  const auto result =
      solve(minimize(compose(l1_norm(), identity(), b) + tv_regularizer(grid, weights) + ic_regularizer(grid, weights) +
                     mic_regularizer(grid, weights) + tgv_regularizer(grid, weights)));
  CAPTURE(result.iterations);
  CHECK(result.status == Status::converged);
  CHECK(result.objective == Approx(conformance::fixture("regularizers_" + name, "objective")(0)).epsilon(1e-5));
}

TEST_CASE("Coupling takes one norm across the channels") {
  const Grid grid{.shape = {2}, .channels = 2, .spacing = {0.5}};
  const VectorXd x{{0, 3, 0, 4}};
  CHECK(value(tv_regularizer(grid, {.alpha1 = 1}), x) == Approx(14));
  CHECK(value(tv_regularizer(grid, {.alpha1 = 1, .couple_channels = true}), x) == Approx(10));
}

TEST_CASE("A regulariser refuses bad weights") {
  CHECK_THROWS_WITH(tgv_regularizer({{2, 2}}, {.omega2 = {1}}), ContainsSubstring("needs as many weights"));
  CHECK_THROWS_WITH(tgv_regularizer({{2, 2}}, {.omega2 = {1, -1}}), ContainsSubstring("one is -1"));
}
