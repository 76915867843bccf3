// Fan-beam CT from seven views, with the modified infimal convolution (MIC) of first and second differences.
#include <cmath>
#include <exception>
#include <iostream>
#include <numbers>
#include <opsplit/opsplit.hpp>

#include "phantom.hpp"

int main() try {
  using namespace opsplit;
  constexpr Index side = 20;
  constexpr Index views = 7;
  const Grid grid{.shape = {side, side}};
  const Eigen::VectorXd image = phantom::image(side);

  const Eigen::VectorXd angles = Eigen::VectorXd::LinSpaced(views, 1, views) * 2 * std::numbers::pi / views;
  const auto A = fan_beam(grid, {.angles = angles}, /*source_distance=*/2 * side, /*detector_distance=*/side);
  Eigen::VectorXd sinogram(A.rows());
  A.apply(image, sinogram);

  const auto regularizer = mic_regularizer(grid, {.alpha1 = 0.05, .alpha2 = 0.1});
  const auto result = solve(minimize(least_squares(A, sinogram) + regularizer + nonnegative()), {.tolerance = 1e-4});
  std::cout << result << "\nrelative error: " << (result.x - image).norm() / image.norm() << '\n';

  Eigen::VectorXd back_projection(A.cols());
  A.apply_adjoint(sinogram, back_projection);
  phantom::save("tomography.pgm", image, back_projection / back_projection.maxCoeff(), result.x);

  // From CVXPY; see tests/fixtures/examples.py.
  return result.status == Status::converged && std::abs(result.objective / 2.50021739 - 1) < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
