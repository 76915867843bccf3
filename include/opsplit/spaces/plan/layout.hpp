#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>
#include <unordered_map>
#include <utility>
#include <vector>

#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"

namespace opsplit::detail {

/// When each statement of a sweep runs, and where its temporaries live.
class Layout {
 public:
  [[gnu::cold]] Layout(std::span<Statement* const> statements, Index block_length, int threads) : sites(block_length) {
    Index entry_bytes = 1;
    Index reach = 0;
    std::size_t updates = 0;
    for (const Statement* statement : statements) {
      reach = std::max(reach, statement->tiling.reach);
      updates += statement->is_update ? 1 : 0;
      for (const auto* slots : {&statement->reads, &statement->writes})
        for (const Slot* slot : *slots) entry_bytes = std::max(entry_bytes, slot->entry_bytes);
    }
    const Index tile_bytes = updates > many_vectors
                                 ? most_tile_bytes
                                 : std::clamp(reach * entry_bytes, least_tile_bytes, 2 * least_tile_bytes);
    tile_size = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(tile_bytes / entry_bytes)));
    tiles = (sites + tile_size - 1) / tile_size;

    const Uses uses = assign_lags(statements);
    ranges = std::clamp<Index>(tiles / std::max(least_tiles_per_thread, 4 * depth), 1, threads);
    range_bytes = place_rings(statements, uses, &Slot::in_range);
    if (ranges > 1) seam_bytes = place_rings(statements, uses, &Slot::at_seam);
  }

  Index reach_in_tiles(const Statement& statement) const {
    return std::min((statement.tiling.reach + tile_size - 1) / tile_size, tiles - 1);
  }

  Index sites;
  Index tile_size = 0;
  Index tiles = 0;
  Index depth = 0;                        ///< No statement touches a tile further behind the head.
  Index ranges = 1;                       ///< Runs of tiles that threads take.
  Index range_bytes = 0, seam_bytes = 0;  ///< The sizes of the two kinds of workspace.

  static constexpr Index cache_line = 64;

 private:
  /// Long enough to pay for a call, short enough that what one statement writes is in the first-level cache for the
  /// next. A longer reach overflows that cache anyway, and then fewer calls are the gain.
  static constexpr Index least_tile_bytes = 4096;
  /// With many vectors, each tile comes from afar, and the processor has to notice each stream anew.
  static constexpr Index most_tile_bytes = 16384;
  static constexpr std::size_t many_vectors = 64;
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
      const Index reach = reach_in_tiles(*statement);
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
  Index place_rings(std::span<Statement* const> statements, const Uses& uses, Ring Slot::* kind) const {
    Index total = 0;
    std::unordered_map<Index, std::vector<Index>> vacant;  // offsets by size
    std::unordered_map<const Statement*, std::vector<const Slot*>> expiring;
    const auto bytes = [&](const Slot* slot) {
      return slot->size / sites * (slot->*kind).addressing.block_stride * slot->entry_bytes;
    };
    const auto vacate = [&](const Statement* statement) {
      for (const Slot* slot : std::exchange(expiring[statement], {}))
        vacant[bytes(slot)].push_back((slot->*kind).offset);
    };
    for (Statement* statement : statements) {
      if (statement->as_combination() != nullptr) vacate(statement);  // it can write over its inputs
      for (Slot* slot : statement->writes) {
        if (slot->stored) continue;
        const Use& use = uses.at(slot);
        const bool fleeting = use.read_until <= use.written_at;
        slot->seam_distance = fleeting ? 0 : use.read_until;
        const Index window = kind == &Slot::at_seam ? 2 * slot->seam_distance : use.read_until - use.written_at + 1;
        Ring& ring = slot->*kind = shape_ring(*slot, std::max<Index>(window, 1), use.read_with_reach);
        if (auto& offsets = vacant[bytes(slot)]; fleeting && !offsets.empty()) {
          ring.offset = offsets.back();
          offsets.pop_back();
        } else {
          ring.offset = std::exchange(total, total + bytes(slot));
        }
        if (fleeting) expiring[use.last].push_back(slot);
      }
      vacate(statement);
    }
    return total;
  }

  Ring shape_ring(const Slot& slot, Index window, bool read_with_reach) const {
    const Index capacity = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(window))) * tile_size;
    const bool wraps = capacity < sites;
    const bool mirrored = wraps && read_with_reach;
    const Index length = wraps ? capacity + (mirrored ? tile_size : 0) : sites;
    const Index per_line = std::max<Index>(cache_line / slot.entry_bytes, 1);
    const Index block_stride = (length + per_line - 1) / per_line * per_line;
    return {.addressing = {.block_stride = block_stride, .mask = wraps ? capacity - 1 : -1}, .mirrored = mirrored};
  }
};

}  // namespace opsplit::detail
