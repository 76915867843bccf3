// One solver test for every kind of vector.
#include <array>
#include <cmath>
#include <complex>
#include <opsplit/opsplit.hpp>
#include <tuple>
#include <vector>

#include "support/catch.hpp"

using namespace opsplit;

namespace {

/// The least that a vector needs.
struct Minimal {
  double dot(const Minimal& other) const { return first * other.first + second * other.second; }
  void axpby(double a, const Minimal& x, double b) {
    first = a * x.first + b * first, second = a * x.second + b * second;
  }
  Minimal zero_like() const { return {}; }

  double first = 0, second = 0;
};

/// Types that cannot be edited, and have no members to offer.
struct ForeignVector {
  double value = 0;
};
struct ForeignOperator {};

}  // namespace

template <>
struct opsplit::VectorTraits<ForeignVector> {
  static double dot(const ForeignVector& x, const ForeignVector& y) { return x.value * y.value; }
  static void axpby(double a, const ForeignVector& x, double b, ForeignVector& y) {
    y.value = a * x.value + b * y.value;
  }
  static ForeignVector zero_like(const ForeignVector& /*x*/) { return {}; }
};

/// 20 Id, with no bound on its norm.
template <>
struct opsplit::OperatorTraits<ForeignOperator> {
  const ForeignOperator& self;

  template <class V>
  void apply(const V& x, V& out) const {
    out = x;
    VectorTraits<V>::axpby(RealOf<V>{10}, x, RealOf<V>{10}, out);
  }
  void apply_adjoint(const auto& y, auto& out) const { apply(y, out); }
};

namespace {

/// |x - b|^2 / 2 + (g parallel g)(L x - b), with g = |.|^2 / 400 and L = 20 Id. The parallel sum is |.|^2 / 800, so
/// x - b + (20 x - b) / 20 = 0, and x = 21 b / 40. Each part is half of L x - b = 19 b / 2.
template <class V>
void check_space(const V& b, double tolerance, const auto&... methods) {
  using Traits = VectorTraits<V>;
  const auto g = 0.005 * half_squared_distance(Traits::zero_like(b));
  const auto problem = minimize(half_squared_distance(b) + compose(inf_conv(g, g), ForeignOperator{}, b));
  const auto distance = [&](V x, RealOf<V> factor) {
    Traits::axpby(-factor, b, RealOf<V>{1}, x);
    return static_cast<double>(std::sqrt(Traits::dot(x, x) / Traits::dot(b, b)) / factor);
  };
  const Options options{.tolerance = tolerance};
  for (const auto& result : {solve(problem, options), solve(problem, ForwardBackwardForward{}, options),
                             solve(problem, methods, options)...}) {
    CAPTURE(result.method, result.iterations, result.residual);
    STATIC_REQUIRE(std::is_same_v<decltype(result.x), V>);
    CHECK(result.status == Status::converged);
    CHECK(distance(result.x, RealOf<V>{21} / 40) < 10 * tolerance);
    CHECK(distance(result.template term<0>().y, RealOf<V>{19} / 4) < 10 * tolerance);
  }
}

using Complex = std::complex<double>;

}  // namespace

TEST_CASE("Eigen's vectors and matrices are spaces") {
  check_space(Eigen::VectorXf{{1, -2, 3}}, 1e-4);
  check_space(Eigen::Matrix2d{{1, -2}, {3, 4}}, 1e-10);
  check_space(Eigen::VectorX<long double>{{1, -2, 3}}, 1e-17);
  check_space(Eigen::MatrixXcd{{Complex(1, 2), Complex(0, -1)}, {Complex(3, 0), Complex(-2, 5)}}, 1e-10);
}

TEST_CASE("Products are spaces, nested and mixed") {
  const std::vector<Eigen::VectorXd> list{Eigen::VectorXd{{1, 2}}, Eigen::VectorXd{{-3, 4, 5}}};
  check_space(std::tuple(list, std::tuple(Eigen::Vector2cd(Complex(0, 1), 2), Minimal{1, 2})), 1e-10, Admm{});
}

TEST_CASE("A user's vector is a space, by members or by traits") {
  check_space(Minimal{1, -2}, 1e-10, Pdhg{}, Admm{});
  check_space(ForeignVector{3}, 1e-10);
  STATIC_REQUIRE_FALSE(HilbertVector<std::array<double, 2>>);
  STATIC_REQUIRE_FALSE(HilbertVector<Eigen::VectorXi>);
}

TEST_CASE("An operator may map a product into another space") {
  // min |a|_1 + |c|_1 with a + 2 c = (2, -4) puts everything into c.
  using Pair = std::tuple<Eigen::Vector2d, Eigen::VectorXd>;
  const auto L = linear_operator(
      Pair(Eigen::Vector2d::Zero(), Eigen::VectorXd::Zero(2)), Eigen::VectorXd::Zero(2),
      [](const Pair& x, Eigen::VectorXd& out) { out = std::get<0>(x) + 2 * std::get<1>(x); },
      [](const Eigen::VectorXd& y, Pair& out) { out = Pair(y, 2 * y); });
  CHECK(norm_bound(L) == Approx(std::sqrt(5)));
  const auto result = solve(minimize(l1_norm() + compose(box(0.0, 0.0), L, Eigen::Vector2d(2, -4))));
  CHECK(result.status == Status::converged);
  CHECK(std::get<0>(result.x).norm() < 1e-5);
  CHECK(std::get<1>(result.x).isApprox(Eigen::Vector2d(1, -2), 1e-5));
}

TEST_CASE("A real matrix acts on complex vectors, with the phase kept") {
  const Eigen::Matrix2d A{{0, 2}, {2, 0}};
  const auto result = solve(minimize(least_squares(A, Eigen::Vector2cd(Complex(6, 8), 0.5)) + 4 * l1_norm()));
  STATIC_REQUIRE(std::is_same_v<decltype(result.x), Eigen::Vector2cd>);
  CHECK(result.x.isApprox(Eigen::Vector2cd(0, Complex(2.4, 3.2)), 1e-5));
}
