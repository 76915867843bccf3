// A linear support vector classifier: |w|^2 / 2 + C sum max(1 - label (<w, point> + offset), 0).
#include <exception>
#include <iostream>
#include <opsplit/losses.hpp>
#include <opsplit/opsplit.hpp>
#include <opsplit/penalties.hpp>

int main() try {
  using namespace opsplit;
  const Eigen::MatrixXd points{{1, 2}, {2, 3}, {3, 3.5}, {2.5, 1}, {2, 1}, {3, 1.5}, {4, 2}, {1.5, 2.5}};
  const Eigen::VectorXd labels{{1, 1, 1, 1, -1, -1, -1, -1}};
  const double C = 2;

  const auto [w, offset] = variables(Eigen::VectorXd::Zero(2), 0.0);
  const auto result = solve(minimize(squared_l2_norm()(w) / 2 + C * hinge(labels)(points * w + offset)));
  std::cout << "w: " << result[w].transpose() << "\noffset: " << result[offset] << '\n';
  std::cout << "duals, not zero at support vectors: " << result.term<0>().v.transpose() << '\n';

  // From CVXPY; see tests/fixtures/examples.py.
  const Eigen::VectorXd expected{{-0.5, 1, -1}};
  return result.status == Status::converged && (result.x - expected).norm() < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
