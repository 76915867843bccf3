#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <utility>

#include "opsplit/detail/plan/combination.hpp"
#include "opsplit/detail/plan/vector_expr.hpp"
#include "opsplit/detail/simd/simd_pack.hpp"

namespace opsplit::detail {

/// A function of each site's blocks, with the sums before and after it, that keeps everything in registers:
///
///     writes[k] = after[2 k] a + after[2 k + 1] f(before[0] a + before[1] b),   where a and b are its two reads.
struct FusedStatement : Statement {
  Coefficient parameter;
  std::array<Coefficient, 2> before;
  std::array<Coefficient, 4> after{0, 1, 0, 1};  ///< A single output is written twice, which is cheaper than asking.

  OPSPLIT_COLD Statement* followed_by(const Combination& next, Arena& owner) const final {
    const std::size_t a = next.reads.contains(reads[1]) ? 1 : 0;
    bool is_at_hand = next.writes.size() <= 2;
    for (const Buffer* buffer : next.reads) is_at_hand = is_at_hand && (buffer == reads[a] || buffer == writes[0]);
    if (!is_at_hand) return nullptr;
    FusedStatement& both = with_same_function(owner);
    both.tiled = true;
    both.tiling = tiling;
    both.reads = {reads[a], reads[1 - a]};
    both.writes = next.writes;
    both.parameter = parameter;
    both.before = {before[a], before[1 - a]};
    const std::size_t last = next.writes.size() - 1;
    both.after = {next.coefficient(reads[a], 0), next.coefficient(writes[0], 0), next.coefficient(reads[a], last),
                  next.coefficient(writes[0], last)};
    return &both;
  }

 protected:
  ~FusedStatement() = default;

 private:
  virtual FusedStatement& with_same_function(Arena& owner) const = 0;
};

/// f is given twice. on_lanes(parameter) returns map(site, registers...), which works in place, or returns false where
/// the numbers are too extreme for that. Those sites, and the last few of a tile, go to on_tiles(parameter, x, out).
/// `Blocks` are the numbers of blocks that it is compiled for.
template <class Real, class OnLanes, class OnTiles, Index... Blocks>
class FusedTransform final : public FusedStatement {
  using L = SimdPack<Real, true>;

 public:
  FusedTransform(OnLanes on_lanes, OnTiles on_tiles) : on_lanes_(std::move(on_lanes)), on_tiles_(std::move(on_tiles)) {}

  void refresh() override {
    value_ = static_cast<Real>(parameter.value());
    for (std::size_t i = 0; i < before.size(); ++i) weights_.before[i] = static_cast<Real>(before[i].value());
    for (std::size_t i = 0; i < after.size(); ++i) weights_.after[i] = static_cast<Real>(after[i].value());
  }

  void run_tile(const Frame& frame) override {
    Rows rows;
    const auto start = [&](const Buffer* buffer, Index k) {
      return reinterpret_cast<Real*>(frame.address(*buffer, k));
    };
    for (Index k = 0; k < blocks; ++k)
      rows[static_cast<std::size_t>(k)] = {start(reads[0], k), start(reads[1], k), start(writes[0], k),
                                           start(writes.back(), k)};
    for (Index at = 0; at < frame.size; at += L::width) {
      ((at = blocks == Blocks ? run_lanes(rows, at, frame, std::make_index_sequence<std::size_t{Blocks}>{}) : at), ...);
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
  using Rows = std::array<Row, std::max({std::size_t{Blocks}...})>;

  FusedStatement& with_same_function(Arena& owner) const override {
    return owner.make<FusedTransform>(on_lanes_, on_tiles_);
  }

  /// Returns where it had to stop. It works on copies, which no store can change.
  template <std::size_t... Block>
  [[gnu::flatten]] Index run_lanes(const Rows& all, Index at, const Frame& frame,
                                   std::index_sequence<Block...> /*blocks*/) const {
    const std::array rows{all[Block]...};
    const Weights w = weights_;
    const auto map = on_lanes_(value_);
    const Index site = frame.first;
    const Index size = frame.size;
    // Three registers are under way at once, so that the processor has work while it waits for each.
    std::array<L, sizeof...(Block)> ahead{};
    const auto load = [&](Index from) {
      if (from + L::width <= size) ahead = {rows[Block].template argument<L>(w, from)...};
    };
    auto next = ahead;
    const auto take = [&](Index from) {
      if (from + L::width > size) return false;
      next = ahead;
      load(from + L::width);
      return map(site + from, next[Block]...);
    };
    load(at);
    for (bool more = take(at); more; at += L::width) {
      const auto x = next;
      more = take(at + L::width);
      (rows[Block].write(w, at, x[Block]), ...);
    }
    return at;
  }

  [[gnu::noinline]] void run_sites(const Rows& rows, Index at, Index count, Index site) const {
    using One = SimdPack<Real, false>;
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

/// Records f(x), for an x of two summands and with one of these numbers of blocks.
template <Index... Blocks, class V, class OnLanes, class OnTiles>
VectorExpr transform_in_registers(const Recorded<V>& x, Tiling tiling, const Coefficient& parameter, OnLanes on_lanes,
                                  OnTiles on_tiles) {
  Plan& plan = x.plan();
  FusedStatement& statement = plan.make<FusedTransform<ScalarOf<V>, OnLanes, OnTiles, Blocks...>>(on_lanes, on_tiles);
  Buffer& output = plan.temporary(x.space());
  plan.add(statement);
  statement.tiled = true;
  statement.tiling = tiling;
  statement.reads = {x.summands()[0].buffer, x.summands()[1].buffer};
  statement.writes = {&output};
  statement.parameter = parameter;
  statement.before = {x.summands()[0].coefficient, x.summands()[1].coefficient};
  return {plan, output};
}

}  // namespace opsplit::detail
