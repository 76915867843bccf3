#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/difference_matrices.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::VectorXd;

namespace {

/// Both of the paper's regularisers and a plain term, for any operators.
auto three_terms(const VectorXd& b, Index axes, const auto& D1, const auto& L1, const auto& D2) {
  const auto first = 0.06 * group_norm(axes);
  const auto second = 0.2 * group_norm(axes);
  return minimize(half_squared_distance(b) + inf_conv(compose(first, D1), compose(second, D2)) +
                  compose(inf_conv(first, compose(second, L1)), D1) + compose(0.01 * l1_norm(), D2));
}

auto fused(const VectorXd& b, const Grid& grid) {
  return three_terms(b, std::ssize(grid.shape), gradient(grid), backward_differences(grid), second_differences(grid));
}

/// (L x)[i] = x[i + 1] - x[i], and -x[i] in the last place, written for tiles as a user would.
struct OwnDifference {
  Index rows() const { return size; }
  Index cols() const { return size; }
  double norm_bound() const { return 2; }
  Tiling tiling() const { return {.sites = size, .reach = 1}; }

  void apply(const VectorXd& x, VectorXd& out) const {
    ++*whole_calls;
    out = -x;
    out.head(size - 1) += x.tail(size - 1);
  }
  void apply_adjoint(const VectorXd& y, VectorXd& out) const {
    ++*whole_calls;
    out = -y;
    out.tail(size - 1) += y.head(size - 1);
  }

  void apply_tile(const Tile<const double>& x, const Tile<double>& out) const {
    const Index count = std::min(x.size(), size - 1 - x.first());
    out.block() = -x.block();
    out.block().head(count) += x.segment(0, x.first() + 1, count);
  }
  void apply_adjoint_tile(const Tile<const double>& y, const Tile<double>& out) const {
    const Index skip = y.first() == 0 ? 1 : 0;
    out.block() = -y.block();
    out.block().tail(y.size() - skip) += y.segment(0, y.first() + skip - 1, y.size() - skip);
  }

  Index size;
  int* whole_calls;
};

/// The indicator of x >= 0.
struct OwnCone {
  void prox(double /*step*/, const VectorXd& x, VectorXd& out) const { ++*whole_calls, out = x.cwiseMax(0); }
  void prox_tile(double /*step*/, const Tile<const double>& x, const Tile<double>& out) const {
    out.block() = x.block().max(0);
  }

  int* whole_calls;
};

}  // namespace

TEMPLATE_TEST_CASE("The fused iteration equals the one on sparse matrices", "", ForwardBackward,
                   ForwardBackwardForward) {
  // Many tiles, whose ends fall anywhere in a line.
  const Grid grid =
      GENERATE(Grid{{77, 91}, 3}, Grid{{20011}}, Grid{{3, 7001}}, Grid{{1300, 17}}, Grid{{23, 1, 29, 31}});
  CAPTURE(grid.shape);
  const VectorXd b = Seeded(1).vector(grid.size());
  const DifferenceMatrices matrices(grid);
  const auto bounded = [](const auto& matrix) { return with_norm_bound(std::cref(matrix), 8); };
  const TestType method{.step = 0.05};
  const Options options{.tolerance = 0, .max_iterations = 6};
  const Threads two(2);
  const auto fast = solve(fused(b, grid), method, options);
  const auto plain =
      solve(three_terms(b, std::ssize(grid.shape), bounded(matrices.D1), bounded(matrices.L1), bounded(matrices.D2)),
            method, options);
  CHECK(fast.x.isApprox(plain.x, 1e-13));
  CHECK(fast.template term<0>().q.isApprox(plain.template term<0>().q, 1e-12));
  CHECK(fast.template term<1>().y.isApprox(plain.template term<1>().y, 1e-12));
  CHECK(fast.objective == Approx(plain.objective).epsilon(1e-12));
}

TEMPLATE_TEST_CASE("Neither threads nor several iterations per sweep change a bit", "", ForwardBackward,
                   ForwardBackwardForward) {
  const Grid grid{{101, 83}, 3};
  const auto problem = fused(Seeded(1).vector(grid.size()), grid);
  const Options options{.tolerance = 0, .max_iterations = 24};
  const Threads one(1);
  const auto one_by_one = solve(problem, TestType{}, {.max_iterations = 24, .check_interval = 1});
  for (const int threads : {1, 2, 3}) {
    const Threads team(threads);
    const auto result = solve(problem, TestType{}, options);
    CHECK(result.x == one_by_one.x);
    CHECK(result.residual == one_by_one.residual);
    CHECK(result.gap == one_by_one.gap);
  }
}

#ifdef __SSE2__
TEST_CASE("Iterates that decay to zero skip the subnormal numbers, and the caller's arithmetic keeps them") {
  const auto subnormal = [](float entry) { return std::fpclassify(entry) == FP_SUBNORMAL; };
  // x <- x / 2 in each iteration, so from 1 it is 2^-130 in exact arithmetic.
  auto solver = make_solver(minimize(as_forward(half_squared_distance(Eigen::VectorXf::Zero(3000)))),
                            ForwardBackward{.step = 0.5}, Eigen::VectorXf::Ones(3000));
  solver.step(120);
  CHECK(solver.iterate().x[0] == 0x1p-120F);
  solver.step(10);
  CHECK(solver.iterate().x.isZero(0));
  const volatile float least = std::numeric_limits<float>::min();
  CHECK(subnormal(least / 2));
}
#endif

TEMPLATE_TEST_CASE("The fused iteration holds in other scalars too", "", float, std::complex<double>) {
  using V = Eigen::VectorX<TestType>;
  using Real = RealOf<V>;
  constexpr Index channels = 16 / sizeof(TestType);  // the same number of tiles for each scalar
  const Grid grid = GENERATE_COPY(Grid{{8761}, channels}, Grid{{2, 4381}, channels}, Grid{{13, 17, 41}, channels});
  CAPTURE(grid.shape);
  V b = Seeded(1).vector(grid.size()).cast<Real>();
  if constexpr (Eigen::NumTraits<TestType>::IsComplex) b.imag() = Seeded(2).vector(grid.size());
  const auto norm = 0.1 * group_norm(std::ssize(grid.shape));
  const auto solved = [&](const auto& D1, const auto& D2) {
    return solve(minimize(half_squared_distance(b) + inf_conv(compose(norm, D1), compose(norm, D2))),
                 ForwardBackward{.step = 0.1}, {.tolerance = 0, .max_iterations = 6});
  };
  const DifferenceMatrices matrices(grid);
  const Threads two(2);
  const auto fast = solved(gradient(grid), second_differences(grid));
  const auto plain = solved(with_norm_bound(matrices.D1.cast<Real>(), 8), with_norm_bound(matrices.D2.cast<Real>(), 8));
  const Threads one(1);
  const Real rounding = 64 * std::numeric_limits<Real>::epsilon();
  CHECK((fast.x - plain.x).cwiseAbs().maxCoeff() < rounding);
  CHECK((fast.template term<0>().q - plain.template term<0>().q).cwiseAbs().maxCoeff() < rounding);
}

TEMPLATE_TEST_CASE("Many steps at once are single steps bit for bit", "", ForwardBackward, ForwardBackwardForward) {
  // Each has over 2 MB of state, so that a sweep takes several iterations, and enough tiles for three threads.
  const Grid grid = GENERATE(Grid{{30011}}, Grid{{3, 9001}}, Grid{{17, 19, 83}});
  CAPTURE(grid.shape);
  const auto problem = fused(Seeded(1).vector(grid.size()), grid);
  constexpr Index count = 3;
  const Threads one(1);
  auto single = make_solver(problem, TestType{});
  for (Index n = 0; n < count; ++n) REQUIRE(single.step());
  for (const int threads : {1, 2, 3}) {
    const Threads team(threads);
    auto many = make_solver(problem, TestType{});
    REQUIRE(many.step(count));
    detail::for_each_vector(
        [&](const char* name, const VectorXd& actual, const VectorXd& expected) {
          CAPTURE(threads, name);
          CHECK((actual.array() != expected.array()).count() == 0);
        },
        many.iterate(), single.iterate());
  }
}

TEST_CASE("A user's operator and function that opt in are called on tiles alone") {
  int whole_calls = 0;
  const OwnDifference L{5000, &whole_calls};
  const OwnCone cone{&whole_calls};
  const auto data = half_squared_distance(Seeded(1).vector(5000));
  const Options options{.tolerance = 0, .max_iterations = 20};
  const auto tiled = solve(minimize(data + compose(cone, L)), ForwardBackward{.step = 0.4}, options);
  CHECK(whole_calls == 0);

  const auto whole_operator = linear_operator(
      5000, 5000, [&](const VectorXd& x, VectorXd& out) { L.apply(x, out); },
      [&](const VectorXd& y, VectorXd& out) { L.apply_adjoint(y, out); });
  const auto whole_cone = proximable([&](double step, const VectorXd& x, VectorXd& out) { cone.prox(step, x, out); });
  const auto whole = solve(minimize(data + compose(whole_cone, whole_operator)), ForwardBackward{.step = 0.4}, options);
  CHECK(tiled.x.isApprox(whole.x, 1e-13));
}
