#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "opsplit/spaces/plan/layout.hpp"
#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"

namespace opsplit::detail {

/// Fetches the next tile of each stored vector, a little before each statement of a sweep. A statement reads too few
/// vectors at once to keep main memory busy by itself. Vectors that fit into a shared cache gain nothing from this,
/// and nor do so many that their next tiles would push each other out.
class ReadAhead {
 public:
  ReadAhead(std::span<Statement* const> statements, const Layout& layout)
      : sites_(layout.sites), tile_size_(layout.tile_size) {
    constexpr Index shared_cache_bytes = Index{32} << 20;
    constexpr std::size_t most_streams = 32;
    Index bytes = 0;
    for (const Statement* statement : statements) {
      if (streams_.size() > most_streams) break;
      if (!statement->runs_with(0)) continue;
      ++shares_;
      for (const Slot* slot : statement->reads) {
        if (!slot->stored || std::ranges::find(streams_, slot, &Stream::slot) != streams_.end()) continue;
        streams_.push_back({slot, layout.reach_in_tiles(*statement) - statement->lag + 1});
        bytes += slot->size * slot->entry_bytes;
      }
    }
    if (bytes < shared_cache_bytes || streams_.size() > most_streams) streams_.clear();
  }

  /// Fetches one share, of as many as there are statements, of what the head after `head` will read first.
  void fetch(Index head, Index share) const {
    for (const auto& [slot, lead] : streams_) {
      const Index first = (head + lead) * tile_size_;
      if (first < 0 || first + tile_size_ > sites_) continue;
      const Index lines = tile_size_ * slot->entry_bytes / Layout::cache_line;
      const Index per_share = (lines + shares_ - 1) / shares_;
      for (Index start = first; start < slot->size; start += sites_)
        for (Index line = share * per_share; line < std::min(lines, (share + 1) * per_share); ++line)
          prefetch(slot->data + start * slot->entry_bytes + line * Layout::cache_line);
    }
  }

 private:
  struct Stream {
    const Slot* slot;
    Index lead;  ///< How far ahead of the head its next unread tile lies.
  };

  static void prefetch([[maybe_unused]] const void* address) {
#ifdef __GNUC__
    __builtin_prefetch(address, 0, 2);
    asm volatile("");  // GCC drops a loop that only prefetches
#endif
  }

  std::vector<Stream> streams_;
  Index sites_, tile_size_;
  Index shares_ = 0;
};

}  // namespace opsplit::detail
