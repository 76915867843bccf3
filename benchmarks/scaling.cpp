// How the cost of an iteration depends on the model, the method, the threads and the size. Each figure is a ratio to a
// reference that takes turns with it.
#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <iterator>
#include <memory>
#include <opsplit/opsplit.hpp>
#include <type_traits>
#include <utility>
#include <vector>

#include "support/seeded.hpp"
#include "support/threads.hpp"
#include "support/timing.hpp"

namespace {

using namespace opsplit;
using Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;
using Measure = std::function<double()>;

/// Seconds per iteration and `unit`, with constant steps.
template <class Method>
Measure iterations(auto problem, int threads = 1, double unit = 1, Index count = 24) {
  const Threads set(threads);
  auto solver = std::make_shared<decltype(make_solver(problem, Method{}))>(
      make_solver(std::move(problem), Method{StepRule::constant}));
  solver->step(count > 4 ? 340 : 11);
  return [=] {
    const Threads running(threads);
    return bench::seconds_of([&] { solver->step(count); }) / static_cast<double>(count) / unit;
  };
}

auto denoising(const Grid& grid, const auto& regularizer) {
  return minimize(half_squared_distance(0.3 * Seeded(1).vector(grid.size())) + regularizer);
}

auto ic(const Grid& grid) { return denoising(grid, ic_regularizer(grid)); }

Grid image(Index rows = 256, Index cols = 256) { return {.shape = {rows, cols}, .channels = 3}; }

/// Against IC, per vector of state: 8 for FB on IC and 6 for PDHG.
template <class Method>
void per_byte(benchmark::State& state) {
  const double unused = std::is_same_v<Method, Pdhg> ? 2 : 0;  // s and v, for each block of y
  const Grid volume{.shape = {64, 64, 48}};
  const Index model = state.range(0);
  const Measure ours = model == 0 ? iterations<Method>(denoising(image(), mic_regularizer(image())), 1, 11 - 2 * unused)
                       : model == 1
                           ? iterations<Method>(denoising(image(), tgv_regularizer(image())), 1, 12 - 2 * unused)
                           : iterations<Method>(ic(volume), 1, 10 - unused);
  state.SetLabel(model == 0 ? "MIC" : model == 1 ? "TGV" : "IC on a volume");
  bench::compare(state, ours, iterations<Method>(ic(image()), 1, 8 - unused));
}

void fbf_against_fb(benchmark::State& state) {
  bench::compare(state, iterations<ForwardBackwardForward>(ic(image())), iterations<ForwardBackward>(ic(image())));
}

void one_thread_against_two(benchmark::State& state) {
  const Grid grid = image(state.range(0), state.range(0));
  bench::compare(state, iterations<ForwardBackward>(ic(grid)), iterations<ForwardBackward>(ic(grid), 2));
}

/// Per pixel, against the square image.
void other_shape(benchmark::State& state) {
  const Grid grid = image(state.range(0), state.range(1));
  bench::compare(state, iterations<ForwardBackward>(ic(grid), 1, static_cast<double>(grid.size())),
                 iterations<ForwardBackward>(ic(image()), 1, static_cast<double>(image().size())));
}

void ten_times_the_pixels(benchmark::State& state) {
  bench::compare(state, iterations<ForwardBackward>(ic(image(2214, 2214)), 1, 1, 4),
                 iterations<ForwardBackward>(ic(image(700, 700)), 1, 1, 4));
}

/// An ADMM iteration with a prime side, against its power-of-two neighbour.
void prime_side(benchmark::State& state) {
  bench::compare(state, iterations<Admm>(ic(image(state.range(0), state.range(0))), 1, 1, 4),
                 iterations<Admm>(ic(image()), 1, 1, 4));
}

/// Against Eigen's own product and adjoint product on one thread.
void against_products(benchmark::State& state, const auto& A, auto problem) {
  VectorXd x = VectorXd::Ones(A.cols());
  VectorXd y(A.rows());
  VectorXd back(A.cols());
  const auto products = [&] {
    const Threads one(1);
    return bench::seconds_of([&] {
      y.noalias() = A * x;
      back.noalias() = A.adjoint() * y;
    });
  };
  bench::compare(state, iterations<ForwardBackward>(std::move(problem), static_cast<int>(state.range(0)), 1, 4),
                 products);
}

/// Four times as many rows as columns.
Sparse sparse_matrix(int cols = 50'000, int per_column = 200) {
  Seeded random(1);
  std::vector<Eigen::Triplet<double>> entries(static_cast<std::size_t>(per_column) * static_cast<std::size_t>(cols));
  for (auto& entry : entries)
    entry = {static_cast<int>(random.integer(0, 4 * cols - 1)), static_cast<int>(random.integer(0, cols - 1)),
             random.uniform(-1, 1)};
  Sparse A(Index{4} * cols, cols);
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

auto lasso_on(const auto& A) {
  return minimize(least_squares(std::cref(A), Seeded(2).vector(A.rows())) + 0.1 * l1_norm());
}

/// In ten times the columns and rows, which takes the vectors out of the cache, or in the same shape.
void ten_times_the_nonzeros(benchmark::State& state) {
  const bool same_shape = state.range(0) == 1;
  const Sparse large = same_shape ? sparse_matrix(10'000, 4000) : sparse_matrix(100'000);
  const Sparse small = sparse_matrix(10'000, same_shape ? 400 : 200);
  bench::compare(state, iterations<ForwardBackward>(lasso_on(large), 1, 1, 4),
                 iterations<ForwardBackward>(lasso_on(small), 1, 1, 4));
}

/// The sum of the distances to points, each a term of a list.
void ten_times_the_terms(benchmark::State& state) {
  const auto distances = [](Index count) {
    Seeded random(1);
    const auto term = [&] { return compose(l1_norm(), identity(), random.vector(20'000)); };
    std::vector<decltype(term())> terms;
    std::generate_n(std::back_inserter(terms), count, term);
    return iterations<ForwardBackward>(minimize(std::move(terms)), 1, 1, 4);
  };
  bench::compare(state, distances(10 * state.range(0)), distances(state.range(0)));
}

void lasso(benchmark::State& state, const auto& A) { against_products(state, A, lasso_on(A)); }
void dense_lasso(benchmark::State& state) { lasso(state, Seeded(1).matrix(2000, 5000)); }
void sparse_lasso(benchmark::State& state) { lasso(state, sparse_matrix()); }
void sparse_svm(benchmark::State& state) {
  const Sparse A = sparse_matrix();
  against_products(state, A, minimize(0.5 * squared_l2_norm() + compose(hinge(), std::cref(A))));
}

}  // namespace

BENCHMARK(per_byte<ForwardBackward>)->DenseRange(0, 2)->Apply(bench::in_turns);
BENCHMARK(per_byte<Pdhg>)->DenseRange(0, 2)->Apply(bench::in_turns);
BENCHMARK(fbf_against_fb)->Apply(bench::in_turns);
BENCHMARK(one_thread_against_two)->ArgName("side")->Arg(256)->Arg(32)->Apply(bench::in_turns);
BENCHMARK(other_shape)->Args({251, 263})->Args({8, 8192})->Args({8192, 8})->Apply(bench::in_turns);
BENCHMARK(ten_times_the_pixels)->Apply(bench::in_turns);
BENCHMARK(ten_times_the_nonzeros)->ArgName("same_shape")->Arg(0)->Arg(1)->Apply(bench::in_turns);
BENCHMARK(ten_times_the_terms)->ArgName("from")->Arg(100)->Arg(400)->Apply(bench::in_turns);
BENCHMARK(prime_side)->Arg(251)->Arg(257)->Apply(bench::in_turns);
BENCHMARK(dense_lasso)->ArgName("threads")->Arg(1)->Arg(2)->Apply(bench::in_turns);
BENCHMARK(sparse_lasso)->ArgName("threads")->Arg(1)->Arg(2)->Apply(bench::in_turns);
BENCHMARK(sparse_svm)->ArgName("threads")->Arg(1)->Arg(2)->Apply(bench::in_turns);
BENCHMARK_MAIN();
