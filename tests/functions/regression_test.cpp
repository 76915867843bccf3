// Poisson's loss, the multinomial logistic loss and the sorted l1 norm.
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "opsplit/functions/conjugate.hpp"
#include "opsplit/functions/evaluate.hpp"
#include "opsplit/linear/interior_differences.hpp"
#include "opsplit/losses.hpp"
#include "opsplit/penalties.hpp"
#include "opsplit/problem/compose.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

/// 0, 1, ..., period - 1, 0, 1, ...
template <class V>
auto cycle(const V& /*like*/, Index size, Index period) {
  Eigen::VectorX<typename V::RealScalar> result(size);
  for (Index i = 0; i < size; ++i) result[i] = static_cast<typename V::RealScalar>(i % period);
  return result;
}

VectorXd regression_data(const char* key) { return conformance::fixture("regression", key); }

}  // namespace

TEST_CASE("Poisson's loss, the multinomial logistic loss and the sorted l1 norm conform") {
  conformance::row("poisson_loss", [](const auto& like) {
    return poisson_loss(cycle(like, like.size(), 4), cycle(like, like.size(), 3));
  });
  for (const Index classes : {1, 3, 40}) {
    const auto make = [&](const auto& like) {
      const Index samples = like.size() / classes;
      return multinomial_logistic(classes, cycle(like, samples, classes), cycle(like, samples, 4));
    };
    conformance::row("multinomial_logistic", make, {.sizes = {0, 7 * classes}});
  }
  conformance::row<VectorXd, Eigen::VectorXf, Eigen::VectorXcd>("sorted_l1_norm", [](const auto& like) {
    auto falling = cycle(like, like.size(), 5);
    std::ranges::sort(detail::entries(falling), std::greater{});
    return sorted_l1_norm(falling);
  });
}

TEST_CASE("They match CVXPY") {
  const VectorXd w = regression_data("w");
  conformance::matches_cvxpy("regression", "poisson_loss", poisson_loss(regression_data("counts"), w));
  conformance::matches_cvxpy("regression", "multinomial_logistic",
                             multinomial_logistic(3, std::vector{2, 0, 1, 1}, VectorXd(w.head(4))));
  conformance::matches_cvxpy("regression", "sorted_l1_norm", sorted_l1_norm(regression_data("falling")));
}

TEST_CASE("The prox of Poisson's loss inverts its slope at extreme steps") {
  const auto f = poisson_loss(VectorXd{{3.0}}, VectorXd{{1.0}});
  for (const double step : {1e-12, 1e-3, 1.0, 1e3, 1e12}) {
    for (const double u : {-40.0, -2.0, 0.5, 3.0, 200.0}) {
      CAPTURE(step, u);
      const double slope = std::exp(u) - 3;
      const double rounding = 1e-14 * (std::abs(u) + step * (std::exp(u) + 3) / (1 + step * std::exp(u)));
      CHECK(std::abs(prox(f, step, VectorXd{{u + step * slope}})[0] - u) <= rounding);
      CHECK(prox(conjugate(f), step, VectorXd{{slope + step * u}})[0] == Approx(slope).epsilon(1e-13));
    }
  }
  CHECK(prox(f, 1e308, VectorXd{{1.0}})[0] == Approx(std::log(3)));
  CHECK(f.conjugate_value(VectorXd{{-3.0}}) == 0);
  CHECK(std::isinf(f.conjugate_value(VectorXd{{-3.001}})));
}

TEST_CASE("With two classes the multinomial loss is the logistic loss of the margin, at any step") {
  const auto f = multinomial_logistic(2, Eigen::VectorXi::Ones(1), VectorXd{{1.0}});
  for (const double margin : {-1e6, -30.0, 0.0, 0.5, 30.0}) {
    const VectorXd x{{-margin / 2, margin / 2}};
    CHECK(value(f, x) == Approx(value(logistic(), VectorXd{{margin}})).epsilon(1e-14));
    for (const double step : {1e-100, 1e-9, 1.0, 1e9, 1e100}) {
      CAPTURE(margin, step);
      const VectorXd u = prox(f, step, x);
      const double rounding = std::numeric_limits<double>::epsilon() * std::abs(margin);  // of x itself
      CHECK(u[1] - u[0] == Approx(prox(logistic(), 2 * step, VectorXd{{margin}})[0]).epsilon(1e-12).margin(rounding));
      CHECK(prox(conjugate(f), step, x)[1] ==
            Approx(prox(conjugate(logistic()), step / 2, VectorXd{{margin / 2}})[0]).epsilon(1e-12));
    }
  }
  CHECK(std::isinf(f.conjugate_value(VectorXd{{0.5, -0.4}})));
  CHECK(std::isinf(f.conjugate_value(VectorXd{{-0.1, 0.1}})));
  CHECK(prox(f, 1, VectorXd{{1, detail::not_a_number}}).hasNaN());
}

TEST_CASE("A multinomial classifier has a column for each class, and matches CVXPY") {
  const auto loss = multinomial_logistic(4, regression_data("classes"));
  const auto result =
      solve(minimize(compose(loss, conformance::fixture("regression", "features")) + 0.1 * squared_l2_norm()), Pmm{});
  REQUIRE(result.status == Status::converged);
  CHECK((result.x - conformance::fixture("regression", "classifier")).norm() < 1e-4);
}

TEST_CASE("The methods that factorise filter a quadratic trend of Poisson counts as CVXPY does") {
  const auto problem =
      minimize(poisson_loss(regression_data("events")) + compose(300 * l1_norm(), interior_differences(200, 3)));
  for (const auto& result : {solve(problem, Pmm{}), solve(problem, Admm{})}) {
    INFO(result);
    CHECK(result.status == Status::converged);
    CHECK_THAT(result.strategy, ContainsSubstring(result.method == "pmm" ? "central path" : "sparse LDL"));
    CHECK((result.x - regression_data("log_rate")).lpNorm<Eigen::Infinity>() < 1e-4);
  }
}

TEST_CASE("The functions of regression refuse bad arguments") {
  const VectorXd two = VectorXd::Ones(2);
  const auto classify = [&](const VectorXd& labels) { return multinomial_logistic(3, labels, two); };
  CHECK_THROWS_WITH(poisson_loss(VectorXd{{1, -1}}, two), ContainsSubstring("the counts b"));
  CHECK_THROWS_WITH(classify(VectorXd{{1, 3}}), ContainsSubstring("go from 0 to 2, but one is 3"));
  CHECK_THROWS_WITH(classify(VectorXd{{1, -1}}), ContainsSubstring("whole numbers"));
  CHECK_THROWS_WITH(classify(VectorXd{{1, 0.5}}), ContainsSubstring("whole numbers"));
  CHECK_THROWS_WITH(classify(VectorXd{{1.0}}), ContainsSubstring("the weights have size 2"));
  CHECK_THROWS_WITH(value(classify(two), VectorXd(VectorXd::Zero(9))), ContainsSubstring("there are 3 samples"));
  CHECK_THROWS_WITH(value(classify(two), MatrixXd(MatrixXd::Zero(3, 2))), ContainsSubstring("a column for each class"));
  CHECK_THROWS_WITH(sorted_l1_norm(VectorXd{{1, 2}}), ContainsSubstring("must not rise"));
  CHECK_THROWS_WITH(value(sorted_l1_norm(two), VectorXd{{1.0}}), ContainsSubstring("there are 1 entries"));
}
