#pragma once

#include "opsplit/detail/catalogue/weights.hpp"
#include "opsplit/detail/conic/conic_form.hpp"

// A function as cones, through weights and conjugates. Its member takes an `Epigraph`, and if it needs one, also a
// vector of its space.

namespace opsplit::detail {

template <bool Dual>
struct EpigraphMember {
  auto operator()(const auto& f, const auto&... arguments) const -> decltype(f.opsplit_epigraph(arguments...)) {
    f.opsplit_epigraph(arguments...);
  }
};

template <>
struct EpigraphMember<true> {
  auto operator()(const auto& f, const auto&... arguments) const
      -> decltype(f.opsplit_conjugate_epigraph(arguments...)) {
    f.opsplit_conjugate_epigraph(arguments...);
  }
};

template <class F, class V, bool Dual = false>
concept HasEpigraph = std::invocable<EpigraphMember<Dual != is_conjugated<F>>, Members<Innermost<F>>, Epigraph> ||
                      std::invocable<EpigraphMember<Dual != is_conjugated<F>>, Members<Innermost<F>>, Epigraph, V>;

/// The entries of a curved cone, or of a ball, have one unit, and its projection mixes their errors. This is how many
/// consecutive entries of a set belong together in that way.
template <class F>
Index cone_size_of([[maybe_unused]] const F& f, [[maybe_unused]] Index size) {
  if constexpr (requires { members(f).opsplit_cone_size(size); })
    return members(f).opsplit_cone_size(size);
  else if constexpr (requires { typename WithinRules<F>::HasInner; })
    return cone_size_of(unwrap(f).inner, size);
  else
    return 1;
}

/// Of f, or of its conjugate if `Dual`.
template <bool Dual = false, class V, HasEpigraph<V, Dual> F>
void state_epigraph(const F& f, Epigraph at, [[maybe_unused]] const V& like) {
  using Member = EpigraphMember<Dual != is_conjugated<F>>;
  const auto weights = weights_of<double>(f, Dual);
  for (ConicTerm& y : at.y) {
    if (weights.result == 0) at.form.equation({y});
    y = weights.argument * y;
  }
  at.weight *= weights.value;
  if (weights.value == 0) return;
  if constexpr (std::invocable<Member, Members<Innermost<F>>, Epigraph>)
    Member{}(members(innermost(f)), at);
  else
    Member{}(members(innermost(f)), at, like);
}

}  // namespace opsplit::detail
