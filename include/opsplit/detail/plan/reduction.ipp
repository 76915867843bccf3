#pragma once

#include <cstddef>

#include "opsplit/detail/plan/reduction.hpp"  // NOLINT(misc-header-include-cycle)
#include "opsplit/detail/plan/totals.hpp"

namespace opsplit::detail {

struct WholeReduction final : Reduction {
  explicit WholeReduction(Closure<Accumulator(const void*)> function) : kernel(function) {}

  Outcome run_whole() override {
    total = kernel(reads[0]->vector.object);
    return Outcome::done;
  }

  Closure<Accumulator(const void*)> kernel;
};

struct TiledReduction final : Reduction {
  explicit TiledReduction(Closure<Accumulator(const RawTile&)> function) : kernel(function) {}

  void run_tile(const Frame& frame) override {
    Accumulator part = tiling.sites > 0 ? folded(0, kernel(frame.tile(*reads[0]))) : 0;
    for (Index block = 0; tiling.sites == 0 && block < blocks; ++block)
      part = folded(part, kernel(frame.flat_tile(*reads[0], block)));
    partial[static_cast<std::size_t>(frame.number)] = part;
  }

  Closure<Accumulator(const RawTile&)> kernel;
};

/// Of its two inputs, or the length of its one input.
struct InnerProduct final : Reduction {
  void run_tile(const Frame& frame) override {
    const VectorType& type = *reads[0]->like.type;
    const Index size = frame.size * type.reals_per_entry;
    Accumulator part = 0;
    for (Index block = 0; block < blocks; ++block) {
      const std::byte* x = frame.address(*reads[0], block);
      part = folded(part, fold == Fold::length ? type.kernels->length(x, size)
                                               : type.kernels->dot(x, frame.address(*reads[1], block), size));
    }
    partial[static_cast<std::size_t>(frame.number)] = part;
  }

  Outcome run_whole() override {
    const VectorRef& x = reads[0]->vector;
    total = fold == Fold::length ? x.type->length(x.object) : x.type->dot(x.object, reads[1]->vector.object);
    return Outcome::done;
  }
};

// NOLINTNEXTLINE(misc-use-internal-linkage): inline functions call it
OPSPLIT_COLD inline Coefficient add_reduction(Plan& plan, Reduction& statement, Buffer& input, bool tiled) {
  statement.reads.push_back(&input);
  statement.tiled = tiled;
  plan.add(statement);
  return Coefficient::by_reference(statement.total);
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient reduce_whole(const VectorExpr& x, Closure<Accumulator(const void*)> kernel) {
  return add_reduction(x.plan(), x.plan().make<WholeReduction>(kernel), x.buffer(), false);
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient reduce_tiles(const VectorExpr& x, Tiling tiling, Fold fold,
                                                     Closure<Accumulator(const RawTile&)> kernel) {
  Reduction& statement = x.plan().make<TiledReduction>(kernel);
  statement.tiling = tiling;
  statement.fold = fold;
  return add_reduction(x.plan(), statement, x.buffer(), true);
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient norm_of(const VectorExpr& x) {
  if (x.is_zero()) return 0;
  const bool single = x.summands().size() == 1;
  Buffer& input = single ? *x.summands()[0].buffer : x.buffer();
  Reduction& statement = x.plan().make<InnerProduct>();
  statement.fold = Fold::length;
  return (single ? magnitude(x.summands()[0].coefficient) : 1) *
         add_reduction(x.plan(), statement, input, x.space().is_tileable());
}

OPSPLIT_COLD OPSPLIT_INLINE Coefficient dot(const VectorExpr& x, const VectorExpr& y) {
  if (x.is_zero() || y.is_zero()) return 0;
  Reduction& statement = x.plan().make<InnerProduct>();
  statement.reads.push_back(&x.buffer());
  return add_reduction(x.plan(), statement, y.buffer(), x.space().is_tileable());
}

}  // namespace opsplit::detail
