#pragma once

// Only the C interface is used.
#ifndef OMPI_SKIP_MPICXX
#define OMPI_SKIP_MPICXX 1
#endif
#ifndef MPICH_SKIP_MPICXX
#define MPICH_SKIP_MPICXX 1
#endif
#include <mpi.h>

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <cstring>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "opsplit/detail/simd/kernels.hpp"
#include "opsplit/detail/spaces/mpi/failure_protocol.hpp"

namespace opsplit::detail {

/// Of the reals that a `Scalar` is made of.
template <class Scalar>
MPI_Datatype real_datatype() {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  return std::same_as<Real, float> ? MPI_FLOAT : std::same_as<Real, double> ? MPI_DOUBLE : MPI_LONG_DOUBLE;
}

/// The number of reals in a message of so many entries.
template <class Scalar>
int message_length(Index entries) {
  require(entries <= std::numeric_limits<int>::max() / reals_per<Scalar>, "MPI cannot send ", entries,
          " entries at once");
  return static_cast<int>(entries * reals_per<Scalar>);
}

/// The ranks of an MPI communicator. It talks on a duplicate, so that its messages never meet the program's.
class Ranks final : public FailureProtocol {
 public:
  /// The same object for as long as the communicator lives. The first call is collective.
  static std::shared_ptr<Ranks> of(MPI_Comm communicator) {
    require(is_running(), "MPI is not running: make an opsplit::mpi::Session first");
    require(communicator != MPI_COMM_NULL, "the communicator is MPI_COMM_NULL");
    void* attribute = nullptr;
    int found = 0;
    MPI_Comm_get_attr(communicator, key(), static_cast<void*>(&attribute), &found);
    if (found != 0) return static_cast<Link*>(attribute)->ranks.lock();
    auto ranks = std::make_shared<Ranks>(communicator);
    MPI_Comm_set_attr(communicator, key(), new Link{ranks, ranks});
    MPI_Comm_set_attr(ranks->shown_, key(), new Link{ranks, nullptr});
    return ranks;
  }

  explicit Ranks(MPI_Comm communicator) {
    MPI_Comm_dup(communicator, &own_);
    MPI_Comm_dup(communicator, &shown_);
    MPI_Comm_set_errhandler(own_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(own_, &rank_);
    MPI_Comm_size(own_, &size_);
    MPI_Type_contiguous(sizeof(Packet), MPI_BYTE, &packet_type_);
    MPI_Type_commit(&packet_type_);
    MPI_Op_create(merge_packets, 1, &merge_);
  }

  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;

  ~Ranks() override {
    if (!is_running()) return;
    MPI_Op_free(&merge_);
    MPI_Type_free(&packet_type_);
    MPI_Comm_free(&shown_);
    MPI_Comm_free(&own_);
  }

  int rank() const { return rank_; }
  int size() const { return size_; }
  MPI_Comm own() const { return own_; }
  /// A second duplicate, for the program's use. It has these ranks too.
  MPI_Comm shown() const { return shown_; }

  bool is_first() const override { return rank() == 0; }

  void combine_array(std::span<double> numbers, bool are_maxima) override {
    combine({}, {});
    MPI_Allreduce(MPI_IN_PLACE, numbers.data(), message_length<double>(std::ssize(numbers)), MPI_DOUBLE,
                  are_maxima ? MPI_MAX : MPI_SUM, own_);
  }

  /// Memory that all plans on these ranks use in turn. It is freed with the last of them.
  std::shared_ptr<std::vector<std::byte>> workspace(Index bytes) {
    auto memory = workspace_.lock();
    if (!memory) workspace_ = memory = std::make_shared<std::vector<std::byte>>();
    if (std::ssize(*memory) < bytes) *memory = std::vector<std::byte>(static_cast<std::size_t>(bytes));
    return memory;
  }

  /// Only where no rank can have failed since the last `combine`.
  template <class Scalar>
  void add_up_at_once(std::span<Scalar> sums) const {
    MPI_Allreduce(MPI_IN_PLACE, sums.data(), message_length<Scalar>(std::ssize(sums)), real_datatype<Scalar>(), MPI_SUM,
                  own_);
  }

 private:
  /// Every small reduction has this one form, so that a rank that has failed can join whichever comes next.
  struct Packet {
    static constexpr std::size_t capacity = 120;  // the residual of a parallel sum takes 30

    std::size_t sums = 0, count = 0;  ///< Maxima follow the sums.
    int failures = 0;
    int depth = std::numeric_limits<int>::max(), rank = 0;  ///< With the rest, of the failure to be reported.
    Failure::Kind kind{};
    int message_length = 0;
    std::array<Accumulator, capacity> numbers{};

    void merge(const Packet& other) {
      const int all_failures = failures + other.failures;
      if (std::tie(other.depth, other.rank) < std::tie(depth, rank)) *this = other;
      failures = all_failures;
      for (std::size_t i = 0; i < count && failures == 0; ++i)
        numbers[i] = i < sums ? numbers[i] + other.numbers[i] : max_or_nan(numbers[i], other.numbers[i]);
    }
  };

  /// A communicator's attribute.
  struct Link {
    std::weak_ptr<Ranks> ranks;
    std::shared_ptr<Ranks> keeps;  ///< Null on our own duplicate.
  };

  static bool is_running() {
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    return started != 0 && ended == 0;
  }

  static int key() {
    static const int number = [] {
      const auto forget = [](MPI_Comm /*of*/, int /*key*/, void* link, void* /*state*/) -> int {
        delete static_cast<Link*>(link);
        return MPI_SUCCESS;
      };
      int created = 0;
      MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, forget, &created, nullptr);
      return created;
    }();
    return number;
  }

  static std::span<Accumulator> take(std::span<Accumulator>& from, std::size_t most) {
    const auto head = from.first(std::min(from.size(), most));
    from = from.subspan(head.size());
    return head;
  }

  /// By copies, since MPI aligns its buffers as for bytes.
  // NOLINTNEXTLINE(readability-non-const-parameter): the signature is MPI's
  static void merge_packets(void* from, void* into, int* count, MPI_Datatype* /*type*/) {
    for (std::size_t at = 0; at < static_cast<std::size_t>(*count) * sizeof(Packet); at += sizeof(Packet)) {
      Packet packet;
      Packet other;
      std::memcpy(&packet, static_cast<std::byte*>(into) + at, sizeof(Packet));
      std::memcpy(&other, static_cast<std::byte*>(from) + at, sizeof(Packet));
      packet.merge(other);
      std::memcpy(static_cast<std::byte*>(into) + at, &packet, sizeof(Packet));
    }
  }

  void exchange(Packet& packet) const { MPI_Allreduce(MPI_IN_PLACE, &packet, 1, packet_type_, merge_, own_); }

  void reduce(std::span<Accumulator> sums, std::span<Accumulator> maxima) override {
    do {
      const auto some_sums = take(sums, Packet::capacity);
      const auto some_maxima = take(maxima, Packet::capacity - some_sums.size());
      Packet packet{.sums = some_sums.size(), .count = some_sums.size() + some_maxima.size()};
      std::ranges::copy(some_maxima, std::ranges::copy(some_sums, packet.numbers.begin()).out);
      exchange(packet);
      if (packet.failures > 0) throw failure_in(packet, {});
      std::copy_n(packet.numbers.begin(), some_sums.size(), some_sums.begin());
      std::copy_n(packet.numbers.begin() + packet.sums, some_maxima.size(), some_maxima.begin());
    } while (!sums.empty() || !maxima.empty());
  }

  Failure announce(const Failure& own) override {
    Packet packet{.failures = 1,
                  .depth = own.depth,
                  .rank = rank_,
                  .kind = own.kind,
                  .message_length = static_cast<int>(own.message.size())};
    exchange(packet);
    return failure_in(packet, own.message);
  }

  /// The message names the rank, unless all have failed.
  Failure failure_in(const Packet& packet, std::string message) const {
    message.resize(static_cast<std::size_t>(packet.message_length));
    MPI_Bcast(message.data(), packet.message_length, MPI_CHAR, packet.rank, own_);
    if (packet.failures < size_) message = "rank " + std::to_string(packet.rank) + ": " + message;
    return {packet.kind, packet.depth, message};
  }

  MPI_Comm own_ = MPI_COMM_NULL, shown_ = MPI_COMM_NULL;
  MPI_Datatype packet_type_ = MPI_DATATYPE_NULL;
  MPI_Op merge_ = MPI_OP_NULL;
  int rank_ = 0, size_ = 0;
  std::weak_ptr<std::vector<std::byte>> workspace_;
};

}  // namespace opsplit::detail
