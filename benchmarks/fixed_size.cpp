// FB on a constrained lasso of eight variables in Eigen's fixed-size types, against a loop written by hand.
#include <benchmark/benchmark.h>

#include <opsplit/opsplit.hpp>

#include "support/seeded.hpp"
#include "support/timing.hpp"

namespace {

using namespace opsplit;
using Vector = Eigen::Vector<double, 8>;
using Matrix = Eigen::Matrix<double, 8, 8>;

constexpr double weight = 0.1;

struct ByHand {
  [[gnu::noinline]] void step(Index count) {
    for (Index n = 0; n < count; ++n) {
      const Vector residual = A.lazyProduct(x) - b;
      const Vector trial = (x - size * (A.transpose().lazyProduct(residual) + v)).cwiseMax(0).cwiseMin(1);
      v = (v + size * (2 * trial - x)).cwiseMax(-weight).cwiseMin(weight);
      x = trial;
    }
  }

  Matrix A;
  Vector b;
  double size;
  Vector x = Vector::Zero(), v = Vector::Zero();
};

void eight_variables(benchmark::State& state) {
  constexpr Index count = 100'000;
  const Matrix A = Seeded(1).matrix(8, 8);
  ByHand loop{A, Seeded(2).vector(8), 1 / (1 + A.squaredNorm())};
  auto solver = make_solver(minimize(least_squares(A, loop.b) + weight * l1_norm() + box(0.0, 1.0)),
                            ForwardBackward{.step = loop.size});
  bench::compare(
      state, [&] { return bench::seconds_of([&] { solver.step(count); }); },
      [&] { return bench::seconds_of([&] { loop.step(count); }); });
  if ((solver.iterate().x - loop.x).norm() > 1e-9) state.SkipWithError("the two loops end at different points");
}

}  // namespace

BENCHMARK(eight_variables)->Apply(bench::in_turns);
BENCHMARK_MAIN();
