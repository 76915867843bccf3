// One FB iteration on the IC model, and whole solves, against a loop fused by hand for that model, which runs on one
// thread.
//
//     iteration [benchmark flags] FOLDER
//
// FOLDER/yardstick/fused_ic.cpp is that loop. It is compiled here with the flags that suit it best. FOLDER/paper
// holds noisy.pfm and its minimisers ic.pfm and mic.pfm.
#include <benchmark/benchmark.h>

#include <cmath>
#include <cstdlib>
#include <exception>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string>

#include "denoise/files.hpp"
#include "denoise/pfm.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"
#include "support/timing.hpp"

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
  const Index iterations = side <= 256 ? 240 : 8;
  const Threads threads(static_cast<int>(state.range(1)));
  const Grid grid{.shape = {side, side}, .channels = 3};
  Seeded random(1);
  const auto b =
      Eigen::VectorX<Real>::NullaryExpr(grid.size(), [&] { return static_cast<Real>(random.uniform()); }).eval();
  auto solver =
      make_solver(minimize(as_forward(half_squared_distance(b)) + ic_regularizer(grid)), ForwardBackward{.step = 0.16});
  solver.step(side <= 256 ? 240 : 11);

  const auto steps = [&] {
    for (Index done = 0; done < iterations; done += steps_per_call) solver.step(steps_per_call);
  };
  bench::compare(
      state, [&] { return bench::seconds_of(steps) / static_cast<double>(iterations); },
      [&] { return run_yardstick(yardstick, side, iterations, sizeof(Real) == 4 ? "float" : "double"); });
}

/// Set-up and solve with no method given, up to the first iteration within 1e-4 RMS of the minimiser, on two threads.
/// The ratio is in iterations of the yardstick.
void solve_to_error(benchmark::State& state, const std::string& yardstick, const std::string& folder,
                    const std::string& model, const auto& regularizer) {
  const auto read = [&](const std::string& name) {
    return denoise::decode_pfm(denoise::read_file(folder + "/paper/" + name + ".pfm"));
  };
  const denoise::Image noisy = read("noisy");
  const Eigen::VectorXd minimiser = read(model).pixels;
  const auto problem =
      minimize(half_squared_distance(noisy.pixels) + regularizer(Grid{{noisy.rows, noisy.cols}, noisy.channels}));
  const Threads two(2);
  const auto is_near = [&](const auto& now) {
    const double error = (now.x - minimiser).norm() / std::sqrt(static_cast<double>(minimiser.size()));
    return error <= 1e-4 ? Signal::stop : Signal::proceed;
  };
  const Options options{.max_iterations = solve(problem, {.tolerance = 0}, is_near).iterations};
  bench::compare(
      state, [&] { return bench::seconds_of([&] { solve(problem, options); }); },
      [&] { return run_yardstick(yardstick, 256, 240, "double"); });
  state.counters["iterations"] = static_cast<double>(options.max_iterations);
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
  add("double", iterate<double>)->Args({256, 1, 24})->Args({256, 1, 1})->Args({256, 2, 24})->Args({2048, 1, 8});
  add("float", iterate<float>)->Args({256, 1, 24});
  const auto add_solve = [&](const std::string& model, auto regularizer) {
    const auto body = [&, model, regularizer](benchmark::State& state) {
      solve_to_error(state, yardstick, argv[1], model, regularizer);
    };
    benchmark::RegisterBenchmark(("solve/" + model).c_str(), body)->Apply(bench::in_turns);
  };
  add_solve("ic", [](const Grid& grid) { return ic_regularizer(grid); });
  add_solve("mic", [](const Grid& grid) { return mic_regularizer(grid); });
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
