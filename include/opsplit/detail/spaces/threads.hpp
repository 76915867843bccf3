#pragma once

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/support/function_ref.hpp"

#ifdef _OPENMP
#include <omp.h>

#include <ctime>

#include "opsplit/detail/spaces/thread_governor.hpp"
#endif

// The only file that knows OpenMP. All else reaches it through pointers, so one compiled core serves programs with
// threads and without.

namespace opsplit::detail {

using ThreadTask = FunctionRef<void(Index thread, Index threads)>;

struct ThreadRuntime {
  int (*available)();
  /// Runs the task, which must not throw, on at most so many threads. The caller is thread 0.
  void (*run)(Index threads, ThreadTask task);
  /// Within a task: waits for all its threads.
  void (*barrier)();
  /// Within a task: whether this is the thread that started it.
  bool (*is_first)();
};

inline constinit ThreadRuntime thread_runtime{[] { return 1; }, [](Index /*threads*/, ThreadTask task) { task(0, 1); },
                                              [] {}, [] { return true; }};

#ifdef _OPENMP
/// The processor time of this thread. Where that cannot be had, the time of day, with which threads never seem to lose.
inline double thread_seconds() {
#ifdef CLOCK_THREAD_CPUTIME_ID
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
#else
  return omp_get_wtime();
#endif
}

inline thread_local double seconds_at_barriers = 0;

inline void run_on_openmp(Index threads, ThreadTask task) {
  thread_local ThreadGovernor governor;
  const double start = omp_get_wtime();
  const int team = governor.allows_threads(start) ? static_cast<int>(threads) : 1;
  double work = 0;
#pragma omp parallel num_threads(team) reduction(+ : work)
  {
    work -= thread_seconds() - seconds_at_barriers;
    task(omp_get_thread_num(), omp_get_num_threads());
    work += thread_seconds() - seconds_at_barriers;
  }
  if (team > 1) governor.note(start, omp_get_wtime(), work);
}

inline bool install_openmp() noexcept {
  thread_runtime.available = [] { return omp_get_max_threads(); };
  thread_runtime.run = run_on_openmp;
  thread_runtime.barrier = [] {
    seconds_at_barriers -= thread_seconds();
#pragma omp barrier
    seconds_at_barriers += thread_seconds();
  };
  thread_runtime.is_first = [] { return omp_get_thread_num() == 0; };
  return true;
}

inline const bool has_openmp = install_openmp();
#endif

inline int available_threads() { return thread_runtime.available(); }

}  // namespace opsplit::detail
