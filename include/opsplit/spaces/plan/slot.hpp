#pragma once

#include <cstddef>
#include <optional>

#include "opsplit/concepts/team.hpp"
#include "opsplit/concepts/tile.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// Where in a workspace the last few tiles of a temporary lie.
struct Ring {
  Index offset = 0;  ///< In bytes, of where site 0 would be.
  Addressing addressing;
  bool mirrored = false;  ///< The first tile is repeated past the end, so that no segment wraps.
};

/// A vector that a plan reads or writes. It is stored in full, or, if it is a temporary that lives within one sweep,
/// only as a ring of the last few tiles in each thread's workspace.
struct Slot {
  Slot() = default;
  Slot(const Slot&) = delete;
  Slot& operator=(const Slot&) = delete;
  virtual ~Slot() = default;

  /// Gives a temporary a vector of its own.
  virtual void store_in_full() = 0;
  /// Reads `data` again: an operator that assigns to a whole vector may move its entries.
  virtual void locate() = 0;

  Team* team = nullptr;  ///< Of a distributed vector.
  Index size = 0;        ///< On this rank.
  Index entry_bytes = 0;
  bool stored = false;
  bool is_state = false;  ///< An update writes it.
  bool updated = false;   ///< One since the plan's last `commit` does.
  bool is_read = false;   ///< Set by `drop_unread`.
  std::byte* data = nullptr;

  // Set by the sweep that holds it as a ring.
  Ring in_range, at_seam;
  Index seam_distance = 0;  ///< Tiles this close to the end of a thread's range are needed at the seam.

  // Set by a sweep over a slab.
  Ring at_bottom, at_top;
  Index margin = 0;  ///< Tiles this close to a neighbouring rank are kept.
};

template <HilbertVector V>
struct SlotOf final : Slot {
  /// A temporary in the space of `model` if `vector` is null.
  SlotOf(const V& model, V* existing) : like(model), vector(existing) {
    stored = existing != nullptr;
    team = team_of(model);
    if constexpr (Tileable<V>) {
      size = std::ssize(entries(model));
      entry_bytes = sizeof(ScalarOf<V>);
    }
  }

  void store_in_full() override {
    vector = &storage.emplace(zero_like(like));
    stored = true;
  }

  void locate() override {
    if constexpr (Tileable<V>) data = reinterpret_cast<std::byte*>(entries(*vector).data());
  }

  const V& like;
  V* vector;
  std::optional<V> storage;
};

/// The tile that a statement is to work on.
struct Frame {
  std::byte* workspace;
  Ring Slot::* ring;
  Index sites;  ///< The length of each block.
  Index number;
  Index first;
  Index size;

  Addressing addressing(const Slot& slot) const {
    return slot.stored ? Addressing{.block_stride = sites} : (slot.*ring).addressing;
  }
  std::byte* base(const Slot& slot) const {
    if (slot.stored) return slot.data;
    return workspace + ((slot.*ring).offset + (slot.*ring).addressing.origin * slot.entry_bytes);
  }

  /// The first of this tile's entries in one block.
  std::byte* address(const Slot& slot, Index block, Index entry_bytes) const {
    const Addressing where = addressing(slot);
    const Index bytes = (block * where.block_stride + (first & where.mask)) * entry_bytes;
    return slot.stored ? slot.data + bytes : workspace + ((slot.*ring).offset + bytes);
  }

  template <class Scalar>
  Scalar* start(const Slot& slot, Index block) const {
    return reinterpret_cast<Scalar*>(address(slot, block, sizeof(Scalar)));
  }

  template <class Scalar>
  Tile<Scalar> tile(const Slot& slot) const {
    return {reinterpret_cast<Scalar*>(base(slot)), addressing(slot), quotient(slot.size, sites), first, size};
  }

  /// One block of the tile, with positions in the whole vector for sites.
  template <class Scalar>
  Tile<Scalar> flat_tile(const Slot& slot, Index block) const {
    const Index place = block * sites + first;
    return {start<Scalar>(slot, block), {.origin = place}, 1, place, size};
  }
};

}  // namespace opsplit::detail
