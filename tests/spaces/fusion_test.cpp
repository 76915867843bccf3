// What compiling a plan rearranges must not change what it computes.
#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <opsplit/opsplit.hpp>
#include <utility>
#include <vector>

#include "support/catch.hpp"
#include "support/seeded.hpp"

using namespace opsplit;
using Eigen::VectorXd;

namespace {

/// The group norm from its definition, on whole vectors.
auto group_norm_by_sites(Index blocks) {
  return proximable([blocks](double step, const VectorXd& x, VectorXd& out) {
    out = x;
    for (auto site : out.reshaped(x.size() / blocks, blocks).rowwise())
      site *= std::max(0.0, 1 - step / std::max(site.norm(), step));
  });
}

/// The same for two blocks, with a weight for each site.
template <bool InRegisters>
struct OwnWeightedNorm {
  static constexpr bool works_in_registers = InRegisters;
  static constexpr Index blocks() { return 2; }
  static void prox(double /*step*/, const VectorXd& x, VectorXd& out) { out = x; }  // a solve takes the tiles
  void conjugate_prox_tile(double /*step*/, const Tile<const double>& x, const Tile<double>& out) const {
    for (Index i = 0; i < x.size(); ++i) {
      const double factor = std::min(1.0, weights[x.first() + i] / std::hypot(x.block(0)[i], x.block(1)[i]));
      for (Index k = 0; k < 2; ++k) out.block(k)[i] = factor * x.block(k)[i];
    }
  }

  VectorXd weights;
};

}  // namespace

TEST_CASE("A user's group norm in registers equals the same on tiles") {
  const Grid grid{{37, 29}};
  const VectorXd b = Seeded(1).vector(grid.size());
  const VectorXd weights = VectorXd::LinSpaced(grid.size(), 0.01, 0.5);
  const auto solved = [&](const auto& norm) {
    auto solver =
        make_solver(minimize(half_squared_distance(b) + compose(norm, gradient(grid))), ForwardBackward{.step = 0.3});
    solver.step(8);
    return solver.iterate().x;
  };
  CHECK(solved(OwnWeightedNorm<true>{weights}).isApprox(solved(OwnWeightedNorm<false>{weights}), 1e-13));
}

TEMPLATE_TEST_CASE("A group norm in registers equals one on whole vectors", "", ForwardBackward, ForwardBackwardForward,
                   Pdhg) {
  // The channels are coupled, so the norm's sites are not the stencils'.
  const Grid grid = GENERATE(Grid{{3, 1}}, Grid{{37, 29}}, Grid{{7, 11, 13}}, Grid{{37, 59}, 3}, Grid{{5, 7}, 2});
  const Index blocks = std::ssize(grid.shape) * grid.channels;
  CAPTURE(grid.shape);
  const VectorXd b = Seeded(1).vector(grid.size());
  const auto solved = [&](const auto& norm) {
    const auto first = compose(0.06 * norm, gradient(grid));
    const auto second = compose(0.2 * norm, second_differences(grid));
    const auto inner = inf_conv(0.1 * norm, compose(0.05 * norm, backward_differences(grid)));
    TestType method{.rule = StepRule::constant};
    method.tau = 0.05;
    return solve(minimize(as_forward(half_squared_distance(b)) + first + inf_conv(first, second) +
                          compose(inner, gradient(grid))),
                 method, {.tolerance = 0, .max_iterations = 8});
  };
  const auto fast = solved(group_norm(blocks));
  const auto plain = solved(group_norm_by_sites(blocks));
  detail::for_each_vector(
      [](const char* name, const VectorXd& actual, const VectorXd& expected) {
        CAPTURE(name);
        CHECK((actual - expected).norm() <= 1e-12);
      },
      fast, plain);
}

TEMPLATE_TEST_CASE("Functions of a group's norm in registers equal their definitions", "", ForwardBackward, Admm) {
  const Grid grid = GENERATE(Grid{{37, 29}}, Grid{{7, 11, 5}});
  const Index blocks = std::ssize(grid.shape);
  const VectorXd b = Seeded(1).vector(grid.size());
  VectorXd weights = VectorXd::LinSpaced(grid.size(), 0.01, 0.5);
  weights.segment(20, 11).setZero();
  const auto solved = [&](const auto& term) {
    return solve(minimize(half_squared_distance(b) + term), TestType{}, {.tolerance = 1e-9}).x;
  };
  // factor(step w, r) is what the prox multiplies a site of length r by.
  const auto by_sites = [&](double (*factor)(double, double)) {
    const auto prox = [&, factor](double step, const VectorXd& x, VectorXd& out) {
      out = x;
      for (Index i = 0; auto site : out.reshaped(grid.size(), blocks).rowwise())
        site *= factor(step * weights[i++], site.norm());
    };
    return solved(compose(proximable(prox), gradient(grid)));
  };
  const VectorXd of_norm = by_sites([](double t, double r) { return r <= t ? 0 : 1 - t / r; });
  CHECK(solved(tv_regularizer(grid, weights)).isApprox(of_norm, 1e-7));
  CHECK(solved(compose(group_nuclear_norm(1, blocks, weights), gradient(grid))).isApprox(of_norm, 1e-7));
  const VectorXd of_huber = by_sites([](double t, double r) { return r <= 1 + t ? 1 / (1 + t) : 1 - t / r; });
  CHECK(solved(compose(group_huber(blocks, 1, weights), gradient(grid))).isApprox(of_huber, 1e-7));
}

TEMPLATE_TEST_CASE("A group's prox keeps its digits where the squares leave their range", "", float, double) {
  using V = Eigen::VectorX<TestType>;
  using Limits = std::numeric_limits<TestType>;
  const TestType unit = GENERATE(std::sqrt(Limits::min()) / 1024, TestType{1}, Limits::max() / 64);
  constexpr Index sites = 37;
  V x(2 * sites);
  x << V::Constant(sites, 3 * unit), V::Constant(sites, -4 * unit);
  const auto check = [&](const auto& f, TestType step, TestType expected) {
    V out = x;
    f.prox_tile(step, detail::whole_tile(std::as_const(x), 2), detail::whole_tile(out, 2));
    CHECK((out.array() / x.array() - expected).abs().maxCoeff() <= 4 * Limits::epsilon());
  };
  check(group_norm(2), 2 * unit, TestType(0.6));
  check(group_spectral_norm(2, 1), 2 * unit, TestType(0.6));
  check(group_huber(2, double{unit}), 1, TestType(0.8));
  check(group_huber(2, 4 * double{unit}), 1, TestType(0.5));
}

TEST_CASE("The blocks of a stack share their temporaries, and keep their own results") {
  constexpr Index size = 12;
  Seeded random(1);
  const VectorXd x = random.vector(size);
  const auto block = [](const Eigen::MatrixXd& A, const VectorXd& d) {
    return compose(A, diagonal(d), A, diagonal(d));
  };
  std::vector<decltype(block({}, {}))> blocks;
  VectorXd expected = VectorXd::Zero(size);
  for (int k = 0; k < 4; ++k) {
    const Eigen::MatrixXd A = random.matrix(size, size);
    const VectorXd d = random.vector(size);
    blocks.push_back(block(A, d));
    const Eigen::MatrixXd half = A * d.asDiagonal();
    expected += half.transpose() * (half.transpose() * (half * (half * x)));
  }
  const auto stack = vertical_stack(blocks);
  const std::vector<VectorXd> range(blocks.size(), x);
  VectorXd out(size);
  detail::Plan plan;
  const detail::Recorded<VectorXd> input(detail::VectorExpr(plan, detail::erased(x)));
  const auto normal = [&] { return detail::adjoint_applied(stack, detail::applied(stack, input, range), x); };
  const auto first = normal();
  store(detail::erased(out), first + 2 * normal());
  plan.compile();
  REQUIRE(plan.evaluate());
  CHECK(out.isApprox(3 * expected, 1e-13));
}

TEMPLATE_TEST_CASE("In registers, groups whose squares overflow are projected like their neighbours", "", float,
                   double) {
  using V = Eigen::VectorX<TestType>;
  constexpr Index sites = 101;
  const TestType huge = std::numeric_limits<TestType>::max() / 64;
  const auto length = [&](Index site) -> TestType { return site % 37 == 3 ? huge : site % 2 == 0 ? 10 : 0.125F; };
  V start(2 * sites);
  for (Index site = 0; site < sites; ++site) {
    start[site] = TestType(0.6) * length(site);
    start[sites + site] = TestType(-0.8) * length(site);
  }
  // With no force on x, the first iteration projects step * x on the unit balls.
  auto solver = make_solver(minimize(compose(group_norm(2), identity())), ForwardBackward{.step = 0.5}, start);
  REQUIRE(solver.step());
  const V& v = solver.iterate().template term<0>().v;
  const double rounding = 8 * std::numeric_limits<TestType>::epsilon();
  for (Index site = 0; site < sites; ++site) {
    CAPTURE(site);
    const double expected = std::min(1.0, 0.5 * length(site));
    CHECK(std::abs(v[site] - 0.6 * expected) <= rounding * expected);
    CHECK(std::abs(v[sites + site] + 0.8 * expected) <= rounding * expected);
  }
}

TEST_CASE("In registers, a weight of zero switches a group norm off") {
  const Grid grid{{19, 23}};
  const VectorXd b = Seeded(1).vector(grid.size());
  double weight = 0.3;
  auto solver =
      make_solver(minimize(half_squared_distance(b) + compose(std::cref(weight) * group_norm(2), gradient(grid))),
                  ForwardBackward{});
  solver.step(5);
  weight = 0;
  const auto& result = solver.solve({.tolerance = 1e-10});
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(b, 1e-9));
  CHECK(result.term<0>().v.isZero(0));
}

TEST_CASE("Updates that are joined or moved up still see the old values") {
  using detail::erased;
  using detail::VectorExpr;
  constexpr Index size = 3000;
  Seeded random(1);
  const std::vector<VectorXd> old{random.vector(size), random.vector(size), random.vector(size), random.vector(size)};
  std::vector<VectorXd> now = old;  // NOLINT(performance-unnecessary-copy-initialization): plans write it
  VectorXd kept(size);
  detail::Plan plan;
  const VectorExpr a(plan, erased(now[0]));
  const VectorExpr b(plan, erased(now[1]));
  const VectorExpr c(plan, erased(now[2]));
  const VectorExpr d(plan, erased(now[3]));
  update(erased(now[0]), a + b + c + d);
  update(erased(now[1]), a - b);            // joins the first
  update(erased(now[3]), 2 * c);            // reads what the next overwrites
  update(erased(now[2]), a + c);            // has to stay behind that
  store(erased(kept), materialize(b + d));  // no update may pass this
  plan.compile();
  REQUIRE(plan.evaluate());
  CHECK(now[0].isApprox(old[0] + old[1] + old[2] + old[3]));
  CHECK(now[1].isApprox(old[0] - old[1]));
  CHECK(now[2].isApprox(old[0] + old[2]));
  CHECK(now[3].isApprox(2 * old[2]));
  CHECK(kept.isApprox(old[1] + old[3]));
}
