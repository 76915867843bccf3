#include "opsplit/linear/subsampling.hpp"

#include <Eigen/Core>
#include <numeric>
#include <vector>

#include "opsplit/linear/fft_convolution.hpp"
#include "support/explicit_matrix.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// Each row holds the reversed kernel, `step` further on than the last.
MatrixXd sliding_matrix(Index length, const VectorXd& kernel, Index step = 1) {
  MatrixXd M = MatrixXd::Zero((length - kernel.size()) / step + 1, length);
  for (Index i = 0; i < M.rows(); ++i)
    for (Index k = 0; k < kernel.size(); ++k) M(i, i * step + k) = kernel[kernel.size() - 1 - k];
  return M;
}

MatrixXd on_two_channels(const MatrixXd& first_axis, const MatrixXd& second_axis) {
  return kronecker_matrix(MatrixXd::Identity(2, 2), kronecker_matrix(second_axis, first_axis));
}

}  // namespace

TEST_CASE("The valid part of a convolution is its Toeplitz matrix, whatever the boundary and the origin") {
  const Grid grid{{6, 4}, 2, {}, GENERATE(Boundary::neumann, Boundary::periodic, Boundary::zero)};
  const VectorXd down{{0, 1, -2, 5}};  // the zero counts towards its length
  const VectorXd across{{3, 1, 2}};
  const MatrixXd kernel = down.lazyProduct(across.transpose());
  const MatrixXd M = on_two_channels(sliding_matrix(6, down), sliding_matrix(4, across));
  equals_matrix("direct", valid_part(convolution(grid, kernel)), M);
  equals_matrix("by FFT", valid_part(fft_convolution(grid, kernel, {.origin = {3, 0}})), M);
  CHECK_THROWS_WITH(valid_part(convolution(grid, MatrixXd::Ones(2, 5))), ContainsSubstring("along axis 1"));
}

TEST_CASE("Binning takes the means over boxes") {
  const Grid grid{{8, 3}, 2};
  const Index factor = GENERATE(1, 2, 4);
  const VectorXd mean = VectorXd::Constant(factor, 1 / static_cast<double>(factor));
  const MatrixXd M = on_two_channels(sliding_matrix(8, mean, factor), MatrixXd::Constant(1, 3, 1.0 / 3));
  equals_matrix("binning", binning(grid, {factor, 3}), M);
  CHECK(binning(grid, {factor, 3}).norm_bound() == Approx(matrix_norm(M)));
  CHECK_THROWS_WITH(binning(grid, {2}), ContainsSubstring("as many binning factors"));
  CHECK_THROWS_WITH(binning(grid, {3, 1}), ContainsSubstring("bins of 3"));
  CHECK_THROWS_WITH(binning(grid, {2, 0}), ContainsSubstring("bins of 0"));
}

TEST_CASE("A long selection is right on threads") {
  const Threads threads(2);
  constexpr Index size = 100'001;
  std::vector<Index> backwards(size);
  std::iota(backwards.rbegin(), backwards.rend(), Index{0});
  const VectorXd x = VectorXd::LinSpaced(size, 1, size);
  VectorXd out(size);
  selection(size, backwards).apply(x, out);
  CHECK(out == x.reverse());
  selection(size, backwards).apply_adjoint(x, out);
  CHECK(out == x.reverse());
  selection(size, std::vector<Index>(size, 0)).apply_adjoint(x, out);
  CHECK(out[0] == size * (size + 1.0) / 2);
}
