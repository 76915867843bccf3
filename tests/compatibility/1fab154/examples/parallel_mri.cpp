// MRI with several coils from about a third of the frequencies, with the modified infimal convolution (MIC).
#include <cmath>
#include <complex>
#include <exception>
#include <iostream>
#include <numbers>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "phantom.hpp"

int main() try {
  using namespace opsplit;
  constexpr Index side = 16;
  constexpr int coils = 3;
  const Grid grid{.shape = {side, side}};
  const Eigen::VectorXcd image = phantom::image(side);

  // Every fourth column of k-space, and those of the lowest frequencies.
  Eigen::ArrayXX<bool> sampled(side, side);
  for (Index k = 0; k < side; ++k) sampled.col(k).setConstant(k % 4 == 0 || std::min(k, side - k) <= side / 16);

  // A coil's sensitivity falls, and its phase turns, with the distance from its own edge of the image.
  const auto coil = [&](int number) {
    const double angle = 2 * std::numbers::pi * number / coils;
    const Eigen::ArrayXXd down = phantom::coordinates(side).replicate(1, side);
    const Eigen::ArrayXd depth = (1 - std::sin(angle) * down - std::cos(angle) * down.transpose()).reshaped();
    const Eigen::VectorXcd sensitivity = (std::complex(-0.7, 1.0) * depth).exp();
    return selection(sampled) * fourier_transform(grid) * diagonal(sensitivity);
  };
  std::vector<decltype(coil(0))> encodings;
  encodings.reserve(coils);
  for (int number = 0; number < coils; ++number) encodings.push_back(coil(number));
  const auto A = vertical_stack(encodings);
  std::vector<Eigen::VectorXcd> data(coils, Eigen::VectorXcd(sampled.count()));
  A.apply(image, data);

  const auto regularizer = mic_regularizer(grid, {.alpha1 = 0.001, .alpha2 = 0.002});
  const auto result = solve(minimize(least_squares(A, data) + regularizer), {.tolerance = 1e-4});
  std::cout << result << "\nrelative error: " << (result.x - image).norm() / image.norm() << '\n';

  Eigen::VectorXcd zero_filled(grid.size());
  A.apply_adjoint(data, zero_filled);
  phantom::save("parallel_mri.pgm", image.cwiseAbs(), zero_filled.cwiseAbs(), result.x.cwiseAbs());

  // From CVXPY; see tests/fixtures/examples.py.
  return result.status == Status::converged && std::abs(result.objective / 0.04181085 - 1) < 1e-4 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
