#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <concepts>
#include <memory>
#include <ostream>
#include <span>
#include <sstream>
#include <utility>
#include <vector>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/spaces/mpi/partition.hpp"
#include "opsplit/spaces/eigen.hpp"

namespace opsplit {
namespace mpi {

/// A vector whose entries are spread over the ranks of a communicator.
///
/// It is a stack of blocks, such as the channels of a volume or the components of a gradient. Each block is a sequence
/// of slices, and a rank holds the same run of slices of every block. Making one, `dot`, `norm` and `gather` are
/// collective; copying and all else are not.
template <detail::FloatingScalar Entry = double>
class Vector {
  using Local = Eigen::VectorX<Entry>;

 public:
  using Scalar = Entry;
  using Real = typename Eigen::NumTraits<Scalar>::Real;

  /// Zeros on a `Grid`, which is cut into even slabs along its last axis.
  template <class G>
    requires requires(const G& grid) { grid.shape.back() + grid.channels + grid.size(); }
  Vector(MPI_Comm communicator, const G& grid) : blocks_(grid.channels) {
    const auto ranks = detail::Ranks::of(communicator);
    ranks->collectively([&] {
      const Index size = grid.size();
      const Index slices = grid.shape.back();
      require_same_on_all_ranks(*ranks, "the grid", size, slices, blocks_);
      partition_ = std::make_shared<detail::Partition>(ranks, size / blocks_ / slices,
                                                       detail::Partition::even_share(*ranks, slices));
      local_.setZero(blocks_ * local_block_size());
    });
  }

  /// The entries that the ranks give, one after another. Any rank may give none.
  template <class Derived>
    requires std::same_as<typename Derived::Scalar, Scalar> && (Derived::ColsAtCompileTime == 1)
  Vector(MPI_Comm communicator, const Eigen::DenseBase<Derived>& local) : local_(local) {
    partition_ = std::make_shared<detail::Partition>(detail::Ranks::of(communicator), 1, local_.size());
  }

  /// A duplicate of the one that it was made with, which lives as long as the vector does.
  MPI_Comm communicator() const { return partition_->ranks().shown(); }

  /// On all ranks together.
  Index size() const { return blocks_ * block_size(); }

  /// This rank holds `local_slices()` slices from this one on. Those of a vector made from entries are the entries.
  Index first_slice() const { return partition_->first(); }
  Index local_slices() const { return partition_->count(); }

  /// This rank's entries, block after block.
  Eigen::Map<Local> local() { return {local_.data(), local_.size()}; }
  Eigen::Map<const Local> local() const { return {local_.data(), local_.size()}; }

  /// The place of `local()[i]` in the whole vector.
  Index global_index(Index i) const {
    return i / local_block_size() * block_size() + first_slice() * partition_->slice_size() + i % local_block_size();
  }

  /// Sets each entry to `entry(place)` of its place in the whole vector, which is the same for any number of ranks.
  template <std::invocable<Index> Function>
  void generate(const Function& entry) {
    for (Index i = 0; i < local_.size(); ++i) local_[i] = static_cast<Scalar>(entry(global_index(i)));
  }

  Real dot(const Vector& other) const { return VectorTraits<Vector>::dot(*this, other); }
  Real norm() const { return static_cast<Real>(detail::length_of(*this)); }

  /// The whole vector, on every rank.
  Local gather() const {
    detail::Ranks& ranks = partition_->ranks();
    detail::message_length<Scalar>(block_size());
    std::vector<int> counts;
    std::vector<int> starts;
    for (int rank = 0; rank < ranks.size(); ++rank) {
      counts.push_back(detail::message_length<Scalar>(partition_->count(rank) * partition_->slice_size()));
      starts.push_back(detail::message_length<Scalar>(partition_->first(rank) * partition_->slice_size()));
    }
    Local whole;
    ranks.collectively([&] { whole.resize(size()); });
    for (Index block = 0; block < blocks_; ++block)
      MPI_Allgatherv(local_.data() + block * local_block_size(), detail::message_length<Scalar>(local_block_size()),
                     detail::real_datatype<Scalar>(), whole.data() + block * block_size(), counts.data(), starts.data(),
                     detail::real_datatype<Scalar>(), ranks.own());
    return whole;
  }

 private:
  friend VectorTraits<Vector>;

  Vector(std::shared_ptr<const detail::Partition> partition, Index blocks)
      : partition_(std::move(partition)), blocks_(blocks), local_(Local::Zero(blocks * local_block_size())) {}

  Index block_size() const { return partition_->slices() * partition_->slice_size(); }
  Index local_block_size() const { return partition_->count() * partition_->slice_size(); }

  std::shared_ptr<const detail::Partition> partition_;
  Index blocks_ = 1;
  Local local_;
};

template <class Derived>
Vector(MPI_Comm, const Eigen::DenseBase<Derived>&) -> Vector<typename Derived::Scalar>;

}  // namespace mpi

template <class Scalar>
struct VectorTraits<mpi::Vector<Scalar>> {
  using V = mpi::Vector<Scalar>;
  using Real = typename V::Real;
  using Local = VectorTraits<Eigen::VectorX<Scalar>>;

  static Real dot(const V& x, const V& y) {
    require_same_shape(x, y);
    return static_cast<Real>(detail::sum_over(communicator(x), Local::dot(x.local_, y.local_)));
  }

  static detail::Accumulator squared_norm(const V& x) {
    return detail::sum_over(communicator(x), Local::squared_norm(x.local_));
  }

  static void axpby(Real a, const V& x, Real b, V& y) {
    require_same_shape(x, y);
    Local::axpby(a, x.local_, b, y.local_);
  }

  static V zero_like(const V& x) { return zero(x.partition_, x.blocks_); }
  static V zero(std::shared_ptr<const detail::Partition> partition, Index blocks) {
    return V(std::move(partition), blocks);
  }

  static Index size(const V& x) { return x.size(); }
  static Index blocks(const V& x) { return x.blocks_; }
  static const std::shared_ptr<const detail::Partition>& partition(const V& x) { return x.partition_; }
  static detail::Communicator* communicator(const V& x) { return &x.partition_->ranks(); }
  static auto& storage(auto& x) { return x.local_; }
  static std::span<Scalar> local_entries(V& x) { return Local::entries(x.local_); }

  static bool same_shape(const V& x, const V& y) {
    return x.blocks_ == y.blocks_ && (x.partition_ == y.partition_ || *x.partition_ == *y.partition_);
  }

  /// As "40 (split 16 + 12 + 12)".
  static void print_shape(std::ostream& stream, const V& x) {
    constexpr int most_listed = 8;
    const detail::Partition& parts = *x.partition_;
    stream << x.size() << " (split ";
    for (int rank = 0; rank < std::min(parts.ranks().size(), most_listed); ++rank)
      stream << (rank > 0 ? " + " : "") << x.blocks_ * parts.count(rank) * parts.slice_size();
    stream << (parts.ranks().size() > most_listed ? " + ..." : "");
    if (parts.slice_size() > 1) stream << ", in slices of " << parts.slice_size();
    stream << ')';
  }

  /// With the numbers that the whole vector would get in one process.
  static bool fill_with_noise(V& x, detail::FixedNoise& next) {
    constexpr Index reals = detail::reals_per<Scalar>;
    Real* to = detail::as_reals(x.local_.data());
    for (Index block = 0; block < x.blocks_; ++block) {
      detail::FixedNoise own = next;
      own.discard(reals * x.first_slice() * x.partition_->slice_size());
      to = std::generate_n(to, reals * x.local_block_size(), [&] { return static_cast<Real>(own()); });
      next.discard(reals * x.block_size());
    }
    return true;
  }

 private:
  static void require_same_shape(const V& x, const V& y) {
    if (same_shape(x, y)) return;
    std::ostringstream sizes;
    print_shape(sizes, x);
    print_shape(sizes << " and ", y);
    detail::fail("vectors of sizes ", sizes.str(), " are not split alike over one communicator");
  }
};

}  // namespace opsplit
