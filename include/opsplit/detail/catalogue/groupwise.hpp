#pragma once

#include <concepts>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/conic/second_order.hpp"
#include "opsplit/functions/groups.hpp"

// f(x) = sum over groups of kernel(the group's entries)
//
// A kernel has a function's members, on `GroupEntries` instead of vectors, and `validate_size(groups, entries)`.

namespace opsplit::detail {

template <class Kernel>
concept OfLengthByCones = decltype(Kernel::phi)::has_epigraph;

/// A number of stacked blocks, across which each site is a group, or `Groups`.
template <class T>
concept Grouping = std::integral<T> || std::same_as<T, Groups>;

/// One group: at the listed positions from `data`, or without a list, `stride` apart.
template <class Scalar>
struct GroupEntries {
  Scalar* data;
  const Index* positions;
  Index stride, size, group;

  Scalar& operator[](Index k) const { return data[positions != nullptr ? positions[k] : k * stride]; }

  /// The place of entry k in the whole vector, which has `total` entries.
  Index position(Index k, Index total) const {
    return positions != nullptr ? positions[k] : group + k * (total / size);
  }
};

template <class Kernel>
class OverBlocks : public Separable<OverBlocks<Kernel>> {
 public:
  static constexpr bool acts_on_products = false;

  OverBlocks(Index blocks, Kernel kernel) : kernel_(std::move(kernel)), blocks_(blocks) {
    require(blocks > 0, "a function of groups needs at least one block, but has ", blocks);
  }

  Index blocks() const { return blocks_; }

  template <class Real, class Scalar>
  void prox_tile(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    for (Index i = 0; i < x.size(); ++i) kernel_.prox(step, site(x, i), site(out, i));
  }

  template <class Real, class Scalar>
  void conjugate_prox_tile(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    for (Index i = 0; i < x.size(); ++i) kernel_.conjugate_prox(step, site(x, i), site(out, i));
  }

  template <class Scalar>
  Accumulator value_tile(const Tile<const Scalar>& x) const {
    Accumulator total = 0;
    for (Index i = 0; i < x.size(); ++i) total += kernel_.value(site(x, i));
    return total;
  }

  template <class Scalar>
  Accumulator conjugate_value_tile(const Tile<const Scalar>& x) const {
    Accumulator total = 0;
    for (Index i = 0; i < x.size(); ++i) total += kernel_.conjugate_value(site(x, i));
    return total;
  }

  template <class Scalar>
    requires HasDualNorm<Kernel, GroupEntries<const Scalar>>
  Accumulator dual_norm_tile(const Tile<const Scalar>& x) const {
    Accumulator largest = 0;
    for (Index i = 0; i < x.size(); ++i) largest = max_or_nan(largest, kernel_.dual_norm(site(x, i)));
    return largest;
  }

  template <TiledVector V>
    requires requires { typename Kernel::OpsplitDifferentiable; }
  void prox_derivative(const auto& step, const V& x, auto& visit) const {
    const auto all = whole_tile(x, blocks_);
    for (Index i = 0; i < all.size(); ++i)
      kernel_.prox_derivative(step(i), site(all, i), [&](Index k) { return i + k * all.size(); }, visit);
  }

  void opsplit_epigraph(const Epigraph& at) const
    requires OfLengthByCones<Kernel>
  {
    for (Index i = 0, sites = std::ssize(at.y) / blocks_; i < sites; ++i) {
      const auto entry = [&](Index k) { return at.y[static_cast<std::size_t>(i + k * sites)]; };
      state_of_length(at.form, at.form.gathered(blocks_, entry), at.weight, kernel_.phi, i);
    }
  }

  void validate_size(const Tileable auto& x) const {
    require(size_of(x) % blocks_ == 0, "a function of ", blocks_, " blocks cannot take a vector of size ", size_of(x));
    collectively(communicator_of(x),
                 [&, held = std::ssize(entries(x))] { kernel_.validate_size(held / blocks_, held); });
  }

  void validate(const Tileable auto& x) const {
    validate_size(x);
    kernel_.validate();
  }

  OPSPLIT_CALLABLE

 protected:
  template <class Scalar>
  static GroupEntries<Scalar> site(const Tile<Scalar>& tile, Index i) {
    Scalar* start = tile.data(0, tile.first());
    const Index stride = tile.blocks() > 1 ? tile.data(1, tile.first()) - start : 0;
    return {start + i, nullptr, stride, tile.blocks(), tile.first() + i};
  }

  Kernel kernel_;

 private:
  Index blocks_;
};

template <class Kernel>
class OverGroups {
 public:
  OverGroups(Groups groups, Kernel kernel) : kernel_(std::move(kernel)), groups_(std::move(groups)) {
    kernel_.validate_size(groups_.count(), groups_.entries());
  }

  template <TiledVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    for_each_group([&](auto... groups) { kernel_.prox(step, groups...); }, x, out);
  }

  template <TiledVector V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    for_each_group([&](auto... groups) { kernel_.conjugate_prox(step, groups...); }, x, out);
  }

  template <TiledVector V>
  Accumulator value(const V& x) const {
    Accumulator total = 0;
    for_each_group([&](auto group) { total += kernel_.value(group); }, x);
    return total;
  }

  template <TiledVector V>
  Accumulator conjugate_value(const V& x) const {
    Accumulator total = 0;
    for_each_group([&](auto group) { total += kernel_.conjugate_value(group); }, x);
    return total;
  }

  template <TiledVector V>
    requires HasDualNorm<Kernel, GroupEntries<const ScalarOf<V>>>
  Accumulator dual_norm(const V& x) const {
    Accumulator largest = 0;
    for_each_group([&](auto group) { largest = max_or_nan(largest, kernel_.dual_norm(group)); }, x);
    return largest;
  }

  template <TiledVector V>
    requires requires { typename Kernel::OpsplitDifferentiable; }
  void prox_derivative(const auto& step, const V& x, auto& visit) const {
    for_each_group(
        [&](auto group) {
          kernel_.prox_derivative(step(0), group, [&](Index k) { return group.positions[k]; }, visit);
        },
        x);
  }

  void opsplit_epigraph(const Epigraph& at) const
    requires OfLengthByCones<Kernel>
  {
    for (Index g = 0; g < groups_.count(); ++g) {
      const auto own = group(at.y.data(), g);
      state_of_length(at.form, at.form.gathered(own.size, [&](Index k) { return own[k]; }), at.weight, kernel_.phi, g);
    }
  }

  void validate(const TiledVector auto& x) const {
    validate_size(x);
    kernel_.validate();
  }

  OPSPLIT_CALLABLE

 protected:
  void for_each_group(const auto& visit, auto&... vectors) const {
    (validate_size(vectors), ...);
    for (Index g = 0; g < groups_.count(); ++g) visit(group(entries(vectors).data(), g)...);
  }

  Kernel kernel_;

 private:
  template <class Scalar>
  GroupEntries<Scalar> group(Scalar* data, Index g) const {
    return {data, groups_[g].data(), 0, std::ssize(groups_[g]), g};
  }

  void validate_size(const auto& x) const {
    require(size_of(x) == groups_.entries(), "groups of ", groups_.entries(), " entries cannot take a vector of size ",
            size_of(x));
    kernel_.validate_size(groups_.count(), groups_.entries());
  }

  Groups groups_;
};

template <class Kernel>
struct SmoothOverBlocks : OverBlocks<Kernel> {
  using OverBlocks<Kernel>::OverBlocks;

  template <class Scalar>
  void gradient_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    for (Index i = 0; i < x.size(); ++i) this->kernel_.gradient(this->site(x, i), this->site(out, i));
  }

  template <Tileable V>
  void gradient(const V& x, V& out) const {
    require_output(x, out);
    this->validate_size(x);
    gradient_tile(whole_tile(x, this->blocks()), whole_tile(out, this->blocks()));
  }

  double lipschitz_constant() const { return this->kernel_.lipschitz_constant(); }

  OPSPLIT_CALLABLE
};

template <class Kernel>
struct SmoothOverGroups : OverGroups<Kernel> {
  using OverGroups<Kernel>::OverGroups;

  template <TiledVector V>
  void gradient(const V& x, V& out) const {
    this->for_each_group([&](auto... groups) { this->kernel_.gradient(groups...); }, x, out);
  }

  double lipschitz_constant() const { return this->kernel_.lipschitz_constant(); }

  OPSPLIT_CALLABLE
};

template <Grouping G, class Kernel>
auto groupwise(G groups, Kernel kernel) {
  constexpr bool smooth = requires { kernel.lipschitz_constant(); };
  if constexpr (std::integral<G>)
    return std::conditional_t<smooth, SmoothOverBlocks<Kernel>, OverBlocks<Kernel>>(static_cast<Index>(groups),
                                                                                    std::move(kernel));
  else
    return std::conditional_t<smooth, SmoothOverGroups<Kernel>, OverGroups<Kernel>>(std::move(groups),
                                                                                    std::move(kernel));
}

}  // namespace opsplit::detail
