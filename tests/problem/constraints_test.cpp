// Constraints as on paper: slices, comparisons and their multipliers, and cones of several expressions.
#include <Eigen/SparseCore>
#include <cmath>
#include <functional>
#include <opsplit/opsplit.hpp>
#include <tuple>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// The value, the adjoint and the listed entries of an expression with no constant.
template <class E>
void check_linear_expression(const E& e, const VectorXd& x, const MatrixXd& expected) {
  const MatrixXd image = e.at(x);
  REQUIRE((image.rows() == expected.rows() && image.cols() == expected.cols()));
  CHECK(image.isApprox(expected));
  CHECK(check_linear_operator(e.L, x, e.zero()));
  detail::Arena owner;
  const auto zero = e.zero();
  const auto& tree = detail::lower_linear({owner}, e.L, x, zero);
  VectorXd listed = VectorXd::Zero(expected.size());
  CHECK(detail::visit_entries([&](detail::EntrySink& sink) { return tree.list_entries(sink); },
                              [&](const detail::MatrixEntry& a) { listed[a.row] += a.real * x[a.col]; }));
  CHECK(listed.isApprox(expected.reshaped()));
}

template <class Left, class Right>
constexpr bool has_order = requires(Left a, Right b) { a <= b; };

template <class Left, class Right>
constexpr bool has_strict_order = requires(Left a, Right b) { a < b; } || requires(Left a, Right b) { a != b; };

template <class Left, class Right>
constexpr bool has_sum = requires(Left a, Right b) { a + b; };

template <class Left, class Right>
constexpr bool has_difference = requires(Left a, Right b) { a - b; };

}  // namespace

TEST_CASE("Slices, transposes and right products have Eigen's values") {
  using ByRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  Seeded random(1);
  const auto [u, t, P, R] = variables(VectorXd::Zero(4), 0.0, MatrixXd::Zero(3, 2), ByRows::Zero(2, 3));
  const Point<VectorXd, std::tuple<>> point{random.vector(17), {}};
  const VectorXd u0 = point[u];
  const MatrixXd P0 = point[P];
  const MatrixXd R0 = point[R];
  const MatrixXd M = random.matrix(2, 4);
  const VectorXd c = random.vector(2);

  check_linear_expression(u.head(2) + u.tail(2) + u.segment(1, 2), point.x, u0.head(2) + u0.tail(2) + u0.segment(1, 2));
  check_linear_expression(P.block(1, 0, 2, 2), point.x, P0.block(1, 0, 2, 2));
  check_linear_expression(P.row(2), point.x, P0.row(2));
  check_linear_expression(P.diagonal() + R.diagonal() + R.col(2), point.x, P0.diagonal() + R0.diagonal() + R0.col(2));
  check_linear_expression(P + R.transpose(), point.x, P0 + R0.transpose());
  check_linear_expression(P * M, point.x, P0 * M);
  CHECK(point[P * Eigen::SparseMatrix<double>(M.sparseView())].isApprox(P0 * M));
  CHECK(point[(P + 1) * c].isApprox((P0.array() + 1).matrix() * c));
  CHECK(point[t * M].isApprox(point[t] * M));
  CHECK(point[u[3] - (P - 1)(2, 1) + P.sum()] == Approx(u0[3] - P0(2, 1) + 1 + P0.sum()));

  CHECK_THROWS_WITH(u.segment(3, 2), ContainsSubstring("of size 4 has no slice of size 2 at 3"));
  CHECK_THROWS_WITH(u.tail(5), ContainsSubstring("no slice of size 5"));
  CHECK_THROWS_WITH(P.col(2), ContainsSubstring("of size 3x2 has no block of size 3x1 at (0, 2)"));
  CHECK_THROWS_WITH(P.head(2), ContainsSubstring("has no segments"));
  CHECK_THROWS_WITH(P * P0, ContainsSubstring("of size 3x2 cannot be multiplied by a matrix of size 3x2"));
}

TEST_CASE("A multiplier is read by its constraint") {
  // x = (1, 2, 0, 3), where the gradient x - a = (-2, -1, 4, -0.5) is balanced by the four multipliers.
  const auto [x] = variables(VectorXd::Zero(4));
  const MatrixXd A{{1, 1, 0, 0}, {0, 0, 0, 1}};
  VectorXd b{{3, detail::infinity}};
  const auto sign = x >= 0;
  const auto budget = std::cref(b) >= A * x;
  const auto gap = x[1] >= x[0] + 1;
  const auto last = 3 == x[3];
  auto solver = make_solver(minimize(last + half_squared_distance(VectorXd{{3, 3, -4, 3.5}})(x) + sign + gap + budget));
  const auto result = solver.solve({.tolerance = 1e-10});
  CHECK(result.status == Status::converged);
  CHECK(result[x].isApprox(VectorXd{{1, 2, 0, 3}}, 1e-8));
  CHECK(result[x][2] == 0);
  CHECK(result.dual(sign).isApprox(VectorXd{{0, 0, 4, 0}}, 1e-8));
  CHECK(result.dual(budget).isApprox(VectorXd{{1.5, 0}}, 1e-8));
  CHECK(result.dual(gap) == Approx(0.5));
  CHECK(result.dual(last) == Approx(-0.5));
  b[0] = 4;
  CHECK(solver.solve({.tolerance = 1e-10}).dual(budget)[0] == Approx(1));

  CHECK_THROWS_WITH(result.dual(x >= 0), ContainsSubstring("not a part of the typed problem"));
  CHECK_THROWS_WITH(x <= b, ContainsSubstring("the bound of a constraint has size 2, but its space has size 4"));
  CHECK_THROWS_WITH(x >= detail::infinity, ContainsSubstring("the box is empty"));
}

TEST_CASE("A number is a summand, and a list of constraints has a multiplier for each") {
  // The least bound on two points' distances from s, with the second of them counted twice.
  const auto [s, t] = variables(0.0, 0.0);
  const std::vector bounds{1 * (s - 1) <= t, -2 * (s - 4) <= t};
  const auto result = solve(minimize(t + bounds - t / 4), {.tolerance = 1e-10});
  CHECK(result.status == Status::converged);
  CHECK(result[s] == Approx(3));
  CHECK(result.objective == Approx(1.5));
  CHECK(result.dual(bounds[0]) == Approx(0.5));
  CHECK(result.dual(bounds[1]) == Approx(0.25));
}

TEST_CASE("A cone takes several expressions and constants") {
  const auto [x, t] = variables(VectorXd::Zero(2), 0.0);
  const VectorXd at{{3, -4, 7}};
  const auto argument = [&](const auto& part) {
    VectorXd image = detail::range_zero(part.L, at);
    part.L.apply(at, image);
    return VectorXd(image - part.r);
  };
  CHECK(argument(second_order_cone()(t, x - 1)) == VectorXd{{7, 2, -5}});
  CHECK(argument(rotated_cone()(0.5, t, VectorXd{{1, 2}}, x)) == VectorXd{{0.5, 7, 1, 2, 3, -4}});
  CHECK(argument(dual_cone(exponential_cone())(x, 1, t)) == VectorXd{{3, 1, 7, -4, 1, 7}});
  CHECK(check_linear_operator(exponential_cone()(x, 1, t).L, at, VectorXd::Zero(6).eval()));
  CHECK_THROWS_WITH(second_order_cone()(x, t), ContainsSubstring("must be t, but has 2 entries"));
  CHECK_THROWS_WITH(rotated_cone()(t, x), ContainsSubstring("must be v, but has 2 entries"));
  CHECK_THROWS_WITH(exponential_cone()(x, at, t), ContainsSubstring("the sizes 2 and 3"));
}

TEST_CASE("The least solution of a Lyapunov inequality solves the equation") {
  const MatrixXd M{{-1, 1}, {0, -2}};
  const auto [P] = variables(MatrixXd::Zero(2, 2));
  const auto stable = semidefinite_cone()(-(M.transpose() * P + P * M) - MatrixXd::Identity(2, 2));
  const auto result = solve(minimize(P.diagonal().sum() + stable), {.tolerance = 1e-8});
  CHECK(result.status == Status::converged);
  CHECK(result[P].isApprox(MatrixXd{{3, 1}, {1, 2}} / 6, 1e-6));
  const MatrixXd Y = result.dual(stable);
  CHECK((M * Y + Y * M.transpose()).isApprox(MatrixXd::Identity(2, 2), 1e-6));
}

TEST_CASE("What is not affine or convex has no operator") {
  const auto [x, t] = variables(VectorXd::Zero(2), 0.0);
  using X = decltype(x);
  using T = decltype(t);
  using Norm = decltype(l1_norm()(x));
  STATIC_REQUIRE((has_order<X, T> && has_order<T, VectorXd> && !has_order<Norm, T> && !has_order<double, Norm>));
  STATIC_REQUIRE((!has_order<decltype(0 <= x), double> && !has_strict_order<X, double>));
  STATIC_REQUIRE((has_sum<Norm, T> && !has_sum<Norm, X> && has_difference<Norm, T> && !has_difference<T, Norm>));
  STATIC_REQUIRE(!std::is_invocable_v<decltype(l1_norm()), Norm>);
}
