// Maps that are defined only on the set in slot A.
#include <cmath>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"

using namespace opsplit;

TEMPLATE_TEST_CASE("A map with no constant is evaluated only within the set", "", Eigen::VectorXd, Eigen::Vector2d) {
  // x^1.5 + 1 is positive, so the first entry ends on its bound. The second has 4^1.5 = 8.
  double least = 0;
  const auto F = [&](const TestType& x, TestType& out) {
    least = std::min(least, x.minCoeff());
    out = x.array().pow(1.5) + Eigen::Array2d(1, -8);
  };
  const auto result = solve(inclusion(lipschitz(F) + nonnegative()), {}, TestType(Eigen::Vector2d(1, 1)));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(Eigen::Vector2d(0, 4), 1e-5));
  CHECK(least == 0);
}

TEST_CASE("A Cournot market whose price is infinite at zero finds its equilibrium from any start") {
  // With the price 1 / Q and unit costs c, the total is (n - 1) / sum c, and firm i makes Q (1 - c[i] Q).
  const Eigen::VectorXd c{{1, 1.1, 1.2, 1.05, 0.95}};
  const auto marginal_loss = [&](const Eigen::VectorXd& x, Eigen::VectorXd& out) {
    out = c.array() - 1 / x.sum() + x.array() / (x.sum() * x.sum());
  };
  const double total = 4 / c.sum();
  const Eigen::VectorXd start = Eigen::VectorXd::Constant(5, GENERATE(1e-3, 0.1, 1.0, 10.0, 1e3));
  const auto result = solve(inclusion(lipschitz(marginal_loss) + nonnegative()), {}, start);
  CAPTURE(start[0], result);
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox((total * (1 - total * c.array())).matrix(), 1e-4));
}
