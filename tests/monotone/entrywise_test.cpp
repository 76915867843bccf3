#include "opsplit/monotone/entrywise.hpp"

#include <Eigen/Core>
#include <cmath>

#include "opsplit/monotone/monotone_linear.hpp"
#include "opsplit/solve/solve.hpp"
#include "support/conformance.hpp"

using namespace opsplit;
using Eigen::VectorXd;

namespace {

double resolved_entry(const auto& phi, double step, double x) {
  VectorXd out(1);
  entrywise_monotone([&](Index, double p) { return phi(p); }).resolvent(step, VectorXd{{x}}, out);
  return out[0];
}

}  // namespace

TEST_CASE("An entrywise operator conforms") {
  const auto phi = [](Index i, double x) { return static_cast<double>(i) * x + std::atan(x); };
  conformance::row("entrywise_monotone", [&](const auto&) { return entrywise_monotone(phi); });
}

TEST_CASE("An entrywise resolvent finds planted roots of steep, broken and partly infinite functions") {
  const auto exponential = [](double p) { return std::exp(p); };
  const auto cube = [](double p) { return p * p * p; };
  const auto barrier = [](double p) { return p > 0 ? -1 / p : -detail::infinity; };
  const auto sign = [](double p) { return p < 0 ? -1 : 1; };
  for (const double step : {1e-9, 1.0, 1e9}) {
    for (const double p : {0.3, 7.0, 500.0}) {
      CHECK(resolved_entry(exponential, step, p + step * exponential(p)) == Approx(p).epsilon(1e-14));
      CHECK(resolved_entry(cube, step, -p - step * cube(p)) == Approx(-p).epsilon(1e-14));
      CHECK(resolved_entry(barrier, step, p + step * barrier(p)) == Approx(p).epsilon(1e-14));
    }
    CHECK(std::abs(resolved_entry(sign, step, step / 2)) < 1e-300);
  }
  CHECK(std::isnan(resolved_entry(cube, 1, detail::not_a_number)));
}

TEST_CASE("An entrywise operator and its inverse take a step for each entry") {
  const auto A = entrywise_monotone([](Index, double p) { return p * p * p; });
  const Eigen::ArrayXd step{{1e-9, 1, 1e20}};
  VectorXd out(3);
  const VectorXd x = 2 + 8 * step;
  A.resolvent_tile(step, detail::whole_tile(x, 1), detail::whole_tile(out, 1));
  CHECK((out.array() - 2).abs().maxCoeff() < 1e-14);
  const VectorXd y = 8 + 2 * step;
  A.inverse_resolvent_tile(step, detail::whole_tile(y, 1), detail::whole_tile(out, 1));
  CHECK((out.array() - 8).abs().maxCoeff() < 1e-13);
}

TEST_CASE("An inclusion with an entrywise operator has its planted solution") {
  const Eigen::MatrixXd M{{1, 200, 0}, {-200, 0, 3}, {0, -3, 0}};
  const VectorXd x{{1, -2, 0.5}};
  const auto A = entrywise_monotone([](Index i, double p) { return static_cast<double>(i + 1) * p * p * p; });
  const VectorXd z = M * x + VectorXd{{1, -16, 0.375}};
  const auto result = solve(inclusion(z, A + monotone_linear(M)), {.tolerance = 1e-10});
  CHECK(result.status == Status::converged);
  CHECK((result.x - x).norm() < 1e-6);
}
