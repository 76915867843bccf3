#pragma once

#include <Eigen/Core>
#include <optional>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/check/bench.hpp"
#include "opsplit/detail/check/tiles.hpp"

namespace opsplit::detail::checking {

/// The change of a map along a short segment from x towards y is the integral of its derivative. The trapezoidal rule
/// finds that to within the change of the derivative itself, which allows for a kink on the way.
template <class V>
Accumulator error_of_derivative(const auto& at, const auto& along, const V& x, const V& y, Accumulator tolerance) {
  const V d = times(std::cbrt(tolerance) / 4, minus(y, x));
  const V end = mixed(1, x, 1, d);
  const V at_start = along(x, d);
  const V at_middle = along(mixed(1, x, 0.5, d), d);
  const V at_end = along(end, d);
  const Accumulator bending = length(minus(at_start, at_middle)) + length(minus(at_middle, at_end));
  return length(minus(minus(at(end), at(x)), mixed(0.5, at_start, 0.5, at_end))) - bending;
}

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
  Hook<void, const V&, const V&, V&> jacobian;  ///< x, direction, out.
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
      if constexpr (HasJacobian<A, V>)
        jacobian.bind(a, [](const A& c, const V& x, const V& d, V& out) {
          whole_tile(out, 1).block() = (members(c).jacobian(x) * whole_tile(d, 1).block().matrix()).array();
        });
      else if constexpr (AppliesJacobian<A, V>)
        jacobian.bind(a, [](const A& c, const V& x, const V& d, V& out) { members(c).apply_jacobian(x, d, out); });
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
