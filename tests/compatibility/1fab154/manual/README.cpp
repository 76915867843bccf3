#include <iostream>
#include <opsplit/opsplit.hpp>

int main() {
  using namespace opsplit;
  const Eigen::MatrixXd A{{1, 0, 1}, {0, 1, 1}};  // or any sparse matrix, or an operator of your own
  const Eigen::VectorXd b{{1, 2}};
  const auto result = solve(minimize(least_squares(A, b) + 0.1 * l1_norm() + box(0.0, 1.0)));
  std::cout << result.status << ": " << result.x.transpose() << '\n';
  return result.status == Status::converged ? 0 : 1;
}
