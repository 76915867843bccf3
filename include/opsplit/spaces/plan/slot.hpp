#pragma once

#include <cstddef>
#include <optional>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

/// Where in a workspace the last few tiles of a temporary lie.
struct Ring {
  Index offset = 0;  ///< In bytes.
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

  Index size = 0;
  Index entry_bytes = 0;
  bool stored = false;
  bool updated = false;  ///< One of the plan's final updates writes it.
  std::byte* data = nullptr;

  // Set by the sweep that holds it as a ring.
  Ring in_range, at_seam;
  Index seam_distance = 0;  ///< Tiles this close to the end of a thread's range are needed at the seam.
};

template <HilbertVector V>
struct SlotOf final : Slot {
  /// A temporary in the space of `model` if `vector` is null.
  SlotOf(const V& model, V* existing) : like(model), vector(existing) {
    stored = existing != nullptr;
    if constexpr (TiledVector<V>) {
      size = size_of(model);
      entry_bytes = sizeof(ScalarOf<V>);
    }
  }

  void store_in_full() override {
    vector = &storage.emplace(zero_like(like));
    stored = true;
  }

  void locate() override {
    if constexpr (TiledVector<V>) data = reinterpret_cast<std::byte*>(entries(*vector).data());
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
  std::byte* base(const Slot& slot) const { return slot.stored ? slot.data : workspace + (slot.*ring).offset; }

  /// The first of this tile's entries in one block.
  template <class Scalar>
  Scalar* start(const Slot& slot, Index block) const {
    const Addressing where = addressing(slot);
    return reinterpret_cast<Scalar*>(base(slot)) + block * where.block_stride + (first & where.mask);
  }

  template <class Scalar>
  Tile<Scalar> tile(const Slot& slot) const {
    return {reinterpret_cast<Scalar*>(base(slot)), addressing(slot), slot.size / sites, first, size};
  }

  /// One block of the tile, with positions in the whole vector for sites.
  template <class Scalar>
  Tile<Scalar> flat_tile(const Slot& slot, Index block) const {
    const Index position = block * sites + first;
    return {start<Scalar>(slot, block), {.origin = position}, 1, position, size};
  }
};

}  // namespace opsplit::detail
