// Splits a signal into a part with few jumps and a smooth trend.
#include <cmath>
#include <exception>
#include <iostream>
#include <numbers>
#include <opsplit/opsplit.hpp>
#include <opsplit/penalties.hpp>

int main() try {
  using namespace opsplit;
  const Grid grid{.shape = {60}};
  Eigen::VectorXd b = Eigen::ArrayXd::LinSpaced(60, 0, std::numbers::pi).cos();
  b.tail(40).array() += 1;
  b.tail(15).array() -= 2;

  const auto [steps, trend] = variables(Eigen::VectorXd::Zero(60), Eigen::VectorXd::Zero(60));
  const auto few_jumps = 0.05 * l1_norm()(gradient(grid) * steps);
  const auto little_bending = 10 * squared_l2_norm()(second_differences(grid) * trend);
  const auto result = solve(minimize(half_squared_distance(b)(steps + trend) + few_jumps + little_bending));

  // A constant may pass from one part to the other.
  const Eigen::VectorXd rises = result[gradient(grid) * steps];
  const Eigen::Vector2d jumps(rises[19], rises[44]);
  std::cout << "jumps: " << jumps.transpose() << "\ntrend: " << result[trend].transpose() << '\n';

  // From CVXPY; see tests/fixtures/examples.py.
  const Eigen::Vector2d expected(0.927565, -1.934101);
  return result.status == Status::converged && (jumps - expected).norm() < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
