#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstring>
#include <utility>
#include <vector>

#include "opsplit/spaces/plan/layout.hpp"
#include "opsplit/spaces/plan/slot.hpp"
#include "opsplit/spaces/plan/statement.hpp"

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

/// Tiled statements that share one trip through memory, each following the others at its lag.
///
/// With threads, each takes a range of tiles and leaves out, at a seam with its neighbour, as many tiles as a
/// statement lags. The seams are closed afterwards. Every tile of every statement is computed once and from the
/// same inputs, so the number of threads does not change the result.
class Sweep {
 public:
  Sweep(std::vector<Statement*> statements, Index sites)
      : statements_(std::move(statements)), layout_(statements_, sites, available_threads()) {
    memory_.resize(static_cast<std::size_t>((2 * layout_.ranges - 1) * lines_per_workspace()));
    for (Statement* statement : statements_) {
      statement->blocks = statement->size() / sites;
      statement->prepare(layout_.tiles);
    }
  }

  void run(bool with_optional) {
    if (layout_.ranges == 1) {
      run_range(0, with_optional);
    } else {
#ifdef _OPENMP
#pragma omp parallel num_threads(static_cast<int>(layout_.ranges))
      {
#pragma omp for schedule(static)
        for (Index range = 0; range < layout_.ranges; ++range) run_range(range, with_optional);
#pragma omp for schedule(static) nowait
        for (Index range = 1; range < layout_.ranges; ++range) close_seam(range, with_optional);
      }
#endif
    }
    for (Statement* statement : statements_) statement->finish();
  }

 private:
  struct alignas(Layout::cache_line) Line {
    std::array<std::byte, Layout::cache_line> bytes;
  };

  Index lines_per_workspace() const { return layout_.workspace_bytes / Layout::cache_line + 1; }
  Index first_tile(Index range) const { return layout_.tiles * range / layout_.ranges; }

  /// Range r has workspace 2r, and the seam before it 2r - 1.
  Frame frame(Index workspace, Index tile) {
    const Index first = tile * layout_.tile_size;
    return {reinterpret_cast<std::byte*>(memory_.data() + workspace * lines_per_workspace()), layout_.sites, tile,
            first, std::min(layout_.tile_size, layout_.sites - first)};
  }

  void run_range(Index range, bool with_optional) {
    const Index begin = first_tile(range);
    const Index end = first_tile(range + 1);
    const bool seam_before = range > 0;
    const bool seam_after = range + 1 < layout_.ranges;
    for (Index head = begin; head < end + (seam_after ? 0 : layout_.depth); ++head) {
      for (Statement* statement : statements_) {
        const Index tile = head - statement->lag;
        if (tile < begin + (seam_before ? statement->lag : 0) || tile >= end) continue;
        if (statement->optional && !with_optional) continue;
        const Frame here = frame(2 * range, tile);
        run_tile(*statement, here);
        if (layout_.ranges == 1) continue;
        for (const Slot* slot : statement->writes) {
          if (seam_before && tile < begin + slot->seam_distance) share(*slot, here, frame(2 * range - 1, tile));
          if (seam_after && tile >= end - slot->seam_distance) share(*slot, here, frame(2 * range + 1, tile));
        }
      }
    }
  }

  void close_seam(Index range, bool with_optional) {
    const Index seam = first_tile(range);
    for (Index head = seam; head < seam + 2 * layout_.depth; ++head)
      for (Statement* statement : statements_)
        if (head < seam + 2 * statement->lag && (with_optional || !statement->optional))
          run_tile(*statement, frame(2 * range - 1, head - statement->lag));
  }

  static void run_tile(Statement& statement, const Frame& here) {
    statement.run_tile(here);
    for (const Slot* slot : statement.writes) mirror(*slot, here);
  }

  static void share(const Slot& slot, const Frame& from, const Frame& to) {
    copy_tile(slot, from, to.base(slot));
    mirror(slot, to);
  }

  static void mirror(const Slot& slot, const Frame& here) {
    if (slot.mirrored && (here.first & slot.ring.mask) == 0)
      copy_tile(slot, here, here.base(slot) + (slot.ring.mask + 1) * slot.entry_bytes);
  }

  /// Copies a ring's tile to the same place in a ring that starts at `to`.
  static void copy_tile(const Slot& slot, const Frame& from, std::byte* to) {
    for (Index block = 0; block * from.sites < slot.size; ++block) {
      const Index offset = (block * slot.ring.block_stride + (from.first & slot.ring.mask)) * slot.entry_bytes;
      std::memcpy(to + offset, from.base(slot) + offset, static_cast<std::size_t>(from.size * slot.entry_bytes));
    }
  }

  std::vector<Statement*> statements_;
  Layout layout_;
  std::vector<Line> memory_;
};

}  // namespace opsplit::detail
