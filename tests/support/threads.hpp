#pragma once

#ifdef _OPENMP
#include <omp.h>
#endif

/// Sets the number of threads, where there are any, for as long as it lives.
struct [[maybe_unused]] Threads {
#ifdef _OPENMP
  explicit Threads(int count) { omp_set_num_threads(count); }
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;
  ~Threads() { omp_set_num_threads(before); }

  int before = omp_get_max_threads();
#else
  explicit Threads(int /*count*/) {}
#endif
};
