#pragma once

#include <vector>

#include "opsplit/detail/plan/mpi/slab_sweep.hpp"
#include "opsplit/detail/plan/statement.hpp"
#include "opsplit/detail/spaces/mpi/ranks.hpp"

namespace opsplit::detail {

/// A halo that travels as messages between pairs of ranks.
template <class Scalar>
class Messages : public Halo {
 public:
  TileLoop& sweep(const Statements& statements, Index sites, bool may_flush, Arena& owner) final {
    return owner.make<SlabSweep>(statements, sites, ranks_, may_flush);
  }

  void poll() final {
    int done = 1;
    if (!requests_.empty())
      MPI_Testall(static_cast<int>(requests_.size()), requests_.data(), &done, MPI_STATUSES_IGNORE);
    if (done != 0) requests_.clear();
  }

  void wait() final {
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
    requests_.clear();
  }

 protected:
  explicit Messages(Ranks& ranks) : ranks_(ranks) {}
  ~Messages() = default;

  /// Makes room for one more message, in the buffer and among the requests.
  void expect(Index entries) {
    message_length<Scalar>(entries);
    bytes += entries * Index{sizeof(Scalar)};
    requests_.reserve(requests_.capacity() + 1);
  }

  // A statement's messages to one rank differ in `channel`, which is 0 or 1.

  void start_receiving(Scalar* into, Index entries, int rank, const Statement& statement, int channel = 0) {
    MPI_Irecv(into, message_length<Scalar>(entries), real_datatype<Scalar>(), rank, tag(statement, channel),
              ranks_.own(), &requests_.emplace_back());
  }

  void start_sending(const Scalar* from, Index entries, int rank, const Statement& statement, int channel = 0) {
    MPI_Isend(from, message_length<Scalar>(entries), real_datatype<Scalar>(), rank, tag(statement, channel),
              ranks_.own(), &requests_.emplace_back());
  }

 private:
  /// Below 32768, as MPI guarantees no more.
  static int tag(const Statement& statement, int channel) {
    return 2 * static_cast<int>(statement.number % 16'384) + channel;
  }

  Ranks& ranks_;
  std::vector<MPI_Request> requests_;
};

}  // namespace opsplit::detail
