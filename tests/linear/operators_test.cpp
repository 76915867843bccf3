#include <Eigen/Eigenvalues>
#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <unsupported/Eigen/KroneckerProduct>

#include "support/catch.hpp"
#include "support/difference_matrices.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

double exact_norm(const MatrixXd& A) {
  return std::sqrt(
      Eigen::SelfAdjointEigenSolver<MatrixXd>(A.transpose() * A, Eigen::EigenvaluesOnly).eigenvalues().maxCoeff());
}

/// Into outputs full of NaN, which must not be read.
void check_equals(const auto& L, const MatrixXd& matrix) {
  Seeded random(1);
  const VectorXd x = random.vector(matrix.cols());
  const VectorXd y = random.vector(matrix.rows());
  VectorXd image = std::numeric_limits<double>::quiet_NaN() * y;
  VectorXd back = std::numeric_limits<double>::quiet_NaN() * x;
  L.apply(x, image);
  L.apply_adjoint(y, back);
  CHECK((image - matrix * x).norm() < 1e-12);
  CHECK((back - matrix.transpose() * y).norm() < 1e-12);
}

/// The gradient of |L x|^2 / 2 applies L and then its adjoint, as a formula stores them.
template <class Operator>
void check_stored(Operator&& L, const MatrixXd& matrix) {
  const auto f = least_squares(std::forward<Operator>(L), VectorXd::Zero(matrix.rows()));
  const VectorXd x = VectorXd::LinSpaced(matrix.cols(), 1, 2);
  VectorXd out(x.size());
  f.gradient(x, out);
  CHECK(out.isApprox(matrix.transpose() * matrix * x));
}

/// The same for a borrowed view, with the entries that are read to check it and to equilibrate it.
void check_borrowed(const auto& view, const MatrixXd& matrix) {
  check_stored(std::cref(view), matrix);
  MatrixXd entries = MatrixXd::Zero(matrix.rows(), matrix.cols());
  detail::for_each_entry(view, [&](Index row, Index col, double entry) { entries(row, col) += entry; });
  CHECK(entries == matrix);
}

/// Id (x) D (x) Id for each axis, stacked.
MatrixXd kronecker_gradient(const Grid& grid) {
  const Index size = grid.size();
  MatrixXd stack(std::ssize(grid.shape) * size, size);
  Index faster = 1;
  for (Index axis = 0; const Index length : grid.shape) {
    MatrixXd D = MatrixXd::Zero(length, length);
    for (Index i = 0; i + 1 < length; ++i) D.row(i).segment(i, 2) << -1, 1;
    const Index slower = size / faster / length;
    const MatrixXd within = Eigen::kroneckerProduct(D, MatrixXd::Identity(faster, faster));
    stack.middleRows(axis++ * size, size) = Eigen::kroneckerProduct(MatrixXd::Identity(slower, slower), within);
    faster *= length;
  }
  return stack;
}

}  // namespace

TEST_CASE("Differences equal their matrices on any grid, and know their norms") {
  const Grid grid = GENERATE(Grid{{1}}, Grid{{2}}, Grid{{7}, 2}, Grid{{1, 1}}, Grid{{1, 3}}, Grid{{3, 1}},
                             Grid{{2, 2}, 3}, Grid{{9, 5}}, Grid{{1, 1, 3}}, Grid{{3, 2, 4}}, Grid{{2, 3, 1, 3}, 2});
  CAPTURE(grid.shape, grid.channels);
  const DifferenceMatrices matrices(grid);
  const auto check = [](const auto& L, const MatrixXd& matrix) {
    check_equals(L, matrix);
    CHECK(norm_bound(L) == Approx(exact_norm(matrix)).epsilon(1e-12));
  };
  CHECK(MatrixXd(matrices.D1) == kronecker_gradient(grid));
  check(gradient(grid), matrices.D1);
  check(backward_differences(grid), matrices.L1);
  check(second_differences(grid), matrices.D2);
  check_equals(compose(backward_differences(grid), -2 * gradient(grid)), -2 * matrices.D2);
  CHECK(norm_bound(compose(backward_differences(grid), -2 * gradient(grid))) ==
        Approx(2 * exact_norm(matrices.L1) * exact_norm(matrices.D1)));
}

TEST_CASE("The adjoint of a difference is right in the last cell") {
  VectorXd out(3);
  gradient(Grid{{3}}).apply_adjoint(VectorXd{{1, 2, 3}}, out);
  CHECK(out == VectorXd{{-1, -1, 2}});
}

TEST_CASE("Matrices of every kind are operators, owned or borrowed") {
  const MatrixXd A = Seeded(1).matrix(4, 4);
  const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> by_rows = A;
  const Eigen::SparseMatrix<double> sparse = A.sparseView();
  const Eigen::SparseMatrix<double, Eigen::RowMajor> sparse_by_rows = sparse;
  const Eigen::Map<const MatrixXd> map(A.data(), 4, 4);
  const auto block = A.topRightCorner(3, 2);
  const Eigen::Map<const Eigen::SparseMatrix<double>> sparse_map(4, 4, 16, sparse.outerIndexPtr(),
                                                                 sparse.innerIndexPtr(), sparse.valuePtr());
  check_stored(2 * by_rows, 2 * A);
  check_stored(sparse.transpose(), A.transpose());
  check_stored(std::cref(sparse_by_rows), A);
  check_stored(map, A);
  check_stored(std::cref(map), A);
  check_stored(std::cref(sparse_map), A);
  check_stored(block, block);
  check_stored(std::cref(block), block);
  check_stored(A.col(0).asDiagonal(), A.col(0).asDiagonal());
  check_stored(A.selfadjointView<Eigen::Lower>(), A.selfadjointView<Eigen::Lower>());
  check_stored(sparse.selfadjointView<Eigen::Lower>(), A.selfadjointView<Eigen::Lower>());
  check_stored(compose(sparse, A), A * A);
  check_stored(identity(), MatrixXd::Identity(3, 3));
}

TEST_CASE("Diagonal, triangular and self-adjoint views can be borrowed") {
  MatrixXd A = Seeded(1).matrix(4, 4);
  A(0, 3) = std::numeric_limits<double>::quiet_NaN();  // outside every view
  const Eigen::SparseMatrix<double> sparse = MatrixXd(A.triangularView<Eigen::Lower>()).sparseView();
  const Eigen::DiagonalMatrix<double, Eigen::Dynamic> diagonal(A.col(0));
  check_borrowed(diagonal, A.col(0).asDiagonal());
  check_borrowed(A.triangularView<Eigen::UnitLower>(), A.triangularView<Eigen::UnitLower>());
  check_borrowed(A.selfadjointView<Eigen::Lower>(), A.selfadjointView<Eigen::Lower>());
  check_borrowed(sparse.selfadjointView<Eigen::Lower>(), A.selfadjointView<Eigen::Lower>());
  check_borrowed(sparse.transpose(), MatrixXd(sparse).transpose());
}

TEST_CASE("The adjoint of a complex matrix is conjugated") {
  const Eigen::VectorXcd d{{std::complex(3.0, 4.0), std::complex(0.0, 2.0)}};
  const auto diagonal = d.asDiagonal();
  const auto check = [&](const auto& L) {
    Eigen::VectorXcd out(2);
    least_squares(L, Eigen::VectorXcd::Zero(2)).gradient(Eigen::VectorXcd::Ones(2).eval(), out);
    CHECK(out == Eigen::VectorXcd{{25, 4}});
  };
  check(diagonal);
  check(std::cref(diagonal));
}

TEST_CASE("A formula outlives the expression that it was made from") {
  const auto f = [] {
    const Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor> A{{1, 2}, {3, 4}};
    return compose(linear(VectorXd{{1, 100}}), 2 * A);
  }();
  CHECK(value(f, VectorXd::Ones(2)) == 6 + 1400);
}

TEST_CASE("Estimated norms are singular values, repeatable, and not below the truth") {
  CHECK(norm_bound(MatrixXd{{1, 2}, {0, 1}}) == Approx(1 + std::sqrt(2)).epsilon(1e-7));
  CHECK(norm_bound(MatrixXd{{0, 1}, {0, 0}}) == Approx(1).epsilon(1e-7));
  CHECK(norm_bound(MatrixXd::Zero(2, 3)) == 0);
  const auto difference = DifferenceMatrices(Grid{{3}}).D1;
  CHECK(norm_bound(difference) >= std::sqrt(3));
  CHECK(norm_bound(difference) == norm_bound(difference));

  Seeded random(1);
  for (int trial = 0; trial < 30; ++trial) {
    const Index rows = random.integer(1, 60);
    const MatrixXd A = random.factors(1, 16)[0] * random.matrix(rows, random.integer(1, 60));
    CHECK(norm_bound(A) >= exact_norm(A));
    CHECK(norm_bound(A) <= 1.011 * exact_norm(A));
  }
}

TEST_CASE("A norm estimate sees an operator that reads only imaginary parts") {
  const auto L = linear_operator(
      Eigen::VectorXcd::Zero(3), VectorXd::Zero(3),
      [](const Eigen::VectorXcd& x, VectorXd& out) { out = 5 * x.imag(); },
      [](const VectorXd& y, Eigen::VectorXcd& out) { out = std::complex(0.0, 5.0) * y; });
  CHECK(norm_bound(L) == Approx(5).epsilon(1e-7));
}

TEST_CASE("A norm estimate in float finds one stray singular value among many") {
  for (Index place = 0; place < 12; ++place) {
    Eigen::VectorXf diagonal = Eigen::VectorXf::Ones(20'000);
    diagonal[place] = 1.02F;
    const auto view = diagonal.asDiagonal();
    CHECK(norm_bound(std::cref(view)) >= 1.02F);
  }
}

TEST_CASE("Total variation has one meaning on every grid") {
  const auto tv = [](const VectorXd& b, const Grid& grid, double alpha) {
    return solve(minimize(half_squared_distance(b) + tv_regularizer(grid, {.alpha1 = alpha})), {.tolerance = 1e-9}).x;
  };
  CHECK((tv(VectorXd{{1, 0, 0, 0}}, {{2, 2}}, 0.1) - VectorXd{{0.858579, 0.047140, 0.047140, 0.047140}}).norm() < 2e-6);
  for (const Grid& grid : {Grid{{1, 3}}, Grid{{3, 1}}, Grid{{1, 1, 3}}})
    CHECK(tv(VectorXd{{0, 0, 3}}, grid, 1).isApprox(VectorXd{{0.5, 0.5, 2}}, 1e-8));
  CHECK(tv(VectorXd{{0.7}}, {{1, 1}}, 1)[0] == Approx(0.7).epsilon(1e-8));
}
