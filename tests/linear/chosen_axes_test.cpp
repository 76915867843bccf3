#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <numbers>

#include "opsplit/linear/transforms.hpp"
#include "opsplit/linear/wavelet.hpp"
#include "support/explicit_matrix.hpp"

using namespace opsplit;
using Eigen::MatrixXd;

namespace {

/// `first` along axis 0 and `last` along axis 2 of a grid of two channels whose axis 1 has length 3.
MatrixXd along_outer_axes(const MatrixXd& first, const MatrixXd& last) {
  return kronecker_matrix(kronecker_matrix(MatrixXd::Identity(2, 2), last),
                          kronecker_matrix(MatrixXd::Identity(3, 3), first));
}

MatrixXd dct_by_formula(int n) {
  MatrixXd C(n, n);
  for (int k = 0; k < n; ++k)
    for (int i = 0; i < n; ++i)
      C(k, i) = std::sqrt((k == 0 ? 1.0 : 2.0) / n) * std::cos(std::numbers::pi * k * (i + 0.5) / n);
  return C;
}

}  // namespace

TEST_CASE("A transform along chosen axes leaves the others alone") {
  const Grid grid{{5, 3, 4}, 2};
  const MatrixXd unit = MatrixXd::Identity(5, 5);
  equals_matrix("cosine", cosine_transform(grid, {2, 0}), along_outer_axes(dct_by_formula(5), dct_by_formula(4)));
  equals_matrix("axis of length 1", cosine_transform({{5, 1}}, {1}), unit);

  const double r = std::sqrt(0.5);
  const MatrixXd haar{{0.5, 0.5, 0.5, 0.5}, {0.5, 0.5, -0.5, -0.5}, {r, -r, 0, 0}, {0, 0, r, -r}};
  equals_matrix("Haar", wavelet_transform(grid, {}, {2}), along_outer_axes(unit, haar));

  Eigen::MatrixXcd F = along_outer_axes(unit, MatrixXd{{1, 1, 1, 1}, {1, 0, -1, 0}, {1, -1, 1, -1}, {1, 0, -1, 0}} / 2);
  F.imag() = along_outer_axes(unit, MatrixXd{{0, 0, 0, 0}, {0, -1, 0, 1}, {0, 0, 0, 0}, {0, 1, 0, -1}} / 2);
  const Eigen::VectorXcd x = conformance::normal(Eigen::VectorXcd(grid.size()));
  conformance::linear_row("Fourier", fourier_transform(grid, {2}), x, x);
  CHECK(as_recorded(fourier_transform(grid, {2}), x, x).first.isApprox(F.lazyProduct(x), 1e-14));

  CHECK_THROWS_WITH(fourier_transform(grid, {3}), ContainsSubstring("has no axis 3"));
  CHECK_THROWS_WITH(cosine_transform(grid, {1, 1}), ContainsSubstring("listed twice"));
}
