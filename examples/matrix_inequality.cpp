// A proof that x' = A x is stable: the matrix P of least trace with A* P + P A + I negative semidefinite.
#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <opsplit/sets.hpp>

int main() try {
  using namespace opsplit;
  const Eigen::MatrixXd A{{0, 1}, {-2, -3}};
  const Eigen::MatrixXd I = Eigen::MatrixXd::Identity(2, 2);

  // -(A* P + P A), on the entries of P column by column.
  const auto decay = linear_operator(
      4, 4,
      [&](const Eigen::VectorXd& P, Eigen::VectorXd& out) {
        out.reshaped(2, 2) = -A.transpose() * P.reshaped(2, 2) - P.reshaped(2, 2) * A;
      },
      [&](const Eigen::VectorXd& Z, Eigen::VectorXd& out) {
        out.reshaped(2, 2) = -A * Z.reshaped(2, 2) - Z.reshaped(2, 2) * A.transpose();
      });
  const Eigen::VectorXd identity = I.reshaped();
  const auto result =
      solve(minimize(linear(identity) + semidefinite_cone() + compose(semidefinite_cone(), decay, identity)));
  std::cout << "P =\n" << result.x.reshaped(2, 2) << '\n';

  // The least P solves Lyapunov's equation.
  const Eigen::VectorXd expected{{1.25, 0.25, 0.25, 0.25}};
  return result.status == Status::converged && (result.x - expected).norm() < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
