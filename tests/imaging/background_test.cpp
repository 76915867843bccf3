#include <cmath>

#include "opsplit/functions/kullback_leibler.hpp"
#include "opsplit/functions/l1_norm.hpp"
#include "opsplit/linear/convolution.hpp"
#include "opsplit/linear/differences.hpp"
#include "opsplit/problem/compose.hpp"
#include "opsplit/problem/formula_value.hpp"
#include "support/catch.hpp"

using namespace opsplit;
using Eigen::VectorXd;

TEST_CASE("A number as the shift stands in every entry") {
  const Grid grid{{3}};
  const VectorXd x{{1, 2, 4}};
  const auto H = convolution(grid, VectorXd{{2}});
  const VectorXd counts{{7, 9, 13}};
  CHECK(value(compose(kullback_leibler(counts), H, -5.0), x) == Approx(0).margin(1e-14));
  CHECK(value(compose(2 * kullback_leibler(counts), identity(), -6), x) ==
        Approx(2 * (-4 + 9 * std::log(9.0 / 8) + 13 * std::log(1.3))));

  // The size comes from a matrix, or from an operator's sizes.
  CHECK(value(compose(l1_norm(), Eigen::MatrixXd::Ones(2, 3), 10), x) == Approx(6));
  CHECK(value(compose(l1_norm() + l1_norm(), gradient(grid) * H, 3.0), x) == Approx(2 * (1 + 1 + 3)));
  CHECK(value(compose(l1_norm(), H, 3.0F), Eigen::VectorXf{{1, 2, 4}}) == Approx(1 + 1 + 5));
  CHECK_THROWS_WITH(compose(l1_norm(), H, std::nan("")), ContainsSubstring("must be finite"));
}
