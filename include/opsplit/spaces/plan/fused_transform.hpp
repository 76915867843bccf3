#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>
#include <utility>

#include "opsplit/spaces/lanes.hpp"
#include "opsplit/spaces/plan/form.hpp"

namespace opsplit::detail {

/// A function of each site's blocks, with the sums before and after it, that keeps everything in registers:
///
///     writes[k] = after[2 k] a + after[2 k + 1] f(before[0] a + before[1] b),   where a and b are its two reads.
struct FusedStatement : Statement {
  static bool takes(Index blocks, std::size_t summands) { return (blocks == 2 || blocks == 3) && summands == 2; }

  Coefficient parameter;
  std::array<Coefficient, 2> before;
  std::array<Coefficient, 4> after{0, 1, 0, 1};  ///< A single output is written twice, which is cheaper than asking.

  std::unique_ptr<Statement> followed_by(const Combination& next) const final {
    const std::size_t a = std::ranges::find(next.reads, reads[1]) == next.reads.end() ? 0 : 1;
    const auto is_at_hand = [&](const Slot* slot) { return slot == reads[a] || slot == writes[0]; };
    if (next.writes.size() > 2 || !std::ranges::all_of(next.reads, is_at_hand)) return nullptr;
    std::unique_ptr<FusedStatement> both = with_same_function();
    both->tiled = true;
    both->tiling = tiling;
    both->reads = {reads[a], reads[1 - a]};
    both->writes = next.writes;
    both->parameter = parameter;
    both->before = {before[a], before[1 - a]};
    const std::size_t last = next.writes.size() - 1;
    both->after = {next.coefficient(reads[a], 0), next.coefficient(writes[0], 0), next.coefficient(reads[a], last),
                   next.coefficient(writes[0], last)};
    return both;
  }

 private:
  virtual std::unique_ptr<FusedStatement> with_same_function() const = 0;
};

/// f is given twice. on_lanes(parameter) returns what maps an array of registers in place, or returns false where the
/// numbers are too extreme for that. Those sites, and the last few of a tile, go to on_tiles(parameter, x, out).
template <class Real, class OnLanes, class OnTiles>
class FusedTransform final : public FusedStatement {
  using L = Lanes<Real, true>;

 public:
  FusedTransform(OnLanes on_lanes, OnTiles on_tiles) : on_lanes_(std::move(on_lanes)), on_tiles_(std::move(on_tiles)) {}

  void refresh() override {
    value_ = static_cast<Real>(parameter.value());
    for (std::size_t i = 0; i < before.size(); ++i) weights_.before[i] = static_cast<Real>(before[i].value());
    for (std::size_t i = 0; i < after.size(); ++i) weights_.after[i] = static_cast<Real>(after[i].value());
  }

  void run_tile(const Frame& frame) override {
    Rows rows;
    for (Index k = 0; k < blocks; ++k)
      rows[static_cast<std::size_t>(k)] = {frame.start<Real>(*reads[0], k), frame.start<Real>(*reads[1], k),
                                           frame.start<Real>(*writes.front(), k), frame.start<Real>(*writes.back(), k)};
    for (Index at = 0; at < frame.size; at += L::width) {
      at = blocks == 2 ? run_lanes(rows, at, frame.size, std::make_index_sequence<2>{})
                       : run_lanes(rows, at, frame.size, std::make_index_sequence<3>{});
      if (at < frame.size) run_sites(rows, at, std::min(L::width, frame.size - at), frame.first + at);
    }
  }

 private:
  struct Weights {
    std::array<Real, 2> before;
    std::array<Real, 4> after;
  };

  /// One block of each vector. An output may be an input.
  struct Row {
    const Real *a, *b;
    Real *first, *second;

    template <class Some>
    EIGEN_ALWAYS_INLINE Some argument(const Weights& w, Index at) const {
      return multiply_add(Some::all(w.before[1]), Some::load(b + at), Some::all(w.before[0]) * Some::load(a + at));
    }

    template <class Some>
    EIGEN_ALWAYS_INLINE void write(const Weights& w, Index at, Some image) const {
      const Some old = Some::load(a + at);
      multiply_add(Some::all(w.after[1]), image, Some::all(w.after[0]) * old).store(first + at);
      multiply_add(Some::all(w.after[3]), image, Some::all(w.after[2]) * old).store(second + at);
    }
  };
  using Rows = std::array<Row, 3>;

  std::unique_ptr<FusedStatement> with_same_function() const override {
    return std::make_unique<FusedTransform>(on_lanes_, on_tiles_);
  }

  /// Returns where it had to stop. It works on copies, which no store can change.
  template <std::size_t... Block>
  [[gnu::flatten]] Index run_lanes(const Rows& all, Index at, Index size,
                                   std::index_sequence<Block...> /*blocks*/) const {
    const std::array rows{all[Block]...};
    const Weights w = weights_;
    const auto map = on_lanes_(value_);
    const auto take = [&](auto& x, Index from) {
      if (from + L::width > size) return false;
      x = {rows[Block].template argument<L>(w, from)...};
      return map(x[Block]...);
    };
    // Each result is written one round late, so that the processor has work while it waits for the next.
    std::array<L, sizeof...(Block)> next{};
    for (bool more = take(next, at); more; at += L::width) {
      const auto x = next;
      more = take(next, at + L::width);
      (rows[Block].write(w, at, x[Block]), ...);
    }
    return at;
  }

  [[gnu::noinline]] void run_sites(const Rows& rows, Index at, Index count, Index site) const {
    using One = Lanes<Real, false>;
    std::array<Real, std::tuple_size_v<Rows> * L::width> x{};
    auto image = x;
    for (Index k = 0; k < blocks; ++k)
      for (Index i = 0; i < count; ++i)
        rows.data()[k].template argument<One>(weights_, at + i).store(x.data() + k * count + i);
    const Addressing where{.block_stride = count, .origin = site};
    on_tiles_(value_, {x.data(), where, blocks, site, count}, {image.data(), where, blocks, site, count});
    for (Index k = 0; k < blocks; ++k)
      for (Index i = 0; i < count; ++i) rows.data()[k].write(weights_, at + i, One::load(image.data() + k * count + i));
  }

  OnLanes on_lanes_;
  OnTiles on_tiles_;
  Real value_ = 0;
  Weights weights_{};
};

/// Records f(x), for an x and a tiling that `FusedStatement` takes.
template <class V, class OnLanes, class OnTiles>
Form<V> transform_in_registers(const Form<V>& x, Tiling tiling, const Coefficient& parameter, OnLanes on_lanes,
                               OnTiles on_tiles) {
  Plan& plan = x.plan();
  FusedStatement& statement = plan.add(new FusedTransform<ScalarOf<V>, OnLanes, OnTiles>(on_lanes, on_tiles));
  SlotOf<V>& output = plan.temporary(x.like());
  statement.tiled = true;
  statement.tiling = tiling;
  statement.reads = {x.summands()[0].slot, x.summands()[1].slot};
  statement.writes = {&output};
  statement.parameter = parameter;
  statement.before = {x.summands()[0].coefficient, x.summands()[1].coefficient};
  return {plan, output};
}

}  // namespace opsplit::detail
