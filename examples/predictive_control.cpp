// Model predictive control: a cart is brought to rest at the origin by a bounded force, planned anew at each step.
#include <exception>
#include <functional>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <opsplit/sets.hpp>

int main() try {
  using namespace opsplit;
  const Eigen::Matrix2d A{{1, 0.5}, {0, 1}};  // position and speed, half a second later
  const Eigen::Vector2d B(0.125, 0.5);
  const Index horizon = 12;

  // The states are free + response * forces, where `free` is the course with no force.
  Eigen::MatrixXd response = Eigen::MatrixXd::Zero(2 * horizon, horizon);
  for (Index k = 0; k < horizon; ++k) {
    if (k > 0) response.middleRows(2 * k, 2) = A * response.middleRows(2 * k - 2, 2);
    response.block(2 * k, k, 2, 1) = B;
  }
  Eigen::VectorXd minus_free = Eigen::VectorXd::Zero(2 * horizon);
  auto solver =
      make_solver(minimize(least_squares(response, std::cref(minus_free)) + 0.05 * squared_l2_norm() + box(-1, 1)));

  Eigen::Vector2d state(5, 0);
  for (int step = 0; step < 30; ++step) {
    for (Index k = 0; k < horizon; ++k)
      minus_free.segment(2 * k, 2) =
          A * (k == 0 ? Eigen::Vector2d(-state) : Eigen::Vector2d(minus_free.segment(2 * k - 2, 2)));
    const auto& plan = solver.solve();  // from the last plan, and with its factors
    if (plan.status != Status::converged) return 1;
    state = A * state + B * plan.x[0];
  }
  std::cout << "position and speed after 15 s: " << state.transpose() << '\n';
  return state.norm() < 1e-3 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
