#pragma once

#include <cstddef>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/spaces/vector_ref.hpp"

namespace opsplit::detail {

struct Statement;

/// The optional outputs of a plan that a run asks for, as bits. Whoever records the plan gives them their meaning.
using Extras = unsigned;
/// What no run asks for.
inline constexpr Extras never = 1U << 15U;

/// Where in a workspace the last few tiles of a temporary lie.
struct RingBuffer {
  Index offset = 0;  ///< In bytes, of where site 0 would be.
  Addressing addressing;
  bool mirrored = false;  ///< The first tile is repeated past the end, so that no segment wraps.
};

/// A vector that a plan reads or writes. It is stored in full, or, if it is a temporary that lives within one sweep,
/// only as a ring of the last few tiles in each thread's workspace.
struct Buffer {
  /// Reads `data` again: an operator that assigns to a whole vector may move its entries.
  void locate() { data = vector.entries().data; }

  VectorRef like;    ///< Its space.
  VectorRef vector;  ///< If it is stored.
  Index size = 0;    ///< On this rank.
  Index entry_bytes = 0;
  bool stored = false;
  std::byte* data = nullptr;

  // Set by the sweep that holds it as a ring.
  RingBuffer in_range{}, at_seam{};
  Index seam_distance = 0;  ///< Tiles this close to the end of a thread's range are needed at the seam.

  // Set by a sweep over a slab.
  RingBuffer at_bottom{}, at_top{};
  Index margin = 0;  ///< Tiles this close to a neighbouring rank are kept.

  // Set while the plan is recorded and compiled.
  bool is_state = false;             ///< An update writes it.
  bool updated = false;              ///< One since the plan's last `commit` does.
  bool is_read = false;              ///< By a statement whose output is needed.
  Index plain_readers = 0;           ///< The statements that read it in a run without extras.
  Extras read_with = 0;              ///< The extras with which others do.
  const void* last_group = nullptr;  ///< Of the statements that use it.
  bool is_shared = false;            ///< Its storage may serve others before and after those.

  /// Within one sweep: when it was last written and until when it is read, as places or as lags.
  struct Use {
    Index written_at = -1, read_until = 0;
    bool read_with_reach = false, holds_tile = false;
    const Statement* last = nullptr;
    Index lead = 0;    ///< How many tiles ahead of the sweep's tail it is first touched.
    Extras needs = 0;  ///< Those of its users.
  } use{};
};

/// A `Tile` whose type of entries is known only to the kernel that gets it.
struct RawTile {
  std::byte* data;
  Addressing addressing;
  Index blocks, first, size;

  template <class Scalar>
  operator Tile<Scalar>() const {
    return {reinterpret_cast<Scalar*>(data), addressing, blocks, first, size};
  }
};

/// The tile that a statement is to work on.
struct Frame {
  std::byte* workspace;
  RingBuffer Buffer::* ring;
  Index sites;  ///< The length of each block.
  Index number;
  Index first;
  Index size;

  Addressing addressing(const Buffer& buffer) const {
    return buffer.stored ? Addressing{.block_stride = sites} : (buffer.*ring).addressing;
  }
  std::byte* base(const Buffer& buffer) const {
    if (buffer.stored) return buffer.data;
    return workspace + ((buffer.*ring).offset + (buffer.*ring).addressing.origin * buffer.entry_bytes);
  }

  /// The first of this tile's entries in one block.
  std::byte* address(const Buffer& buffer, Index block) const {
    const Addressing where = addressing(buffer);
    const Index bytes = (block * where.block_stride + (first & where.mask)) * buffer.entry_bytes;
    return buffer.stored ? buffer.data + bytes : workspace + ((buffer.*ring).offset + bytes);
  }

  RawTile tile(const Buffer& buffer) const {
    return {base(buffer), addressing(buffer), quotient(buffer.size, sites), first, size};
  }

  /// One block of the tile, with positions in the whole vector for sites.
  RawTile flat_tile(const Buffer& buffer, Index block) const {
    const Index place = block * sites + first;
    return {address(buffer, block), {.origin = place}, 1, place, size};
  }
};

}  // namespace opsplit::detail
