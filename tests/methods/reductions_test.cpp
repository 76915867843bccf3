// With plain terms or none, both methods are older ones, iterate by iterate.
#include <opsplit/opsplit.hpp>
#include <tuple>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::MatrixXd;
using Eigen::VectorXd;

namespace {

constexpr Index iterations = 30;
constexpr double tau = 0.1;
constexpr double sigma = 0.3;
constexpr double lambda = 1.2;

/// z in N x + W x + L* B (L x - r), with N the normal cone of [-1, 1]^5 and B the subdifferential of 0.3 |.|_1.
struct Data {
  explicit Data(Seeded random)
      : W(random.matrix(5, 5)),
        L(random.matrix(3, 5)),
        z(2 * random.vector(5)),
        r(random.vector(3)),
        x(random.vector(5)) {
    W = (W.transpose() * W).eval();
  }

  auto without_term() {
    const auto map = [this](const VectorXd& at, VectorXd& out) { ++map_calls, out = W * at; };
    return normal_cone(box(-1.0, 1.0)) + cocoercive(1 / W.norm(), map);
  }

  auto with_term() {
    const auto apply = [this](const VectorXd& at, VectorXd& out) { ++forward_calls, out = L * at; };
    const auto adjoint = [this](const VectorXd& at, VectorXd& out) { ++adjoint_calls, out = L.transpose() * at; };
    return without_term() +
           compose(0.3 * l1_norm(), with_norm_bound(linear_operator(3, 5, apply, adjoint), L.norm()), r);
  }

  VectorXd trial_x() const { return (x - tau * (W * x + L.transpose() * v - z)).cwiseMax(-1).cwiseMin(1); }
  VectorXd trial_v(const VectorXd& at) const { return (v + sigma * (L * at - r)).cwiseMax(-0.3).cwiseMin(0.3); }

  /// Runs the library beside `own_step`.
  void compare(const auto& sum, const auto& method, Index applications, const auto& own_step) {
    auto solver = make_solver(inclusion(z, sum), method, x);
    constexpr bool has_term = std::tuple_size_v<decltype(solver.iterate().terms)> == 1;
    map_calls = forward_calls = adjoint_calls = 0;
    for (Index n = 0; n < iterations; ++n) {
      REQUIRE(solver.step());
      own_step();
      REQUIRE((solver.iterate().x - x).norm() < 1e-13);
      if constexpr (has_term) REQUIRE((solver.iterate().template term<0>().v - v).norm() < 1e-13);
    }
    CHECK(map_calls == applications * iterations);
    CHECK(forward_calls == (has_term ? map_calls : 0));
    CHECK(adjoint_calls == forward_calls);
  }

  MatrixXd W, L;
  VectorXd z, r, x, v = VectorXd::Zero(3);
  Index map_calls = 0, forward_calls = 0, adjoint_calls = 0;
};

}  // namespace

TEST_CASE("With a plain term FB is Condat and Vu's method") {
  Data d(Seeded(GENERATE(1U, 2U)));
  d.compare(d.with_term(), ForwardBackward{.tau = tau, .terms = {{.sigma = sigma}}, .relaxation = lambda}, 1, [&] {
    const VectorXd xt = d.trial_x();
    d.v += lambda * (d.trial_v(2 * xt - d.x) - d.v);
    d.x += lambda * (xt - d.x);
  });
}

TEST_CASE("With a plain term FBF is Combettes and Pesquet's method") {
  Data d(Seeded(GENERATE(1U, 2U)));
  d.compare(d.with_term(), ForwardBackwardForward{.tau = tau, .terms = {{.sigma = sigma}}}, 2, [&] {
    const VectorXd xt = d.trial_x();
    const VectorXd vt = d.trial_v(d.x);
    const VectorXd next_x = xt + tau * (d.W * (d.x - xt) + d.L.transpose() * (d.v - vt));
    d.v = vt - sigma * d.L * (d.x - xt);
    d.x = next_x;
  });
}

TEST_CASE("With no term FB is plain forward-backward") {
  Data d(Seeded(GENERATE(1U, 2U)));
  d.compare(d.without_term(), ForwardBackward{.tau = tau, .relaxation = lambda}, 1,
            [&] { d.x += lambda * (d.trial_x() - d.x); });
}

TEST_CASE("With no term FBF is Tseng's method") {
  Data d(Seeded(GENERATE(1U, 2U)));
  d.compare(d.without_term(), ForwardBackwardForward{.tau = tau}, 2, [&] {
    const VectorXd xt = d.trial_x();
    d.x = xt + tau * d.W * (d.x - xt);
  });
}
