#include "opsplit/losses.hpp"

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdint>
#include <functional>
#include <limits>
#include <numbers>

#include "opsplit/functions/conjugate.hpp"
#include "opsplit/functions/evaluate.hpp"
#include "opsplit/functions/linear.hpp"
#include "opsplit/functions/zero.hpp"
#include "opsplit/linear/convolution.hpp"
#include "opsplit/linear/linear_operator.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using conformance::normal;
using conformance::positive;
using conformance::row;
using Eigen::MatrixXd;
using Eigen::VectorXcd;
using Eigen::VectorXd;
using Eigen::VectorXf;
using Sparse = Eigen::SparseMatrix<double>;

namespace {

/// Positive, but for every fifth entry from `first` on, which is zero.
template <class V>
auto some_zero(const V& like, Index first = 3) {
  auto result = positive(like, static_cast<std::uint64_t>(first));
  for (Index i = first; i < result.size(); i += 5) result[i] = 0;
  return result;
}

template <class V>
V labels(const V& like) {
  V result = normal(like);
  for (auto& entry : result) entry = entry < 0 ? -1 : 1;
  return result;
}

/// A* A for a random A of the given rank.
template <class V>
auto gram(const V& like, Index rank) {
  using Matrix = Eigen::MatrixX<typename V::Scalar>;
  const Matrix A = normal(Matrix(rank, like.size()));
  return Matrix(A.adjoint().lazyProduct(A));
}

template <class Real>
Eigen::VectorX<Real> one(Real entry) {
  return Eigen::VectorX<Real>::Constant(1, entry);
}

template <class Real>
Real conjugate_prox(const auto& f, Real step, Real entry) {
  Eigen::VectorX<Real> x = one(entry);
  f.conjugate_prox(step, x, x);
  return x[0];
}

/// At u, where f has the given slope, the prox of u + step slope is u, and the conjugate's of slope + step u is slope.
/// Each is asked for to the accuracy that the rounding of its argument allows.
template <class Real>
void check_inverts(const auto& f, long double u, long double slope, long double curvature) {
  constexpr long double epsilon = 64 * std::numeric_limits<Real>::epsilon();
  for (const Real step : {1e-12F, 1e-3F, 1.0F, 1e3F, 1e12F}) {
    CAPTURE(u, step, sizeof(Real));
    const long double x = u + step * slope;
    CHECK(std::abs(prox(f, step, one(static_cast<Real>(x)))[0] - u) <=
          epsilon * (std::abs(u) + (std::abs(x) + step * std::abs(slope)) / (1 + step * curvature)));
    const long double p = slope + step * u;
    CHECK(std::abs(conjugate_prox(f, step, static_cast<Real>(p)) - slope) <=
          epsilon * (std::abs(slope) + (std::abs(p) + step * std::abs(u)) / (1 + step / curvature)));
  }
}

}  // namespace

TEST_CASE("The entrywise losses conform") {
  row("hinge", [](const auto& like) { return hinge(labels(like), some_zero(like)); });
  row("squared_hinge", [](const auto& like) { return squared_hinge(labels(like), some_zero(like)); });
  row("logistic", [](const auto& like) { return logistic(labels(like), some_zero(like)); });
  row<VectorXd, VectorXf, VectorXcd>("epsilon_insensitive",
                                     [](const auto& like) { return epsilon_insensitive(0.5, some_zero(like)); });
  row("quantile", [](const auto& like) { return quantile(0.8, some_zero(like)); });
  row("kullback_leibler", [](const auto& like) { return kullback_leibler(some_zero(like, 1), some_zero(like)); });
  row("negative_entropy", [](const auto& like) { return negative_entropy(some_zero(like)); });
  row("log_barrier", [](const auto& like) { return log_barrier(some_zero(like)); });
}

TEST_CASE("The quadratic losses conform") {
  row<VectorXd, VectorXf, VectorXcd>("half_squared_distance",
                                     [](const auto& like) { return half_squared_distance(normal(like)); });
  for (const Index rank : {4, 30}) {
    row("dense quadratic", [&](const auto& like) { return quadratic(gram(like, rank), normal(like)); });
    row<VectorXd>("sparse quadratic",
                  [&](const auto& like) { return quadratic(Sparse(gram(like, rank).sparseView()), normal(like)); });
  }
  const auto dense = []<class V>(const V& like) {
    return least_squares(normal(Eigen::MatrixX<typename V::Scalar>(4, like.size())), normal(V(4)));
  };
  row<VectorXd, VectorXf, VectorXcd>("least_squares", dense);
  row<VectorXd>("sparse least_squares", [](const auto& like) {
    return least_squares(Sparse(normal(MatrixXd(20, like.size())).sparseView()), normal(VectorXd(20)));
  });
  const Grid ring{.shape = {6}, .boundary = Boundary::periodic};
  conformance::row_on("deconvolution", least_squares(convolution(ring, VectorXd{{1, 1}}), normal(VectorXd(6))),
                      VectorXd(VectorXd::Zero(6)));
  conformance::row_on("complex deconvolution",
                      least_squares(convolution(ring, normal(VectorXcd(3))), normal(VectorXcd(6))),
                      VectorXcd(VectorXcd::Zero(6)));
  row<VectorXd, VectorXcd>("linear", [](const auto& like) { return linear(normal(like)); });
  row<VectorXd>("zero", [](const auto&) { return zero(); });
}

TEST_CASE("The losses match CVXPY") {
  const auto matches = [](const char* name, const auto& f) { conformance::matches_cvxpy("losses", name, f); };
  const auto vector = [](const char* key) -> VectorXd { return conformance::fixture("losses", key); };
  const VectorXd w = vector("w");
  const VectorXd y = vector("y");
  matches("hinge", hinge(y, w));
  matches("squared_hinge", squared_hinge(y, w));
  matches("epsilon_insensitive", epsilon_insensitive(0.5, w));
  matches("quantile", quantile(0.8, w));
  matches("logistic", logistic(y, w));
  matches("kullback_leibler", kullback_leibler(vector("counts"), w));
  matches("negative_entropy", negative_entropy(w));
  matches("log_barrier", log_barrier(w));
  matches("half_squared_distance", half_squared_distance(vector("q")));

  const MatrixXd A = conformance::fixture("losses", "A");
  const auto matrix_free = [](const MatrixXd& M) {
    return linear_operator(
        M.rows(), M.cols(), [M](const VectorXd& x, VectorXd& out) { out.noalias() = M * x; },
        [M](const VectorXd& x, VectorXd& out) { out.noalias() = M.adjoint() * x; });
  };
  matches("least_squares", least_squares(A, vector("b")));
  matches("least_squares", least_squares(Sparse(A.sparseView()), vector("b")));
  matches("least_squares", least_squares(matrix_free(A), vector("b")));
  const auto blur = convolution({.shape = {12}, .boundary = Boundary::periodic}, VectorXd{{1, 2}}, {.origin = {0}});
  matches("deconvolution", least_squares(blur, vector("q")));
  const MatrixXd Q = A.adjoint().lazyProduct(A);
  matches("quadratic", quadratic(Q, vector("q")));
  matches("quadratic", quadratic(Sparse(Q.sparseView()), vector("q")));
  matches("quadratic", quadratic(matrix_free(Q), vector("q")));
  matches("linear", linear(vector("q")));
  matches("conjugate_least_squares", conjugate(least_squares(A, vector("b"))));
  matches("conjugate_quadratic", conjugate(quadratic(Sparse(Q.sparseView()), vector("q"))));
}

TEST_CASE("The iterative conjugate proxes keep the digits that Moreau's identity would lose, and take a tolerance") {
  // Both are sum d[i]^2 x[i]^2 / 2, whose conjugate's prox is d^2 x / (d^2 + step).
  const VectorXd d{{1, 2, 3}};
  const MatrixXd A = d.asDiagonal();
  const VectorXd x{{5, -1, 2}};
  const auto check = [&](const auto& f, bool has_factor) {
    const auto exact = [&](double step) -> VectorXd {
      return d.array().square() * x.array() / (d.array().square() + step);
    };
    for (const double step : {0.5, 1e8, 1e20}) CHECK(prox(conjugate(f), step, x).isApprox(exact(step), 1e-14));
    VectorXd p = x;
    detail::call_inverse_resolvent(f, 10, x, p, {.fraction = 0.1});
    CHECK((p - exact(10)).norm() <= 0.1 * x.norm());
    CHECK(((p - exact(10)).norm() <= 1e-6) == has_factor);
    p = VectorXd{{1, detail::not_a_number, 1}};
    f.conjugate_prox(1, p, p);
    CHECK(p.hasNaN());
  };
  const VectorXd b = VectorXd::Zero(3);
  const Sparse Q = MatrixXd(A.cwiseAbs2()).sparseView();
  check(least_squares(A, b), true);
  check(quadratic(Q), true);
  check(least_squares(std::cref(A), b), false);
  check(quadratic(std::cref(Q)), false);
}

TEMPLATE_TEST_CASE("The curved losses keep their digits at extreme points and steps", "", float, double) {
  const auto unit = one<TestType>(1);
  for (const long double u : {1e-15L, 1e-6L, 0.3L, 1.0L, 2.0L, 25.0L, 1e6L, 1e15L}) {
    check_inverts<TestType>(log_barrier(unit), u, -1 / u, 1 / (u * u));
    check_inverts<TestType>(kullback_leibler(unit, unit), u, 1 - 1 / u, 1 / (u * u));
    check_inverts<TestType>(negative_entropy(unit), u, 1 + std::log(u), 1 / u);
  }
  for (const long double u : {-60.0L, -25.0L, -3.0L, -1e-6L, 0.0L, 1e-6L, 0.5L, 3.0L, 25.0L, 60.0L})
    check_inverts<TestType>(logistic(unit, unit), u, -1 / (1 + std::exp(u)), 1 / (2 + 2 * std::cosh(u)));
}

TEST_CASE("Zero log zero is zero") {
  const auto f = kullback_leibler(one(0.0), one(1.0));
  CHECK(prox(f, 1, one(3.0))[0] == 2);
  CHECK(prox(f, 1, one(0.5))[0] == 0);
  CHECK(value(f, one(0.0)) == 0);
  CHECK(f.conjugate_value(one(1.0)) == 0);
  CHECK(value(negative_entropy(), one(0.0)) == 0);
  CHECK(logistic().conjugate_value(one(0.0)) == 0);
  CHECK(logistic().conjugate_value(one(-1.0)) == 0);
}

TEST_CASE("Losses and their conjugates are infinite outside their domains") {
  CHECK(std::isinf(value(kullback_leibler(2), one(0.0))));
  CHECK(std::isinf(value(kullback_leibler(0), one(-1e-9))));
  CHECK(std::isinf(value(negative_entropy(), one(-1e-9))));
  CHECK(std::isinf(value(log_barrier(), one(0.0))));
  CHECK(value(log_barrier(0), one(-1.0)) == 0);
  CHECK(std::isinf(kullback_leibler(2).conjugate_value(one(1.0))));
  CHECK(std::isinf(kullback_leibler(0).conjugate_value(one(1.001))));
  CHECK(std::isinf(log_barrier().conjugate_value(one(0.0))));
  CHECK(std::isinf(squared_hinge().conjugate_value(one(0.001))));
  for (const double p : {-1.001, 0.001}) {
    CHECK(std::isinf(hinge().conjugate_value(one(p))));
    CHECK(std::isinf(logistic().conjugate_value(one(p))));
    CHECK(std::isinf(quantile(0).conjugate_value(one(p))));
  }
  CHECK(std::isinf(epsilon_insensitive(1).conjugate_value(one(1.001))));
}

TEST_CASE("The logistic loss does not overflow") {
  CHECK(value(logistic(), one(-1000.0)) == 1000);
  CHECK(value(logistic(), one(50.0)) == Approx(std::exp(-50.0)).epsilon(1e-14));
}

TEST_CASE("Smooth losses declare their least constants") {
  const VectorXd w{{0.5, 3}};
  CHECK(logistic(1, w).lipschitz_constant() == 0.75);
  CHECK(squared_hinge(1, w).lipschitz_constant() == 6);
  const auto f = quadratic(MatrixXd{{2, 1}, {1, 2}});
  CHECK(f.lipschitz_constant() == Approx(3));
  CHECK(f.strong_convexity() == Approx(1));
  STATIC_REQUIRE(!SmoothFunction<decltype(hinge())>);
}

TEST_CASE("The conjugate of a singular quadratic is finite on the range only") {
  const MatrixXd Q{{2, 1, 0}, {1, 2, 0}, {0, 0, 0}};
  const VectorXd q{{1, 0, 5}};
  const auto check = [](const auto& f) {
    CHECK(static_cast<double>(f.conjugate_value(VectorXd{{3, 1, 5}})) == Approx(1).epsilon(1e-14));
    CHECK(std::isinf(f.conjugate_value(VectorXd{{3, 1, 5.001}})));
    CHECK(f.conjugate_value(VectorXd{{1, 0, 5}}) == 0);
    CHECK(prox(f, 1, VectorXd{{1, 0, 5}}).norm() < 1e-14);
  };
  check(quadratic(Q, q));
  check(quadratic(Sparse(Q.sparseView()), q));
}

TEST_CASE("Conjugate gradients with a zero right-hand side give zero") {
  const MatrixXd Q = MatrixXd::Identity(2, 2);
  const VectorXd zero = VectorXd::Zero(2);
  CHECK(prox(quadratic(Sparse(Q.sparseView())), 1, zero) == zero);
  CHECK(prox(least_squares(Q, zero), 1, zero) == zero);
}

TEST_CASE("Conjugate gradients do not mind the scale of x") {
  const auto f = quadratic(Sparse(MatrixXd{{3.0}}.sparseView()));
  for (const double x : {1e-200, 1e200}) CHECK(prox(f, 1, one(4 * x))[0] == Approx(x).epsilon(1e-14));
}

TEST_CASE("The prox of an ill-conditioned banded quadratic is exact, whatever was asked before") {
  // The sine is an eigenvector of the second differences with fixed ends, to the eigenvalue 4 sin^2(angle / 2).
  constexpr Index n = 3000;
  const double angle = std::numbers::pi / (n + 1);
  const double least = 4 * std::pow(std::sin(angle / 2), 2);
  const VectorXd wave = (angle * VectorXd::LinSpaced(n, 1, n)).array().sin();
  Sparse T(n, n);
  T.reserve(Eigen::VectorXi::Constant(n, 3));
  for (Index j = 0; j < n; ++j)
    for (Index i = std::max<Index>(j - 1, 0); i < std::min(j + 2, n); ++i) T.insert(i, j) = i == j ? 2 : -1;

  const auto check = [&](const auto& f, double eigenvalue) {
    VectorXd first = wave;
    VectorXd out = wave;
    f.prox(1 / eigenvalue, wave, first);
    CHECK((first - wave / 2).norm() <= 1e-7 * wave.norm());
    f.prox(3 / eigenvalue, wave, out);
    CHECK((out - wave / 4).norm() <= 1e-7 * wave.norm());
    f.prox(1 / eigenvalue, wave, out);
    CHECK(out == first);
  };
  check(quadratic(T), least);
  check(least_squares(T, VectorXd::Zero(n)), least * least);
}

TEST_CASE("A borrowed Q may change") {
  MatrixXd Q = MatrixXd::Identity(1, 1);
  const auto f = quadratic(std::cref(Q));
  Q *= 3;
  CHECK(prox(f, 1, one(8.0))[0] == Approx(2));
}

TEST_CASE("Losses refuse bad arguments") {
  const VectorXd two = VectorXd::Ones(2);
  CHECK_THROWS_WITH(hinge(VectorXd{{1, 0}}, two), ContainsSubstring("the labels must be 1 or -1, but one is 0"));
  CHECK_THROWS_WITH(hinge(two, one(1.0)), ContainsSubstring("the weights have size 1"));
  CHECK_THROWS_WITH(quantile(1.5), ContainsSubstring("between 0 and 1"));
  CHECK_THROWS_WITH(epsilon_insensitive(-1), ContainsSubstring("epsilon"));
  CHECK_THROWS_WITH(kullback_leibler(detail::not_a_number), ContainsSubstring("the counts"));
  CHECK_THROWS_WITH(quadratic(MatrixXd{{1, 1}, {0, 1}}), ContainsSubstring("symmetric"));
  CHECK_THROWS_WITH(quadratic(MatrixXd{{1, 2}, {2, 1}}), ContainsSubstring("the eigenvalue -1"));
  CHECK_THROWS_WITH(quadratic(MatrixXd{{1, 2}}), ContainsSubstring("square"));
  CHECK_THROWS_WITH(quadratic(MatrixXd{{1.0}}, two), ContainsSubstring("cannot take"));
  CHECK_THROWS_WITH(quadratic(MatrixXd{{detail::infinity}}), ContainsSubstring("non-finite"));
  CHECK_THROWS_WITH(prox(quadratic(Sparse(MatrixXd{{-2.0}}.sparseView())), 1, one(1.0)),
                    ContainsSubstring("semidefinite"));
}
