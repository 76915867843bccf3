#pragma once

#include <utility>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/tile.hpp"
#include "opsplit/spaces/plan/form.hpp"

// Records one operator's application. The kernel gets the present value of `parameter` as its first argument.

namespace opsplit::detail {

struct Transform : Statement {
  void refresh() final { value = parameter.value(); }

  Coefficient parameter;
  Wide value = 0;
};

template <class X, class Y, class Kernel>
struct WholeTransform final : Transform {
  explicit WholeTransform(Kernel function) : kernel(std::move(function)) {}

  /// Stopping at the first non-finite output leaves the iterate whole, and spares other operators such input.
  Outcome run_whole() override {
    const auto& output = static_cast<SlotOf<Y>&>(*writes.front());
    kernel(value, std::as_const(*static_cast<SlotOf<X>*>(reads.front())->vector), *output.vector);
    require(same_shape(*output.vector, output.like), "an operator gave an output of size ", ShapeOf<Y>{*output.vector},
            " where one of size ", ShapeOf<Y>{output.like}, " is due");
    return all_finite(*output.vector) ? Outcome::done : Outcome::non_finite;
  }

  Kernel kernel;
};

template <class In, class Out, class Kernel>
struct TiledTransform final : Transform {
  TiledTransform(Kernel function, Tiling layout) : kernel(std::move(function)) {
    tiled = true;
    tiling = layout;
  }

  void run_tile(const Frame& frame) override {
    const bool entrywise = tiling.sites == 0;
    const Slot& input = *reads.front();
    const Slot& output = *writes.front();
    for (Index block = 0; block < (entrywise ? blocks : 1); ++block)
      kernel(value, entrywise ? frame.flat_tile<const In>(input, block) : frame.tile<const In>(input),
             entrywise ? frame.flat_tile<Out>(output, block) : frame.tile<Out>(output));
  }

  Kernel kernel;
};

template <class X, class Y>
Form<Y> connect(Transform* statement, const Coefficient& parameter, SlotOf<X>& input, Plan& plan, const Y& like) {
  plan.add(statement).parameter = parameter;
  SlotOf<Y>& output = plan.temporary(like);
  statement->reads = {&input};
  statement->writes = {&output};
  return {plan, output};
}

/// kernel(parameter, x, out) on whole vectors, with `out` in the space of `like`.
template <class X, class Y, class Kernel>
Form<Y> transform_whole(const Form<X>& x, const Y& like, const Coefficient& parameter, Kernel kernel) {
  SlotOf<X>& input = x.slot();
  return connect(new WholeTransform<X, Y, Kernel>(std::move(kernel)), parameter, input, x.plan(), like);
}

/// The same on tiles.
template <class X, class Y, class Kernel>
Form<Y> transform_tiles(const Form<X>& x, const Y& like, Tiling tiling, const Coefficient& parameter, Kernel kernel) {
  SlotOf<X>& input = x.slot();
  return connect(new TiledTransform<ScalarOf<X>, ScalarOf<Y>, Kernel>(std::move(kernel), tiling), parameter, input,
                 x.plan(), like);
}

/// A problem's datum as a vector in the space of `like`: zero if it is absent, and copied only if its type differs,
/// as `Vector3d` does from `VectorXd`.
template <class Medium, class Data, class V>
Form<V, Medium> datum(Medium& plan, const Data& data, const V& like) {
  if constexpr (!Present<Data>) {
    return Form<V, Medium>::zero(plan, like);
  } else if constexpr (std::is_same_v<Unwrapped<Data>, V>) {
    return {plan, unwrap(data)};
  } else {
    static_assert(std::is_same_v<ScalarOf<Unwrapped<Data>>, ScalarOf<V>>,
                  "a shift has another scalar type than its space");
    if constexpr (std::is_same_v<Medium, Plan>)
      return transform_tiles(Form<Unwrapped<Data>>(plan, unwrap(data)), like, {}, 0,
                             [](Wide /*unused*/, const auto& in, const auto& out) { out.block() = in.block(); });
    else
      return {plan, V::Map(entries(unwrap(data)).data())};
  }
}

/// The tiling on which a separable operator acts on the space of x.
template <class T, Tileable V>
Tiling separable_tiling(const T& part, const V& x) {
  require_local_sites(part, x);
  return {.sites = Grouped<T> ? std::ssize(entries(x)) / blocks_of(part) : 0};
}

/// Records a call that comes after all that was recorded before it. The run ends there unless it returns `done`. On a
/// team, it must go only by the plan's reductions.
template <class Action>
void call(Plan& plan, Action action) {
  struct Call final : Statement {
    explicit Call(Action function) : act(std::move(function)) {}
    Outcome run_whole() override { return act(); }
    Action act;
  };
  plan.add(new Call(std::move(action))).ends_alike = true;
}

}  // namespace opsplit::detail
