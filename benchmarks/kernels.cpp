// Iterations and operators of imaging loops, each against a reference in the same run. Times are the least of several,
// in processor time, on one thread. SciPy's counterpart of `fft_convolution` is irfft2(gains * rfft2(x)).
#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <cstdio>
#include <ctime>
#include <exception>
#include <limits>
#include <memory>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/seeded.hpp"
#include "support/threads.hpp"

namespace {

using namespace opsplit;
using Eigen::VectorXcd;
using Eigen::VectorXd;

/// The least time of each action, in milliseconds. They take turns, so that a noisy machine slows all alike.
auto milliseconds(const auto&... actions) {
  std::array<double, sizeof...(actions)> least;
  least.fill(std::numeric_limits<double>::infinity());
  for (int run = 0; run < 12; ++run) {
    const auto time = [](const auto& action, double& best) {
      for (int again = 0; again < 2; ++again) {  // the first may find the caches cold
        const std::clock_t start = std::clock();
        action();
        best = std::min(best, 1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
      }
    };
    std::size_t k = 0;
    (time(actions, least[k++]), ...);
  }
  return least;
}

void report(const char* name, double time, double reference) {
  std::printf("%-44s %8.3f ms %6.2f\n", name, time, time / reference);
}

constexpr int steps = 12;

auto iterations(const auto& problem, const auto& method) {
  using Solver = decltype(make_solver(problem, method));
  return [solver = std::make_shared<Solver>(make_solver(problem, method))] { solver->step(steps); };
}

void group_norms(const char* name, const auto& method) {
  const Grid grid{{512, 512}};
  const VectorXd b = 0.1 * Seeded(1).vector(grid.size());
  const VectorXd pixels = Seeded(2).factors(grid.size(), 0.5);
  const auto of = [&](const auto& term) { return iterations(minimize(half_squared_distance(b) + term), method); };
  const auto D = gradient(grid);
  const auto times =
      milliseconds(of(compose(0.06 * group_norm(2), D)), of(tv_regularizer(grid, {.alpha1 = 0.06}, pixels)),
                   of(compose(6.0 * group_huber(2, 0.01), D)), of(compose(0.06 * group_norm(2, {1, 2}), D)),
                   of(compose(0.06 * group_nuclear_norm(1, 2), D)));
  const std::array names{name, "  a weight for each pixel", "  group_huber", "  unequal omega",
                         "  group_nuclear_norm of 1x2"};
  for (std::size_t k = 0; k < names.size(); ++k) report(names[k], times[k] / steps, times[0] / steps);
}

void convolutions(const char* name, const Grid& grid) {
  const VectorXd x = Seeded(1).vector(grid.size());
  VectorXd out = x;
  std::puts(name);
  for (const Index side : {3, 5, 7, 9, 25}) {
    const Eigen::MatrixXd kernel = Seeded(2).vector(side * side).reshaped(side, side);
    const auto by_fft = fft_convolution(grid, kernel);
    const auto chosen = convolution(grid, kernel);
    const auto [reference, time] = milliseconds([&] { by_fft.apply(x, out); }, [&] { chosen.apply(x, out); });
    std::printf("  %2tdx%-2td fft_convolution %6.3f ms, convolution %6.3f ms %6.2f\n", side, side, reference, time,
                time / reference);
  }
}

void set_up(const char* name, const auto& problem, const auto& A, auto x, auto y) {
  const auto products = [&] {
    A.apply(x, y);
    A.apply_adjoint(y, x);
    x.normalize();
  };
  const auto [time, reference] = milliseconds([&] { make_solver(problem); }, products);
  report(name, time, reference);
}

void tomography() {
  const Grid grid{{512, 512}};
  const auto A = parallel_beam(grid, {.angles = VectorXd::LinSpaced(30, 0, 3)});
  const VectorXd x = Seeded(1).vector(grid.size());
  const VectorXd b = A * x;
  set_up("CT at 512x512: the same", minimize(least_squares(A, b) + tv_regularizer(grid) + nonnegative()), A, x, b);
}

/// Against one pass in place over as many bytes, which no cache holds.
void sweep(const char* name, const auto& regularizer, const Grid& grid, Index state_per_pixel) {
  const VectorXd b = 0.1 * Seeded(1).vector(grid.size());
  VectorXd state = VectorXd::Ones(state_per_pixel * grid.size());
  const auto pass = [&] { state *= b.sum() > 0 ? 1 : -1; };
  const auto [time, reference] =
      milliseconds(iterations(minimize(half_squared_distance(b) + regularizer), ForwardBackward{.step = 0.16}), pass);
  report(name, time / steps, reference);
}

void poisson() {
  const Grid grid{.shape = {128, 128, 32}, .boundary = Boundary::periodic};
  const VectorXd kernel = VectorXd::Constant(Index{15} * 15 * 9, 1.0 / (15 * 15 * 9));
  const auto blur = convolution(grid, kernel, {.shape = {15, 15, 9}});
  const VectorXd counts = (20 * Seeded(1).vector(grid.size())).cwiseAbs().array().ceil();
  const auto problem = minimize(compose(kullback_leibler(counts), blur) + tv_regularizer(grid) + nonnegative());
  std::printf("operator poisson %.3f\n", milliseconds(iterations(problem, Pdhg{}))[0] / steps);
}

/// Each with its adjoint. specialists/kernel_peers.py reads these lines.
void operators() {
  const Grid grid{.shape = {512, 512}, .boundary = Boundary::periodic};
  Seeded random(1);
  const VectorXd image = random.vector(grid.size());
  const auto time = [](const char* name, const auto& A, auto x) {
    auto y = A * x;
    auto back = x;
    const auto both = [&] {
      A.apply(x, y);
      A.apply_adjoint(y, back);
    };
    std::printf("operator %s %.3f\n", name, milliseconds(both)[0]);
  };
  time("fourier", fourier_transform(grid), VectorXcd(image));
  time("cosine", cosine_transform(grid), image);
  time("convolution", fft_convolution(grid, random.matrix(25, 25)), image);
  time("wavelets", wavelet_transform(grid, {.vanishing_moments = 4, .levels = 4}), image);
  const Eigen::MatrixXd frequencies = Eigen::MatrixXd::NullaryExpr(65536, 2, [&] { return random.uniform() - 0.5; });
  time("nonuniform", nonuniform_fourier_transform(grid, frequencies), VectorXcd(image));
  time("projector", parallel_beam({{512, 512}}, {.angles = VectorXd::LinSpaced(60, 0, 3), .bins = 726}), image);
}

/// Against the Fourier transforms alone, in place.
void coils() {
  constexpr Index side = 256;
  constexpr int count = 8;
  const Grid grid{{side, side}};
  Eigen::ArrayXX<bool> sampled(side, side);
  for (Index k = 0; k < side; ++k) sampled.col(k).setConstant(k % 4 == 0 || std::min(k, side - k) <= side / 16);
  Seeded random(1);
  const auto noise = [&] { return VectorXcd(random.vector(grid.size()) * std::complex(0.6, 0.8)); };
  const auto coil = [&] { return selection(sampled) * fourier_transform(grid) * diagonal(noise()); };
  std::vector<decltype(coil())> encodings(count, coil());
  const auto A = vertical_stack(encodings);
  const auto W = wavelet_transform(grid, {.vanishing_moments = 4});
  VectorXcd x = noise();
  VectorXcd w = x;
  std::vector<VectorXcd> data(count, VectorXcd(sampled.count()));
  A.apply(x, data);

  detail::FourierTransform<double> transform(grid);
  const auto by_fourier = [&] {
    for (int k = 0; k < count; ++k) {
      transform.forward(x.data());
      transform.inverse(x.data());
    }
  };
  const auto by_wavelets = [&] {
    W.apply(x, w);
    W.apply_adjoint(w, x);
  };
  const auto problem = minimize(least_squares(A, data) + compose(0.01 * l1_norm(), W));
  const auto [fourier, wavelets, solve] = milliseconds(by_fourier, by_wavelets, iterations(problem, ForwardBackward{}));
  report("MRI with 8 coils: its Fourier transforms", fourier, fourier + wavelets);
  report("  its wavelet transforms", wavelets, fourier + wavelets);
  report("  an iteration of FB", solve / steps, fourier + wavelets);
  const auto [by_default, transforms] = milliseconds(iterations(problem, detail::Choice{}), [&] {
    by_fourier();
    by_wavelets();
  });
  report("  an iteration with no method given", by_default / steps, transforms);
  set_up("  set-up, in products with A and its adjoint", problem, A, x, data);
}

}  // namespace

int main() try {
  const Threads one(1);
  group_norms("TV at 512x512 by FB", ForwardBackward{.step = 0.3});
  group_norms("TV at 512x512 by ADMM", Admm{});
  convolutions("512x512, periodic", {.shape = {512, 512}, .boundary = Boundary::periodic});
  convolutions("512x512, mirrored", {.shape = {512, 512}});
  coils();
  tomography();
  const Grid large{{4096, 2048}};
  sweep("TV at 4096x2048 by FB, against memory", tv_regularizer(large), large, 3);
  sweep("IC, likewise", ic_regularizer(large), large, 8);
  operators();
  poisson();
} catch (const std::exception& error) {
  std::puts(error.what());
  return 1;
}
