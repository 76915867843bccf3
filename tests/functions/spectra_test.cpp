// Functions of matrices that are large enough for partial decompositions, on planted spectra.
#include <Eigen/Core>
#include <cmath>
#include <complex>
#include <cstdint>
#include <limits>
#include <vector>

#include "opsplit/functions/evaluate.hpp"
#include "opsplit/functions/matrix_norms.hpp"
#include "opsplit/functions/negative_log_det.hpp"
#include "opsplit/functions/sets/semidefinite_cone.hpp"
#include "opsplit/linear/matrix.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::ArrayXd;
using Eigen::MatrixXcd;
using Eigen::MatrixXd;

namespace {

constexpr Index planted_order = 35;

/// The first columns of a product of three reflections.
template <class Matrix>
Matrix orthonormal_columns(Index rows, std::uint64_t seed) {
  Matrix Q = Matrix::Identity(rows, planted_order);
  for (std::uint64_t k = 0; k < 3; ++k) {
    const Matrix u = conformance::normal(Matrix(rows, 1), seed + k).normalized();
    Q -= 2 * u.lazyProduct(Matrix(u.adjoint().lazyProduct(Q)));
  }
  return Q;
}

template <class Matrix>
Matrix with_spectrum(const Matrix& U, const ArrayXd& values, const Matrix& V) {
  return Matrix(U * values.matrix().asDiagonal()).lazyProduct(V.adjoint());
}

/// Spread, of low rank, equal, in clusters, apart by rounding alone, graded, and zero.
std::vector<ArrayXd> planted_spectra() {
  const ArrayXd i = ArrayXd::LinSpaced(planted_order, 0, planted_order - 1);
  return {i / 20,     (3 - i).max(0), 1 + 0 * i, (i / 12).floor(), 1 + std::numeric_limits<double>::epsilon() * i,
          (-i).exp(), 0 * i};
}

template <class Matrix>
void check_singular_values(Index rows) {
  const auto U = orthonormal_columns<Matrix>(rows, 1);
  const auto V = orthonormal_columns<Matrix>(planted_order, 5);
  for (const ArrayXd& s : planted_spectra()) {
    INFO(s.transpose());
    const Matrix A = with_spectrum(U, s, V);
    const Matrix shrunk = with_spectrum(U, (s - 0.5).max(0), V);
    CHECK((prox(nuclear_norm(), 0.5, A) - shrunk).norm() < 1e-13);
    CHECK((prox(nuclear_norm(), 0.5, Matrix(A.adjoint())) - shrunk.adjoint()).norm() < 1e-13);
    CHECK(value(nuclear_norm(), A) == Approx(s.sum()).margin(1e-13).epsilon(1e-14));
    Matrix clipped = A;
    nuclear_norm().conjugate_prox(1, A, clipped);
    CHECK((clipped - with_spectrum(U, s.min(1), V)).norm() < 1e-13);
    nuclear_norm().conjugate_prox(1, Matrix(1e30 * A), clipped);
    CHECK(nuclear_norm().conjugate_value(clipped) == 0);
  }
}

template <class Matrix>
void check_eigenvalues() {
  const auto Q = orthonormal_columns<Matrix>(planted_order, 1);
  for (ArrayXd s : planted_spectra()) {
    s.segment(1, 4) *= -1;
    for (const double sign : {1, -1}) {
      INFO(sign * s.transpose());
      const Matrix X = with_spectrum(Q, sign * s, Q);
      const Matrix projection = prox(semidefinite_cone(), 1, X);
      CHECK((projection - with_spectrum(Q, (sign * s).max(0), Q)).norm() < 1e-13);
      CHECK(semidefinite_cone().value(projection) == 0);
      const ArrayXd roots = (sign * s + (s.square() + 2).sqrt()) / 2;
      const Matrix inside = prox(negative_log_det(), 0.5, X);
      CHECK((inside - with_spectrum(Q, roots, Q)).norm() < 1e-13);
      CHECK(value(negative_log_det(), inside) == Approx(-roots.log().sum()).epsilon(1e-12));
    }
  }
}

}  // namespace

TEST_CASE("Large matrices have their planted singular values shrunk and clipped") {
  check_singular_values<MatrixXd>(planted_order);
  check_singular_values<MatrixXcd>(41);
}

TEST_CASE("Large matrices have their planted eigenvalues mapped") {
  check_eigenvalues<MatrixXd>();
  check_eigenvalues<MatrixXcd>();
}

TEST_CASE("A projection stays in the semidefinite cone when one negative eigenvalue dwarfs the rest") {
  const auto Q = orthonormal_columns<MatrixXd>(planted_order, 1);
  ArrayXd s = ArrayXd::LinSpaced(planted_order, 0, 1);
  s[0] = -1e9;
  CHECK(semidefinite_cone().value(prox(semidefinite_cone(), 1, with_spectrum(Q, s, Q))) == 0);
}

TEST_CASE("Functions of large matrices conform, pass NaN on, and owe nothing to an earlier call") {
  const conformance::Row large{.sizes = {Index{32} * 32}};
  conformance::row<Eigen::VectorXf>("nuclear_norm", [](const auto&) { return nuclear_norm(32, 32); }, large);
  conformance::row<Eigen::VectorXd>("semidefinite", [](const auto&) { return semidefinite_cone(); }, large);
  const auto check = [](const auto& f) {
    const MatrixXd X = conformance::normal(MatrixXd(32, 32));
    const MatrixXd first = prox(f, 1, X);
    MatrixXd other = 3 * X.cwiseAbs();
    other = prox(f, 1, other);
    other(3, 4) = detail::not_a_number;
    CHECK(prox(f, 1, other).hasNaN());
    CHECK(prox(f, 1, X) == first);
  };
  check(nuclear_norm());
  check(semidefinite_cone());
  check(negative_log_det());
}
