#pragma once

#include <Eigen/Core>
#include <optional>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/check/bench.hpp"
#include "opsplit/detail/check/tiles.hpp"

namespace opsplit::detail::checking {

/// Whichever members a function or a monotone operator has. It borrows the part.
template <class V>
struct Subject {
  using Steps = Eigen::ArrayX<RealOf<V>>;

  /// The members of the part itself, or those of its conjugate or inverse.
  struct Side {
    Hook<void, Accumulator, const V&, V&> resolvent;
    TileHook<V, V, RealOf<V>> resolvent_tile;
    TileHook<V, V, const Steps&> entrywise_tile;
    Hook<Accumulator, const V&> value;
    Hook<Accumulator, const typename TileOf<V>::Input&> value_tile;
  };

  Side primal, dual;
  Hook<void, Accumulator, const V&, const V&, V&> derivative;  ///< Of the prox: step, x, direction, out.
  Hook<void, const V&, V&> map;
  TileHook<V, V> map_tile;
  std::optional<Accumulator> lipschitz_constant, cocoercivity;
  Accumulator strong_convexity;
  Index blocks;

  template <class A>
  explicit Subject(const A& a) : strong_convexity(strong_convexity_of(a)), blocks(blocks_of(a)) {
    if constexpr (MaximallyMonotone<A, V>) {
      primal.resolvent.bind(a,
                            [](const A& b, Accumulator step, const V& x, V& out) { call_resolvent(b, step, x, out); });
      if constexpr (HasInverseResolvent<A, V>)
        dual.resolvent.bind(
            a, [](const A& b, Accumulator step, const V& x, V& out) { call_inverse_resolvent(b, step, x, out); });
    }
    if constexpr (HasValue<A, V>) primal.value.bind(a, [](const A& f, const V& x) { return members(f).value(x); });
    if constexpr (HasConjugateValue<A, V>)
      dual.value.bind(a, [](const A& f, const V& x) { return members(f).conjugate_value(x); });
    if constexpr (MonotoneMap<A, V>) {
      map.bind(a, [](const A& c, const V& x, V& out) { call_map(c, x, out); });
      if constexpr (HasLipschitzConstant<A>) lipschitz_constant = members(a).lipschitz_constant();
      if constexpr (HasCocoercivity<A>)
        cocoercivity = members(a).cocoercivity();
      else if constexpr (DeclaredCocoercive<A>)
        cocoercivity = 1 / *lipschitz_constant;
    }
    if constexpr (TiledVector<V>) bind_tiles(a);
    if constexpr (HasProxDerivative<A, V>)
      derivative.bind(a, [](const A& f, auto&&... rest) { differentiate(f, rest...); });
  }

 private:
  template <class A>
  static void differentiate(const A& f, Accumulator step, const V& x, const V& direction, V& out) {
    set_zero(out);
    const auto list = [&](EntrySink& visit) {
      members(f).prox_derivative(EntrySteps{static_cast<double>(step)}, x, visit);
      return true;
    };
    visit_entries(list, [&, size = size_of(x)](const MatrixEntry& a) {
      require(std::min(a.row, a.col) >= 0 && std::max(a.row, a.col) < size, "prox_derivative visits (", a.row, ", ",
              a.col, ") on a vector of size ", size);
      entries(out).data()[a.row] += static_cast<RealOf<V>>(a.real) * entries(direction).data()[a.col];
    });
  }

  template <class A>
  void bind_tiles(const A& a) {
    bind_resolvent_tiles<ResolventOnTile>(a, primal);
    bind_resolvent_tiles<InverseResolventOnTile>(a, dual);
    if constexpr (requires(InputTile<V> tile) { members(a).value_tile(tile); })
      primal.value_tile.bind(a, [](const A& f, const InputTile<V>& x) { return members(f).value_tile(x); });
    if constexpr (requires(InputTile<V> tile) { members(a).conjugate_value_tile(tile); })
      dual.value_tile.bind(a, [](const A& f, const InputTile<V>& x) { return members(f).conjugate_value_tile(x); });
    if constexpr (MapsTiles<A, V>)
      map_tile.bind(
          a, [](const A& c, const InputTile<V>& x, const OutputTile<V>& out) { MapOnTile{}(members(c), x, out); });
  }

  template <class Call, class A>
  static void bind_resolvent_tiles(const A& a, Side& side) {
    if constexpr (ResolvesTiles<A, V, Call>) {
      const auto call = [](const A& b, const auto&... arguments) { Call{}(members(b), arguments...); };
      side.resolvent_tile.bind(a, call);
      if constexpr (TakesEntrywiseSteps<A> && std::floating_point<ScalarOf<V>>) side.entrywise_tile.bind(a, call);
    }
  }
};

}  // namespace opsplit::detail::checking
