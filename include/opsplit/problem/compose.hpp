#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/detail/catalogue/data.hpp"
#include "opsplit/detail/linear/field_components.hpp"
#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/identity.hpp"
#include "opsplit/linear/multiple.hpp"
#include "opsplit/problem/formula.hpp"

namespace opsplit {
namespace detail {

/// A function that is its member `distance` after its operator `A`, as `least_squares` is.
template <class T>
concept Composition = requires { typename T::OpsplitComposition; };

template <class T>
inline constexpr bool is_composition = Composition<T>;
template <class F>
inline constexpr bool is_composition<Scaled<F>> = is_composition<F>;

/// A number in a formula, which is the same on every space.
template <class T>
concept ConstantPart = requires { typename Innermost<T>::OpsplitConstant; };

/// Any single part as outer(L x - r).
template <class T>
auto as_composed(T part) {
  static_assert(!is_instance<T, Sum> && !PartList<T>, "each side of a parallel sum must be a single part, not a sum");
  if constexpr (is_instance<T, Composed>)
    return part;
  else if constexpr (is_instance<T, Placed>)
    return as_composed(std::move(part.part));
  else if constexpr (Composition<T>)
    return Composed{std::move(part.distance), std::move(part.A), None{}};
  else if constexpr (is_composition<T>)
    return times(part.weight, as_composed(std::move(part.inner)));
  else
    return Composed{std::move(part), IdentityOperator{}, None{}};
}

/// K (L x - r) - shift = K L x - (K r + shift).
template <class Operator, class Shift, class Inner>
auto combined_shift(const Operator& K, Shift shift, Inner r) {
  if constexpr (!Present<Inner>) {
    return shift;
  } else if constexpr (IsIdentity<Operator> && !Present<Shift>) {
    return r;
  } else {
    static_assert(!borrows<Inner> && !borrows<Shift> && !borrows<Operator>,
                  "compose(compose(g, K), L, r) computes K r once, so neither K nor a shift can be borrowed");
    auto sum = range_zero(K, r);
    members(K).apply(std::as_const(r), sum);
    if constexpr (Present<Shift>) axpby(1, as_vector("the shift r", shift, sum), 1, sum);
    return sum;
  }
}

/// Refuses a group norm whose blocks cut across the components of a field, and so group unrelated sites.
template <class Outer>
void require_whole_components([[maybe_unused]] const Outer& outer, [[maybe_unused]] Index components) {
  if constexpr (is_instance<Outer, ParallelSum>) {
    if constexpr (IsIdentity<decltype(outer.first.L)>) require_whole_components(outer.first.outer, components);
    if constexpr (IsIdentity<decltype(outer.second.L)>) require_whole_components(outer.second.outer, components);
  } else if constexpr (requires { typename Innermost<Outer>::OpsplitGroupNorm; }) {
    const Index blocks = innermost(outer).blocks();
    require(blocks % components == 0 || components % blocks == 0, "a group norm of ", blocks,
            " blocks cannot follow an operator that gives ", components, " at each site: use group_norm(", components,
            ')');
  }
}

template <class T, class Operator, class Shift>
auto composed(T formula, Operator L, Shift r) {
  if constexpr (is_instance<T, Sum> || PartList<T>) {
    return map_parts(std::move(formula), [op = std::move(L), shift = std::move(r)](auto part) {
      return composed(std::move(part), op, shift);
    });
  } else if constexpr (is_instance<T, Placed>) {
    static_assert(T::place != Place::backward, "a composition has no resolvent, so it cannot be as_backward");
    return placed<T::place>(composed(std::move(formula.part), std::move(L), std::move(r)));
  } else if constexpr (ConstantPart<T>) {
    return formula;
  } else if constexpr (is_composition<T>) {
    return placed<Place::forward>(composed(as_composed(std::move(formula)), std::move(L), std::move(r)));
  } else {
    auto inner = as_composed(std::move(formula));
    if constexpr (IsIdentity<decltype(inner.L)>) require_whole_components(inner.outer, field_components(L));
    auto shift = combined_shift(inner.L, std::move(inner.r), std::move(r));
    return Composed{std::move(inner.outer), compose(std::move(inner.L), std::move(L)), std::move(shift)};
  }
}

/// A zero of the space between g and L, from the data of either. Sizes alone give entries of the type `Real`.
template <class Real, class G, class Operator>
auto space_between([[maybe_unused]] const G& g, [[maybe_unused]] const Operator& L) {
  using Sized = decltype(domain_zero<Evidence::sizes>(L, None{}));
  if constexpr (Present<decltype(declared_domain(g))>)
    return zero_like(unwrap(declared_domain(g)));
  else if constexpr (Present<decltype(domain_zero<Evidence::matrices>(L, None{}))>)
    return range_zero(L, domain_zero<Evidence::matrices>(L, None{}));
  else if constexpr (std::same_as<Sized, Eigen::VectorXd>)
    return range_zero(L, Eigen::VectorX<Real>::Zero(domain_zero<Evidence::sizes>(L, None{}).size()).eval());
  else if constexpr (Present<Sized>)
    return range_zero(L, domain_zero<Evidence::sizes>(L, None{}));
  else
    return None{};
}

template <class T>
inline constexpr bool is_parallel_sum = is_instance<T, ParallelSum>;
template <class Outer, class Operator, class Shift>
inline constexpr bool is_parallel_sum<Composed<Outer, Operator, Shift>> = is_parallel_sum<Outer>;

/// One of them is a parallel sum itself, perhaps composed with a linear operator.
template <class First, class Second>
concept NestedSides = is_parallel_sum<std::remove_cvref_t<First>> || is_parallel_sum<std::remove_cvref_t<Second>>;

}  // namespace detail

/// g(L x) for a function, and L* B L for a monotone operator.
template <Formula G, AnyLinearOperator Operator>
  requires(!AnyLinearOperator<G>)
auto compose(G&& g, Operator&& L) {
  using namespace detail;
  return composed(own(std::forward<G>(g)), own(std::forward<Operator>(L)), None{});
}

/// g(L x - r) for a function, and L* B (L x - r) for a monotone operator.
template <Formula G, AnyLinearOperator Operator, detail::VectorArgument Shift>
  requires(!AnyLinearOperator<G>)
auto compose(G&& g, Operator&& L, Shift&& r) {
  using namespace detail;
  return composed(own(std::forward<G>(g)), own(std::forward<Operator>(L)), own(std::forward<Shift>(r)));
}

/// The same with the number r in every entry. Where neither g nor L holds data, the entries have the type of r, or
/// `double` for an integer.
template <Formula G, AnyLinearOperator Operator, class Number>
  requires(!AnyLinearOperator<G> && std::is_arithmetic_v<Number>)
auto compose(G&& g, Operator&& L, Number r) {
  using namespace detail;
  auto outer = own(std::forward<G>(g));
  auto op = own(std::forward<Operator>(L));
  auto shift = space_between<std::conditional_t<std::integral<Number>, double, Number>>(outer, op);
  static_assert(Tileable<decltype(shift)>, "neither g nor L has a size that a number could fill: give r as a vector");
  const auto entry = static_cast<RealOf<decltype(shift)>>(r);
  require(std::isfinite(entry), "the shift r must be finite, but is ", r);
  std::ranges::fill(entries(shift), entry);
  return composed(std::move(outer), std::move(op), std::move(shift));
}

/// The sum of g[i](L[i] x), as a list.
template <Formula G, AnyLinearOperator Operator>
auto compose(std::vector<G> g, std::vector<Operator> L) {
  detail::require(g.size() == L.size(), "a list of ", g.size(), " functions needs as many operators, but has ",
                  L.size());
  auto next = L.begin();
  return detail::map_parts(std::move(g), [&](G each) { return compose(std::move(each), std::move(*next++)); });
}

/// (B^-1 + D^-1)^-1, for operators with resolvents, each perhaps composed with a linear operator.
template <Formula First, Formula Second>
  requires(!detail::NestedSides<First, Second>)
auto parallel_sum(First&& B, Second&& D) {
  using namespace detail;
  ParallelSum sum{as_composed(own(std::forward<First>(B))), as_composed(own(std::forward<Second>(D)))};
  static_assert(roles<decltype(sum.first.outer)>.backward() && roles<decltype(sum.second.outer)>.backward(),
                "each side of a parallel sum needs a prox or a resolvent");
  return sum;
}

/// inf over y of g(x - y) + l(y), for proximable functions, each perhaps composed with a linear operator.
template <Objective First, Objective Second>
  requires(!detail::NestedSides<First, Second>)
auto inf_conv(First&& g, Second&& l) {
  return parallel_sum(std::forward<First>(g), std::forward<Second>(l));
}

}  // namespace opsplit
