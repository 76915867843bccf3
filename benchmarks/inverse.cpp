// Inverse problems with IC, TGV and TV, with no method given, on one thread and with the set-up included.
//
//     inverse              the cases at full size, to their status at 1e-3
//     inverse FILE...      each file's problem to an RMS error of 1e-3, against FB
//
// A file has the arrays `indptr`, `indices` and `values` of a sparse matrix by rows on an image of 128x128, `b`,
// `alpha`, `positive`, and the minimisers `tv` and `ic`. The second weight of IC is three times the first.
#include <Eigen/SparseCore>
#include <cmath>
#include <complex>
#include <cstdio>
#include <exception>
#include <iostream>
#include <numbers>
#include <opsplit/opsplit.hpp>
#include <string>
#include <vector>

#include "support/arrays.hpp"
#include "support/phantom.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"

namespace {

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;

double rms(const auto& x) { return x.norm() / std::sqrt(static_cast<double>(x.size())); }

void against_fb(const std::string& path) {
  const bench::Arrays arrays = bench::read_arrays(path);
  const Grid grid{.shape = {128, 128}};
  const VectorXd b = arrays.at("b");
  const Eigen::VectorXi starts = arrays.at("indptr").cast<int>();
  const Eigen::VectorXi columns = arrays.at("indices").cast<int>();
  using Matrix = Eigen::SparseMatrix<double, Eigen::RowMajor>;
  const Matrix A = Eigen::Map<const Matrix>(b.size(), grid.size(), columns.size(), starts.data(), columns.data(),
                                            arrays.at("values").data());
  const double alpha = arrays.at("alpha")(0);
  for (const std::string name : {"ic", "tv"}) {
    Expression<VectorXd> model = least_squares(std::cref(A), b);
    model +=
        name == "ic" ? Expression<VectorXd>(ic_regularizer(grid, {alpha, 3 * alpha})) : tv_regularizer(grid, alpha);
    if (arrays.at("positive")(0) > 0) model += nonnegative();
    const auto problem = minimize(model);
    const VectorXd minimiser = arrays.at(name);
    const auto is_near = [&](const auto& now) {
      return rms(now.x - minimiser) <= 1e-3 ? Signal::stop : Signal::proceed;
    };
    std::printf("| %s, %s", path.substr(path.rfind('/') + 1).c_str(), name.c_str());
    for (const DynamicMethod<VectorXd>& method :
         {DynamicMethod<VectorXd>(), DynamicMethod<VectorXd>(ForwardBackward{})}) {
      const Index count = solve(problem, method, Options{.time_limit = 60}, is_near).iterations;
      std::printf(" | %td | %.3f", count,
                  bench::least_seconds([&] { solve(problem, method, Options{.max_iterations = count}); }));
    }
    std::printf(" |\n");
  }
}

/// The error is against a solve to 1e-5, in grey levels of 255.
template <class V>
void at_full_size(const char* name, const Grid& grid, const Expression<V>& data, double alpha) {
  const Smoothness weights{alpha, 3 * alpha};
  for (const bool is_ic : {true, false}) {
    const auto problem =
        minimize(data + (is_ic ? Expression<V>(ic_regularizer(grid, weights)) : tgv_regularizer(grid, weights)));
    const auto result = solve(problem, {.tolerance = 1e-3, .time_limit = 60});
    const auto finer =
        solve(problem, {.tolerance = 1e-5, .max_iterations = 3 * result.iterations, .time_limit = 60}, result);
    std::printf("| %s, %s | %s | %td | %.1f | %.2f | %s |\n", name, is_ic ? "IC" : "TGV",
                std::string(to_string(result.status)).c_str(), result.iterations, result.seconds,
                255 * rms(result.x - finer.x), result.strategy.c_str());
    std::fflush(stdout);
  }
}

MatrixXd bell(Index side, double width) {
  const VectorXd line = (-(VectorXd::LinSpaced(side, -1, 1) / width).array().square()).exp();
  return line * line.transpose() / std::pow(line.sum(), 2);
}

void images(Seeded& random) {
  const auto noisy = [&](const VectorXd& x, double level) { return VectorXd(x + level * random.vector(x.size())); };
  const Grid large{.shape = {512, 512}};
  const Grid grid{.shape = {256, 256}};

  MatrixXd shake = bell(25, 0.5).array() * random.factors(625, 1).reshaped(25, 25).array();
  shake /= shake.sum();
  Eigen::ArrayXX<bool> inside = Eigen::ArrayXX<bool>::Zero(512, 512);
  inside.block(12, 12, 488, 488).setOnes();
  const auto blur = selection(inside) * fft_convolution(large, shake);
  at_full_size<VectorXd>("Deblurring 512x512", large, least_squares(blur, noisy(blur * bench::phantom(512), 0.01)),
                         1e-3);

  Eigen::ArrayXX<bool> coarse = Eigen::ArrayXX<bool>::Zero(512, 512);
  coarse(Eigen::seq(0, 511, 2), Eigen::seq(0, 511, 2)).setOnes();
  const auto zoom = selection(coarse) * convolution(large, bell(7, 0.6));
  at_full_size<VectorXd>("Super-resolution 512x512", large,
                         least_squares(zoom, noisy(zoom * bench::phantom(512), 0.01)), 1e-3);

  const auto scan = parallel_beam(grid, {.angles = VectorXd::LinSpaced(60, 0, std::numbers::pi * 59 / 60)}) / 256;
  at_full_size<VectorXd>("CT 256x256", grid,
                         least_squares(scan, noisy(scan * bench::phantom(256), 1e-3)) + nonnegative(), 2e-5);
}

void microscopy(Seeded& random) {
  const Grid volume{.shape = {128, 128, 32}};
  const VectorXd depth = VectorXd::LinSpaced(32, 0, std::numbers::pi).array().sin();
  const VectorXd cell = (bench::phantom(128) * depth.transpose()).reshaped();
  const VectorXd along = bell(7, 0.6).rowwise().sum();
  const auto blur = convolution(volume, bell(5, 0.6)) * convolution(volume, along, {.shape = {1, 1, 7}});
  const VectorXd mean = (blur * cell).array() + 0.02;
  const VectorXd counts = (mean.array() + 0.1 * mean.array().sqrt() * random.vector(mean.size()).array()).max(0);
  const VectorXd background = VectorXd::Constant(mean.size(), -0.02);
  at_full_size<VectorXd>("Poisson 128x128x32", volume,
                         compose(kullback_leibler(counts), blur, background) + nonnegative(), 0.01);
}

void mri(Seeded& random) {
  constexpr Index side = 256;
  const Grid grid{.shape = {side, side}};
  Eigen::ArrayXX<bool> sampled(side, side);
  for (Index k = 0; k < side; ++k) sampled.col(k).setConstant(std::min(k, side - k) <= 12 || random.chance(0.2));
  const Eigen::ArrayXXd down = Eigen::ArrayXd::LinSpaced(side, -1, 1).replicate(1, side);
  const auto coil = [&](double angle) {
    const Eigen::ArrayXd depth = (1 - std::sin(angle) * down - std::cos(angle) * down.transpose()).reshaped();
    return selection(sampled) * fourier_transform(grid) * diagonal(VectorXcd((std::complex(-0.7, 1.0) * depth).exp()));
  };
  std::vector<decltype(coil(0))> coils;
  std::vector<VectorXcd> data;
  const VectorXcd image = bench::phantom(side);
  for (int k = 0; k < 8; ++k) {
    coils.push_back(coil(k * std::numbers::pi / 4));
    data.emplace_back(coils.back() * image + 0.01 * random.vector(sampled.count()));
  }
  at_full_size<VectorXcd>("MRI 256x256", grid, least_squares(vertical_stack(coils), data), 5e-3);
}

}  // namespace

int main(int argc, char** argv) try {
  const Threads one(1);
  if (argc > 1) {
    std::printf("| Problem | Iterations | Seconds | FB's iterations | FB's seconds |\n|---|---|---|---|---|\n");
    for (int i = 1; i < argc; ++i) against_fb(argv[i]);
    return 0;
  }
  std::printf("| Problem | Status | Iterations | Seconds | Error | Course |\n|---|---|---|---|---|---|\n");
  Seeded random(1);
  images(random);
  microscopy(random);
  mri(random);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
