// Time per iteration and memory per rank of FB on the IC model of a cube: in serial code, and on 1, 2, 4, ... ranks
// of one thread each.
//
//     mpiexec -n 4 --oversubscribe --bind-to none ranks [side]
//
// Ranks that have no part in a measurement sleep, and times are taken only for as many ranks as there are cores. The
// contestants take turns, so that a disturbance meets them all.
#include <malloc.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <exception>
#include <functional>
#include <memory>
#include <opsplit/imaging/models.hpp>
#include <opsplit/mpi.hpp>
#include <opsplit/solve/solver.hpp>
#include <string>
#include <thread>
#include <vector>

#include "denoise_volume/phantom.hpp"

namespace {

using namespace opsplit;

struct Contestant {
  int ranks = 0;                      ///< 0 is the serial code.
  std::function<void(Index)> step{};  ///< Empty on the ranks that have no part.
  double megabytes = 0;
  std::vector<double> seconds{};
};

double megabytes_allocated() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd) / 1e6;
}

/// A barrier that leaves the cores to those who work.
void rest() {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(MPI_COMM_WORLD, &request);
  for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;)
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

template <class V>
std::function<void(Index)> stepper(V b, const Grid& grid) {
  auto solver = make_solver(minimize(half_squared_distance(std::move(b)) + ic_regularizer(grid)), ForwardBackward{});
  return [kept = std::make_shared<decltype(solver)>(std::move(solver))](Index count) { kept->step(count); };
}

Contestant enter(int ranks, int rank, const Grid& grid) {
  const auto voxel = [&](Index i) { return denoise_volume::phantom(grid, i) + 0.08 * denoise_volume::noise(0, i); };
  MPI_Comm members = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank < ranks ? 0 : MPI_UNDEFINED, rank, &members);
  Contestant contestant{ranks};
  const double before = megabytes_allocated();
  if (rank < ranks) {
    mpi::Vector<double> b(members, grid);
    b.generate(voxel);
    contestant.step = stepper(std::move(b), grid);
    MPI_Comm_free(&members);
  } else if (rank == 0) {
    contestant.step = stepper<Eigen::VectorXd>(Eigen::VectorXd::NullaryExpr(grid.size(), voxel), grid);
  }
  contestant.megabytes = megabytes_allocated() - before;
  rest();
  MPI_Allreduce(MPI_IN_PLACE, &contestant.megabytes, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
  return contestant;
}

void take_turn(Contestant& contestant) {
  constexpr Index iterations = 10;
  if (contestant.step) {
    contestant.step(1);  // brings the ranks into step
    const double start = MPI_Wtime();
    contestant.step(iterations);
    contestant.seconds.push_back((MPI_Wtime() - start) / iterations);
  }
  rest();
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

void print(const std::vector<Contestant>& contestants, Index side) {
  const Contestant& serial = contestants[0];
  const Contestant& one = contestants[1];
  std::printf("IC by FB on %td^3 voxels\n ranks  MB/rank  above 1/P  ms/iteration  speed/serial  speed/one rank\n",
              side);
  for (const Contestant& each : contestants) {
    std::printf("%6s %8.0f %10.0f", each.ranks == 0 ? "serial" : std::to_string(each.ranks).c_str(), each.megabytes,
                each.megabytes - one.megabytes / std::max(each.ranks, 1));
    if (!each.seconds.empty())
      std::printf(" %13.1f %13.2f %15.2f", 1e3 * median(each.seconds), median(serial.seconds) / median(each.seconds),
                  median(one.seconds) / median(each.seconds));
    std::printf("\n");
  }
}

}  // namespace

int main(int argc, char** argv) try {
  const mpi::Session session;
#ifdef _OPENMP
  omp_set_num_threads(1);
#endif
  const Index side = argc > 1 ? std::stol(argv[1]) : 160;
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  std::vector<Contestant> contestants;
  for (int ranks = 0; ranks <= session.ranks(); ranks = std::max(1, 2 * ranks)) {
    contestants.push_back(enter(ranks, session.rank(), {{side, side, side}}));
    if (ranks > cores) contestants.back().step = nullptr;
  }
  for (int round = 0; round < 7; ++round)
    for (Contestant& contestant : contestants) take_turn(contestant);
  if (session.rank() == 0) print(contestants, side);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
