// Counts false statuses on the problems that tests/fixtures/judged.py writes, and fails if there is any.
//
//     judged.py FIRST_SEED COUNT | judge [WORD...]
//
// Each problem is solved in double and float, under each change, by each method. Words such as `float`, `columns` or
// `pmm` keep only those runs that have them all. Each false status is printed, and with `limits` each limit too.

#include "support/judge.hpp"

#include <algorithm>
#include <cstdio>
#include <iostream>
#include <map>
#include <set>
#include <string>

namespace {

struct Counts {
  void add(const judge::Trial& trial) {
    ++runs;
    limits += trial.is_at_limit ? 1 : 0;
    wrong += trial.is_false ? 1 : 0;
    wrong_gaps += trial.is_gap_false ? 1 : 0;
    iterations += static_cast<double>(trial.report.iterations);
  }

  int runs = 0, limits = 0, wrong = 0, wrong_gaps = 0;
  double iterations = 0;
};

class Tally {
 public:
  explicit Tally(std::set<std::string> words) : words_(std::move(words)), shows_limits_(words_.erase("limits") > 0) {}

  template <class Real>
  void run(const std::string& type, const judge::Problem& problem, std::size_t change, std::size_t method) {
    const std::string how = judge::change_names.at(change);
    const std::string name = judge::method_names.at(method);
    if (!std::ranges::includes(std::set{type, how, name, problem.truth}, words_)) return;
    judge::Trial trial;
    try {
      trial = judge::run<Real>(problem, how, method);
    } catch (const opsplit::InvalidArgument&) {
      // The one needs entries and derivatives, and the others a cocoercive C.
      if (name == "pmm" || (how == "map" && name != "default" && name != "fbf")) return;
      throw;
    }
    for (const std::string& row : {std::string(), ", change " + how, ", method " + name, ", truth " + problem.truth})
      table_[type + row].add(trial);
    const bool is_false = trial.is_false || trial.is_gap_false;
    is_clean_ = is_clean_ && !is_false;
    if (is_false || (shows_limits_ && trial.is_at_limit))
      std::cout << (is_false ? "FALSE " : "limit ") << problem.seed << ' ' << problem.truth << ' ' << type << ' ' << how
                << ' ' << name << ": " << trial.report.status << " after " << trial.report.iterations << ", error "
                << trial.error << ", residual " << trial.report.residual << ", " << trial.report.strategy << '\n';
  }

  /// Returns whether nothing was false.
  bool print() const {
    std::printf("%-28s %8s %8s %6s %10s %10s\n", "", "runs", "limits", "false", "false gaps", "iterations");
    for (const auto& [name, c] : table_)
      std::printf("%-28s %8d %8d %6d %10d %10.0f\n", name.c_str(), c.runs, c.limits, c.wrong, c.wrong_gaps,
                  c.iterations / c.runs);
    return is_clean_;
  }

 private:
  std::set<std::string> words_;
  bool shows_limits_, is_clean_ = true;
  std::map<std::string, Counts> table_;
};

}  // namespace

int main(int argc, char** argv) try {
  Tally tally({argv + 1, argv + argc});
  while (const auto problem = judge::Problem::read(std::cin)) {
    for (std::size_t change = 0; change < judge::change_names.size(); ++change) {
      for (std::size_t method = 0; method < judge::method_names.size(); ++method) {
        tally.run<double>("double", *problem, change, method);
        tally.run<float>("float", *problem, change, method);
      }
    }
  }
  return tally.print() ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
