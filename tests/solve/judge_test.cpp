// A recorded part of benchmarks/judge.cpp.
#include "support/judge.hpp"

#include <cstddef>
#include <fstream>

#include "support/catch.hpp"

TEMPLATE_TEST_CASE("No status and no gap contradicts the reference, also after a change", "", double, float) {
  std::ifstream file(OPSPLIT_FIXTURES "/judged.txt");
  int problems = 0;
  int unsolved = 0;
  while (const auto problem = judge::Problem::read(file)) {
    ++problems;
    // The problem as it is, and under one change.
    const std::size_t changes = judge::change_names.size() - (problem->seed < 56 ? 1 : 2);
    for (const std::size_t change : {std::size_t{0}, 1 + problem->seed % changes}) {
      const std::string_view how = judge::change_names.at(change);
      // The default, and one of the methods that take the problem.
      for (const std::size_t method : {std::size_t{0}, how == "map" ? 2 : 1 + (problem->seed / 8 + change) % 4}) {
        const judge::Trial trial = judge::run<TestType>(*problem, how, method);
        CAPTURE(problem->seed, problem->truth, how, trial.report.strategy, trial.report.status, trial.error);
        CHECK_FALSE(trial.is_false);
        CHECK_FALSE(trial.is_gap_false);
        unsolved += change == 0 && method == 0 && trial.is_at_limit ? 1 : 0;
      }
    }
  }
  CHECK(problems > 100);
  CHECK(unsolved <= (sizeof(TestType) == 4 ? 6 : 2));
}

// Exact fits far from the origin, infeasible cones under a rotation, columns of very different sizes, a ray beside
// an empty row, an inclusion at rest, barriers that fall without end, a map on a small box, a Q of rank one, a flat
// ray, and rays and barriers that a far start, an offset or a huge neighbour hides. The last have columns
// whose units are hard to find, and an iterate that stands still.
TEMPLATE_TEST_CASE("Nor on the problems that are hardest to judge", "", double, float) {
  std::ifstream file(OPSPLIT_FIXTURES "/judged_hard.txt");
  while (const auto problem = judge::Problem::read(file)) {
    for (const auto& [how, method] : {std::pair{"offset", 0U},
                                      {"resolvent", 0U},
                                      {"map", 0U},
                                      {"rows", 0U},
                                      {"columns", 0U},
                                      {"columns", 4U},
                                      {"far_start", 0U},
                                      {"neighbour", 0U},
                                      {"neighbour", 1U}}) {
      const judge::Trial trial = judge::run<TestType>(*problem, how, method);
      CAPTURE(problem->seed, how, trial.report.status, trial.error);
      CHECK_FALSE(trial.is_false);
    }
  }
}

TEST_CASE("An offset does not hide a quadratic program's ray of descent") {
  std::ifstream file(OPSPLIT_FIXTURES "/judged_hard.txt");
  int found = 0;
  while (const auto problem = judge::Problem::read(file)) {
    if (problem->seed != 120217 && problem->seed != 120296) continue;
    ++found;
    CHECK(judge::run<double>(*problem, "offset", 0).report.status == opsplit::Status::unbounded);
  }
  CHECK(found == 2);
}
