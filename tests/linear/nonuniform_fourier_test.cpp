#include "opsplit/linear/nonuniform_fourier.hpp"

#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <numbers>

#include "support/explicit_matrix.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXcd;

namespace {

MatrixXd some_frequencies(Index count, Index axes) {
  MatrixXd f = Seeded(3).matrix(count, axes).array().sin();
  f.topRows(4).colwise() = Eigen::Vector4d(0, -0.5, 1, -1);
  return f;
}

/// The defining sum's column for one entry of x.
VectorXcd plane_wave(const Grid& grid, const MatrixXd& f, Index entry) {
  Eigen::ArrayXd phase = Eigen::ArrayXd::Zero(f.rows());
  Index sites = 1;
  for (Index a = 0; a < f.cols(); ++a) {
    const Index length = grid.shape[static_cast<std::size_t>(a)];
    const Index place = entry % length - length / 2;
    phase -= 2 * std::numbers::pi * static_cast<double>(place) * f.col(a).array();
    entry /= length;
    sites *= length;
  }
  VectorXcd column = VectorXcd::Zero(grid.size() / sites * f.rows());
  for (Index m = 0; m < f.rows(); ++m) column[entry * f.rows() + m] = std::polar(1 / std::sqrt(sites), phase[m]);
  return column;
}

}  // namespace

TEST_CASE("The non-uniform Fourier transform has the entries of its sum, to its tolerance") {
  struct Case {
    Grid grid;
    Index axes;
  };
  const auto [grid, axes] = GENERATE(Case{{{16}}, 1}, Case{{{1, 3}}, 2}, Case{{{8, 5, 2}, 2}, 2}, Case{{{4, 8, 4}}, 3});
  const double tolerance = GENERATE(0.1, 1e-5, 1e-9, 1e-13);
  CAPTURE(grid.shape, tolerance);
  const MatrixXd f = some_frequencies(20, axes);
  const auto L = nonuniform_fourier_transform(grid, f, tolerance);
  VectorXcd column(L.rows());
  for (const Index entry : {Index{0}, grid.size() / 3, grid.size() - 1}) {
    L.apply(VectorXcd(VectorXcd::Unit(grid.size(), entry)), column);
    const VectorXcd exact = plane_wave(grid, f, entry);
    CHECK((column - exact).cwiseAbs().maxCoeff() <= tolerance * exact.cwiseAbs().maxCoeff());
  }
}

TEST_CASE("The non-uniform Fourier transform conforms") {
  const Index axes = GENERATE(1, 2, 3);
  const auto L = nonuniform_fourier_transform({{3, 2, 2}}, some_frequencies(6, axes), 0.1);
  conformance::linear_row("complex", L, VectorXcd(L.cols()), VectorXcd(L.rows()));
  conformance::linear_row("real", L, Eigen::VectorXf(L.cols()), Eigen::VectorXcf(L.rows()));
}

TEST_CASE("The non-uniform Fourier transform gives the same bits on any number of threads") {
  const auto L = nonuniform_fourier_transform({{20, 16}}, some_frequencies(3200, 2), 1e-5);
  const VectorXcd x = conformance::normal(VectorXcd(L.cols()));
  const VectorXcd y = conformance::normal(VectorXcd(L.rows()), 2);
  const auto on = [&](int count) {
    const Threads threads(count);
    return as_recorded(L, x, y);
  };
  const auto alone = on(1);
  CHECK(std::abs(alone.first.dot(y) / x.dot(alone.second) - 1.0) < 1e-12);
  CHECK(on(3) == alone);
}

TEST_CASE("The non-uniform Fourier transform refuses bad frequencies") {
  const Grid grid{{4, 4}};
  CHECK_THROWS_WITH(nonuniform_fourier_transform(grid, MatrixXd::Zero(2, 9)), ContainsSubstring("a row for each"));
  CHECK_THROWS_WITH(nonuniform_fourier_transform(grid, MatrixXd{{0, 3}}), ContainsSubstring("cycles per pixel"));
  CHECK_THROWS_WITH(nonuniform_fourier_transform(grid, MatrixXd{{std::nan("")}}), ContainsSubstring("one is nan"));
  CHECK_THROWS_WITH(nonuniform_fourier_transform(grid, MatrixXd{{0}}, 0), ContainsSubstring("tolerance"));
}
