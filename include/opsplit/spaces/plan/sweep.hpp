#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstring>
#include <exception>
#include <memory>
#include <utility>
#include <vector>

#include "opsplit/spaces/plan/layout.hpp"
#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"
#include "opsplit/spaces/registers.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace opsplit::detail {

inline int available_threads() {
#ifdef _OPENMP
  return omp_get_max_threads();
#else
  return 1;
#endif
}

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
class Sweep {
 public:
  /// With `may_flush`, a sweep of several tiles rounds subnormal results to zero.
  [[gnu::cold]] Sweep(std::vector<Statement*> statements, Index sites, bool may_flush)
      : statements_(std::move(statements)),
        layout_(statements_, sites, available_threads()),
        flushes_(may_flush),
        memory_(new Line[static_cast<std::size_t>(layout_.ranges * lines_per_range())]) {
    active_ = statements_;
    for (Statement* statement : statements_) {
      statement->blocks = statement->size() / sites;
      statement->prepare(layout_.tiles);
    }
  }

  const Layout& layout() const { return layout_; }
  Index workspace_bytes() const { return layout_.ranges * lines_per_range() * Layout::cache_line; }

  void run(Extras extras) {
    if (std::exchange(active_extras_, extras) != extras) {
      active_.clear();
      for (Statement* statement : statements_)
        if (statement->runs_with(extras)) active_.push_back(statement);
    }
    if (layout_.tiles == 1) {
      const Frame all = frame(0, &Slot::in_range, 0);
      for (Statement* statement : active_) statement->run_tile(all);
    } else if (layout_.ranges == 1) {
      run_range(0);
    } else {
#ifdef _OPENMP
      FirstException first_exception;
#pragma omp parallel num_threads(static_cast<int>(layout_.ranges))
      {
        // Dealt out by hand, because LLVM's runtime allocates in every `omp for`.
        const Index first = omp_get_thread_num();
        const Index team = omp_get_num_threads();
        for (Index range = first; range < layout_.ranges; range += team)
          first_exception.guard([&] { run_range(range); });
#pragma omp barrier
        for (Index range = first + 1; range < layout_.ranges; range += team)
          first_exception.guard([&] { close_seam(range); });
      }
      first_exception.rethrow();
#endif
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

  Frame frame(Index range, Ring Slot::* ring, Index tile) {
    auto* workspace = reinterpret_cast<std::byte*>(memory_.get() + range * lines_per_range());
    const Index first = tile * layout_.tile_size;
    return {workspace + (ring == &Slot::at_seam ? layout_.range_bytes : 0),
            ring,
            layout_.sites,
            tile,
            first,
            std::min(layout_.tile_size, layout_.sites - first)};
  }

  void run_range(Index range) {
    const FlushSubnormals flushing(flushes_);
    const Index begin = first_tile(range);
    const Index end = first_tile(range + 1);
    const bool seam_before = range > 0;
    const bool seam_after = range + 1 < layout_.ranges;
    for (Index head = begin; head < end + (seam_after ? 0 : layout_.depth); ++head) {
      for (Statement* statement : active_) {
        const Index tile = head - statement->lag;
        if (tile < begin + (seam_before ? statement->lag : 0) || tile >= end) continue;
        const Frame here = frame(range, &Slot::in_range, tile);
        run_tile(*statement, here);
        if (seam_before) share(*statement, here, range, tile - begin);
        if (seam_after) share(*statement, here, range + 1, end - 1 - tile);
      }
    }
  }

  void close_seam(Index range) {
    const FlushSubnormals flushing(flushes_);
    const Index seam = first_tile(range);
    for (Index head = seam; head < seam + 2 * layout_.depth; ++head)
      for (Statement* statement : active_)
        if (head < seam + 2 * statement->lag) run_tile(*statement, frame(range, &Slot::at_seam, head - statement->lag));
  }

  static void run_tile(Statement& statement, const Frame& here) {
    statement.run_tile(here);
    for (const Slot* slot : statement.writes) mirror(*slot, here);
  }

  /// Hands what a statement wrote, `distance` tiles from a seam, to that seam if it will be read there.
  void share(const Statement& statement, const Frame& from, Index seam, Index distance) {
    for (const Slot* slot : statement.writes) {
      if (distance >= slot->seam_distance) continue;
      const Frame to = frame(seam, &Slot::at_seam, from.number);
      copy_tile(*slot, from, to, to.first & to.addressing(*slot).mask);
      mirror(*slot, to);
    }
  }

  static void mirror(const Slot& slot, const Frame& here) {
    const Ring& ring = slot.*here.ring;
    if (ring.mirrored && (here.first & ring.addressing.mask) == 0)
      copy_tile(slot, here, here, ring.addressing.mask + 1);
  }

  /// Copies a ring's tile to position `place` of each block in the ring of `to`.
  static void copy_tile(const Slot& slot, const Frame& from, const Frame& to, Index place) {
    const Addressing source = from.addressing(slot);
    for (Index block = 0; block * from.sites < slot.size; ++block)
      std::memcpy(to.base(slot) + (block * to.addressing(slot).block_stride + place) * slot.entry_bytes,
                  from.base(slot) + (block * source.block_stride + (from.first & source.mask)) * slot.entry_bytes,
                  static_cast<std::size_t>(from.size * slot.entry_bytes));
  }

  std::vector<Statement*> statements_;
  std::vector<Statement*> active_;  ///< Those that run with `active_extras_`.
  Extras active_extras_ = never;
  Layout layout_;
  bool flushes_;
  /// Not initialised, so that a sweep which never runs takes no pages.
  std::unique_ptr<Line[]> memory_;  // NOLINT(modernize-avoid-c-arrays)
};

}  // namespace opsplit::detail
