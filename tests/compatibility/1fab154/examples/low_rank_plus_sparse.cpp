// Robust PCA: splits a matrix into one of low rank and a few gross errors.
#include <cmath>
#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>

int main() try {
  using namespace opsplit;
  constexpr Index rows = 20;
  constexpr Index cols = 12;
  Eigen::MatrixXd waves(rows, cols);  // of rank 2
  Eigen::MatrixXd errors(rows, cols);
  for (Index j = 0; j < cols; ++j) {
    for (Index i = 0; i < rows; ++i) {
      waves(i, j) = std::sin(static_cast<double>(i + 2 * j));
      errors(i, j) = (i + 5 * j) % 19 == 0 ? 5 : 0;
    }
  }
  const Eigen::MatrixXd observed = waves + errors;

  // min |L|_* + |L - observed|_1 / sqrt(rows)
  const auto result = solve(minimize(nuclear_norm() + compose(l1_norm(1 / std::sqrt(rows)), identity(), observed)));
  std::cout << result << "\nthe sparse part:\n" << (observed - result.x).array().round() + 0.0 << '\n';

  // Both parts are recovered exactly, as CVXPY confirms; see tests/fixtures/examples.py.
  return result.status == Status::converged && (result.x - waves).norm() < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
