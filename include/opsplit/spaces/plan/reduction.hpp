#pragma once

#include <cstddef>
#include <utility>

#include "opsplit/spaces/kernels.hpp"
#include "opsplit/spaces/plan/form.hpp"
#include "opsplit/spaces/plan/totals.hpp"

// Records numbers taken from vectors. Each is a `Coefficient` that has its value after the plan has run.

namespace opsplit::detail {

/// kernel(x, y) on whole vectors.
template <class V, class Kernel>
Coefficient reduce_whole(Plan& plan, SlotOf<V>& x, SlotOf<V>& y, Kernel kernel) {
  struct Whole final : Reduction {
    explicit Whole(Kernel function) : of(std::move(function)) {}
    Outcome run_whole() override {
      total = of(std::as_const(*static_cast<SlotOf<V>*>(reads[0])->vector),
                 std::as_const(*static_cast<SlotOf<V>*>(reads[1])->vector));
      return Outcome::done;
    }
    Kernel of;
  };
  Reduction& statement = plan.add(new Whole(std::move(kernel)));
  statement.reads = {&x, &y};
  return Coefficient::watching(statement.total);
}

/// The sum or the maximum of kernel(x, y) over all tiles.
template <class Scalar, class Kernel>
Coefficient reduce_tiles(Plan& plan, Slot& x, Slot& y, Tiling tiling, Fold fold, Kernel kernel) {
  struct Tiled final : Reduction {
    explicit Tiled(Kernel function) : of(std::move(function)) {}
    void run_tile(const Frame& frame) override {
      const bool entrywise = tiling.sites == 0;
      Wide part = 0;
      for (Index block = 0; block < (entrywise ? blocks : 1); ++block) {
        const auto tile = [&](const Slot* slot) {
          return entrywise ? frame.flat_tile<const Scalar>(*slot, block) : frame.tile<const Scalar>(*slot);
        };
        part = folded(part, of(tile(reads[0]), tile(reads[1])));
      }
      partial[static_cast<std::size_t>(frame.number)] = part;
    }
    Kernel of;
  };
  Reduction& statement = plan.add(new Tiled(std::move(kernel)));
  statement.reads = {&x, &y};
  statement.tiled = true;
  statement.tiling = tiling;
  statement.fold = fold;
  return Coefficient::watching(statement.total);
}

template <class V>
Coefficient norm_of(const Form<V>& x) {
  if (x.is_zero()) return 0;
  const bool single = x.summands().size() == 1;
  const Coefficient factor = single ? magnitude(x.summands().front().coefficient) : 1;
  auto& slot = single ? static_cast<SlotOf<V>&>(*x.summands().front().slot) : x.slot();
  if constexpr (Tileable<V>) {
    const auto squares = [](const auto& a, const auto& /*same*/) {
      return sum_of_squares(as_reals(a.block().data()), a.size() * reals_per<ScalarOf<V>>);
    };
    return factor * square_root(reduce_tiles<ScalarOf<V>>(x.plan(), slot, slot, {}, Fold::sum, squares));
  } else {
    const auto squares = [](const V& a, const V& /*same*/) { return squared_norm(a); };
    return factor * square_root(reduce_whole(x.plan(), slot, slot, squares));
  }
}

template <class V>
Coefficient dot(const Form<V>& x, const Form<V>& y) {
  if (x.is_zero() || y.is_zero()) return 0;
  SlotOf<V>& left = x.slot();
  SlotOf<V>& right = y.slot();
  if constexpr (Tileable<V>) {
    return reduce_tiles<ScalarOf<V>>(x.plan(), left, right, {}, Fold::sum, [](const auto& a, const auto& b) {
      return sum_of_products(as_reals(a.block().data()), as_reals(b.block().data()), a.size() * reals_per<ScalarOf<V>>);
    });
  } else {
    return reduce_whole(x.plan(), left, right, [](const V& a, const V& b) { return inner_product(a, b); });
  }
}

}  // namespace opsplit::detail
