#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstring>
#include <exception>

#include "opsplit/detail/plan/buffer.hpp"
#include "opsplit/detail/plan/layout.hpp"
#include "opsplit/detail/plan/prefetcher.hpp"
#include "opsplit/detail/plan/statement.hpp"
#include "opsplit/detail/simd/registers.hpp"
#include "opsplit/detail/spaces/threads.hpp"

namespace opsplit::detail {

/// Carries an exception out of a parallel region, which none may leave.
class FirstException {
 public:
  /// Does nothing once any thread has failed.
  void guard(const auto& action) noexcept {
    try {
      if (!failed_) action();
    } catch (...) {
      if (!failed_.exchange(true)) exception_ = std::current_exception();
    }
  }

  void rethrow() const {
    if (failed_) std::rethrow_exception(exception_);
  }

 private:
  std::atomic<bool> failed_ = false;
  std::exception_ptr exception_;
};

/// Tiled statements that share one trip through memory, each following the others at its lag.
///
/// With threads, each takes a range of tiles and leaves out, at a seam with its neighbour, as many tiles as a
/// statement lags. The seams are closed afterwards. Every tile of every statement is computed once and from the
/// same inputs, so the number of threads does not change the result.
class Sweep final : public TileLoop {
 public:
  /// With `may_flush`, it rounds subnormal results to zero.
  OPSPLIT_COLD Sweep(const Statements& statements, Index sites, bool may_flush)
      : statements_(statements),
        active_(statements),
        layout_(statements_, sites, available_threads()),
        prefetcher_(statements_, layout_),
        flushes_(may_flush) {
    for (Statement* statement : statements_) {
      statement->blocks = statement->size() / sites;
      statement->prepare(layout_.tiles);
    }
    memory_ = new Line[static_cast<std::size_t>(layout_.ranges * lines_per_range())];
  }

  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep() { delete[] memory_; }

  const Layout& layout() const { return layout_; }
  Index workspace_bytes() const { return layout_.ranges * lines_per_range() * Layout::cache_line; }

  void run(Extras extras) override {
    if (active_extras_ != extras) {
      active_extras_ = extras;
      active_.clear();
      for (Statement* statement : statements_)
        if (statement->runs_with(extras)) active_.push_back(statement);
      prefetcher_.select(extras, active_.size());
    }
    if (layout_.tiles == 1) {
      const FlushSubnormals flushing(flushes_);
      const Frame all = frame(0, &Buffer::in_range, 0);
      for (Statement* statement : active_) statement->run_tile(all);
    } else if (layout_.ranges == 1) {
      run_range(0);
    } else {
      FirstException first_exception;
      thread_runtime.run(layout_.ranges, [&](Index first, Index threads) {
        for (Index range = first; range < layout_.ranges; range += threads)
          first_exception.guard([&] { run_range(range); });
        thread_runtime.barrier();
        for (Index range = first + 1; range < layout_.ranges; range += threads)
          first_exception.guard([&] { close_seam(range); });
      });
      first_exception.rethrow();
    }
    for (Statement* statement : active_) statement->finish();
  }

 private:
  struct alignas(Layout::cache_line) Line {
    std::array<std::byte, Layout::cache_line> bytes;
  };

  /// Each range has its own workspace, followed by that of the seam before it.
  Index lines_per_range() const { return (layout_.range_bytes + layout_.seam_bytes) / Layout::cache_line + 1; }
  Index first_tile(Index range) const { return layout_.tiles * range / layout_.ranges; }

  Frame frame(Index range, RingBuffer Buffer::* ring, Index tile) {
    auto* workspace = reinterpret_cast<std::byte*>(memory_ + range * lines_per_range());
    const Index first = tile * layout_.tile_size;
    return {workspace + (ring == &Buffer::at_seam ? layout_.range_bytes : 0),
            ring,
            layout_.sites,
            tile,
            first,
            std::min(layout_.tile_size, layout_.sites - first)};
  }

  [[gnu::noinline]] void run_range(Index range) {
    const FlushSubnormals flushing(flushes_);
    const Index begin = first_tile(range);
    const Index end = first_tile(range + 1);
    const bool seam_before = range > 0;
    const bool seam_after = range + 1 < layout_.ranges;
    for (Index head = begin; head < end + (seam_after ? 0 : layout_.depth); ++head) {
      for (std::size_t number = 0; Statement * statement : active_) {
        prefetcher_.fetch(number++, head * layout_.tile_size);
        const Index tile = head - statement->lag;
        if (tile < begin + (seam_before ? statement->lag : 0) || tile >= end) continue;
        const Frame here = frame(range, &Buffer::in_range, tile);
        run_tile(*statement, here);
        if (seam_before && tile - begin < layout_.depth) share(*statement, here, range, tile - begin);
        if (seam_after && end - 1 - tile < layout_.depth) share(*statement, here, range + 1, end - 1 - tile);
      }
    }
  }

  void close_seam(Index range) {
    const FlushSubnormals flushing(flushes_);
    const Index seam = first_tile(range);
    for (Index head = seam; head < seam + 2 * layout_.depth; ++head)
      for (Statement* statement : active_)
        if (head < seam + 2 * statement->lag)
          run_tile(*statement, frame(range, &Buffer::at_seam, head - statement->lag));
  }

  static void run_tile(Statement& statement, const Frame& here) {
    statement.run_tile(here);
    for (const Buffer* buffer : statement.writes) mirror(*buffer, here);
  }

  /// Hands what a statement wrote, `distance` tiles from a seam, to that seam if it will be read there.
  [[gnu::noinline]] void share(const Statement& statement, const Frame& from, Index seam, Index distance) {
    for (const Buffer* buffer : statement.writes) {
      if (distance >= buffer->seam_distance) continue;
      const Frame to = frame(seam, &Buffer::at_seam, from.number);
      copy_tile(*buffer, from, to, to.first & to.addressing(*buffer).mask);
      mirror(*buffer, to);
    }
  }

  static void mirror(const Buffer& buffer, const Frame& here) {
    const RingBuffer& ring = buffer.*here.ring;
    if (ring.mirrored && (here.first & ring.addressing.mask) == 0)
      copy_tile(buffer, here, here, ring.addressing.mask + 1);
  }

  /// Copies a ring's tile to position `place` of each block in the ring of `to`.
  [[gnu::noinline]] static void copy_tile(const Buffer& buffer, const Frame& from, const Frame& to, Index place) {
    const Addressing source = from.addressing(buffer);
    for (Index block = 0; block * from.sites < buffer.size; ++block)
      std::memcpy(to.base(buffer) + (block * to.addressing(buffer).block_stride + place) * buffer.entry_bytes,
                  from.base(buffer) + (block * source.block_stride + (from.first & source.mask)) * buffer.entry_bytes,
                  static_cast<std::size_t>(from.size * buffer.entry_bytes));
  }

  Statements statements_;
  Statements active_;  ///< Those that run with `active_extras_`.
  Extras active_extras_ = never;
  Layout layout_;
  Prefetcher prefetcher_;
  bool flushes_;
  /// Not initialised, so that a sweep which never runs takes no pages.
  Line* memory_ = nullptr;
};

}  // namespace opsplit::detail
