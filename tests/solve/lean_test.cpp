// A single solve of a large tiled problem stores no trial point until the end. A `Solver` always stores it.
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::VectorXd;

namespace {

Grid long_strip() { return {{25, 4400}}; }

template <class Result>
void check_same_result(const Result& lean, const Result& stored) {
  CHECK(lean.status == stored.status);
  CHECK(lean.iterations == stored.iterations);
  CHECK(lean.residual == stored.residual);
  CHECK(lean.primal_value == stored.primal_value);
  CHECK(lean.gap == stored.gap);
  const auto compare = [](const char* name, const VectorXd& actual, const VectorXd& expected) {
    CAPTURE(name);
    REQUIRE(actual.size() == expected.size());
    CHECK((actual.array() != expected.array()).count() == 0);
  };
  detail::for_each_vector(compare, lean, stored);
  detail::for_each_vector(compare, lean.witness, stored.witness);
}

struct WatchesOnce {
  bool due(Index iteration) const { return iteration == 7; }
  void operator()(const auto& now) { seen = now.x; }

  VectorXd seen;
};

template <bool Terms>
struct WatchesTerms {
  static constexpr bool reads_terms = Terms;

  bool due(Index iteration) const { return iteration == 7; }
  void operator()(const auto& now) {
    x = now.x;
    v = std::get<0>(now.terms).v;
    objective = now.objective();
  }

  VectorXd x, v;
  double objective = 0;
};

}  // namespace

TEMPLATE_TEST_CASE("A lean solve gives a solver's result bit for bit", "", ForwardBackward, ForwardBackwardForward,
                   Pdhg, Admm) {
  const Grid grid = long_strip();
  const auto problem = minimize(half_squared_distance(Seeded(1).vector(grid.size())) + ic_regularizer(grid) +
                                tv_regularizer(grid, {.alpha1 = 0.01}));
  const Threads two(2);
  // The tenth step is tested, and ends an epoch.
  const Options options{.tolerance = 1e-12, .max_iterations = 12, .check_interval = 5};
  auto solver = make_solver(problem, TestType{});
  const auto& stored = solver.resume(options);
  check_same_result(solve(problem, TestType{}, options), stored);
}

TEST_CASE("A lean solve stores its trial point for whatever needs it") {
  const Grid grid = long_strip();
  const VectorXd b = Seeded(1).vector(grid.size());
  const auto problem = minimize(half_squared_distance(b) + tv_regularizer(grid));
  const Options options{.tolerance = 1e-12, .max_iterations = 9, .check_interval = 3};
  const auto both_agree = [&](const Options& given) {
    auto solver = make_solver(problem, ForwardBackward{});
    check_same_result(solve(problem, ForwardBackward{}, given), solver.resume(given));
  };

  SECTION("an observer") {
    WatchesOnce watcher;
    check_same_result(solve(problem, ForwardBackward{}, options, watcher), solve(problem, ForwardBackward{}, options));
    CHECK(watcher.seen == solve(problem, ForwardBackward{}, {.tolerance = 0, .max_iterations = 7}).x);
  }
  SECTION("what an observer reads") {
    const auto then = solve(problem, ForwardBackward{}, {.tolerance = 0, .max_iterations = 7});
    WatchesTerms<true> all;
    WatchesTerms<false> only_x;
    solve(problem, ForwardBackward{}, options, all);
    solve(problem, ForwardBackward{}, options, only_x);
    CHECK(all.v == then.term<0>().v);
    CHECK(only_x.v.size() == 0);
    CHECK(only_x.x == then.x);
    CHECK(only_x.objective == Approx(then.objective).epsilon(1e-13));
  }
  SECTION("an observer that stops it") {
    const auto stop = [](const Progress& now) { return now.iteration == 7 ? Signal::stop : Signal::proceed; };
    auto solver = make_solver(problem, ForwardBackward{});
    check_same_result(solve(problem, ForwardBackward{}, options, stop), solver.resume(options, stop));
  }
  SECTION("convergence") { both_agree({.tolerance = 0.3, .check_interval = 3}); }
  SECTION("a gap") { both_agree({.tolerance = 0, .gap_tolerance = 0.1, .check_interval = 3}); }
  SECTION("no step at all") { both_agree({.max_iterations = 0}); }
}

TEST_CASE("Summing ADMM's next right-hand side within a step changes no bit") {
  const Grid grid = long_strip();
  const auto problem = minimize(half_squared_distance(Seeded(1).vector(grid.size())) + ic_regularizer(grid));
  auto at_once = make_solver(problem, Admm{});
  auto one_by_one = make_solver(problem, Admm{});
  at_once.step(6);
  for (int i = 0; i < 6; ++i) one_by_one.step();
  CHECK(at_once.iterate().x == one_by_one.iterate().x);
}

TEST_CASE("A lean solve finds that there is no solution") {
  const VectorXd zero = VectorXd::Zero(20'000);
  const auto result = solve(minimize(box(0.0, 1.0) + compose(box(3.0, 4.0), identity())), ForwardBackward{}, zero);
  REQUIRE(result.status == Status::infeasible);
  CHECK((result.direction->term<0>().v.array() < 0).all());
  CHECK((result.x.array() == 1).all());
}
