#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>
#include <unordered_map>
#include <vector>

#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"

namespace opsplit::detail {

/// When each statement of a sweep runs, and where its temporaries live.
class Layout {
 public:
  Layout(std::span<Statement* const> statements, Index block_length, int threads) : sites(block_length) {
    Index entry_bytes = 1;
    for (const Statement* statement : statements)
      for (const auto* slots : {&statement->reads, &statement->writes})
        for (const Slot* slot : *slots) entry_bytes = std::max(entry_bytes, slot->entry_bytes);
    tile_size = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(tile_bytes / entry_bytes)));
    tiles = (sites + tile_size - 1) / tile_size;

    const Uses uses = assign_lags(statements);
    ranges = std::clamp<Index>(tiles / std::max(least_tiles_per_thread, 4 * depth), 1, threads);
    place_rings(statements, uses);
  }

  Index sites;
  Index tile_size = 0;
  Index tiles = 0;
  Index depth = 0;   ///< No statement touches a tile further behind the head.
  Index ranges = 1;  ///< Runs of tiles that threads take.
  Index workspace_bytes = 0;

  static constexpr Index cache_line = 64;

 private:
  /// Long enough to pay for a call, short enough that a sweep's temporaries stay in the first-level cache.
  static constexpr Index tile_bytes = 2048;
  static constexpr Index least_tiles_per_thread = 16;

  struct Use {
    Index written_at = -1;  ///< The lag of its last writer.
    Index read_until = 0;   ///< The largest lag plus reach of its readers.
    bool read_with_reach = false;
    const Statement* last = nullptr;
  };
  using Uses = std::unordered_map<const Slot*, Use>;

  /// Each statement runs as early as it can: behind what it reads by its reach, and behind all earlier readers of
  /// what it overwrites by theirs.
  Uses assign_lags(std::span<Statement* const> statements) {
    Uses uses;
    for (Statement* statement : statements) {
      const Index reach = std::min((statement->tiling.reach + tile_size - 1) / tile_size, tiles - 1);
      Index& lag = statement->lag;
      for (const Slot* slot : statement->reads)
        if (uses[slot].written_at >= 0) lag = std::max(lag, uses[slot].written_at + reach);
      for (const Slot* slot : statement->writes) lag = std::max({lag, uses[slot].read_until, uses[slot].written_at});
      for (const Slot* slot : statement->reads) {
        Use& use = uses[slot];
        use = {use.written_at, std::max(use.read_until, lag + reach), use.read_with_reach || reach > 0, statement};
      }
      for (const Slot* slot : statement->writes) {
        uses[slot].written_at = lag;
        uses[slot].last = statement;
      }
      depth = std::max(depth, lag + reach);
    }
    return uses;
  }

  /// A temporary that is read at the lag at which it is written needs one tile, which others reuse after its last
  /// reader. The rest keep a ring for the whole sweep.
  void place_rings(std::span<Statement* const> statements, const Uses& uses) {
    std::unordered_map<Index, std::vector<Index>> vacant;  // offsets by size
    std::unordered_map<const Statement*, std::vector<const Slot*>> expiring;
    for (const Statement* statement : statements) {
      for (Slot* slot : statement->writes) {
        if (slot->stored) continue;
        const Use& use = uses.at(slot);
        const bool fleeting = use.read_until <= use.written_at;
        shape_ring(*slot, use, fleeting);
        auto& offsets = vacant[bytes_of(*slot)];
        if (fleeting && !offsets.empty()) {
          slot->workspace_offset = offsets.back();
          offsets.pop_back();
        } else {
          slot->workspace_offset = std::exchange(workspace_bytes, workspace_bytes + bytes_of(*slot));
        }
        if (fleeting) expiring[use.last].push_back(slot);
      }
      for (const Slot* slot : expiring[statement]) vacant[bytes_of(*slot)].push_back(slot->workspace_offset);
    }
  }

  void shape_ring(Slot& slot, const Use& use, bool fleeting) const {
    Index window = fleeting ? 1 : use.read_until - use.written_at + 1;
    if (ranges > 1 && !fleeting) {
      slot.seam_distance = use.read_until;
      window = std::max(window, 2 * slot.seam_distance);
    }
    const Index capacity = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(window))) * tile_size;
    const bool wraps = capacity < sites;
    slot.mirrored = wraps && use.read_with_reach;
    const Index length = wraps ? capacity + (slot.mirrored ? tile_size : 0) : sites;
    const Index per_line = std::max<Index>(cache_line / slot.entry_bytes, 1);
    slot.ring = {.block_stride = (length + per_line - 1) / per_line * per_line, .mask = wraps ? capacity - 1 : -1};
  }

  Index bytes_of(const Slot& slot) const { return slot.size / sites * slot.ring.block_stride * slot.entry_bytes; }
};

}  // namespace opsplit::detail
