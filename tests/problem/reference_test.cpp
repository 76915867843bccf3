// Answers from an independent solver; see fixtures/generate.py.
#include <fstream>
#include <map>
#include <opsplit/opsplit.hpp>
#include <string>
#include <vector>

#include "support/catch.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

struct Fixture {
  explicit Fixture(const std::string& name) {
    std::ifstream file(std::string(OPSPLIT_FIXTURES) + "/" + name + ".txt");
    std::string key;
    for (Index rows = 0, cols = 0; file >> key >> rows >> cols;) {
      matrices[key].resize(rows, cols);
      for (double& entry : matrices[key].reshaped()) file >> entry;
    }
  }

  const MatrixXd& matrix(const std::string& key) const { return matrices.at(key); }
  VectorXd vector(const std::string& key) const { return matrices.at(key); }

  template <class Problem>
  void check(const Problem& problem) const {
    const Options options{.tolerance = 1e-8};
    for (const auto& result :
         {solve(problem, ForwardBackward{}, options), solve(problem, ForwardBackwardForward{}, options),
          solve(problem, Pdhg{}, options), solve(problem, Admm{}, options),
          solve(problem, Admm{.iterative = true}, options), solve(problem, Pmm{}, options)}) {
      CAPTURE(result.method, result.iterations);
      CHECK(result.status == Status::converged);
      CHECK(error(result) < 1e-5);
      CHECK(result.objective == Approx(vector("objective")[0]).epsilon(1e-7));
      CHECK(result.dual_value == Approx(vector("objective")[0]).epsilon(1e-6));
    }

    // The smoothing methods are first order in their smoothing: a tenth of it leaves a tenth of the error.
    const auto nearby = solve(problem, DoubleSmoothing{1e-2}, {.tolerance = 1e-4});
    const auto nearer = solve(problem, DoubleSmoothing{1e-3}, {.tolerance = 1e-4});
    CHECK(nearby.status == Status::converged_nearby);
    CHECK(nearer.status == Status::converged_nearby);
    CHECK(error(nearer) < error(nearby) / 4);
    CHECK(error(nearer) < 0.02 * vector("x").norm());
    if constexpr (MethodFor<VariableSmoothing, Problem>) {
      const auto smoothed = solve(problem, VariableSmoothing{}, {.max_iterations = 5000});
      CHECK(error(smoothed) < error(solve(problem, VariableSmoothing{}, {.max_iterations = 500})) / 4);
      CHECK(error(smoothed) < 1e-3 * vector("x").norm());
    }
  }

  double error(const auto& result) const { return (result.x - vector("x")).norm(); }

  std::map<std::string, MatrixXd> matrices;
};

}  // namespace

TEST_CASE("A constrained lasso matches CVXPY") {
  const Fixture lasso("lasso");
  lasso.check(minimize(least_squares(lasso.matrix("A"), lasso.vector("b")) + 0.1 * l1_norm() + box(0.0, 1.0)));
}

TEST_CASE("FISTA matches CVXPY on that lasso, whose norm is linear on the box") {
  const Fixture lasso("lasso");
  const VectorXd slope = VectorXd::Constant(lasso.vector("x").size(), 0.1);
  const auto problem = minimize(least_squares(lasso.matrix("A"), lasso.vector("b")) + linear(slope) + box(0.0, 1.0));
  const auto result = solve(problem, Fista{}, {.tolerance = 1e-8});
  CHECK(result.status == Status::converged);
  CHECK(lasso.error(result) < 1e-5);
}

TEST_CASE("The image models with unequal omega match CVXPY") {
  const Grid grid{.shape = {5, 6}};
  const Smoothness weights{0.06, 0.05, {1, 3}, {2, 0.5}};
  const auto data = half_squared_distance(Fixture("tv").vector("b"));
  Fixture("tv").check(minimize(data + tv_regularizer(grid, weights)));
  Fixture("ic").check(minimize(data + ic_regularizer(grid, weights)));
  Fixture("mic").check(minimize(data + mic_regularizer(grid, weights)));
}

TEST_CASE("Problem 4.1 with a list of three terms matches CVXPY") {
  const Fixture data("three_terms");
  const auto term = [&](const std::string& i) {
    const auto first = compose(0.5 * l1_norm(), data.matrix("K" + i));
    const auto second = least_squares(data.matrix("M" + i), data.vector("c" + i));
    return compose(inf_conv(first, second), data.matrix("L" + i), data.vector("r" + i));
  };
  data.check(minimize(box(-0.5, 0.5) + std::vector{term("0"), term("1"), term("2")} +
                      least_squares(data.matrix("A"), data.vector("b")) + linear(-data.vector("z"))));
}
