#pragma once

#include <algorithm>

#include "opsplit/detail/spaces/threads.hpp"

namespace opsplit::detail {

/// A single thread starts no team, so its task must not wait at a barrier.
inline void run_on_threads(Index threads, ThreadTask task) {
  if (threads == 1)
    task(0, 1);
  else
    thread_runtime.run(threads, task);
}

/// Calls part(first, end) on pieces of [0, size), which threads take in turn if `work` steps pay for that.
inline void share_out(Index size, Index piece, Index work, FunctionRef<void(Index first, Index end)> part) {
  constexpr Index least_work = 50'000;
  const Index most = std::min(work / least_work, (size + piece - 1) / piece);
  run_on_threads(std::clamp<Index>(most, 1, available_threads()), [&](Index thread, Index threads) {
    for (Index first = thread * piece; first < size; first += threads * piece)
      part(first, std::min(size, first + piece));
  });
}

}  // namespace opsplit::detail
