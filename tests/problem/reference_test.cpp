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

  void check(const auto& problem) const {
    const Options options{.tolerance = 1e-8};
    for (const auto& result : {solve(problem, options), solve(problem, ForwardBackwardForward{}, options)}) {
      CAPTURE(result.method, result.iterations);
      CHECK(result.status == Status::converged);
      CHECK((result.x - vector("x")).norm() < 1e-5);
      CHECK(result.objective == Approx(vector("objective")[0]).epsilon(1e-7));
      CHECK(result.dual_value == Approx(vector("objective")[0]).epsilon(1e-6));
    }
  }

  std::map<std::string, MatrixXd> matrices;
};

}  // namespace

TEST_CASE("A constrained lasso matches CVXPY") {
  const Fixture lasso("lasso");
  lasso.check(minimize(least_squares(lasso.matrix("A"), lasso.vector("b")) + 0.1 * l1_norm() + box(0.0, 1.0)));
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
