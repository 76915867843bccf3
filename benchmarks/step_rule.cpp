// Judges the adaptive steps on the suite: against the best fixed steps that a search finds, against the paper's
// steps, and against themselves in other units. The time shown is that of a default solve.
//
//     step_rule [benchmark flags] [SEED]
#include <benchmark/benchmark.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <iostream>
#include <map>
#include <string>
#include <vector>

#include "support/step_search.hpp"
#include "support/suite.hpp"

namespace {

using bench::Case;
using bench::Units;

struct Verdict {
  double to_best, to_paper, in_other_units;
};

template <class Method>
Verdict judge(benchmark::State& state, const Case& problem) {
  const opsplit::Options options{.tolerance = problem.tolerance};
  opsplit::Report plain;
  for ([[maybe_unused]] const auto run : state) plain = problem.solve({}, Method{}, options);

  opsplit::Index slowest = 0;
  for (const double factor : {1e-4, 1e4})
    for (const Units& units : {Units{.data = factor}, Units{.objective = factor}, Units{.matrix = factor}})
      slowest = std::max(slowest, problem.solve(units, Method{}, options).iterations);

  const auto adaptive = static_cast<double>(bench::iterations(problem, Method{}));
  const auto paper = static_cast<double>(bench::iterations(problem, Method{opsplit::StepRule::paper}));
  const auto best = std::min(paper, static_cast<double>(bench::StepSearch<Method>(problem).best()));
  state.counters = {{"adaptive", adaptive},
                    {"best_fixed", best},
                    {"paper", paper},
                    {"spaced_tests", static_cast<double>(plain.iterations)}};
  return {adaptive / best, adaptive / paper, static_cast<double>(slowest) / static_cast<double>(plain.iterations)};
}

void summarise(const std::string& method, const std::vector<Verdict>& verdicts) {
  double logarithms = 0;
  for (const Verdict& verdict : verdicts) logarithms += std::log(verdict.to_best);
  const auto worst = [&](double Verdict::* ratio) { return std::ranges::max(verdicts, {}, ratio).*ratio; };
  std::cout << method << ": against the best fixed steps "
            << std::exp(logarithms / static_cast<double>(verdicts.size())) << " in the geometric mean and "
            << worst(&Verdict::to_best) << " at worst; at worst " << worst(&Verdict::to_paper)
            << " against the paper's, and " << worst(&Verdict::in_other_units) << " in other units\n";
}

}  // namespace

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  const std::vector<Case> suite = bench::suite(argc > 1 ? std::stoul(argv[1]) : 1);
  std::map<std::string, std::vector<Verdict>> verdicts;
  for (const Case& problem : suite) {
    const auto add = [&](const std::string& method, auto run) {
      const auto body = [&, method, run](benchmark::State& state) { verdicts[method].push_back(run(state, problem)); };
      benchmark::RegisterBenchmark((problem.name + "/" + method).c_str(), body)
          ->Iterations(1)
          ->Unit(benchmark::kMillisecond);
    };
    if (problem.cocoercive) add("fb", judge<opsplit::ForwardBackward>);
    add("fbf", judge<opsplit::ForwardBackwardForward>);
  }
  benchmark::RunSpecifiedBenchmarks();
  for (const auto& [method, list] : verdicts) summarise(method, list);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
