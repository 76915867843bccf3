// Powers, p-norms, log-sum-exp and the power cone.
#include <Eigen/Core>
#include <cmath>

#include "opsplit/penalties.hpp"
#include "opsplit/sets.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::VectorXd;

TEST_CASE("Powers, log-sum-exp and the power cone pass the conformance kit") {
  using conformance::row;
  for (const double p : {1.1, 2.0, 3.5}) {
    row("sum_of_powers", [&](const auto& like) { return sum_of_powers(p, conformance::positive(like)); },
        {.huge = 1e20});
    row<VectorXd, Eigen::VectorXcf>("lp_norm", [&](const auto&) { return lp_norm(p); });
  }
  for (const double alpha : {0.02, 0.5, 0.7})
    row("power_cone", [&](const auto&) { return power_cone(alpha); }, {.sizes = {0, 3, 30}});
  row("log_sum_exp", [](const auto&) { return log_sum_exp(); }, {.sizes = {1, 2, 11}});
}

TEST_CASE("Powers, log-sum-exp and the power cone agree with CVXPY") {
  using conformance::matches_cvxpy;
  matches_cvxpy("powers", "sum_of_powers", sum_of_powers(1.5, 0.5));
  matches_cvxpy("powers", "lp_norm", lp_norm(3));
  matches_cvxpy("powers", "log_sum_exp", log_sum_exp());
  matches_cvxpy("powers", "power_cone", power_cone(0.3));
}

TEST_CASE("A projection on the power cone recovers a planted ray and normal of any sizes") {
  for (const double alpha : {0.05, 0.5, 0.9}) {
    for (const double ratio : {1e-12, 1e-3, 1.0, 1e6}) {
      for (const double length : {1e-9, 1.0, 1e9}) {
        const double w = std::pow(ratio, alpha);
        const VectorXd p = VectorXd{{ratio, 1, -w}}.normalized();
        const VectorXd q = length * VectorXd{{-alpha * w / ratio, (alpha - 1) * w, -1}}.normalized();
        VectorXd out(3);
        power_cone(alpha).prox(1, VectorXd(p + q), out);
        CHECK((out - p).norm() < 1e-13 * (1 + length));
        CHECK(power_cone(alpha).value(out) == 0);
      }
    }
  }
}

TEST_CASE("Exponents and shapes that make no sense are refused") {
  CHECK_THROWS_WITH(sum_of_powers(0.5), ContainsSubstring("above 1"));
  CHECK_THROWS_WITH(lp_norm(detail::infinity), ContainsSubstring("finite and above 1"));
  CHECK_THROWS_WITH(power_cone(1), ContainsSubstring("strictly between 0 and 1"));
  CHECK_THROWS_WITH(power_cone(0.5).value(VectorXd::Ones(4).eval()), ContainsSubstring("takes triples"));
  CHECK_THROWS_WITH(log_sum_exp().value(VectorXd()), ContainsSubstring("at least one entry"));
}
