#include "opsplit/functions/sets/group_simplex.hpp"

#include "opsplit/functions/half_squared_distance.hpp"
#include "opsplit/imaging/models.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("The simplex across blocks conforms") {
  const double total = GENERATE(0.0, 2.5);
  const Index blocks = GENERATE(1, 5);
  conformance::row("group_simplex", [&](const auto& /*like*/) { return group_simplex(blocks, total); },
                   {.sizes = {15}});
  CHECK_THROWS_WITH(group_simplex(2, -1), ContainsSubstring("total must be"));
  CHECK_THROWS_WITH(group_simplex(0), ContainsSubstring("at least one block"));
}

TEST_CASE("The simplex across blocks projects each site") {
  const MatrixXd sites{{0.5, 0.25, 0.25}, {3, 0, 1}, {0, 0, 0}, {1, 0.8, 0.3}, {1e30, 1e30, 0}};
  const MatrixXd expected{{0.5, 0.25, 0.25}, {1, 0, 0}, {1.0 / 3, 1.0 / 3, 1.0 / 3}, {0.6, 0.4, 0}, {0.5, 0.5, 0}};
  MatrixXd out = sites;
  group_simplex(3).prox(1, sites, out);
  CHECK(out.isApprox(expected, 1e-15));
}

// With x = (p, 1 - p) at each pixel it is |p - (1.5, 0)|^2 + 0.2 |p1 - p0| on the unit square.
TEST_CASE("A segmentation keeps each pixel on the simplex") {
  const VectorXd b{{1.5, 0, -0.5, 1}};
  const auto result = solve(minimize(half_squared_distance(b) + group_simplex(2) + tv_regularizer({{2}, 2}, 0.1)));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd{{1, 0.1, 0, 0.9}}, 1e-5));
}
