#include <cmath>
#include <cstdlib>
#include <opsplit/opsplit.hpp>

// The minimiser of (x - 5)²/2 + 2|x| is 3.
int main() {
  using namespace opsplit;
  const Eigen::VectorXd b = Eigen::VectorXd::Constant(1, 5.0);
  const auto result = solve(minimize(half_squared_distance(b) + 2.0 * l1_norm()));
  return result.status == Status::converged && std::abs(result.x[0] - 3) < 1e-3 ? EXIT_SUCCESS : EXIT_FAILURE;
}
