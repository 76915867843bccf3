// Cars and lorries cross a river by a ferry or by a road, which splits into two lanes in parallel. A lorry holds up
// cars more than a car holds up lorries, so the travel times are no gradient and there is nothing to minimise.
#include <Eigen/LU>
#include <exception>
#include <iostream>
#include <opsplit/monotone.hpp>
#include <opsplit/opsplit.hpp>
#include <opsplit/sets.hpp>

int main() try {
  using namespace opsplit;
  // Times of cars and lorries, against the flows of both.
  const Eigen::MatrixXd left{{2, 2}, {0.5, 3}};
  const Eigen::MatrixXd right{{3, 1}, {0, 2}};
  const Eigen::MatrixXd ferry{{1, 1}, {0, 1}};
  const Eigen::VectorXd wait{{4, 3}};
  const Eigen::VectorXd demand{{6, 3}};

  // The flows x are cars and lorries on the road, and then on the ferry. Each lane takes what makes the times equal.
  const Eigen::MatrixXd on_road{{1, 0, 0, 0}, {0, 1, 0, 0}};
  const Eigen::MatrixXd on_ferry{{0, 0, 1, 0}, {0, 0, 0, 1}};
  const auto lanes = parallel_sum(monotone_linear(left), monotone_linear(right));
  const auto result = solve(inclusion(compose(lanes, on_road) + compose(monotone_affine(ferry, wait), on_ferry) +
                                      compose(point(demand), Eigen::MatrixXd(on_road + on_ferry)) + nonnegative()));
  std::cout << "flows: " << result.x.transpose() << "\nin the left lane: " << result.term<0>().s.transpose()
            << "\ntimes: " << result.term<0>().v.transpose() << '\n';

  // Both ways are used, so they take equally long.
  const Eigen::MatrixXd road = (left.inverse() + right.inverse()).inverse();
  const Eigen::VectorXd expected = (road + ferry).inverse() * (ferry * demand + wait);
  return result.status == Status::converged && (result.x.head(2) - expected).norm() < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
