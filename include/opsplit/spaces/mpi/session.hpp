#pragma once

#include <concepts>
#include <optional>
#include <type_traits>
#include <utility>

#include "opsplit/detail/spaces/mpi/ranks.hpp"
#include "opsplit/detail/spaces/threads.hpp"

namespace opsplit::mpi {

/// Starts MPI, so that each rank may run threads, and ends it. If MPI grants no threads, the library starts none. A
/// program that starts MPI itself needs no session, but must ask for `MPI_THREAD_FUNNELED` or more.
class Session {
 public:
  Session() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    if (provided < MPI_THREAD_FUNNELED) detail::thread_runtime.available = [] { return 1; };
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks_);
  }

  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { MPI_Finalize(); }

  int rank() const { return rank_; }
  int ranks() const { return ranks_; }

 private:
  int rank_ = 0, ranks_ = 0;
};

/// Runs `action` on each rank. If it throws on any, all throw the same exception, even those that were by then
/// waiting for it in a solve or in an operation on a vector. Returns what `action` returns.
template <std::invocable Action>
auto together(MPI_Comm communicator, const Action& action) {
  const auto ranks = detail::Ranks::of(communicator);
  if constexpr (std::is_void_v<decltype(action())>) {
    ranks->collectively([&] { action(); });
  } else {
    std::optional<decltype(action())> result;
    ranks->collectively([&] { result.emplace(action()); });
    return std::move(*result);
  }
}

}  // namespace opsplit::mpi
