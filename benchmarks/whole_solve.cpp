// Set-up and solve with no method given, on two threads, up to the first iteration within 1e-4 RMS of the minimiser.
// The ratio is in iterations of the yardstick.
//
//     whole_solve [benchmark flags] FOLDER
//
// FOLDER/paper holds noisy.pfm, of 256x256x3 samples, and its minimisers ic.pfm and mic.pfm.
#include <benchmark/benchmark.h>

#include <cmath>
#include <exception>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string>

#include "denoise/files.hpp"
#include "denoise/pfm.hpp"
#include "support/threads.hpp"
#include "support/timing.hpp"
#include "support/yardstick.hpp"

namespace {

using namespace opsplit;

void solve_to_error(benchmark::State& state, const bench::Yardstick& yardstick, const auto& problem,
                    const Eigen::VectorXd& minimiser) {
  const Threads two(2);
  const auto is_near = [&](const auto& now) {
    const double error = (now.x - minimiser).norm() / std::sqrt(static_cast<double>(minimiser.size()));
    return error <= 1e-4 ? Signal::stop : Signal::proceed;
  };
  const Options options{.max_iterations = solve(problem, Options{}, is_near).iterations};
  bench::compare(
      state, [&] { return bench::seconds_of([&] { solve(problem, options); }); },
      [&] { return yardstick.seconds(256, 240, "double"); });
  state.counters["iterations"] = static_cast<double>(options.max_iterations);
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  if (argc != 2) {
    std::cerr << "usage: whole_solve [benchmark flags] FOLDER\n";
    return 2;
  }
  const std::string folder = argv[1];
  const bench::Yardstick yardstick(folder, argv[0]);
  const auto read = [&](const std::string& name) {
    return denoise::decode_pfm(denoise::read_file(folder + "/paper/" + name + ".pfm"));
  };
  const denoise::Image noisy = read("noisy");
  const Grid grid{.shape = {noisy.rows, noisy.cols}, .channels = noisy.channels};
  const auto add = [&](const char* model, const auto& regularizer) {
    const auto problem = minimize(half_squared_distance(noisy.pixels) + regularizer);
    const auto body = [&, problem, model](benchmark::State& state) {
      solve_to_error(state, yardstick, problem, read(model).pixels);
    };
    benchmark::RegisterBenchmark(model, body)->Apply(bench::in_turns);
  };
  add("ic", ic_regularizer(grid));
  add("mic", mic_regularizer(grid));
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
