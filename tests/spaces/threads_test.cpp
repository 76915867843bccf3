#include "support/threads.hpp"

#include <opsplit/detail/spaces/thread_governor.hpp>
#include <opsplit/opsplit.hpp>

#include "support/catch.hpp"

using namespace opsplit;

namespace {

/// The time that 10,000 regions of 1 ms of work take, where region n takes with_threads(n) if it gets its threads.
double governed_seconds(const auto& with_threads) {
  constexpr double work = 1e-3;
  detail::ThreadGovernor governor;
  double now = 0;
  for (int n = 0; n < 10'000; ++n) {
    const bool is_parallel = governor.allows_threads(now);
    const double end = now + (is_parallel ? with_threads(n) : work);
    if (is_parallel) governor.note(now, end, work);
    now = end;
  }
  return now;
}

}  // namespace

TEST_CASE("Threads that lose time are left out, and come back") {
  CHECK(governed_seconds([](int /*n*/) { return 0.5e-3; }) == Approx(5));
  CHECK(governed_seconds([](int n) { return n % 4 == 0 ? 8e-3 : 0.5e-3; }) < 10.5);  // alone it takes 10
  CHECK(governed_seconds([](int n) { return n < 5000 ? 4e-3 : 0.5e-3; }) < 7.9);     // at best 7.5
  CHECK(governed_seconds([](int n) { return n % 1000 == 999 ? 10e-3 : 0.5e-3; }) == Approx(5.095));
}

TEST_CASE("A large zero vector is zero to its last entry") {
  const Threads three(3);
  for (const Index size : {(Index{1} << 19) + 1, Index{1'300'003}}) {
    Eigen::VectorXd like = Eigen::VectorXd::Ones(size);
    for (int round = 0; round < 3; ++round) {  // later rounds get memory that has been used
      like = detail::zero_like(like);
      CHECK(like.size() == size);
      CHECK(like.isZero(0));
      like.setOnes();
    }
  }
}
