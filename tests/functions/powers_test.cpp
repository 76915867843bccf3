// Powers, p-norms, log-sum-exp, -log det, and the power and isotonic cones.
#include <Eigen/Core>
#include <cmath>

#include "opsplit/penalties.hpp"
#include "opsplit/sets.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

TEST_CASE("Powers, log-sum-exp, -log det and their cones pass the conformance kit") {
  using conformance::row;
  for (const double p : {1.1, 2.0, 3.5}) {
    row("sum_of_powers", [&](const auto& like) { return sum_of_powers(p, conformance::positive(like)); },
        {.huge = 1e20});
    row<VectorXd, Eigen::VectorXcf>("lp_norm", [&](const auto&) { return lp_norm(p); });
  }
  for (const double alpha : {0.02, 0.5, 0.7})
    row("power_cone", [&](const auto&) { return power_cone(alpha); }, {.sizes = {0, 3, 30}});
  row("isotonic_cone", [](const auto&) { return isotonic_cone(); });
  row("log_sum_exp", [](const auto&) { return log_sum_exp(); }, {.sizes = {1, 2, 11}});
  // The condition of the prox is the square of the entries' size.
  row<VectorXd, Eigen::VectorXcd>("negative_log_det", [](const auto&) { return negative_log_det(); },
                                  {.sizes = {0, 1, 9}, .huge = 1e2});
}

TEST_CASE("Powers, log-sum-exp, -log det and their cones agree with CVXPY") {
  using conformance::matches_cvxpy;
  matches_cvxpy("powers", "sum_of_powers", sum_of_powers(1.5, 0.5));
  matches_cvxpy("powers", "lp_norm", lp_norm(3));
  matches_cvxpy("powers", "log_sum_exp", log_sum_exp());
  matches_cvxpy("powers", "isotonic_cone", isotonic_cone());
  matches_cvxpy("powers", "power_cone", power_cone(0.3));
  matches_cvxpy<MatrixXd>("powers", "negative_log_det", negative_log_det());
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

TEST_CASE("A long falling sequence is pooled to its mean, and leaves a point of the polar cone") {
  const VectorXd x = VectorXd::LinSpaced(100'000, 1.1, 0.3);
  VectorXd out = x;
  isotonic_cone().prox(1, x, out);
  CHECK((out.array() - 0.7).abs().maxCoeff() < 1e-15);
  isotonic_cone().conjugate_prox(1, x, out);
  CHECK(isotonic_cone().conjugate_value(out) == 0);
}

TEST_CASE("Exponents and shapes that make no sense are refused") {
  CHECK_THROWS_WITH(sum_of_powers(0.5), ContainsSubstring("above 1"));
  CHECK_THROWS_WITH(lp_norm(detail::infinity), ContainsSubstring("finite and above 1"));
  CHECK_THROWS_WITH(power_cone(1), ContainsSubstring("strictly between 0 and 1"));
  CHECK_THROWS_WITH(power_cone(0.5).value(VectorXd::Ones(4).eval()), ContainsSubstring("takes triples"));
  CHECK_THROWS_WITH(log_sum_exp().value(VectorXd()), ContainsSubstring("at least one entry"));
  CHECK_THROWS_WITH(negative_log_det().value(MatrixXd::Ones(2, 8).eval()), ContainsSubstring("square matrix"));
  CHECK(negative_log_det().value(MatrixXd{{2, 1}, {0, 2}}) == detail::infinity);
  CHECK(negative_log_det().value(MatrixXd{{-1, 0}, {0, -1}}) == detail::infinity);
}
