#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/detail/linear/mpi/messages.hpp"
#include "opsplit/detail/linear/stencil_matrix.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/detail/spaces/mpi/partition.hpp"

namespace opsplit::detail {

/// The statement that applies a `StencilMatrix`, or its adjoint, on a slab that is not the whole grid.
///
/// Stencils along the last axis are cut off at the ends of the slab, and what they would take from the next slice is
/// added from the halo. Only the blocks that such a stencil reads are sent, and only to the side on which it reads
/// them. Each channel counts as a block, so that a block has only two ends.
template <class Scalar>
class SlabStencil final : public Transform, Messages<Scalar> {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  SlabStencil(const StencilMatrix& op, bool adjoint, const Partition& partition)
      : Messages<Scalar>(partition.ranks()), slice_(partition.slice_size()) {
    tiled = true;
    tiling = {partition.count() * slice_, slice_};
    const Index count = op.grid().channels;
    for (const auto& sum : op.sums(adjoint)) {
      for (Index channel = 0; channel < count; ++channel) {
        const Index row = std::ssize(sums_);
        sums_.emplace_back();
        for (AxisStencil term : sum) {
          term.block = term.block * count + channel;
          sums_.back().push_back(term.stride == slice_ ? cut(term, row, partition) : term);
        }
      }
    }
    for (const Side& side : sides_)
      for (const int rank : neighbours_)
        if (rank != MPI_PROC_NULL) this->expect(std::ssize(side.blocks) * slice_);
    this->below = neighbours_[0] != MPI_PROC_NULL;
    this->above = neighbours_[1] != MPI_PROC_NULL;
    if (this->below || this->above) halo = this;
  }

  void run_tile(const Frame& frame) override {
    const Tile<Scalar> output = frame.tile(*writes[0]);
    apply_stencils<Scalar>(sums_, tiling.sites, frame.tile(*reads[0]), output);
    add_halo(sides_[0], 0, output);
    add_halo(sides_[1], tiling.sites - slice_, output);
  }

 private:
  /// Adds `weight` times slice `source` of a halo to the outermost slice of block `row`.
  struct Tap {
    Index row, source;
    Real weight;
  };

  /// What the slab reads from the rank below it, or above it. The rank on the other side reads the same from this.
  struct Side {
    std::vector<Index> blocks;
    std::vector<Tap> taps;
    Scalar* received = nullptr;
  };

  /// A stencil along the last axis, as far as it stays within the slab. Notes the rest.
  AxisStencil cut(AxisStencil term, Index row, const Partition& partition) {
    const Stencil whole = term.stencil;
    const Index slices = partition.slices();
    const Index end = partition.first() + partition.count();
    const auto row_at = [&](Index slice) {
      return slice == 0 ? whole.first : slice == slices - 1 ? whole.last : whole.interior;
    };
    if (whole.wraps() || partition.first() > 0)
      neighbours_[0] = partition.owner((partition.first() + slices - 1) % slices);
    if (whole.wraps() || end < slices) neighbours_[1] = partition.owner(end % slices);

    Stencil& part = term.stencil = {row_at(partition.first()), whole.interior, row_at(end - 1)};
    if (whole.interior[0] != 0) note(sides_[0], term, row, std::exchange(part.first[0], 0.0F));
    if (whole.interior[2] != 0) note(sides_[1], term, row, std::exchange(part.last[2], 0.0F));
    if (partition.count() == 1) part.first = part.last = {0, part.first[1], 0};
    term.length = partition.count();
    return term;
  }

  static void note(Side& side, const AxisStencil& term, Index row, float entry) {
    const Index source = std::ranges::find(side.blocks, term.block) - side.blocks.begin();
    if (source == std::ssize(side.blocks)) side.blocks.push_back(term.block);
    if (entry != 0) side.taps.push_back({row, source, static_cast<Real>(term.factor * entry)});
  }

  /// To the part of the tile that lies in the slice from site `start` on.
  void add_halo(const Side& side, Index start, const Tile<Scalar>& output) const {
    const Index first = std::max(start, output.first());
    const Index count = std::min(start + slice_, output.first() + output.size()) - first;
    if (count <= 0) return;
    for (const auto& [row, source, weight] : side.taps)
      output.segment(row, first, count) +=
          weight * Eigen::Map<const Eigen::ArrayX<Scalar>>(side.received + source * slice_ + (first - start), count);
  }

  void send(const Frame& bottom, const Frame& top, std::byte* buffer) override {
    auto* next = reinterpret_cast<Scalar*>(buffer);
    for (std::size_t s = 0; s < 2; ++s) {
      Side& side = sides_[s];
      const Index entries = std::ssize(side.blocks) * slice_;
      if (entries > 0 && neighbours_[s] != MPI_PROC_NULL) {
        side.received = std::exchange(next, next + entries);
        this->start_receiving(side.received, entries, neighbours_[s], *this, static_cast<int>(s));
      }
      if (entries == 0 || neighbours_[1 - s] == MPI_PROC_NULL) continue;
      const Tile<const Scalar> input = (s == 0 ? top : bottom).tile(*reads[0]);
      for (const Index block : side.blocks)
        next = std::copy_n(input.data(block, s == 0 ? tiling.sites - slice_ : 0), slice_, next);
      this->start_sending(next - entries, entries, neighbours_[1 - s], *this, static_cast<int>(s));
    }
  }

  Index slice_;
  StencilRows sums_;
  std::array<Side, 2> sides_;  // below and above, as are the neighbours
  std::array<int, 2> neighbours_{MPI_PROC_NULL, MPI_PROC_NULL};
};

}  // namespace opsplit::detail
