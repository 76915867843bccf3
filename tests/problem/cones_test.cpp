// Cone programs, and Newton steps on balls and the simplex, against closed forms.
#include <cmath>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("The least t in each cone") {
  const auto [t] = variables(0.0);
  const auto check = [&](const auto& cone, double least) {
    const auto result = solve(minimize(t + cone));
    INFO(result);
    CHECK(result.status == Status::converged);
    CHECK(result[t] == Approx(least).epsilon(1e-4));
  };
  check(exponential_cone()(1, 1, t), std::exp(1.0));
  check(second_order_cone()(t + 1, t - 1, 4), 4);
  check(rotated_cone()(t, 0.5, 2), 4);
  check(power_cone(1.0 / 3)(t, 1, 2), 8);
}

TEST_CASE("With no method, a cone program finds a distant solution") {
  const auto [t] = variables(0.0);
  const auto check = [&](const auto& cone, double least) {
    const auto result = solve(minimize(t + cone), {.max_iterations = 2000});
    INFO(result);
    CHECK(result.status == Status::converged);
    CHECK(result[t] == Approx(least).epsilon(1e-5));
  };
  check(exponential_cone()(10, 1, t), std::exp(10.0));
  check(second_order_cone()(t + 1, t - 1, 200), 1e4);
  CHECK(solve(minimize(t + exponential_cone()(30, 1, t)), {.max_iterations = 2000}).status != Status::infeasible);
  for (const double a : {1e4, 4.5e5, 5e6}) {
    const auto result = solve(minimize(t + second_order_cone()(t + 1, t - 1, 2 * a)), {.max_iterations = 2000});
    INFO(result);
    CHECK(result.status != Status::infeasible);
    CHECK((result.status != Status::converged || result[t] == Approx(a * a).epsilon(1e-3)));
  }
}

TEST_CASE("The least t with t I - S semidefinite is the largest eigenvalue of S") {
  const Eigen::MatrixXd S{{2, -1, 0}, {-1, 2, -1}, {0, -1, 2}};
  const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(3, 3).reshaped();
  const auto result = solve(
      minimize(linear(VectorXd::Ones(1)) + compose(semidefinite_cone(), identity, VectorXd(S.reshaped()))), Pmm{});
  CHECK(result.status == Status::converged);
  CHECK(result.iterations < 5);
  CHECK(result.x[0] == Approx(2 + std::sqrt(2.0)).epsilon(1e-7));
}

TEST_CASE("Pmm takes balls and the simplex") {
  const auto [x] = variables(VectorXd::Zero(3));
  const auto nearest = [&](const auto& set) {
    const auto result =
        solve(minimize(half_squared_distance(VectorXd{{2, 1, -2}})(x) + set(2 * x)), Pmm{}, {.tolerance = 1e-10});
    CHECK(result.status == Status::converged);
    return result[x];
  };
  CHECK(nearest(l2_ball(2)).isApprox(VectorXd{{2, 1, -2}} / 3, 1e-8));
  CHECK(nearest(l1_ball(2)).isApprox(VectorXd{{0.5, 0, -0.5}}, 1e-8));
  CHECK(nearest(simplex(4)).isApprox(VectorXd{{1.5, 0.5, 0}}, 1e-8));
}

TEST_CASE("A cone program without a solution does not converge") {
  const auto [x, t] = variables(VectorXd::Zero(2), 0.0);
  const auto with_limit = [&](double slope, double limit) {
    return minimize(t - slope * x[0] + second_order_cone()(t, x) + (x[1] == 2) + (t <= limit));
  };
  CHECK(solve(with_limit(0, 1)).status == Status::infeasible);
  CHECK(solve(with_limit(2, detail::infinity)).status == Status::unbounded);
  CHECK(solve(with_limit(0.6, 3)).objective == Approx(1.6));
}

TEST_CASE("A long ball stays sparse for Pmm") {
  const VectorXd a = VectorXd::Ones(10'000);
  const auto problem = minimize(linear(a) + l2_ball(100));
  CHECK(solve(problem).x.isApprox(-a, 1e-5));
  const auto result = solve(problem, Pmm{});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(-a, 1e-5));
}

TEST_CASE("A long block lists its derivative as a diagonal and a low rank") {
  constexpr Index n = 900;
  Seeded random(12);
  const VectorXd x = random.vector(n);
  const VectorXd direction = random.vector(n);
  const auto check = [&](const auto& part) {
    detail::LowRank low_rank;
    VectorXd product = VectorXd::Zero(n);
    const auto list = [&](detail::EntrySink& sink) {
      sink.low_rank = &low_rank;
      detail::list_prox_derivative(part, false, {0.5}, x, sink);
      return true;
    };
    bool is_diagonal = true;
    CHECK(detail::visit_entries(list, [&](const detail::MatrixEntry& a) {
      is_diagonal = is_diagonal && a.row == a.col;
      product[a.row] += a.real * direction[a.col];
    }));
    CHECK(is_diagonal);
    low_rank.add_product(direction.data(), product.data());
    const VectorXd moved = x + 1e-7 * direction;
    CHECK(product.isApprox((prox(part, 0.5, moved) - prox(part, 0.5, x)) / 1e-7, 1e-5));
  };
  check(l2_ball(3));
  check(l1_ball(50));
  check(second_order_cone());
  check(simplex(50));
  check(9 * group_norm(n));
}

// The variation has no cones and lists no derivative, so each solve takes semismooth steps with products. At `answer`
// the data pull against the given element of the part's subdifferential.
TEST_CASE("Newton steps take long blocks by their low rank, or by products") {
  constexpr Index n = 600;
  Seeded random(11);
  const VectorXd weights = random.vector(n).array().exp();
  const auto check = [&](const auto& part, const VectorXd& answer, const VectorXd& element) {
    const VectorXd rise = (answer.tail(n - 1) - answer.head(n - 1)).cwiseSign();
    VectorXd slope = element;
    slope.tail(n - 1) += 0.1 * rise;
    slope.head(n - 1) -= 0.1 * rise;
    const VectorXd centre = answer + slope.cwiseQuotient(weights);
    const auto result =
        solve(minimize(half_squared_distance(centre, weights) + part + 0.1 * total_variation_1d()), Pmm{});
    CHECK(result.status == Status::converged);
    CHECK(result.iterations < 40);
    CHECK(result.x.isApprox(answer, 1e-5));
  };
  const VectorXd x = random.vector(n);
  check(l2_ball(x.norm()), x, 3 * x);
  check(simplex(x.cwiseMax(0).sum()), x.cwiseMax(0), x.cwiseMin(0).array() + 2);
}

// The slope of each is at most 1/2 along each axis, and -x[0] falls faster on the cone's axis.
TEST_CASE("The central path proves that a Huber function of a norm cannot stop a ray") {
  const auto check = [](const auto& part) {
    const auto result = solve(minimize(linear(-VectorXd::Unit(4, 0)) + part + second_order_cone()), Pmm{});
    CHECK(result.status == Status::unbounded);
    CHECK(result.iterations == 1);
  };
  check(huber_of_norm(0.5));
  check(group_huber(2, 0.5));
}

// With the bound inactive, this is least squares on the plane where the entries sum to 1.
TEST_CASE("The central path folds the squares of a tall matrix into its Gram matrix") {
  Seeded random(5);
  const MatrixXd A = random.matrix(40, 3);
  const VectorXd b = random.vector(40);
  const auto result = solve(
      minimize(least_squares(A, b) + box(-9.0, 9.0) + compose(point(VectorXd::Ones(1)), MatrixXd::Ones(1, 3))), Pmm{});
  MatrixXd K = MatrixXd::Ones(4, 4);
  K.topLeftCorner(3, 3) = A.transpose() * A;
  K(3, 3) = 0;
  const VectorXd both = K.fullPivLu().solve((VectorXd(4) << A.transpose() * b, 1).finished());
  CHECK_THAT(result.strategy, ContainsSubstring("central path"));
  CHECK(result.iterations == 1);
  CHECK(result.x.isApprox(both.head(3), 1e-7));
}

// A ball of the user's own, which is too long for differences, rules Newton's steps out. The head of the cone is fixed
// at 1, so the rest of its argument D x is the unit vector against the cost.
TEST_CASE("ADMM takes over on a cone where Newton's steps are ruled out") {
  constexpr Index n = 600;
  Eigen::SparseMatrix<double> D(n + 1, n);
  for (Index j = 0; j < n; ++j) {
    D.insert(j + 1, j) = 1;
    if (j + 1 < n) D.insert(j + 2, j) = -1;
  }
  const VectorXd against = VectorXd::Constant(n + 1, -1 / std::sqrt(n));
  const auto far_ball =
      proximable([](double, const VectorXd& x, VectorXd& out) { out = x / std::max(1.0, x.norm() / 1e9); });
  const auto result = solve(minimize(linear(VectorXd(-D.transpose() * against)) + far_ball +
                                     compose(second_order_cone(), D, VectorXd(-VectorXd::Unit(n + 1, 0)))));
  CHECK(result.method == "admm");
  CHECK(result.status == Status::converged);
  CHECK((D * result.x).tail(n).isApprox(against.tail(n), 1e-4));
}
