// The four methods on the lifted form, against their textbook statements with explicit matrices.
#include <Eigen/Cholesky>
#include <cmath>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// |x - b|^2 / 2 + (|K .|_1 / 4 parallel |M .|_1 / 4)(L x - r) + |S x|_1 / 4, as F(u) + |N u - c|_1 / 4 with u = (x,
/// y).
struct Example {
  explicit Example(std::uint64_t seed) : random(seed) {
    N << K * L, -K, MatrixXd::Zero(5, 6), M, S, MatrixXd::Zero(2, 3);
    c << K * r, VectorXd::Zero(7);
  }

  auto problem() const {
    const auto g = 0.25 * l1_norm();
    return minimize(half_squared_distance(b) + compose(inf_conv(compose(g, K), compose(g, M)), L, r) + compose(g, S));
  }

  VectorXd gradient(const VectorXd& u) const { return (VectorXd(9) << u.head(6) - b, VectorXd::Zero(3)).finished(); }

  VectorXd prox(double step, VectorXd u) const {
    u.head(6) = (u.head(6) + step * b) / (1 + step);
    return u;
  }

  static VectorXd clip(const VectorXd& p) { return p.cwiseMax(-0.25).cwiseMin(0.25); }

  static VectorXd u_of(const auto& point) { return (VectorXd(9) << point.x, point.template term<0>().y).finished(); }
  static VectorXd p_of(const auto& point) {
    const auto& [split, plain] = point.terms;
    return (VectorXd(11) << split.p, split.q, plain.v).finished();
  }

  Seeded random;
  MatrixXd L = random.matrix(3, 6), K = random.matrix(4, 3), M = random.matrix(5, 3), S = random.matrix(2, 6);
  VectorXd b = random.vector(6), r = random.vector(3);
  MatrixXd N{11, 9};
  VectorXd c{11};
};

/// By repeated squaring.
double spectral_norm_of(const MatrixXd& matrix) {
  MatrixXd power = matrix.transpose() * matrix;
  for (int i = 0; i < 30; ++i) power = (power * power).normalized();
  return (matrix * power).norm() / power.norm();
}

}  // namespace

TEST_CASE("PDHG has Chambolle and Pock's iterates") {
  const Example e(GENERATE(1U, 2U));
  const double tau = 0.1;
  const double sigma = 0.2;
  auto solver = make_solver(e.problem(), Pdhg{.tau = tau, .sigma = sigma});
  VectorXd u = VectorXd::Zero(9);
  VectorXd p = VectorXd::Zero(11);
  for (int n = 0; n < 30; ++n) {
    const VectorXd next = e.prox(tau, u - tau * e.N.transpose() * p);
    p = Example::clip(p + sigma * (e.N * (2 * next - u) - e.c));
    u = next;
    solver.step();
    REQUIRE(Example::u_of(solver.iterate()).isApprox(u, 1e-13));
    REQUIRE(Example::p_of(solver.iterate()).isApprox(p, 1e-13));
  }
}

TEST_CASE("PDHG's own steps meet its condition on the whole of N") {
  const Example e(GENERATE(1U, 2U, 3U));
  for (const Pdhg& method : {Pdhg{}, Pdhg{StepRule::paper}, Pdhg{.tau = 3}, Pdhg{.sigma = 3}}) {
    const StepSizes steps = solve(e.problem(), method, {.tolerance = 0, .max_iterations = 50}).steps;
    const auto& [sigma, gamma1, theta1, gamma2, theta2] = steps.terms[0];
    VectorXd primal(9);
    VectorXd dual(11);
    primal << VectorXd::Constant(6, steps.tau), VectorXd::Constant(3, gamma2);
    dual << VectorXd::Constant(4, theta1), VectorXd::Constant(5, theta2), VectorXd::Constant(2, steps.terms[1].sigma);
    const double norm = spectral_norm_of(dual.cwiseSqrt().asDiagonal() * e.N * primal.cwiseSqrt().asDiagonal());
    CHECK(norm < 1);
    CHECK(norm > 0.4);
  }
  CHECK_THROWS_WITH(solve(e.problem(), Pdhg{.tau = 2, .sigma = 2}), ContainsSubstring("the steps need"));
  CHECK_THROWS_WITH(solve(e.problem(), Pdhg{.sigma = -1}), ContainsSubstring("sigma must be positive"));
  CHECK_THROWS_WITH(solve(e.problem(), Pdhg{.accelerated = true}), ContainsSubstring("parallel sum"));
}

TEST_CASE("Accelerated PDHG keeps Chambolle and Pock's bound, and beats constant steps") {
  // TV with weight 5 moves each half of a step of 200 samples by 5 / 100.
  const VectorXd b = (VectorXd::LinSpaced(200, 0, 1).array() > 0.5).cast<double>();
  const VectorXd expected = 0.05 + 0.9 * b.array();
  double curvature = 1;
  const auto problem =
      minimize(std::cref(curvature) * half_squared_distance(b) + tv_regularizer(Grid{.shape = {200}}, {.alpha1 = 5}));
  const auto error = [&](bool accelerated, Index n) {
    const Pdhg method{.tau = 0.5, .accelerated = accelerated};
    return (solve(problem, method, {.tolerance = 0, .max_iterations = n}).x - expected).norm();
  };
  // |x_n - x*|^2 <= tau_n^2 (|x*|^2 / tau_0^2 + |p*|^2 / (tau_0 sigma_0)), with |p*| <= 5 sqrt(200).
  for (const Index n : {100, 1000}) {
    const double tau = 0.5 / (1 + static_cast<double>(n) * (std::sqrt(1.5) - 1));
    CHECK(error(true, n) <= tau * std::sqrt(4 * expected.squaredNorm() + 5000 * 4 / 0.99));
  }
  CHECK(error(true, 1000) < error(false, 1000) / 10);
  curvature = 0;
  CHECK_THROWS_WITH(error(true, 1), ContainsSubstring("strong convexity"));
}

TEST_CASE("ADMM has the iterates of the usual form, with a penalty for each row") {
  const Example e(GENERATE(1U, 2U));
  const double a = GENERATE(1.0, 1.8);
  VectorXd rho(11);
  rho << VectorXd::Constant(4, 0.5), VectorXd::Constant(5, 2), VectorXd::Constant(2, 3);
  MatrixXd H = e.N.transpose() * rho.asDiagonal() * e.N;
  H.diagonal().head(6).array() += 1;
  const auto argmin = [&](const VectorXd& w, const VectorXd& p) -> VectorXd {
    return H.llt().solve(-e.gradient(VectorXd::Zero(9)) + e.N.transpose() * (rho.cwiseProduct(w + e.c) - p));
  };

  auto solver = make_solver(e.problem(), Admm{.penalties = {0.5, 2, 3}, .relaxation = a});
  VectorXd multiplier = VectorXd::Zero(11);
  VectorXd w = -e.c;
  for (int n = 0; n < 30; ++n) {
    const VectorXd u = argmin(w, multiplier);
    const VectorXd image = e.N * u - e.c;
    multiplier += rho.cwiseProduct(image - w);
    const VectorXd t = multiplier + rho.cwiseProduct(image);
    w = a * (t - Example::clip(t)).cwiseQuotient(rho) + (1 - a) * image;

    const auto& result = solver.resume({.tolerance = 0, .max_iterations = 1});
    REQUIRE(Example::u_of(result).isApprox(u, 1e-10));
    REQUIRE(Example::p_of(result).isApprox(Example::clip(t), 1e-10));
  }
}

TEST_CASE("Variable smoothing has Boţ and Hendrich's iterates") {
  const Example e(GENERATE(1U, 2U));
  auto solver = make_solver(e.problem(), VariableSmoothing{.c = 0.7});
  VectorXd u = VectorXd::Zero(9);
  VectorXd w = u;
  double t = 1;
  for (int k = 1; k <= 30; ++k) {
    solver.step();
    const double mu = 1 / (0.7 * k);
    const double step = solver.steps().tau;
    MatrixXd curvature = e.N.transpose() * e.N / mu;
    curvature.diagonal().head(6).array() += 1;
    REQUIRE(step * spectral_norm_of(curvature) <= 1);
    REQUIRE(step * spectral_norm_of(curvature) > 0.3);

    const VectorXd next = w - step * (e.gradient(w) + e.N.transpose() * Example::clip((e.N * w - e.c) / mu));
    const double t_next = (1 + std::sqrt(1 + 4 * t * t)) / 2;
    w = next + (t - 1) / t_next * (next - u);
    u = next;
    t = t_next;
    REQUIRE(Example::u_of(solver.iterate()).isApprox(u, 1e-12));
  }
}

TEST_CASE("Double smoothing solves the nearby problem that it names, and says so") {
  const Example e(GENERATE(1U, 2U));
  const double rho = 0.1;
  const double mu = 0.2;
  const double kappa = 0.05;
  const auto result = solve(e.problem(), DoubleSmoothing{.rho = rho, .mu = mu, .kappa = kappa}, {.tolerance = 1e-10});
  CHECK(result.status == Status::converged_nearby);
  CHECK(result.solves_nearby_problem);
  CHECK(result.residual > 1e-3);

  // Gradient descent on F + rho |u|^2 / 2 + the Moreau envelope of G + mu |.|^2 / 2.
  VectorXd u = VectorXd::Zero(9);
  const double step = 1 / (1 + rho + std::pow(spectral_norm_of(e.N), 2) / kappa);
  for (int n = 0; n < 50'000; ++n) {
    const VectorXd image = e.N * u - e.c;
    const VectorXd nearest = (image - kappa * Example::clip(image / kappa)) / (1 + kappa * mu);
    u -= step * (e.gradient(u) + rho * u + e.N.transpose() * (image - nearest) / kappa);
  }
  CHECK(Example::u_of(result).isApprox(u, 1e-7));

  // Not even where the two problems have the same solution.
  const auto exact = minimize(half_squared_distance(VectorXd::Zero(2)) + as_term(l1_norm()));
  CHECK(solve(exact, DoubleSmoothing{}).status == Status::converged_nearby);
}

TEST_CASE("All methods agree on random problems") {
  for (std::uint64_t seed = 10; seed < 20; ++seed) {
    CAPTURE(seed);
    const auto problem = Example(seed).problem();
    const VectorXd x = solve(problem, ForwardBackward{}, {.tolerance = 1e-9}).x;
    for (const auto& result :
         {solve(problem, Pdhg{}), solve(problem, Admm{}), solve(problem, Admm{.iterative = true})}) {
      CHECK(result.status == Status::converged);
      CHECK_FALSE(result.solves_nearby_problem);
      CHECK(result.x.isApprox(x, 1e-5));
    }
    CHECK(solve(problem, VariableSmoothing{}, {.tolerance = 1e-3, .max_iterations = 3000}).x.isApprox(x, 3e-3));
    CHECK(solve(problem, DoubleSmoothing{}, {.tolerance = 1e-3}).x.isApprox(x, 3e-2));
  }
}

TEMPLATE_TEST_CASE("A weight is not confused with a step", "", Pdhg, Admm, VariableSmoothing, DoubleSmoothing) {
  // A is the l1 norm here, and the data term is in C.
  const auto result =
      solve(minimize(half_squared_distance(VectorXd::Constant(1, 5)) + 2 * l1_norm()), TestType{}, {.tolerance = 1e-4});
  CHECK(result.x[0] == Approx(3).epsilon(result.solves_nearby_problem ? 1e-2 : 1e-3));
}

TEMPLATE_TEST_CASE("A saved state resumes bit for bit", "", Pdhg, Admm, VariableSmoothing, DoubleSmoothing) {
  const auto problem = minimize(half_squared_distance(VectorXd::Constant(1, 5)) + 2 * l1_norm());
  const auto check = [](const auto& of, const TestType& method) {
    auto solver = make_solver(of, method);
    solver.step(7);
    const auto saved = solver.save();
    const Options more{.tolerance = 0, .max_iterations = 13};
    CHECK(solve(of, method, more, saved).x == solve(of, method, {.tolerance = 0, .max_iterations = 20}).x);
    CHECK(solve(of, ForwardBackward{}, saved).status == Status::converged);  // another method takes it as a start
  };
  check(problem, {});
  check(Example(1).problem(), {});
}
