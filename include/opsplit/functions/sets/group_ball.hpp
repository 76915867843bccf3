#pragma once

#include <Eigen/Core>
#include <concepts>
#include <utility>

#include "opsplit/detail/catalogue/of_group_norm.hpp"
#include "opsplit/functions/linf_norm.hpp"
#include "opsplit/functions/sets/balls.hpp"

// {x : sum over groups of |x[g]| <= r}. The groups keep their directions, and their lengths go to the l1 ball.

namespace opsplit {
namespace detail {

/// max |x[g]|, the dual of the group norm.
template <Grouping G>
class LongestGroup {
 public:
  explicit LongestGroup(G groups) : groups_(std::move(groups)) {
    if constexpr (std::integral<G>) require(groups_ > 0, "a group ball needs at least one block, but has ", groups_);
  }

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    rescale<false>(step, x, out);
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    rescale<true>(step, x, out);
  }

  Accumulator value(const TiledVector auto& x) const { return linf_norm().value(*lengths(x)); }
  Accumulator conjugate_value(const TiledVector auto& x) const { return linf_norm().conjugate_value(*lengths(x)); }

  void validate(const TiledVector auto& x) const {
    if constexpr (std::integral<G>)
      require(size_of(x) % groups_ == 0, "a group ball of ", groups_, " blocks cannot take a vector of size ",
              size_of(x));
    else
      require(size_of(x) == groups_.entries(), "groups of ", groups_.entries(),
              " entries cannot take a vector of size ", size_of(x));
  }

  OPSPLIT_CALLABLE

 private:
  Index count(const auto& x) const {
    if constexpr (std::integral<G>)
      return size_of(x) / groups_;
    else
      return groups_.count();
  }

  auto group(auto& x, Index g) const {
    using Entries = GroupEntries<typename decltype(entries(x))::element_type>;
    if constexpr (std::integral<G>)
      return Entries{entries(x).data() + g, nullptr, count(x), groups_, g};
    else
      return Entries{entries(x).data(), groups_[g].data(), 0, std::ssize(groups_[g]), g};
  }

  template <class V>
  auto lengths(const V& x) const {
    validate(x);
    Temporary<Eigen::VectorX<RealOf<V>>> all(count(x), 1);
    for (Index g = 0; g < all->size(); ++g) {
      const auto each = group(x, g);
      (*all)[g] = norm_of_entries(each.size, [&](Index k) { return each[k]; });
    }
    return all;
  }

  template <bool Dual, class V>
  void rescale(Accumulator step, const V& x, V& out) const {
    const auto before = lengths(x);
    const auto after = temporary_like(*before);
    resolve_part<Dual>(linf_norm(), step, *before, *after);
    out = x;
    for (Index g = 0; g < before->size(); ++g) {
      const auto each = group(out, g);
      const RealOf<V> factor = (*before)[g] == 0 ? 0 : (*after)[g] / (*before)[g];
      for (Index k = 0; k < each.size; ++k) each[k] *= factor;
    }
  }

  G groups_;
};

}  // namespace detail

/// The indicator of group_norm(blocks) <= radius.
template <detail::WeightArgument Radius = double>
auto group_ball(Index blocks, Radius radius = 1) {
  return dual_ball(detail::LongestGroup<Index>(blocks), radius);
}

/// The indicator of group_norm(groups) <= radius.
template <detail::WeightArgument Radius = double>
auto group_ball(Groups groups, Radius radius = 1) {
  return dual_ball(detail::LongestGroup<Groups>(std::move(groups)), radius);
}

}  // namespace opsplit
