#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/plan/transform.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

struct WholeTransform final : Transform {
  explicit WholeTransform(WholeKernel function) : kernel(function) {}

  Outcome run_whole() override {
    const VectorRef& out = writes[0]->vector;
    const VectorRef& like = writes[0]->like;
    kernel(value, reads[0]->vector.object, out.object);
    require(out.type->same_shape(out.object, like.object), "an operator gave an output of size ", out,
            " where one of size ", like, " is due");
    return std::isfinite(out.type->length(out.object)) ? Outcome::done : Outcome::non_finite;
  }

  WholeKernel kernel;
};

struct TiledTransform final : Transform {
  explicit TiledTransform(TileKernel function) : kernel(function) {}

  void run_tile(const Frame& frame) override {
    if (tiling.sites > 0) kernel(value, frame.tile(*reads[0]), frame.tile(*writes[0]));
    for (Index block = 0; tiling.sites == 0 && block < blocks; ++block)
      kernel(value, frame.flat_tile(*reads[0], block), frame.flat_tile(*writes[0], block));
  }

  TileKernel kernel;
};

struct NoiseSource final : Transform {
  void run_tile(const Frame& frame) override {
    const VectorRef& like = writes[0]->like;
    const VectorType& type = *like.type;
    for (Index block = 0; block < blocks; ++block) {
      const RawTile out = frame.flat_tile(*writes[0], block);
      for (Index done = 0, count = 0; done < out.size; done += count) {
        const GlobalRun run = type.run_from(like.object, out.first + done);
        count = std::min(run.count, out.size - done);
        FixedNoise next;
        next.discard(run.first * type.reals_per_entry);
        type.kernels->noise(next, value, out.data + done * type.entry_bytes, count * type.reals_per_entry);
      }
    }
  }

  Outcome run_whole() override {
    writes[0]->vector.type->fill_with_noise(writes[0]->vector.object);
    return Outcome::done;
  }
};

struct Call final : Statement {
  explicit Call(Closure<Outcome()> function) : action(function) { ends_alike = true; }
  Outcome run_whole() override { return action(); }

  Closure<Outcome()> action;
};

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr connect(Transform& statement, const VectorExpr& x, VectorRef like) {
  statement.reads.push_back(&x.buffer());
  x.plan().add(statement);
  return {x.plan(), *statement.writes.push_back(&x.plan().temporary(like))};
}

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr record_on_whole(const VectorExpr& x, VectorRef like,
                                                       const Coefficient& parameter, WholeKernel kernel) {
  Transform& statement = x.plan().make<WholeTransform>(kernel);
  statement.parameter = parameter;
  return connect(statement, x, like);
}

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr record_on_tiles(const VectorExpr& x, VectorRef like, Tiling tiling,
                                                       const Coefficient& parameter, TileKernel kernel) {
  Transform& statement = x.plan().make<TiledTransform>(kernel);
  statement.parameter = parameter;
  statement.tiled = true;
  statement.tiling = tiling;
  return connect(statement, x, like);
}

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr noise(Plan& plan, VectorRef like, const Coefficient& amplitude) {
  Transform& statement = plan.make<NoiseSource>();
  statement.parameter = amplitude;
  statement.tiled = like.is_tileable();
  plan.add(statement);
  return (statement.tiled ? 1 : amplitude) * VectorExpr(plan, *statement.writes.push_back(&plan.temporary(like)));
}

OPSPLIT_COLD OPSPLIT_INLINE void call(Plan& plan, Closure<Outcome()> action) { plan.add(plan.make<Call>(action)); }

}  // namespace opsplit::detail
