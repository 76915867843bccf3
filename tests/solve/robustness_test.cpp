// Exceptions from a user's operator, and solves that share a problem.
#include <atomic>
#include <cmath>
#include <opsplit/opsplit.hpp>
#include <stdexcept>
#include <thread>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::VectorXd;

namespace {

/// |x|^2 / 2, which throws on the tile or vector that holds `fault`.
struct Brittle {
  void prox(double step, const VectorXd& x, VectorXd& out) const { out = x / (1 + step); }
  void prox_tile(double step, const Tile<const double>& x, const Tile<double>& out) const {
    if (x.first() <= *fault && *fault < x.first() + x.size()) throw std::runtime_error("brittle");
    out.block() = x.block() / (1 + step);
  }

  const std::atomic<Index>* fault;
};

}  // namespace

TEST_CASE("An exception from any thread of a sweep reaches the caller, and the solver can go on") {
  const Threads threads(2);
  constexpr Index size = 20'000;
  std::atomic<Index> fault = -1;
  const VectorXd b = Seeded(1).vector(size);
  auto solver = make_solver(minimize(half_squared_distance(b) + as_term(Brittle{&fault})));
  solver.step(3);

  fault = GENERATE(Index{0}, Index{size / 2}, Index{size - 1});
  CHECK_THROWS_WITH(solver.step(), "brittle");
  CHECK_THROWS_WITH(solver.resume(), "brittle");
  CHECK_THROWS_WITH(solver.solve(), "brittle");
  CHECK(solver.iterate().x.allFinite());

  fault = -1;
  const auto& result = solver.resume();
  CHECK(result.status == Status::converged);
  CHECK(result.x.isApprox(b / 2, 1e-5));
}

TEST_CASE("Two solves may run at once on one problem") {
  // Parts that need scratch space: a transform, conjugate gradients and a projection.
  const Grid grid{.shape = {24}, .boundary = Boundary::periodic};
  Seeded random(1);
  const auto problem =
      minimize(least_squares(fft_convolution(grid, Eigen::Vector3d(1, 2, 1)), random.vector(24)) +
               as_backward(least_squares(random.matrix(5, 24), random.vector(5))) + as_term(l1_ball(2)));
  const auto run = [&] { return solve(problem, ForwardBackward{}, {.tolerance = 0, .max_iterations = 200}).x; };
  const VectorXd alone = run();
  VectorXd beside;
  std::thread other([&] { beside = run(); });
  const VectorXd here = run();
  other.join();
  CHECK(here == alone);
  CHECK(beside == alone);
}
