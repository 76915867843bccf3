// Starts MPI for the tests, and counts their traffic through MPI's profiling interface.
#include "world.hpp"

namespace {

const opsplit::mpi::Session& session() {
  static const opsplit::mpi::Session running;
  return running;
}

}  // namespace

MPI_Comm world() {
  session();
  return MPI_COMM_WORLD;
}

int this_rank() { return session().rank(); }
int rank_count() { return session().ranks(); }

Traffic& traffic() {
  static Traffic counts;
  return counts;
}

// NOLINTBEGIN(readability-identifier-naming,readability-inconsistent-declaration-parameter-name): MPI's names
int MPI_Allreduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op op, MPI_Comm communicator) {
  ++traffic().reductions;
  return PMPI_Allreduce(from, to, count, type, op, communicator);
}

int MPI_Isend(const void* from, int count, MPI_Datatype type, int rank, int tag, MPI_Comm communicator,
              MPI_Request* request) {
  int size = 0;
  MPI_Type_size(type, &size);
  ++traffic().messages;
  traffic().bytes += long{count} * size;
  return PMPI_Isend(from, count, type, rank, tag, communicator, request);
}
// NOLINTEND(readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
