// One FB iteration on the IC model, against the yardstick in FOLDER.
//
//     iteration [benchmark flags] FOLDER
#include <benchmark/benchmark.h>

#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>

#include "support/seeded.hpp"
#include "support/threads.hpp"
#include "support/timing.hpp"
#include "support/yardstick.hpp"

namespace {

using namespace opsplit;

template <class Real>
void iterate(benchmark::State& state, const bench::Yardstick& yardstick) {
  const Index side = state.range(0);
  const Index steps_per_call = state.range(2);
  const Index iterations = side <= 256 ? 240 : 12;
  const Threads threads(static_cast<int>(state.range(1)));
  const Grid grid{.shape = {side, side}, .channels = 3};
  Seeded random(1);
  const auto b =
      Eigen::VectorX<Real>::NullaryExpr(grid.size(), [&] { return static_cast<Real>(random.uniform()); }).eval();
  auto solver =
      make_solver(minimize(as_forward(half_squared_distance(b)) + ic_regularizer(grid)), ForwardBackward{.step = 0.16});
  solver.step(side <= 256 ? 240 : 48);

  const auto steps = [&] {
    for (Index done = 0; done < iterations; done += steps_per_call) solver.step(steps_per_call);
  };
  bench::compare(
      state, [&] { return bench::seconds_of(steps) / static_cast<double>(iterations); },
      [&] { return yardstick.seconds(side, iterations, sizeof(Real) == 4 ? "float" : "double"); });
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  if (argc != 2) {
    std::cerr << "usage: iteration [benchmark flags] FOLDER\n";
    return 2;
  }
  const bench::Yardstick yardstick(argv[1], argv[0]);
  const auto add = [&](const char* name, auto body) {
    return benchmark::RegisterBenchmark(name, body, yardstick)
        ->ArgNames({"side", "threads", "steps_per_call"})
        ->Apply(bench::in_turns);
  };
  add("double", iterate<double>)->Args({256, 1, 24})->Args({256, 1, 1})->Args({256, 2, 24})->Args({2048, 1, 12});
  add("float", iterate<float>)->Args({256, 1, 24});
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
