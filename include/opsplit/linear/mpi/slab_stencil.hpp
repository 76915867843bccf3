#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/linear/stencil_matrix.hpp"
#include "opsplit/spaces/mpi/partition.hpp"
#include "opsplit/spaces/plan/transform.hpp"

namespace opsplit::detail {

/// The statement that applies a `StencilMatrix`, or its adjoint, on a slab that is not the whole grid.
///
/// Stencils along the last axis are cut off at the ends of the slab, and what they would take from the next slice is
/// added from the halo. Only the blocks that such a stencil reads are sent, and only to the side on which it reads
/// them. Each channel counts as a block, so that a block has only two ends.
template <class Scalar>
class SlabStencil final : public Transform, Halo {
  using Real = typename Eigen::NumTraits<Scalar>::Real;

 public:
  SlabStencil(const StencilMatrix& op, bool adjoint, const Partition& partition)
      : communicator_(partition.ranks().own()), slice_(partition.slice_size()) {
    tiled = true;
    tiling = {partition.count() * slice_, slice_};
    const Index channels = op.grid().channels;
    for (const auto& sum : op.sums(adjoint)) {
      for (Index channel = 0; channel < channels; ++channel) {
        const Index row = std::ssize(sums_);
        sums_.emplace_back();
        for (AxisStencil term : sum) {
          term.block = term.block * channels + channel;
          sums_.back().push_back(term.stride == slice_ ? cut(term, row, partition) : term);
        }
      }
    }
    for (Side& side : sides_) {
      side.length = message_length<Scalar>(std::ssize(side.blocks) * slice_);
      bytes += 2 * std::ssize(side.blocks) * slice_ * Index{sizeof(Scalar)};
    }
    below = neighbours_[0] != MPI_PROC_NULL;
    above = neighbours_[1] != MPI_PROC_NULL;
    if (below || above) halo = this;
  }

  void run_tile(const Frame& frame) override {
    const auto input = frame.tile<const Scalar>(*reads.front());
    const auto output = frame.tile<Scalar>(*writes.front());
    StencilSum<Scalar> sum(input, tiling.sites);
    for (Index block = 0; const auto& terms : sums_) sum.write(terms, output, block++);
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
    int length = 0;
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
    constexpr Index tags = 16'384;  // twice this is the least that MPI guarantees
    auto* next = reinterpret_cast<Scalar*>(buffer);
    for (std::size_t s = 0; s < 2; ++s) {
      Side& side = sides_[s];
      if (side.blocks.empty()) continue;
      const int tag = static_cast<int>(2 * (number % tags) + static_cast<Index>(s));
      side.received = std::exchange(next, next + std::ssize(side.blocks) * slice_);
      if (neighbours_[s] != MPI_PROC_NULL)
        MPI_Irecv(side.received, side.length, real_datatype<Scalar>(), neighbours_[s], tag, communicator_,
                  &requests_[2 * s]);
      if (neighbours_[1 - s] == MPI_PROC_NULL) continue;
      const Scalar* packed = next;
      const auto input = (s == 0 ? top : bottom).template tile<const Scalar>(*reads.front());
      for (const Index block : side.blocks)
        next = std::copy_n(input.data(block, s == 0 ? tiling.sites - slice_ : 0), slice_, next);
      MPI_Isend(packed, side.length, real_datatype<Scalar>(), neighbours_[1 - s], tag, communicator_,
                &requests_[2 * s + 1]);
    }
    in_flight_ = true;
  }

  void poll() override {
    int done = 1;
    if (in_flight_) MPI_Testall(static_cast<int>(requests_.size()), requests_.data(), &done, MPI_STATUSES_IGNORE);
    in_flight_ = done == 0;
  }

  void wait() override {
    MPI_Waitall(static_cast<int>(requests_.size()), requests_.data(), MPI_STATUSES_IGNORE);
    in_flight_ = false;
  }

  MPI_Comm communicator_;
  Index slice_;
  StencilMatrix::Rows sums_;
  std::array<Side, 2> sides_;  // below and above, as are the neighbours
  std::array<int, 2> neighbours_{MPI_PROC_NULL, MPI_PROC_NULL};
  std::array<MPI_Request, 4> requests_{MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL};
  bool in_flight_ = false;
};

}  // namespace opsplit::detail
