// Counts the statuses on planted problems that were changed in ways whose effect is known, judged by the distance to
// the planted answer. Half are solved in float. It fails if a status or a gap is wrong. `converged` is
// wrong at an error of a hundred tolerances, and by far at a thousand.
//
//     transformed [COUNT [FIRST_SEED [METHOD]]]
//
// The methods take turns, unless METHOD gives the index of one in `way_names`.

#include "support/transformed.hpp"

#include <cstdint>
#include <cstdio>
#include <iostream>
#include <map>
#include <string>

namespace {

using opsplit::Status;

struct Counts {
  int all = 0, converged = 0, precision_limit = 0, wrong = 0, far = 0, gaps = 0, wrong_gaps = 0;
  double worst = 0, iterations = 0;

  void add(const planted::Trial& trial, double slack) {
    const bool claims = trial.report.status == Status::converged;
    ++all;
    converged += claims ? 1 : 0;
    precision_limit += trial.report.status == Status::precision_limit ? 1 : 0;
    wrong += trial.is_wrong ? 1 : 0;
    far += trial.is_wrong && !(claims && trial.error <= 10 * slack) ? 1 : 0;
    gaps += std::isfinite(trial.report.gap) ? 1 : 0;
    wrong_gaps += trial.is_gap_wrong ? 1 : 0;
    worst = std::max(worst, claims ? trial.error : 0);
    iterations += static_cast<double>(trial.report.iterations);
  }
};

template <class Real>
bool count(const char* type, std::uint64_t first, std::uint64_t problems, std::optional<planted::Way> way) {
  std::map<std::string, Counts> table;
  for (std::uint64_t seed = first; seed < first + problems; ++seed) {
    const planted::Trial trial = planted::Transformed<Real>::run(seed, way);
    const std::string change = planted::change_names.at(static_cast<std::size_t>(trial.change));
    const std::string method = planted::way_names.at(static_cast<std::size_t>(trial.way));
    for (const std::string& name : {std::string("all"), "change: " + change, "method: " + method})
      table[name].add(trial, planted::Transformed<Real>::slack);
    if (trial.is_wrong || trial.is_gap_wrong || (sizeof(Real) == 8 && trial.report.status != Status::converged))
      std::cerr << (trial.is_wrong || trial.is_gap_wrong ? "WRONG " : "unsolved ") << type << " seed " << seed
                << ", family " << static_cast<int>(trial.family) << ", " << change << ", " << trial.report.strategy
                << ": " << trial.report.status << " after " << trial.report.iterations << ", error " << trial.error
                << ", residual " << trial.report.residual << ", gap " << trial.report.gap << '\n';
  }
  std::printf("%-30s %8s %9s %9s %6s %7s %7s %10s %11s %10s\n", type, "problems", "converged", "precision", "wrong",
              "by far", "gaps", "wrong gaps", "worst error", "iterations");
  for (const auto& [name, c] : table)
    std::printf("%-30s %8d %9d %9d %6d %7d %7d %10d %11.1e %10.0f\n", name.c_str(), c.all, c.converged,
                c.precision_limit, c.wrong, c.far, c.gaps, c.wrong_gaps, c.worst, c.iterations / c.all);
  return table["all"].wrong + table["all"].wrong_gaps == 0;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::uint64_t problems = argc > 1 ? std::stoul(argv[1]) : 100'000;
  const std::uint64_t first = argc > 2 ? std::stoul(argv[2]) : 0;
  const auto way = argc > 3 ? std::optional(static_cast<planted::Way>(std::stoi(argv[3]))) : std::nullopt;
  const bool in_double = count<double>("double", first, problems / 2, way);
  return count<float>("float", first, problems / 2, way) && in_double ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
