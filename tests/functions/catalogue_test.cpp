#include <Eigen/Cholesky>
#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <type_traits>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

constexpr double unlimited = std::numeric_limits<double>::infinity();
constexpr Index size = 42;  // whole registers and a remainder, in one, two or three blocks

template <class Scalar>
Eigen::VectorX<Scalar> draw(Seeded& random) {
  Eigen::VectorX<Scalar> x = random.vector(size, 0.8).cast<typename Eigen::NumTraits<Scalar>::Real>();
  if constexpr (Eigen::NumTraits<Scalar>::IsComplex) x.imag() = random.vector(size, 0.8);
  return x;
}

/// What holds for every function: its prox is `closed_form(step, x)`, obeys Moreau and Fenchel, and minds neither the
/// old content of its output nor an output that is its input.
template <class V>
void check_function(const char* name, const auto& f, const std::function<V(RealOf<V>, const V&)>& closed_form) {
  using Real = RealOf<V>;
  constexpr Real rounding = 32 * std::numeric_limits<Real>::epsilon();
  Seeded random(1);
  for (const Real step : {Real{1} / 128, Real{3} / 4, Real{32}}) {
    CAPTURE(name, step);
    const V x = 2 * draw<typename V::Scalar>(random);
    const V u = prox(f, static_cast<double>(step), x);
    V p(size);
    conjugate(f).prox(1 / step, V(x / step), p);
    const Real scale = x.norm() + u.norm();
    if (closed_form) CHECK((u - closed_form(step, x)).norm() <= rounding * scale);
    CHECK((u + step * p - x).norm() <= rounding * scale);
    CHECK(std::abs(value(f, u) + value(conjugate(f), p) - std::real(u.dot(p))) <=
          rounding * scale * (scale + p.norm()));

    V out = V::Constant(size, std::numeric_limits<Real>::quiet_NaN());
    f.prox(step, x, out);
    CHECK(out == u);
    out = x;
    f.prox(step, out, out);
    CHECK(out == u);
  }
}

/// Shortens each group of `blocks` entries by `length`, or to zero.
template <class V>
V shrunk(V x, Index blocks, RealOf<V> length) {
  auto groups = x.reshaped(x.size() / blocks, blocks);
  for (Index i = 0; i < groups.rows(); ++i) {
    const auto norm = groups.row(i).norm();
    groups.row(i) *= norm > length ? 1 - length / norm : 0;
  }
  return x;
}

/// The projection of x on the ellipse sum p^2 / omega <= 1, by bisection on the multiplier.
Eigen::Array2d on_ellipse(const Eigen::Array2d& x, const Eigen::Array2d& omega) {
  double low = 0;
  double high = 1e20;
  for (int i = 0; i < 400; ++i) {
    const double middle = (low + high) / 2;
    const auto term = [&](Index k) { return omega[k] * std::pow(x[k] / (omega[k] + middle), 2); };
    (term(0) + term(1) > 1 ? low : high) = middle;
  }
  return omega * x / (omega + high);
}

}  // namespace

TEMPLATE_TEST_CASE("Every function of the catalogue is consistent", "", float, double, long double,
                   std::complex<double>) {
  using V = Eigen::VectorX<TestType>;
  using Real = RealOf<V>;
  Seeded random(2);
  const V b = draw<TestType>(random);
  const auto unchanged = [](Real, const V& x) { return x; };
  check_function<V>("zero", zero(), unchanged);
  check_function<V>("linear", linear(b), [&](Real t, const V& x) { return V(x - t * b); });
  check_function<V>("l1", l1_norm(), [](Real t, const V& x) { return shrunk(x, 1, t); });
  check_function<V>("scaled l1", 0.25 * l1_norm(), [](Real t, const V& x) { return shrunk(x, 1, t / 4); });
  check_function<V>("l1 of weight zero", 0 * l1_norm(), unchanged);
  check_function<V>("group norm", group_norm(3), [](Real t, const V& x) { return shrunk(x, 3, t); });
  check_function<V>("equal omega", group_norm(2, {4, 4}), [](Real t, const V& x) { return shrunk(x, 2, 2 * t); });
  check_function<V>("unequal omega", 2 * group_norm(2, {4, 0.1}), nullptr);
  check_function<V>("one omega zero", 2 * group_norm(3, {1, 1, 0}), [](Real t, V x) {
    x.head(2 * size / 3) = shrunk<V>(x.head(2 * size / 3), 2, 2 * t);
    return x;
  });
  check_function<V>("all omega zero", group_norm(2, {0, 0}), unchanged);
  check_function<V>("half squared distance", half_squared_distance(b),
                    [&](Real t, const V& x) { return V((x + t * b) / (1 + t)); });
  check_function<V>("scaled conjugate", 3 * conjugate(half_squared_distance(b)),
                    [&](Real t, const V& x) { return V((x - 3 * t * b) / (1 + 3 * t)); });
  if constexpr (std::is_floating_point_v<TestType>) {
    const Real third = Real{1} / 3;
    check_function<V>("box", box(-third, 1), [&](Real, const V& x) { return V(x.cwiseMax(-third).cwiseMin(Real{1})); });
    check_function<V>("half-open box", box(b, unlimited), [&](Real, const V& x) { return V(x.cwiseMax(b)); });
    check_function<V>("box of weight zero", 0 * box(0.0, 1.0), unchanged);
    CHECK(prox(box(third, 1), 1, V::Zero(1))[0] == third);
  }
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
  std::vector<Eigen::Array2d> omegas{{1, 0}, {0, 3}, {1, 1e-12}, {1e-22, 1}, {1, 1e-30}, {1, 1e-40}, {1e12, 1}};
  for (int trial = 0; trial < 30; ++trial) omegas.emplace_back(random.factors(2, 6));
  for (const Eigen::Array2d& omega : omegas) {
    CAPTURE(omega[0], omega[1]);
    const Eigen::VectorX<TestType> x = random.vector(size).cwiseProduct(random.factors(size, 6)).cast<TestType>();
    const VectorXd p = prox(conjugate(group_norm(2, {omega[0], omega[1]})), 1, x).template cast<double>();
    for (Index i = 0; i < size / 2; ++i) {
      const Eigen::Array2d expected =
          on_ellipse({static_cast<double>(x[i]), static_cast<double>(x[i + size / 2])}, omega);
      REQUIRE(Eigen::Array2d(p[i], p[i + size / 2]).isApprox(expected, sizeof(TestType) == 4 ? 1e-5 : 1e-12));
    }
  }
}

TEMPLATE_TEST_CASE("With unequal omega, squares may leave the range of their type", "", float, double) {
  using V = Eigen::VectorX<TestType>;
  const auto norm = group_norm(2, {4, 1});
  const auto sites = [](TestType first, TestType second) {
    V x(150);
    x << V::Constant(75, first), V::Constant(75, second);
    return x;
  };
  // Far along (2, 3), the nearest point of the ellipse has that normal: (4 * 2, 3) / 5.
  const TestType huge = std::numeric_limits<TestType>::max() / 4;
  V x = sites(1, 0.5);
  V expected = x;
  for (const Index site : {3, 74}) {
    x[site] = 2 * huge, x[75 + site] = 3 * huge;
    expected[site] = TestType{8} / 5, expected[75 + site] = TestType{3} / 5;
  }
  CHECK(prox(conjugate(norm), 1, x).isApprox(expected, 4 * std::numeric_limits<TestType>::epsilon()));
  CHECK(prox(norm, 1, x)[3] == 2 * huge);
  // (2, 3) step is the normal at (8, 3) step / 5, so it is what remains of their sum.
  for (const TestType step : {huge / 8, 8 / huge})
    CHECK((prox(norm, step, sites(step / 5 * 18, step / 5 * 18)) / step).isApprox(sites(2, 3)));
}

TEST_CASE("Entries whose squares are subnormal stay finite under group shrinkage") {
  const Eigen::VectorXf x = Eigen::VectorXf::Constant(size, 1e-20F);
  CHECK((prox(group_norm(1), 1e-30, x) - x).array().abs().maxCoeff<Eigen::PropagateNaN>() <= 1e-20F);
  CHECK(prox(group_norm(1, {0}), 1, x).allFinite());
}

TEST_CASE("Callables serve as functions and operators") {
  // Each is |x|^2, or its gradient 2 x.
  const auto shrink = [](double step, const VectorXd& x, VectorXd& out) { out = x / (1 + 2 * step); };
  const auto twice = [](const VectorXd& x, VectorXd& out) { out = 2 * x; };
  const auto square = [](const VectorXd& x) { return x.squaredNorm(); };
  const VectorXd x{{7, -14}};
  CHECK(prox(3 * proximable(shrink), 1, x) == VectorXd{{1, -2}});
  CHECK(prox(conjugate(proximable(shrink)), 12, x).isApprox(VectorXd{{1, -2}}));
  CHECK(resolvent(3 * maximally_monotone(shrink), 1, x) == VectorXd{{1, -2}});
  CHECK(value(proximable(shrink, square) + 2 * smooth(2, twice, square), x) == 3 * 245);
  CHECK((3 * cocoercive(0.5, twice)).lipschitz_constant() == 6);
  STATIC_REQUIRE(LipschitzMap<decltype(cocoercive(0.5, twice))>);
  STATIC_REQUIRE(CocoerciveMap<decltype(smooth(2, twice))>);
  STATIC_REQUIRE_FALSE(CocoerciveMap<decltype(3 * lipschitz(2, twice))>);
  CHECK_THROWS_WITH(smooth(-2, twice), ContainsSubstring("Lipschitz constant must be finite and not negative"));
  CHECK_THROWS_WITH(cocoercive(0, twice), ContainsSubstring("cocoercivity must be positive"));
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

TEST_CASE("A group whose squares overflow is still projected on the dual ball") {
  Eigen::VectorXf x = Eigen::VectorXf::Constant(74, 0.1F);
  for (const Index site : {3, 36}) x[site] = 3e30F, x[37 + site] = -4e30F;
  const Eigen::VectorXf projected = prox(conjugate(group_norm(2)), 1, x);
  for (const Index site : {3, 36}) {
    CHECK(projected[site] == Approx(0.6));
    CHECK(projected[37 + site] == Approx(-0.8));
  }
  CHECK(projected[0] == 0.1F);
  CHECK(prox(group_norm(2), 1, x)[3] == 3e30F);
}

TEST_CASE("The group norm has its value where the squares leave the range of the entries") {
  for (const float scale : {1e30F, 1e-30F}) {
    const Eigen::VectorXf x = scale * Eigen::VectorXf{{3, 0, -4, 0}};
    CHECK(value(group_norm(2), x) / scale == Approx(5));
    CHECK(value(conjugate(4.9 * scale * group_norm(2)), x) == detail::infinity);
    CHECK(value(conjugate(5.1 * scale * group_norm(2)), x) == 0);
  }
}

TEST_CASE("The conjugate of least squares is finite only on the range of the adjoint") {
  // f(x) = (x[0] + x[1] - 3)^2 / 2 has f*(t, t) = t^2 / 2 + 3 t.
  const auto f = conjugate(least_squares(Eigen::MatrixXd{{1, 1}}, Eigen::VectorXd::Constant(1, 3)));
  CHECK(value(f, Eigen::VectorXd{{2, 2}}) == Approx(8));
  CHECK(std::isinf(value(f, Eigen::VectorXd{{2, 2.001}})));
}

TEST_CASE("A group norm's prox commutes with the phases of many complex entries") {
  Seeded random(5);
  const Eigen::VectorXd x = random.vector(size);
  const Eigen::VectorXcd phases = (std::complex(0.0, 3.0) * random.vector(size)).array().exp();
  for (const auto& f : {group_norm(3), group_norm(3, {1, 4, 0.25})}) {
    const Eigen::VectorXcd turned = phases.cwiseProduct(x);
    CHECK(prox(f, 0.8, turned).isApprox(phases.cwiseProduct(prox(f, 0.8, x)), 1e-13));
    CHECK(value(f, turned) == Approx(value(f, x)).epsilon(1e-13));
  }
}
