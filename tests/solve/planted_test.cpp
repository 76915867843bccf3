#include "support/planted.hpp"

#include <cstdint>
#include <map>
#include <opsplit/opsplit.hpp>
#include <string_view>

#include "support/catch.hpp"

using namespace opsplit;
using Eigen::VectorXd;

namespace {

/// The methods that take constraints and solve the problem as stated take turns.
auto solve_in_turn(std::uint64_t seed, const auto& problem) {
  const Options options{.max_iterations = 20'000};
  if (seed % 4 == 2) return solve(problem, Pdhg{}, options);
  if (seed % 4 == 3) return solve(problem, Admm{}, options);
  return seed % 4 == 0 ? solve(problem, ForwardBackward{}, options) : solve(problem, ForwardBackwardForward{}, options);
}

/// Returns how many of the solves converged. The others must have reached a limit.
template <class Real>
int solve_programs(std::uint64_t first_seed, int count, double tolerance) {
  int converged = 0;
  for (std::uint64_t seed = first_seed; seed < first_seed + static_cast<std::uint64_t>(count); ++seed) {
    Seeded random(seed);
    const planted::Program program(random);
    const auto units = planted::Units::any(random, program);
    const auto result = solve_in_turn(seed, planted::problem<Real>(program, units));
    const VectorXd x = result.x.template cast<double>().cwiseQuotient(units.x);
    CAPTURE(seed, result.status, result.iterations, result.residual);

    // Entries and multipliers are about 1, so these are the sizes that the tolerance is relative to.
    const double length = 1 + program.x.norm() + x.norm();
    const double slope = 1 + program.c.norm() + program.on_rows.multiplier.norm() * program.A.norm();
    const double excess = program.objective(x) - program.objective(program.x);
    if (result.status == Status::converged) {
      ++converged;
      CHECK(program.violation(x) <= 10 * tolerance * length);
      CHECK(std::abs(excess) <= 10 * tolerance * length * slope);
    } else {
      CHECK((result.status == Status::iteration_limit || result.status == Status::precision_limit));
    }
    // The slack is for the rounding of the data, which moves the optimum.
    CHECK(excess <= result.gap / units.objective + 8 * std::numeric_limits<Real>::epsilon() * length * slope);
  }
  return converged;
}

}  // namespace

TEST_CASE("Programs with a planted minimiser, in any units, are never wrongly reported") {
  CHECK(solve_programs<double>(0, 600, 1e-6) >= 594);
  CHECK(solve_programs<float>(1000, 200, 1e-4) >= 196);
}

TEST_CASE("Inclusions with a planted solution are never wrongly reported") {
  int converged = 0;
  for (std::uint64_t seed = 2000; seed < 2200; ++seed) {
    Seeded random(seed);
    const planted::Game game(random);
    const auto result = solve(game.problem(), {.max_iterations = 20'000});
    CAPTURE(seed, result.status, result.iterations);
    if (result.status == Status::converged) {
      ++converged;
      CHECK((result.x - game.x).norm() <= 1e-5 * (game.z.norm() + game.r.norm()) / game.W(0, 0));
    } else {
      CHECK(result.status == Status::iteration_limit);
    }
  }
  CHECK(converged >= 198);
}

TEST_CASE("Programs with no solution are never called converged, and mostly found out") {
  const Status truth = GENERATE(Status::infeasible, Status::unbounded);
  std::map<std::string_view, int> found;
  for (std::uint64_t seed = 3000; seed < 3200; ++seed) {
    Seeded random(seed);
    planted::Program program(random);
    if (truth == Status::infeasible)
      program.make_infeasible(random);
    else
      program.make_unbounded(random);
    const auto result = solve_in_turn(seed, planted::problem<double>(program, planted::Units::any(random, program)));
    CAPTURE(seed, truth, result.status, result.iterations);
    CHECK((result.status == truth || result.status == Status::iteration_limit));
    found[result.method] += result.status == truth ? 1 : 0;
  }
  CAPTURE(truth, found["fb"], found["fbf"], found["pdhg"], found["admm"]);  // of 50 each
  CHECK(found["fb"] + found["fbf"] >= 85);
  CHECK(found["pdhg"] + found["admm"] >= 85);
}
