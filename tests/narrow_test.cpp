// As where `long double` is no wider than `double`. It needs a core of its own, and so is built header-only.
#define OPSPLIT_EMULATE_NARROW_LONG_DOUBLE

#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"

using namespace opsplit;
using Eigen::VectorXd;

TEST_CASE("Data whose squares are out of range are solved as at size 1") {
  static_assert(sizeof(detail::Accumulator) == sizeof(double));
  const double size = GENERATE(1e-160, 1.0, 1e160);
  const VectorXd b = size * VectorXd{{0, 0, 3, 3}};
  const auto problem = minimize(half_squared_distance(b) + compose(size * l1_norm(), gradient(Grid{.shape = {4}})));
  for (const auto& result : {solve(problem, ForwardBackward{}), solve(problem, ForwardBackwardForward{}),
                             solve(problem, Pdhg{}), solve(problem, Admm{}), solve(problem, Admm{.iterative = true})}) {
    CAPTURE(size, result.strategy, result.iterations, result.x / size);
    CHECK(result.status == Status::converged);
    CHECK((result.x / size).isApprox(VectorXd{{0.5, 0.5, 2.5, 2.5}}, 1e-5));
  }
}
