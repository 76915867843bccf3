// A film from a quarter of the frequencies of each frame, by the infimal convolution of two total variations (ICTV):
// one for what stands still, and one for what moves.
#include <algorithm>
#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>

#include "phantom.hpp"

int main() try {
  using namespace opsplit;
  constexpr Index side = 16;
  constexpr Index frames = 4;
  const Grid series{.shape = {side, side, frames}};

  // A square crosses the phantom. Each frame has the lowest frequencies, and other columns of k-space than the last.
  Eigen::MatrixXcd film = phantom::image(side).replicate(1, frames);
  Eigen::ArrayXX<bool> sampled(side, side * frames);
  for (Index t = 0; t < frames; ++t) {
    film.col(t).reshaped(side, side).block(side / 2, side / 4 + t * side / 16, side / 8, side / 8).setOnes();
    for (Index k = 0; k < side; ++k)
      sampled.col(t * side + k).setConstant(k % 4 == t || std::min(k, side - k) <= side / 16);
  }
  const Eigen::VectorXcd truth = film.reshaped();
  const auto A = selection(sampled) * fourier_transform(series, {0, 1});
  const Eigen::VectorXcd data = A * truth;

  const auto still = tv_regularizer(series, {.alpha1 = 0.001, .omega1 = {1, 1, 16}});
  const auto moving = tv_regularizer(series, {.alpha1 = 0.001, .omega1 = {4, 4, 1}});
  const auto result = solve(minimize(least_squares(A, data) + inf_conv(still, moving)), {.tolerance = 1e-3});
  std::cout << result << "\nrelative error: " << (result.x - truth).norm() / truth.norm() << '\n';

  const auto last = [](const Eigen::VectorXcd& x) { return x.tail(side * side).cwiseAbs().eval(); };
  phantom::save("dynamic_mri.pgm", last(truth), last(adjoint(A) * data), last(result.x));

  // From CVXPY; see tests/fixtures/examples.py.
  return result.status == Status::converged && std::abs(result.objective / 0.19422217 - 1) < 1e-3 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
