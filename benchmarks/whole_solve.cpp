// Whole solves of the paper's models, set-up included, with no method given and on two threads. `median_ratio` is in
// iterations of the yardstick on as many samples, except in the rows that name another reference.
//
//     whole_solve [benchmark flags] FOLDER
//
// FOLDER/paper holds noisy.pfm, of 256x256x3 samples, and its minimisers ic.pfm and mic.pfm. Other sizes are cut from
// that image, or from its continuation by mirrors.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <exception>
#include <functional>
#include <iostream>
#include <opsplit/opsplit.hpp>
#include <string>
#include <thread>
#include <utility>

#include "denoise/files.hpp"
#include "denoise/pfm.hpp"
#include "support/threads.hpp"
#include "support/timing.hpp"
#include "support/yardstick.hpp"

namespace {

using namespace opsplit;
using Eigen::VectorXd;

constexpr Index side = 256;
const Options to_status{.tolerance = 1e-3};  // as in `denoise`

struct Case {
  std::string model;
  Index rows = side, cols = side;
  Smoothness weights{};
};

class Paper {
 public:
  Paper(std::string folder, const char* program) : folder_(std::move(folder)), yardstick_(folder_, program) {}

  /// Up to the first iteration within 1e-4 RMS of the minimiser.
  void to_error(benchmark::State& state, const Case& given) const {
    const VectorXd minimiser = read(given.model);
    const auto is_near = [&](const auto& now) {
      return rms(now.x - minimiser) <= 1e-4 ? Signal::stop : Signal::proceed;
    };
    measure(state, given, {.max_iterations = solve(problem(given), Options{}, is_near).iterations});
  }

  void to_the_status(benchmark::State& state, const Case& given) const { measure(state, given, to_status); }

  void against_the_papers_weights(benchmark::State& state, const Case& given) const {
    const auto ours = problem(given);
    const auto usual = problem({given.model});
    const Threads two(2);
    bench::compare(
        state, [&] { return bench::seconds_of([&] { report(state, solve(ours, to_status)); }); },
        [&] { return bench::seconds_of([&] { solve(usual, to_status); }); });
  }

  /// While another thread keeps a core busy.
  void two_threads_against_one(benchmark::State& state, const Case& given) const {
    const auto ours = problem(given);
    std::atomic<bool> is_over = false;
    std::thread other([&] {
      while (!is_over) {
      }
    });
    const auto on = [&](int count) {
      const Threads threads(count);
      return bench::seconds_of([&] { solve(ours, to_status); });
    };
    bench::compare(state, [&] { return on(2); }, [&] { return on(1); });
    is_over = true;
    other.join();
  }

  /// An iteration of FB on one thread.
  void against_the_plain_norm(benchmark::State& state, const Case& given) const {
    const Threads one(1);
    auto ours = make_solver(problem(given), ForwardBackward{});
    auto equal = make_solver(problem({given.model}), ForwardBackward{});
    bench::compare(
        state, [&] { return bench::seconds_of([&] { ours.step(24); }); },
        [&] { return bench::seconds_of([&] { equal.step(24); }); });
  }

  /// A solve of one iteration, with its set-up, test and final values. The ratio includes that iteration.
  void against_an_iteration(benchmark::State& state, const Case& given) const {
    const auto ours = problem(given);
    const Threads two(2);
    auto solver = make_solver(ours);
    bench::compare(
        state, [&] { return bench::seconds_of([&] { solve(ours, {.max_iterations = 1}); }); },
        [&] { return bench::seconds_of([&] { solver.step(8); }) / 8; });
  }

 private:
  static double rms(const VectorXd& x) { return x.norm() / std::sqrt(static_cast<double>(x.size())); }

  static void report(benchmark::State& state, const Report& result) {
    state.SetLabel(result.strategy + ", " + std::string(to_string(result.status)));
    state.counters["iterations"] = static_cast<double>(result.iterations);
    state.counters["gap_percent"] = 100 * result.gap / result.objective;
  }

  VectorXd read(const std::string& name) const {
    return denoise::decode_pfm(denoise::read_file(folder_ + "/paper/" + name + ".pfm")).pixels;
  }

  DynamicProblem<VectorXd> problem(const Case& given) const {
    const Grid grid{.shape = {given.rows, given.cols}, .channels = 3};
    const VectorXd noisy = read("noisy");
    const auto mirrored = [](Index place) { return std::min(place % (2 * side), 2 * side - 1 - place % (2 * side)); };
    VectorXd b(grid.size());
    for (Index i = 0; i < b.size(); ++i) {
      const Index line = i / given.rows;
      b[i] = noisy[mirrored(i % given.rows) + side * (mirrored(line % given.cols) + side * (line / given.cols))];
    }
    Expression<VectorXd> model = half_squared_distance(std::move(b));
    if (given.model == "tv") model += tv_regularizer(grid, given.weights);
    if (given.model == "ic") model += ic_regularizer(grid, given.weights);
    if (given.model == "mic") model += mic_regularizer(grid, given.weights);
    if (given.model == "tgv") model += tgv_regularizer(grid, given.weights);
    return minimize(model);
  }

  void measure(benchmark::State& state, const Case& given, const Options& options) const {
    const auto ours = problem(given);
    const double share = static_cast<double>(given.rows * given.cols) / (side * side);
    const Threads two(2);
    VectorXd x;
    const auto whole = [&] {
      auto result = solve(ours, options);
      report(state, result);
      x = std::move(result.x);
    };
    bench::compare(
        state, [&] { return bench::seconds_of(whole); },
        [&] { return share * yardstick_.seconds(side, 240, "double"); });
    const bool is_known = given.rows == side && given.cols == side && (given.model == "ic" || given.model == "mic");
    if (is_known) state.counters["error"] = rms(x - read(given.model));
  }

  std::string folder_;
  bench::Yardstick yardstick_;
};

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  if (argc != 2) {
    std::cerr << "usage: whole_solve [benchmark flags] FOLDER\n";
    return 2;
  }
  const Paper paper(argv[1], argv[0]);
  const auto add = [&](const std::string& name, auto row, const Case& given, int turns) {
    const auto body = [&paper, row, given](benchmark::State& state) { std::invoke(row, paper, state, given); };
    auto* entry = benchmark::RegisterBenchmark((name + "/" + given.model).c_str(), body);
    entry->UseManualTime()->Iterations(turns)->Unit(benchmark::kMillisecond);
  };
  for (const char* model : {"ic", "mic"}) {
    add("to_1e-4", &Paper::to_error, {model}, 9);
    add("to_status", &Paper::to_the_status, {model}, 9);
    add("to_status_251x241", &Paper::to_the_status, {model, 251, 241}, 5);
    add("to_status_1080x1920", &Paper::to_the_status, {model, 1080, 1920}, 1);
    add("set_up_1080x1920_against_an_iteration", &Paper::against_an_iteration, {model, 1080, 1920}, 3);
    add("unequal_omega_against_equal", &Paper::against_the_plain_norm,
        {model, side, side, {.omega1 = {1, 2}, .omega2 = {2, 1}}}, 9);
    add("coupled_channels_against_apart", &Paper::against_the_plain_norm,
        {model, side, side, {.couple_channels = true}}, 9);
  }
  for (const char* model : {"tv", "tgv"}) add("to_status", &Paper::to_the_status, {model}, 9);
  for (const char* model : {"tv", "ic"}) add("beside_a_busy_core", &Paper::two_threads_against_one, {model}, 9);
  for (const char* model : {"tv", "ic", "mic", "tgv"})
    for (const int factor : {5, 30})
      add("weights_times_" + std::to_string(factor) + "_against_the_papers", &Paper::against_the_papers_weights,
          {model, side, side, {0.06 * factor, 0.2 * factor}}, 3);
  benchmark::RunSpecifiedBenchmarks();
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
