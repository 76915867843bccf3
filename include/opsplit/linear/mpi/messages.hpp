#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <vector>

#include "opsplit/spaces/mpi/ranks.hpp"
#include "opsplit/spaces/mpi/slab_sweep.hpp"
#include "opsplit/spaces/plan/statement.hpp"

namespace opsplit::detail {

/// A halo that travels as messages between pairs of ranks.
template <class Scalar>
class Messages : public Halo {
 public:
  std::function<void(Extras)> sweep(const std::vector<Statement*>& statements, Index sites, Team& team,
                                    bool may_flush) final {
    return [slabs = std::make_shared<SlabSweep>(statements, sites, team, may_flush)](Extras extras) {
      slabs->run(extras);
    };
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
  explicit Messages(const Ranks& ranks) : communicator_(ranks.own()) {}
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
              communicator_, &requests_.emplace_back());
  }

  void start_sending(const Scalar* from, Index entries, int rank, const Statement& statement, int channel = 0) {
    MPI_Isend(from, message_length<Scalar>(entries), real_datatype<Scalar>(), rank, tag(statement, channel),
              communicator_, &requests_.emplace_back());
  }

 private:
  /// Below 32768, as MPI guarantees no more.
  static int tag(const Statement& statement, int channel) {
    return 2 * static_cast<int>(statement.number % 16'384) + channel;
  }

  MPI_Comm communicator_;
  std::vector<MPI_Request> requests_;
};

}  // namespace opsplit::detail
