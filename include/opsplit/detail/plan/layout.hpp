#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>

#include "opsplit/detail/plan/buffer.hpp"
#include "opsplit/detail/plan/statement.hpp"

namespace opsplit::detail {

/// When each statement of a sweep runs, and where its temporaries live.
class Layout {
 public:
  OPSPLIT_COLD Layout(const Statements& statements, Index block_length, int threads) : sites(block_length) {
    Index entry_bytes = 1;
    std::size_t updates = 0;
    for (const Statement* statement : statements) {
      updates += statement->is_update ? 1 : 0;
      for (const Buffer* buffer : statement->operands()) entry_bytes = std::max(entry_bytes, buffer->entry_bytes);
    }
    const Index tile_bytes = updates > many_vectors ? most_tile_bytes : least_tile_bytes;
    tile_size = static_cast<Index>(std::bit_floor(static_cast<std::size_t>(tile_bytes / entry_bytes)));
    tiles = (sites + tile_size - 1) / tile_size;

    assign_lags(statements);
    ranges = std::clamp<Index>(tiles / std::max(least_tiles_per_thread, 4 * depth), 1, threads);
    range_bytes = place_rings(statements, &Buffer::in_range);
    if (ranges > 1) seam_bytes = place_rings(statements, &Buffer::at_seam);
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
  /// next.
  static constexpr Index least_tile_bytes = 4096;
  /// With many vectors, each tile comes from afar, and the processor has to notice each stream anew.
  static constexpr Index most_tile_bytes = 16384;
  static constexpr std::size_t many_vectors = 64;
  static constexpr Index least_tiles_per_thread = 16;

  /// A tile's worth of the workspace that no temporary holds.
  struct Vacancy {
    Index bytes, offset;
  };

  /// Each statement runs as early as it can: behind what it reads by its reach, and behind all earlier readers of
  /// what it overwrites by theirs.
  void assign_lags(const Statements& statements) {
    forget_uses(statements);
    for (Statement* statement : statements) {
      const Index reach = reach_in_tiles(*statement);
      Index& lag = statement->lag;
      for (const Buffer* buffer : statement->reads)
        if (buffer->use.written_at >= 0) lag = std::max(lag, buffer->use.written_at + reach);
      for (const Buffer* buffer : statement->writes)
        lag = std::max({lag, buffer->use.read_until, buffer->use.written_at});
      for (Buffer* buffer : statement->reads) {
        buffer->use.read_until = std::max(buffer->use.read_until, lag + reach);
        buffer->use.read_with_reach = buffer->use.read_with_reach || reach > 0;
      }
      for (Buffer* buffer : statement->writes) buffer->use.written_at = lag;
      for (Buffer* buffer : statement->operands()) buffer->use.last = statement;
      depth = std::max(depth, lag + reach);
    }
  }

  /// A temporary that is read at the lag at which it is written needs one tile, which others reuse after its last
  /// reader. The rest keep a ring for the whole sweep.
  OPSPLIT_COLD Index place_rings(const Statements& statements, RingBuffer Buffer::* kind) const {
    Index total = 0;
    List<Vacancy> vacant;
    for (Statement* statement : statements) {
      if (statement->as_combination() != nullptr) vacate(*statement, kind, vacant);  // it can write over its inputs
      for (Buffer* buffer : statement->writes) {
        if (buffer->stored) continue;
        Buffer::Use& use = buffer->use;
        use.holds_tile = use.read_until <= use.written_at;
        buffer->seam_distance = use.holds_tile ? 0 : use.read_until;
        const Index window = kind == &Buffer::at_seam ? 2 * buffer->seam_distance : use.read_until - use.written_at + 1;
        RingBuffer& ring = buffer->*kind = shape_ring(*buffer, std::max<Index>(window, 1), use.read_with_reach);
        ring.offset = use.holds_tile ? reuse(vacant, bytes_of(*buffer, kind), total) : total;
        if (ring.offset == total) total += bytes_of(*buffer, kind);
      }
      vacate(*statement, kind, vacant);
    }
    return total;
  }

  Index bytes_of(const Buffer& buffer, RingBuffer Buffer::* kind) const {
    return buffer.size / sites * (buffer.*kind).addressing.block_stride * buffer.entry_bytes;
  }

  /// Gives up the tiles of which this statement is the last user.
  OPSPLIT_COLD void vacate(const Statement& statement, RingBuffer Buffer::* kind, List<Vacancy>& vacant) const {
    for (Buffer* buffer : statement.operands()) {
      if (!buffer->use.holds_tile || buffer->use.last != &statement) continue;
      vacant.push_back({bytes_of(*buffer, kind), (buffer->*kind).offset});
      buffer->use.holds_tile = false;
    }
  }

  /// Takes the vacancy of this size that was left last, since that is still in the cache.
  static Index reuse(List<Vacancy>& vacant, Index bytes, Index otherwise) {
    for (std::size_t i = vacant.size(); i-- > 0;) {
      if (vacant[i].bytes != bytes) continue;
      const Index offset = vacant[i].offset;
      for (; i + 1 < vacant.size(); ++i) vacant[i] = vacant[i + 1];
      vacant.pop_back();
      return offset;
    }
    return otherwise;
  }

  RingBuffer shape_ring(const Buffer& buffer, Index window, bool read_with_reach) const {
    const Index capacity = static_cast<Index>(std::bit_ceil(static_cast<std::size_t>(window))) * tile_size;
    const bool wraps = capacity < sites;
    const bool mirrored = wraps && read_with_reach;
    const Index length = wraps ? capacity + (mirrored ? tile_size : 0) : sites;
    const Index per_line = std::max<Index>(cache_line / buffer.entry_bytes, 1);
    const Index block_stride = (length + per_line - 1) / per_line * per_line;
    return {.addressing = {.block_stride = block_stride, .mask = wraps ? capacity - 1 : -1}, .mirrored = mirrored};
  }
};

}  // namespace opsplit::detail
