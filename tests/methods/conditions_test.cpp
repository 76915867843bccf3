#include <cmath>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <vector>

#include "support/catch.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// min (x - 5)^2 / 2 + 2 |x|, with mu = 1 and one term of norm 1. Its minimiser is 3.
auto shrinkage() { return minimize(as_forward(half_squared_distance(VectorXd{{5}})) + as_term(2 * l1_norm())); }

auto rotation() {
  return inclusion(VectorXd{{1, 2}}, lipschitz(1, [](const VectorXd& x, VectorXd& out) { out << -x[1], x[0]; }));
}

template <class Problem, class Method>
constexpr bool compiles = requires(Problem problem) { solve(problem, Method{}); };

}  // namespace

TEST_CASE("Weight and step are not confused, at any valid step") {
  const double tau = GENERATE(0.01, 0.3, 0.9);
  for (const auto& result :
       {solve(shrinkage(), ForwardBackward{.tau = tau}), solve(shrinkage(), ForwardBackwardForward{.tau = tau})}) {
    CHECK(result.status == Status::converged);
    CHECK(result.x[0] == Approx(3).epsilon(1e-5));
    CHECK(result.term<0>().v[0] == Approx(2).epsilon(1e-5));
  }
  STATIC_REQUIRE(sizeof(solve(shrinkage()).terms) == sizeof(VectorXd));  // a plain term costs one dual vector
}

TEST_CASE("The wider step condition is accepted and enforced") {
  // kappa = 1/1.25 - 0.1 = 0.7, so the relaxation may go up to 2 - 1/1.4 = 1.2857. The paper's (3.20) allows none of
  // it.
  const auto with = [](double tau, double sigma, double relaxation) {
    return solve(shrinkage(), ForwardBackward{.tau = tau, .terms = {{.sigma = sigma}}, .relaxation = relaxation});
  };
  CHECK(with(1.25, 0.1, 1.28).x[0] == Approx(3).epsilon(1e-5));
  CHECK_THROWS_WITH(with(1.25, 0.1, 1.29), ContainsSubstring("2 - mu/(2 kappa) = 1.28571"));
  CHECK_THROWS_WITH(with(1.25, 0.31, 0.5), ContainsSubstring("1/tau - sum sigma |L|^2 > mu/2, but 0.8 - 0.31 <= 0.5"));
  CHECK_THROWS_WITH(with(-1, 0.1, 1), ContainsSubstring("tau must be positive"));
  CHECK_THROWS_WITH(with(1, 0, 1), ContainsSubstring("term 0: sigma must be positive"));
  CHECK_THROWS_WITH(solve(shrinkage(), ForwardBackwardForward{.step = 0.5}), ContainsSubstring("0.5 + 0.5 = 1"));
  CHECK_THROWS_WITH(solve(shrinkage(), ForwardBackward{.terms = {{}, {}}}), ContainsSubstring("given for 2 terms"));
  const auto runs_away = [](Index n) { return n < 3 ? 1.0 : 2.0; };
  CHECK_THROWS_AS(solve(shrinkage(), ForwardBackward{.relaxation = runs_away}), std::invalid_argument);
}

TEST_CASE("FBF solves a rotation, which FB refuses at compile time") {
  STATIC_REQUIRE(compiles<decltype(rotation()), ForwardBackwardForward>);
  STATIC_REQUIRE_FALSE(compiles<decltype(rotation()), ForwardBackward>);
  const auto result = solve(rotation());
  CHECK(result.strategy.starts_with("fbf"));
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(VectorXd{{2, -1}}, 1e-5));
}

TEST_CASE("Resolvents with summable errors still converge") {
  double calls = 0;
  const auto noisy = maximally_monotone([&](double step, const VectorXd& x, VectorXd& out) {
    ++calls;
    out = (x / (1 + step)).array() + 100 * std::cos(calls) / (calls * calls);
  });
  // 6 = x + (x in parallel with x) at x = 4.
  const auto problem = inclusion(VectorXd{{6}}, noisy + parallel_sum(noisy, noisy));
  const Options options{.tolerance = 0, .max_iterations = 5000};
  CHECK(solve(problem, ForwardBackward{.step = 0.5}, options).x[0] == Approx(4).margin(1e-5));
  calls = 0;
  CHECK(solve(problem, ForwardBackwardForward{.step = 0.5}, options).x[0] == Approx(4).margin(1e-5));
  CHECK_THROWS_WITH(solve(problem, ForwardBackward{.terms = {{.gamma2 = 2, .theta2 = 0.5}}}),
                    ContainsSubstring("term 0: the steps need theta2 gamma2 |M|^2 < 1, but 0.5 * 2 * 1 = 1"));
}

TEST_CASE("Bad data is refused with its cause") {
  const auto with = [](const MatrixXd& L, const VectorXd& r, const VectorXd& z) {
    return solve(inclusion(z, compose(group_norm(2), L, r)));
  };
  const MatrixXd L = MatrixXd::Ones(4, 3);
  const VectorXd r = VectorXd::Ones(4);
  const VectorXd z = VectorXd::Zero(3);
  constexpr double bad = std::numeric_limits<double>::infinity();
  CHECK_THROWS_WITH(with(L, r, VectorXd::Zero(2)),
                    ContainsSubstring("term 0: an operator of size 4x3 cannot take a vector of size 2"));
  CHECK_THROWS_WITH(with(L, z, z), ContainsSubstring("term 0: the shift r has size 3, but its space has size 4"));
  CHECK_THROWS_WITH(with(L.topRows(3), z, z), ContainsSubstring("2 blocks cannot take a vector of size 3"));
  CHECK_THROWS_WITH(with(bad * L, r, z), ContainsSubstring("term 0: the matrix has a non-finite entry at (0, 0)"));
  CHECK_THROWS_WITH(with(L, bad * r, z), ContainsSubstring("the shift r has a non-finite entry"));
  CHECK_THROWS_WITH(with(L, r, bad * z), ContainsSubstring("z has a non-finite entry"));
  CHECK_THROWS_WITH(solve(shrinkage(), z), ContainsSubstring("size 1, but its space has size 3"));
  CHECK_THROWS_WITH(solve(shrinkage(), VectorXd{{bad}}),
                    ContainsSubstring("the starting point has a non-finite entry"));
  CHECK_THROWS_WITH(-0.5 * l1_norm(), ContainsSubstring("weight must be finite and not negative, but is -0.5"));
  CHECK_THROWS_WITH(group_norm(2, {1, -1}), ContainsSubstring("weights must be finite and not negative"));
  CHECK_THROWS_WITH(box(1.0, 0.0), ContainsSubstring("the box is empty"));
  CHECK_THROWS_WITH(least_squares(L, z),
                    ContainsSubstring("least_squares: the data b has size 3, but its space has size 4"));
  CHECK_THROWS_WITH(gradient(Grid{.shape = {3, 0}}), ContainsSubstring("positive lengths"));
}

TEST_CASE("A list may hold any number of terms") {
  // The minimiser of x^2 / 2 + sum over i = 1..n of (x - i)^2 / 2 is n / 2.
  const int count = GENERATE(0, 1, 40);
  std::vector<decltype(half_squared_distance(VectorXd{}))> terms;
  for (int i = 1; i <= count; ++i) terms.push_back(half_squared_distance(VectorXd::Constant(1, i)));
  const auto problem = minimize(half_squared_distance(VectorXd::Zero(1)) + as_term(terms) + zero());
  for (const auto& result : {solve(problem), solve(problem, ForwardBackwardForward{})}) {
    CHECK(result.status == Status::converged);
    CHECK(result.x[0] == Approx(count / 2.0).margin(1e-4));
    CHECK(std::ssize(result.term<0>()) == count);
  }
}
