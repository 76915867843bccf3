#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdlib>
#include <map>
#include <set>
#include <vector>

#include "opsplit/detail/linear/mpi/messages.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/detail/spaces/mpi/partition.hpp"
#include "opsplit/linear/convolution.hpp"

namespace opsplit::detail {

/// The statement that applies a `FasterConvolution`, or its adjoint, on a slab that is not the whole grid.
///
/// It runs the operator's own sum, on a view that finds each slice either in the slab or in the halo. The halo is as
/// deep as the kernel, so it may come from several ranks, and round a periodic axis from this one.
template <class Scalar, class Weight>
class SlabConvolution final : public Transform, Messages<Scalar> {
 public:
  SlabConvolution(const FasterConvolution<Weight>& op, bool adjoint, const Partition& partition)
      : Messages<Scalar>(partition.ranks()),
        op_(op),
        adjoint_(adjoint),
        slice_(partition.slice_size()),
        first_(partition.first()),
        count_(partition.count()),
        channels_(op.grid().channels) {
    const auto [least, greatest] = op.shifts(op.grid().shape.size() - 1);
    depth_ = std::max(-least, greatest);
    tiled = true;
    tiling = {count_ * slice_, (depth_ + 1) * slice_};
    for (int rank = 0; rank < partition.ranks().size(); ++rank) {
      for (const Index slice : halo_of(rank, partition, least, greatest)) {
        if (rank == partition.ranks().rank()) {
          received_.push_back(slice);
          ++incoming_[partition.owner(slice)];
        }
        if (holds(slice)) outgoing_[rank].push_back(slice);
      }
    }
    for (const auto& [rank, slices] : incoming_) this->expect(entries_in(slices));
    for (const auto& [rank, slices] : outgoing_) this->expect(entries_in(std::ssize(slices)));
    this->below = this->above = true;
    if (depth_ > 0) halo = this;
  }

  void run_tile(const Frame& frame) override {
    const Tile<const Scalar> input = frame.tile(*reads[0]);
    const Tile<Scalar> output = frame.tile(*writes[0]);
    for (Index site = frame.first, end = site + frame.size, run = 0; site < end; site += run) {
      run = std::min(end - site, slice_ - site % slice_);
      for (Index channel = 0; channel < channels_; ++channel) {
        const View in{*this, input, channel, first_ + site / slice_};
        const Index place = first_ * slice_ + site;
        const Tile<Scalar> out(output.data(channel, site), {.origin = place}, 1, place, run);
        if (adjoint_)
          op_.template convolve<true>(in, out);
        else
          op_.template convolve<false>(in, out);
      }
    }
  }

 private:
  /// One channel of the input by its sites in the whole grid, for an output in slice `here`.
  struct View {
    const SlabConvolution& of;
    const Tile<const Scalar>& slab;
    Index channel, here;

    const Scalar* data(Index /*block*/, Index site) const {
      const Index slice = site / of.slice_;
      if (of.holds(slice) && std::abs(slice - here) <= of.depth_)
        return slab.data(channel, site - of.first_ * of.slice_);
      const Index place = std::ranges::lower_bound(of.received_, slice) - of.received_.begin();
      return of.buffer_ + of.entries_in(place) + channel * of.slice_ + site % of.slice_;
    }

    auto segment(Index block, Index site, Index count) const {
      return Eigen::Map<const Eigen::ArrayX<Scalar>>(data(block, site), count);
    }
  };

  bool holds(Index slice) const { return slice >= first_ && slice < first_ + count_; }
  Index entries_in(Index slices) const { return slices * channels_ * slice_; }

  /// The slices that a rank reads and does not have within reach.
  std::set<Index> halo_of(int rank, const Partition& partition, Index least, Index greatest) const {
    const Index first = partition.first(rank);
    const Index end = first + partition.count(rank);
    const std::size_t axis = op_.grid().shape.size() - 1;
    std::set<Index> slices;
    for (Index here = first; here < end; ++here) {
      const auto note = [&](Index slice) {
        if (slice < first || slice >= end || std::abs(slice - here) > depth_) slices.insert(slice);
      };
      for (Index shift = least; shift <= greatest; ++shift) {
        if (adjoint_)
          op_.template for_each_source<true>(here, shift, axis, note);
        else
          op_.template for_each_source<false>(here, shift, axis, note);
      }
    }
    return slices;
  }

  void send(const Frame& bottom, const Frame& top, std::byte* buffer) override {
    auto* next = reinterpret_cast<Scalar*>(buffer);
    buffer_ = next;
    for (const auto& [rank, slices] : incoming_) {
      this->start_receiving(next, entries_in(slices), rank, *this);
      next += entries_in(slices);
    }
    for (const auto& [rank, slices] : outgoing_) {
      const Scalar* packed = next;
      for (const Index slice : slices) {
        const Tile<const Scalar> input = (slice - first_ < depth_ ? bottom : top).tile(*reads[0]);
        for (Index channel = 0; channel < channels_; ++channel)
          next = std::copy_n(input.data(channel, (slice - first_) * slice_), slice_, next);
      }
      this->start_sending(packed, next - packed, rank, *this);
    }
  }

  const FasterConvolution<Weight>& op_;
  bool adjoint_;
  Index slice_, first_, count_, channels_;
  Index depth_ = 0;                             ///< In slices.
  std::vector<Index> received_;                 ///< In the order of the grid, and so of their owners.
  std::map<int, Index> incoming_;               ///< How many of them each rank sends.
  std::map<int, std::vector<Index>> outgoing_;  ///< The slices that each rank gets.
  const Scalar* buffer_ = nullptr;
};

}  // namespace opsplit::detail
