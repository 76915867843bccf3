// Counts calls of malloc, which Eigen and operator new both end in. That needs the GNU C library.
#include <algorithm>
#include <atomic>
#include <cstdlib>
#include <functional>
#include <opsplit/opsplit.hpp>
#include <tuple>

#include "support/catch.hpp"
#include "support/seeded.hpp"
#include "support/threads.hpp"

using namespace opsplit;
using Eigen::VectorXd;

#ifdef __GLIBC__

#include <malloc.h>

namespace {

std::atomic<long> allocations = 0;
std::atomic<std::size_t> peak_bytes = 0;

std::size_t bytes_in_use() { return mallinfo2().uordblks + mallinfo2().hblkhd; }

void* counted(void* memory, std::size_t size) {
  ++allocations;
  if (size > 100'000) peak_bytes = std::max(peak_bytes.load(), bytes_in_use());
  return memory;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name): glibc's names
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* malloc(std::size_t size) noexcept { return counted(__libc_malloc(size), size); }
void* calloc(std::size_t count, std::size_t size) noexcept { return counted(__libc_calloc(count, size), count * size); }
}
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)

namespace {

void check_no_allocation(const auto& problem, const auto& method, const auto& change_data) {
  const long at_start = allocations;
  auto solver = make_solver(problem, method);
  const Options options{.max_iterations = 60};
  solver.solve(options);  // lets OpenMP start its threads
  REQUIRE(allocations > at_start);

  const long before = allocations;
  solver.step(30);
  change_data();
  const Index iterations = solver.solve(options).iterations;
  const long made = allocations - before;
  CHECK(made == 0);
  CHECK(iterations > 1);
}

}  // namespace

TEST_CASE("Pmm solves again in one iteration, and with a new right-hand side allocates nothing") {
  Seeded random(2);
  const Eigen::MatrixXd E = random.matrix(10, 30, 0.3);
  const VectorXd inside = 0.5 * random.vector(30).cwiseMax(-1).cwiseMin(1);
  VectorXd b = E * inside;
  auto solver = make_solver(
      minimize(half_squared_distance(random.vector(30)) + box(-1, 1) + compose(point(std::cref(b)), E)), Pmm{});
  REQUIRE(solver.solve().status == Status::converged);
  CHECK(solver.solve().iterations == 1);

  const long before = allocations;
  b *= -1;
  const auto& result = solver.solve();
  const long made = allocations - before;
  CHECK(made == 0);
  CHECK(result.status == Status::converged);
  CHECK((E * result.x - b).norm() < 1e-6);
}

TEST_CASE("Stepping, and solving again after a change of data or weight, allocate nothing") {
  Seeded random(1);
  double weight = 0.1;

  const Grid grid{{64, 300}, 3};
  VectorXd image = random.vector(grid.size());
  const auto mic = minimize(half_squared_distance(std::cref(image)) + std::cref(weight) * mic_regularizer(grid));
  check_no_allocation(mic, ForwardBackward{}, [&] { weight *= 2, image *= 2; });
  check_no_allocation(mic, Admm{}, [&] { image /= 2; });

  const Grid strip{{16, 600}};
  const auto ic =
      minimize(half_squared_distance(random.vector(strip.size())) + std::cref(weight) * ic_regularizer(strip));
  check_no_allocation(ic, Admm{}, [&] { weight /= 2; });
  check_no_allocation(ic, Admm{.iterative = true}, [&] { weight *= 2; });
  check_no_allocation(ic, Pdhg{}, [&] { weight /= 2; });
  check_no_allocation(ic, VariableSmoothing{}, [&] { weight *= 2; });
  check_no_allocation(ic, DoubleSmoothing{}, [&] { weight /= 2; });

  Eigen::MatrixXd A = random.matrix(20, 30);
  const Eigen::SparseMatrix<double> S = (random.factors(10, 4).asDiagonal() * random.matrix(10, 30, 0.3)).sparseView();
  check_no_allocation(minimize(least_squares(std::cref(A), random.vector(20)) + std::cref(weight) * l1_norm() +
                               compose(box(-1.0, 0.0), S) + compose(conjugate(l1_norm()), compose(S, 2 * identity()))),
                      ForwardBackwardForward{}, [&] { weight /= 2, A *= 2; });

  const std::tuple pair(random.vector(5), Eigen::Vector2d(1, 2));
  check_no_allocation(minimize(half_squared_distance(pair) + as_term(std::cref(weight) * l1_norm())), ForwardBackward{},
                      [&] { weight *= 3; });
}

TEMPLATE_TEST_CASE("A single solve of a large image holds its state twice, and little else", "", ForwardBackward,
                   ForwardBackwardForward, Pdhg) {
  const Threads one(1);
  const Grid grid{{64, 8192}};
  const auto problem = minimize(half_squared_distance(VectorXd::Ones(grid.size())) + ic_regularizer(grid));
  const std::size_t before = peak_bytes = bytes_in_use();
  const auto result = solve(problem, TestType{}, {.max_iterations = 2, .check_interval = 1});
  const double vectors =
      static_cast<double>(peak_bytes - before) / static_cast<double>(result.x.size()) / sizeof(double);
  CHECK(vectors >= 2 * 8);
  CHECK(vectors < 2 * 8 + 1);
}

TEST_CASE("Small operators and proxes that need scratch space allocate only at their first call") {
  const Grid grid{.shape = {6, 4}, .boundary = Boundary::periodic};
  Seeded random(1);
  const VectorXd x = random.vector(24);
  const VectorXd w = random.factors(24, 1);
  const auto operators =
      std::tuple{fft_convolution(grid, random.matrix(2, 3)), cosine_transform(grid), wavelet_transform(grid),
                 kronecker(gradient({{4}}), random.matrix(6, 6)), 2 * cosine_transform(grid) + laplacian(grid)};
  const auto functions = std::tuple{least_squares(std::get<0>(operators), x), least_squares(random.matrix(24, 24), x),
                                    capped_simplex(3, w, w), nuclear_norm(6, 4, VectorXd{{4, 3, 2, 1}})};
  VectorXd out = x;
  const auto use_all = [&] {
    std::apply([&](const auto&... L) { (L.apply(x, out), ...); }, operators);
    std::apply([&](const auto&... f) { (f.conjugate_prox(1, x, out), ...); }, functions);
  };
  use_all();
  const long before = allocations;
  use_all();
  const long made = allocations - before;
  CHECK(made == 0);
}

TEST_CASE("Solvers, transforms and large proxes take their scratch space with them") {
  const Threads one(1);
  const auto use = [](Index side) {
    const Grid grid{.shape = {side, side}, .boundary = Boundary::periodic};
    const VectorXd b = VectorXd::Ones(grid.size());
    const auto blur = fft_convolution(grid, Eigen::Matrix2d::Ones());
    VectorXd out = b;
    blur.apply(b, out);
    solve(minimize(as_backward(least_squares(blur, b))), ForwardBackward{}, {.max_iterations = 2});
    const auto proxes = std::tuple{nuclear_norm(side, side), capped_simplex(3, b, b), total_variation_1d()};
    std::apply([&](const auto&... f) { (f.prox(1, b, out), ...); }, proxes);
  };
  use(4);
  const std::size_t before = bytes_in_use();
  for (const Index side : {90, 100, 110}) use(side);
  CHECK(bytes_in_use() < before + sizeof(double) * 90 * 90);  // glibc's own caches hold some small blocks
}

#else

TEST_CASE("Allocations are counted only with the GNU C library") { WARN("not counted on this system"); }

#endif
