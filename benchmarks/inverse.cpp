// Inverse problems with IC, TGV and TV, with no method given, on one thread and with the set-up included.
//
//     inverse SHRINK NAME...    to their status at 1e-3, with sides that are SHRINK times shorter than in full
//     inverse FILE...           each file's problem to an RMS error of 1e-3, against FB
//
// The names are deblurring, zoom, ct, poisson, cartesian, radial and dynamic. With INVERSE_FOLDER set, each problem
// and its answer go into a file there, for specialists/imaging_peers.py.
//
// A file has the arrays `indptr`, `indices` and `values` of a sparse matrix by rows on an image of 128x128, `b`,
// `alpha`, `positive`, and the minimisers `tv` and `ic`. The second weight of IC is three times the first.
#include <Eigen/SparseCore>
#include <cmath>
#include <complex>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <iostream>
#include <map>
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

bench::Arrays& kept() {
  static bench::Arrays arrays;
  return arrays;
}

/// A complex vector becomes two rows.
template <class V>
void keep(const std::string& name, const V& x) {
  constexpr Index parts = sizeof(typename V::Scalar) / sizeof(double);
  kept()[name] = MatrixXd::Map(reinterpret_cast<const double*>(x.data()), parts, x.size());
}

/// The error is in grey levels of 255, against twice as many iterations again.
template <class V>
void to_status(const std::string& name, const Expression<V>& model) {
  const auto problem = minimize(model);
  const auto result = solve(problem, {.tolerance = 1e-3, .max_iterations = 1000});
  const auto finer = solve(problem, {.tolerance = 1e-5, .max_iterations = 2 * result.iterations}, result);
  const auto error = [&](const V& x) { return 255 * rms(x - finer.x); };
  const auto settled =
      solve(problem, {.max_iterations = result.iterations},
            every(4, [&](const auto& now) { return error(now.x) <= 0.5 ? Signal::stop : Signal::proceed; }));
  std::printf("| %s | %s | %td | %.1f | %.2f | %td | %.2f | %s |\n", name.c_str(),
              std::string(to_string(result.status)).c_str(), result.iterations, result.seconds, error(result.x),
              settled.iterations, settled.seconds, result.strategy.c_str());
  std::fflush(stdout);
  keep("x", finer.x);
  kept()["seconds"] = MatrixXd::Constant(1, 1, settled.seconds);
  if (const char* folder = std::getenv("INVERSE_FOLDER")) bench::write_arrays(folder + ('/' + name), kept());
}

template <class V>
void with_both(const std::string& name, const Grid& grid, const Expression<V>& data, double alpha) {
  to_status<V>(name + ", IC", data + ic_regularizer(grid, {alpha, 3 * alpha}));
  to_status<V>(name + ", TGV", data + tgv_regularizer(grid, {alpha, 3 * alpha}));
}

MatrixXd bell(Index side, double width) {
  const VectorXd line = (-(VectorXd::LinSpaced(side, -1, 1) / width).array().square()).exp();
  return line * line.transpose() / std::pow(line.sum(), 2);
}

Expression<VectorXd> fit(const auto& A, const VectorXd& image, double noise, Seeded& random) {
  const VectorXd clean = A * image;
  const VectorXd b = clean + noise * random.vector(clean.size());
  keep("b", b);
  return least_squares(A, b);
}

void deblurring(Index side, Seeded& random) {
  const Grid grid{.shape = {side, side}};
  MatrixXd shake = bell(25, 0.5).array() * random.factors(625, 1).reshaped(25, 25).array();
  shake /= shake.sum();
  kept()["kernel"] = shake;
  with_both("Deblurring", grid, fit(valid_part(fft_convolution(grid, shake)), bench::phantom(side), 0.01, random),
            1e-3);
}

void zoom(Index side, Seeded& random) {
  const Grid grid{.shape = {side, side}};
  Eigen::ArrayXX<bool> coarse = Eigen::ArrayXX<bool>::Zero(side, side);
  coarse(Eigen::seq(0, side - 1, 2), Eigen::seq(0, side - 1, 2)).setOnes();
  const auto A = selection(coarse) * convolution(grid, kept()["kernel"] = bell(7, 0.6));
  with_both("Super-resolution", grid, fit(A, bench::phantom(side), 0.01, random), 1e-3);
}

void tomography(Index side, Seeded& random) {
  const Grid grid{.shape = {side, side}};
  const auto scan = parallel_beam(grid, {.angles = VectorXd::LinSpaced(60, 0, std::numbers::pi * 59 / 60)}) /
                    static_cast<double>(side);
  with_both<VectorXd>("CT", grid, fit(scan, bench::phantom(side), 1e-3, random) + nonnegative(), 2e-5);
}

void microscopy(Index side, Seeded& random) {
  const Grid volume{.shape = {side, side, side / 4}};
  const VectorXd depth = VectorXd::LinSpaced(side / 4, 0, std::numbers::pi).array().sin();
  const VectorXd cell = (bench::phantom(side) * depth.transpose()).reshaped();
  const VectorXd along = bell(7, 0.6).rowwise().sum();
  const auto blur = convolution(volume, bell(5, 0.6)) * convolution(volume, along, {.shape = {1, 1, 7}});
  const VectorXd mean = (blur * cell).array() + 0.02;
  const VectorXd counts = (mean.array() + 0.1 * mean.array().sqrt() * random.vector(mean.size()).array()).max(0);
  keep("b", counts);
  kept()["along"] = along;
  kept()["across"] = bell(5, 0.6).rowwise().sum();
  with_both<VectorXd>("Poisson", volume, compose(kullback_leibler(counts), blur, -0.02) + nonnegative(), 0.01);
}

/// Eight coils round the image, each of which sees it through `encoding`.
Expression<VectorXcd> coil_data(const auto& encoding, Index side, const VectorXcd& image, Seeded& random) {
  const Eigen::ArrayXXd down = Eigen::ArrayXd::LinSpaced(side, -1, 1).replicate(1, side);
  const auto coil = [&](double angle) {
    const Eigen::ArrayXd depth = (1 - std::sin(angle) * down - std::cos(angle) * down.transpose()).reshaped();
    const VectorXcd map = (std::complex(-0.7, 1.0) * depth).exp();
    keep("map" + std::to_string(std::lround(4 * angle / std::numbers::pi)), map);
    return encoding * diagonal(VectorXcd(map.replicate(image.size() / map.size(), 1)));
  };
  std::vector<decltype(coil(0))> coils;
  std::vector<VectorXcd> data;
  for (int k = 0; k < 8; ++k) {
    coils.push_back(coil(k * std::numbers::pi / 4));
    const VectorXcd clean = coils.back() * image;
    keep("b" + std::to_string(k), data.emplace_back(clean + 0.01 * random.vector(clean.size())));
  }
  return least_squares(vertical_stack(coils), data);
}

/// The lowest frequencies and a fifth of the other columns, in each frame.
Eigen::ArrayXX<bool> columns(Index side, Index frames, Seeded& random) {
  Eigen::ArrayXX<bool> sampled(side, side * frames);
  for (Index k = 0; k < sampled.cols(); ++k)
    sampled.col(k).setConstant(std::min(k % side, side - k % side) <= side / 20 || random.chance(0.2));
  kept()["sampled"] = sampled.cast<double>();
  return sampled;
}

void cartesian(Index side, Seeded& random) {
  const Grid grid{.shape = {side, side}};
  const auto encoding = selection(columns(side, 1, random)) * fourier_transform(grid);
  with_both("Cartesian MRI", grid, coil_data(encoding, side, bench::phantom(side), random), 5e-3);
}

void radial(Index side, Seeded& random) {
  const Grid grid{.shape = {side, side}};
  const Index spokes = side / 4;
  const VectorXd radii = VectorXd::LinSpaced(side, -0.5, 0.5 - 1 / static_cast<double>(side));
  MatrixXd frequencies(spokes * side, 2);
  for (Index k = 0; k < spokes; ++k) {
    const double angle = std::numbers::pi * static_cast<double>(k) / static_cast<double>(spokes);
    frequencies.middleRows(k * side, side) = radii * Eigen::RowVector2d(std::cos(angle), std::sin(angle));
  }
  const auto encoding = nonuniform_fourier_transform(grid, frequencies);
  with_both("Radial MRI", grid, coil_data(encoding, side, bench::phantom(side), random), 5e-3);
}

void dynamic(Index side, Seeded& random) {
  constexpr Index frames = 16;
  const Grid series{.shape = {side, side, frames}};
  MatrixXd film = bench::phantom(side).replicate(1, frames);
  for (Index t = 0; t < frames; ++t)
    film.col(t).reshaped(side, side).block(side / 8 + t * side / 64, 3 * side / 4, side / 8, side / 8).setOnes();
  const auto encoding = selection(columns(side, frames, random)) * fourier_transform(series, {0, 1});
  const auto ictv = inf_conv(tv_regularizer(series, {.alpha1 = 5e-3, .omega1 = {1, 1, 4}}),
                             tv_regularizer(series, {.alpha1 = 5e-3, .omega1 = {4, 4, 0.25}}));
  to_status<VectorXcd>("Dynamic MRI, ICTV", coil_data(encoding, side, film.reshaped(), random) + ictv);
}

}  // namespace

int main(int argc, char** argv) try {
  const Threads one(1);
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.at(0).ends_with(".bin")) {
    std::printf("| Problem | Iterations | Seconds | FB's iterations | FB's seconds |\n|---|---|---|---|---|\n");
    for (const std::string& path : arguments) against_fb(path);
    return 0;
  }
  const std::map<std::string, std::pair<Index, void (*)(Index, Seeded&)>> cases{
      {"deblurring", {512, deblurring}}, {"zoom", {512, zoom}},           {"ct", {256, tomography}},
      {"poisson", {128, microscopy}},    {"cartesian", {256, cartesian}}, {"radial", {256, radial}},
      {"dynamic", {128, dynamic}}};
  std::printf("| Problem | Status | Iterations | Seconds | Error | Iterations to 0.5 | Seconds | Course |\n");
  for (std::size_t i = 1; i < arguments.size(); ++i) {
    Seeded random(1);
    kept().clear();
    const auto [side, run] = cases.at(arguments[i]);
    run(side / std::stol(arguments[0]), random);
  }
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
