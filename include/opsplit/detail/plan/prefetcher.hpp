#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "opsplit/detail/plan/layout.hpp"
#include "opsplit/detail/plan/statement.hpp"
#include "opsplit/detail/simd/registers.hpp"

namespace opsplit::detail {

/// Asks for the next tile of each stored vector, a share before each statement of a sweep. Otherwise the statements
/// that touch a vector first would wait for memory, and memory would idle during all others.
class Prefetcher {
 public:
  OPSPLIT_COLD Prefetcher(const Statements& statements, const Layout& layout) {
    if (layout.tiles < least_tiles) return;
    forget_uses(statements);
    Buffers stored;
    for (const Statement* statement : statements) {
      for (Buffer* buffer : statement->operands()) {
        Buffer::Use& use = buffer->use;
        if (buffer->stored && std::exchange(use.last, statement) == nullptr) stored.push_back(buffer);
        use.lead = std::max(use.lead, layout.depth + layout.reach_in_tiles(*statement) - statement->lag);
        use.needs |= statement->needs == 0 ? always : statement->needs;
      }
    }
    for (const Buffer* buffer : stored) {
      const Index ahead = (buffer->use.lead - layout.depth + 1) * layout.tile_size;
      for (Index first = 0; first < buffer->size; first += layout.sites)
        for (Index at = 0; at < layout.tile_size * buffer->entry_bytes; at += piece_bytes)
          all_.push_back({buffer, (first + ahead) * buffer->entry_bytes + at, buffer->use.needs});
    }
    active_ = all_;
    tiles_ = layout.tiles;
  }

  /// For a run with these extras, of so many statements.
  void select(Extras extras, std::size_t statements) {
    active_.clear();
    for (const Piece& piece : all_)
      if ((piece.needs & (extras | always)) != 0) active_.push_back(piece);
    const Index bytes_per_tile = std::ssize(active_) * piece_bytes;
    if (bytes_per_tile * tiles_ < least_bytes || bytes_per_tile > most_bytes_per_tile) active_.clear();
    share_ = active_.size() / std::max<std::size_t>(statements, 1) + 1;
  }

  /// Before the statement with this number, while the sweep's head is at `site`.
  EIGEN_ALWAYS_INLINE void fetch(std::size_t statement, Index site) const {
    for (std::size_t i = statement * share_; i < std::min((statement + 1) * share_, active_.size()); ++i) {
      const Buffer& buffer = *active_[i].buffer;
      const Index at = active_[i].offset + site * buffer.entry_bytes;
      if (at >= 0 && at + piece_bytes <= buffer.size * buffer.entry_bytes)
        fetch_lines(buffer.data + at, std::make_integer_sequence<Index, piece_bytes / Layout::cache_line>{});
    }
  }

 private:
  static constexpr Index piece_bytes = 512;
  /// Less may stay in the caches between sweeps, and more for one tile would not stay until it is used.
  static constexpr Index least_bytes = Index{8} << 20, most_bytes_per_tile = Index{256} << 10;
  static constexpr Index least_tiles = least_bytes / most_bytes_per_tile;
  static constexpr Extras always = never << 1U;

  struct Piece {
    const Buffer* buffer;
    Index offset;  ///< In bytes, with the head at site 0.
    Extras needs;
  };

  template <Index... Line>
  EIGEN_ALWAYS_INLINE static void fetch_lines(const std::byte* start, std::integer_sequence<Index, Line...> /*lines*/) {
    (prefetch(start + Line * Layout::cache_line), ...);
  }

  List<Piece> all_, active_;
  Index tiles_ = 0;
  std::size_t share_ = 0;
};

}  // namespace opsplit::detail
