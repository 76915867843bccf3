// One FB iteration on the IC model, against a loop fused by hand for that model, which runs on one thread.
//
//     iteration [benchmark flags] FOLDER
//
// FOLDER/yardstick/fused_ic.cpp is that loop. It is compiled here with the flags that suit it best.
#include <benchmark/benchmark.h>

#include <cstdlib>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string>

#include "support/seeded.hpp"
#include "support/timing.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace {

using namespace opsplit;

/// Seconds per iteration.
double run_yardstick(const std::string& program, Index side, Index iterations, const char* precision) {
  const std::string output = program + ".txt";
  const std::string arguments = std::to_string(side) + " 3 " + std::to_string(iterations) + " " + precision;
  if (std::system(("'" + program + "' " + arguments + " > '" + output + "'").c_str()) != 0) std::abort();
  double checksum = 0;
  double milliseconds = 0;
  std::ifstream(output) >> checksum >> milliseconds;
  return milliseconds / 1e3;
}

template <class Real>
void iterate(benchmark::State& state, const std::string& yardstick) {
  const Index side = state.range(0);
  const Index steps_per_call = state.range(2);
  const Index iterations = side <= 256 ? 240 : 24;
#ifdef _OPENMP
  omp_set_num_threads(static_cast<int>(state.range(1)));
#endif
  const Grid grid{.shape = {side, side}, .channels = 3};
  Seeded random(1);
  const auto b =
      Eigen::VectorX<Real>::NullaryExpr(grid.size(), [&] { return static_cast<Real>(random.uniform()); }).eval();
  auto solver =
      make_solver(minimize(as_forward(half_squared_distance(b)) + ic_regularizer(grid)), ForwardBackward{.step = 0.16});
  solver.step(iterations);

  const auto steps = [&] {
    for (Index done = 0; done < iterations; done += steps_per_call) solver.step(steps_per_call);
  };
  bench::compare(
      state, [&] { return bench::seconds_of(steps) / static_cast<double>(iterations); },
      [&] { return run_yardstick(yardstick, side, iterations, sizeof(Real) == 4 ? "float" : "double"); });
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  if (argc != 2) {
    std::cerr << "usage: iteration [benchmark flags] FOLDER\n";
    return 2;
  }
  const std::string yardstick = std::filesystem::absolute(argv[0]).replace_filename("fused_ic");
  const std::string compile =
      "g++ -std=c++20 -O3 -march=native -mprefer-vector-width=512 -fno-math-errno -fno-trapping-math -fopenmp-simd '" +
      std::string(argv[1]) + "/yardstick/fused_ic.cpp' -o '" + yardstick + "'";
  if (std::system(compile.c_str()) != 0) return 2;

  const auto add = [&](const char* name, auto body) {
    return benchmark::RegisterBenchmark(name, body, yardstick)
        ->ArgNames({"side", "threads", "steps_per_call"})
        ->Apply(bench::in_turns);
  };
  add("double", iterate<double>)->Args({256, 1, 24})->Args({256, 1, 1})->Args({256, 2, 24})->Args({1024, 1, 24});
  add("float", iterate<float>)->Args({256, 1, 24});
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
