// A seeded part of benchmarks/transformed.cpp.
#include "support/transformed.hpp"

#include <cstdint>

#include "support/catch.hpp"

TEST_CASE("A change whose effect on the answer is known never makes a status or a gap wrong") {
  constexpr std::uint64_t count = 10 * planted::change_names.size() * planted::way_names.size();
  std::uint64_t converged = 0;
  for (std::uint64_t seed = 0; seed < count; ++seed) {
    const planted::Trial trial = planted::Transformed<double>::run(seed);
    CAPTURE(seed, trial.report.strategy, trial.report.status, trial.error);
    CHECK_FALSE(trial.is_wrong);
    CHECK_FALSE(trial.is_gap_wrong);
    converged += trial.report.status == opsplit::Status::converged ? 1 : 0;
  }
  CHECK(converged >= count * 98 / 100);
}

TEST_CASE("Nor does it in float") {
  for (std::uint64_t seed = 0; seed < 2 * planted::change_names.size() * planted::way_names.size(); ++seed) {
    const planted::Trial trial = planted::Transformed<float>::run(seed);
    CAPTURE(seed, trial.report.strategy, trial.report.status, trial.error);
    CHECK_FALSE(trial.is_wrong);
    CHECK_FALSE(trial.is_gap_wrong);
  }
}
