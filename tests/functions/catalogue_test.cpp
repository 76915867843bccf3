#include <Eigen/Cholesky>
#include <cmath>
#include <complex>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();
constexpr Index size = 42;  // whole registers and a remainder, in one, two or three blocks

/// What holds for every function: its prox minimises, obeys Moreau and Fenchel, and minds neither the old content
/// of its output nor an output that is its input.
void check_function(const char* name, const auto& f) {
  Seeded random(1);
  for (const double step : {0.01, 0.7, 30.0}) {
    CAPTURE(name, step);
    const VectorXd x = 2 * random.vector(size, 0.8);
    const VectorXd u = prox(f, step, x);
    const VectorXd p = prox(conjugate(f), 1 / step, x / step);
    CHECK((u + step * p - x).norm() < 1e-11);
    CHECK(value(f, u) + value(conjugate(f), p) == Approx(u.dot(p)).margin(1e-9));

    const auto envelope = [&](const VectorXd& at) { return value(f, at) + (at - x).squaredNorm() / (2 * step); };
    for (int trial = 0; trial < 10; ++trial)
      CHECK(envelope(u) <= envelope(prox(f, 1e-6, u + 0.01 * random.vector(size))) + 1e-11);

    VectorXd out = VectorXd::Constant(size, std::numeric_limits<double>::quiet_NaN());
    f.prox(step, x, out);
    CHECK(out == u);
    out = x;
    f.prox(step, out, out);
    CHECK(out == u);
  }
}

/// The projection of x on the ellipse sum p^2 / omega <= 1, by bisection on the multiplier.
Eigen::Array2d on_ellipse(const Eigen::Array2d& x, const Eigen::Array2d& omega) {
  double low = 0;
  double high = 1e12;
  for (int i = 0; i < 200; ++i)
    ((omega * (x / (omega + (low + high) / 2)).square()).sum() > 1 ? low : high) = (low + high) / 2;
  return omega * x / (omega + high);
}

}  // namespace

TEST_CASE("Every function of the catalogue is consistent") {
  const VectorXd b = Seeded(2).vector(size);
  check_function("zero", zero());
  check_function("linear", linear(b));
  check_function("l1", l1_norm());
  check_function("scaled l1", 0.3 * l1_norm());
  check_function("group norm", group_norm(3));
  check_function("weighted group norm", 2 * group_norm(2, {4, 0.1}));
  check_function("group norm with a zero weight", 2 * group_norm(3, {1, 0, 2}));
  check_function("box", box(-0.5, 1.0));
  check_function("half-open box", box(b, unlimited));
  check_function("half squared distance", half_squared_distance(b));
  check_function("scaled conjugate", 3 * conjugate(half_squared_distance(b)));
  check_function("weight zero", 0 * box(0.0, 1.0));
}

TEST_CASE("Proximal points match their closed forms") {
  CHECK(prox(group_norm(2), 1, VectorXd{{3, 0.3, 4, 0.4}}).isApprox(VectorXd{{2.4, 0, 3.2, 0}}));
  CHECK(prox(conjugate(l1_norm()), 3, VectorXd{{0.25, -2}}) == VectorXd{{0.25, -1}});
  CHECK(resolvent(normal_cone(box(0.0, 1.0)), 5, VectorXd{{-1, 0.5, 2}}) == VectorXd{{0, 0.5, 1}});
  CHECK(prox(half_squared_distance(VectorXd{{5}}), 3, VectorXd{{1}})[0] == 4);

  const auto phase = prox(l1_norm(), 1, Eigen::VectorXcd{{std::complex(3.0, 4.0), 0}});
  CHECK(phase.isApprox(Eigen::VectorXcd{{std::complex(2.4, 3.2), 0}}));
  CHECK(prox(group_norm(1), 1, Eigen::VectorXcd{{std::complex(3.0, 4.0), 0}}).isApprox(phase));

  const auto single = prox(1.0 * l1_norm(), 1, Eigen::VectorXf{{3, -0.5}});
  STATIC_REQUIRE(std::is_same_v<decltype(single), const Eigen::VectorXf>);
  CHECK(single == Eigen::VectorXf{{2, 0}});
}

TEST_CASE("The unit ball keeps its inside and contains its projections") {
  const auto ball = conjugate(group_norm(2));
  const VectorXd inside = VectorXd{{0.3, 0.4}}.transpose().replicate(21, 1).reshaped();
  CHECK(prox(ball, 1, inside) == inside);
  CHECK(value(ball, prox(ball, 1, VectorXd{{1, 5}})) == 0);
  CHECK(value(ball, VectorXd{{1.001, 0}}) == unlimited);
  for (const double weight : {0.0, 1.0}) {
    CHECK(prox(weight * group_norm(2), 1, VectorXd::Zero(size)).isZero(0));
    CHECK(prox(weight * group_norm(2, {1, 2}), 1, VectorXd::Zero(size)).isZero(0));
  }
}

TEMPLATE_TEST_CASE("With unequal omega the dual ball is an ellipse", "", float, double, long double) {
  Seeded random(1);
  for (int trial = 0; trial < 50; ++trial) {
    const Eigen::Array2d omega = random.factors(2, 6);
    const Eigen::VectorX<TestType> x = random.vector(size).cwiseProduct(random.factors(size, 6)).cast<TestType>();
    const VectorXd p = prox(conjugate(group_norm(2, {omega[0], omega[1]})), 1, x).template cast<double>();
    for (Index i = 0; i < size / 2; ++i) {
      const Eigen::Array2d expected =
          on_ellipse({static_cast<double>(x[i]), static_cast<double>(x[i + size / 2])}, omega);
      REQUIRE(Eigen::Array2d(p[i], p[i + size / 2]).isApprox(expected, sizeof(TestType) == 4 ? 1e-5 : 1e-12));
    }
  }
}

TEST_CASE("Least squares has a prox, and can be forced into the backward step") {
  Seeded random(1);
  const MatrixXd A = random.matrix(9, 6);
  const VectorXd b = random.vector(9);
  const VectorXd x = random.vector(6);
  const VectorXd expected = (MatrixXd::Identity(6, 6) + A.transpose() * A).llt().solve(x + A.transpose() * b);
  CHECK(prox(least_squares(A, b), 1, x).isApprox(expected, 1e-12));
  CHECK(prox(least_squares(A, 0 * b), 1, 0 * x).isZero(0));
  const auto result = solve(minimize(as_backward(least_squares(A, b)) + half_squared_distance(x)));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(expected, 1e-5));
}

TEST_CASE("Sums, multiples and nested compositions have the value that they read as") {
  const MatrixXd K{{1, 2}};
  const MatrixXd L{{1, 0}, {1, 1}};
  const VectorXd x{{1, 2}};
  // L x - (2, 0) = (-1, 3), and K of that, minus 1, is 4.
  const auto nested = compose(compose(l1_norm(), K, VectorXd{{1}}), L, VectorXd{{2, 0}});
  CHECK(value(3 * (nested + least_squares(L, x)), x) == 3 * (4 + 0.5));
  CHECK(value(compose(l1_norm() + linear(x), L), x) == 4 + 7);
}
