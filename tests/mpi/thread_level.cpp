// An MPI that grants no threads, made by its profiling interface.
#include <opsplit/spaces/mpi/session.hpp>

// NOLINTNEXTLINE(readability-identifier-naming): MPI's name
int MPI_Init_thread(int* argc, char*** argv, int /*required*/, int* provided) {
  return PMPI_Init_thread(argc, argv, MPI_THREAD_SINGLE, provided);
}

int main() {
  const opsplit::mpi::Session session;
  return opsplit::detail::available_threads() == 1 ? 0 : 1;
}
