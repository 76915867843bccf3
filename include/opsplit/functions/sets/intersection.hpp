#pragma once

#include <algorithm>
#include <cstddef>
#include <tuple>
#include <utility>
#include <vector>

#include "opsplit/detail/catalogue/calculus/rule.hpp"
#include "opsplit/detail/catalogue/sets/consensus.hpp"
#include "opsplit/detail/spaces/own.hpp"

// {x : x lies in each of C1, C2, ...}

namespace opsplit {
namespace detail {

/// It has no `conjugate_prox`, so that Moreau's identity is used, through which a solver can pass a tolerance.
template <class Sets, class... C>
class Intersection {
 public:
  static constexpr bool is_indicator = true;
  static constexpr bool is_cone = (ConeIndicator<C> && ...);

  explicit Intersection(Sets sets) : sets_(std::move(sets)) {}

  /// NaN if the iteration does not settle, as when the sets only touch or do not meet.
  template <class V>
    requires(Proximable<C, V> && ...)
  void prox(RealOf<V> /*step*/, const V& x, V& out, RealOf<V> tolerance = 0) const {
    const Temporary<V> z(x);
    bool found = true;
    if (sweep(*z) != 0) {
      const Accumulator length = length_of(*z);
      const Accumulator rho = length > 0 ? std::max<Accumulator>(distance_between(x, *z) / length, 1) : 1;
      Consensus<Sets, V> method(sets_, x, 1, rho, *z);
      // Where sets meet at a sharp angle, the copies agree far from the answer, and the way into the sets shows it.
      for (Accumulator asked = tolerance;; asked /= 1024) {
        found = method.run(asked, infinity);
        if (!found) break;
        const Temporary<V> agreed(*z);
        found = enter(*z, 4 * method.resolution());
        if (method.at_rounding() || (found && distance_between(*agreed, *z) <= tolerance / 2)) break;
      }
    }
    assign(out, found ? 1 : not_a_number, *z);
  }

  template <class V>
    requires(Proximable<C, V> && ...)
  Accumulator value(const V& x) const {
    return indicator(contains(x));
  }

  /// From above, since a certified gap rests on it: infinite if the iteration does not settle.
  template <class V>
    requires(Proximable<C, V> && ...)
  Accumulator conjugate_value(const V& p) const {
    if (length_of(p) == 0) return 0;
    const Temporary<V> z(p);
    const Temporary<V> direction(p);
    assign(*direction, 1 / length_of(p), p);
    set_zero(*z);
    sweep(*z);
    const Accumulator extent = length_of(*z) > 0 ? length_of(*z) : 1;
    Consensus<Sets, V> method(sets_, *direction, 0, 1 / extent, *z);
    if (!method.run(0, extent / (epsilon_of<V> * epsilon_of<V>))) return indicator(false);
    return inner_product(p, *z) + length_of(p) * method.doubt();
  }

  /// That of the first set which has one.
  template <std::size_t First = 0>
  auto domain() const {
    if constexpr (is_instance<Sets, std::vector>)
      return declared_domain(sets_.front());
    else if constexpr (First + 1 == sizeof...(C) || Present<decltype(declared_domain(std::get<First>(sets_)))>)
      return declared_domain(std::get<First>(sets_));
    else
      return domain<First + 1>();
  }

  void validate(const HilbertVector auto& x) const {
    Index index = 0;
    for_each_component([&](const auto& set) { with_context([&] { detail::validate(set, x); }, "set ", index++); },
                       sets_);
  }

  OPSPLIT_CALLABLE

 private:
  /// Projects z on each set in turn, and returns the length of its path.
  template <class V>
  Accumulator sweep(V& z) const {
    Accumulator path = 0;
    const auto project = [&](const auto& set) {
      const Temporary<V> from(z);
      resolve_part<false>(set, Accumulator{1}, *from, z);
      path += distance_between(*from, z);
    };
    for_each_component(project, sets_);
    return path;
  }

  template <class V>
  bool contains(const V& x) const {
    bool inside = all_finite(x);
    const auto test = [&]<class Set>(const Set& set) {
      if constexpr (HasValue<Set, V>)
        if (inside && value_of_part<false>(set, x) == 0) return;
      if (!inside) return;
      const Temporary<V> nearest(x);
      resolve_part<false>(set, Accumulator{1}, x, *nearest);
      inside = distance_between(x, *nearest) <= 32 * epsilon_of<V> * length_of(x);
    };
    for_each_component(test, sets_);
    return inside;
  }

  /// Moves a z that is near all sets into them, so that the indicator is finite there whatever the tolerance. Cones
  /// may meet only at 0, which projections never reach, so that is tried if z is `negligible`.
  template <class V>
  bool enter(V& z, Accumulator negligible) const {
    const Temporary<V> before(z);
    const Temporary<V> zero(z);
    set_zero(*zero);
    for (int round = 0; round < Consensus<Sets, V>::most_rounds; ++round) {
      if (length_of(z) <= negligible && contains(*zero)) z = *zero;
      if (contains(z)) return true;
      *before = z;
      sweep(z);
      if (!(distance_between(z, *before) > 0)) break;
    }
    return false;
  }

  Sets sets_;
};

}  // namespace detail

/// The indicator of the points common to some sets, as one part whose projection iterates. In a problem, the sum of
/// their indicators says the same and needs no inner iteration.
template <detail::SetArgument First, detail::SetArgument... Rest>
auto intersection(First&& first, Rest&&... rest) {
  using namespace detail;
  using Sets = std::tuple<Owned<First>, Owned<Rest>...>;
  return Intersection<Sets, Owned<First>, Owned<Rest>...>(
      Sets(own(std::forward<First>(first)), own(std::forward<Rest>(rest))...));
}

template <detail::SetArgument C>
auto intersection(std::vector<C> sets) {
  detail::require(!sets.empty(), "an intersection needs at least one set");
  return detail::Intersection<std::vector<C>, C>(std::move(sets));
}

}  // namespace opsplit
