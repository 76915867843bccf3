// A Cournot market: firms choose their outputs q at the price 10 - sum(q), and share a cap on emissions.
#include <cmath>
#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <opsplit/sets.hpp>

int main() try {
  using namespace opsplit;
  const Eigen::VectorXd costs{{1, 2, 7}};
  const Eigen::MatrixXd emissions{{2, 1, 1}};
  const Eigen::VectorXd cap{{5}};

  // What one more unit costs each firm, less what it brings in.
  const auto marginal_loss =
      lipschitz([&](const Eigen::VectorXd& q, Eigen::VectorXd& out) { out = (costs + q).array() - (10 - q.sum()); });
  const auto result = solve(inclusion(marginal_loss + nonnegative() + compose(nonpositive(), emissions, cap)));
  const double permit_price = result.term<0>().v[0];
  std::cout << "outputs: " << result.x.transpose() << "\nprice of a permit: " << permit_price << '\n';

  // The third firm stays out. The others have 2 q1 + q2 + 2 v = 9, q1 + 2 q2 + v = 8 and 2 q1 + q2 = 5.
  const Eigen::VectorXd expected{{4.0 / 3, 7.0 / 3, 0}};
  return result.status == Status::converged && (result.x - expected).norm() + std::abs(permit_price - 2) < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
