#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <limits>
#include <tuple>
#include <utility>
#include <vector>

#include "opsplit/detail/catalogue/calculus/componentwise.hpp"
#include "opsplit/detail/catalogue/calculus/unconstrained.hpp"
#include "opsplit/detail/spaces/own.hpp"

// f1(x1) + f2(x2) + ..., where each x is a run of consecutive entries of one vector

namespace opsplit {
namespace detail {

template <class F>
struct SliceOf {
  Index first, size;
  F part;
};

/// A slice is handed over as a copy in an Eigen vector, or as a tile if its part acts entry by entry.
template <class F, class X>
inline constexpr Abilities abilities_on_slice = no_abilities;
template <class F, TiledVector V>
inline constexpr Abilities abilities_on_slice<F, V> = abilities<F, Eigen::VectorX<ScalarOf<V>>>;
template <class F, class Scalar>
inline constexpr Abilities abilities_on_slice<F, Tile<const Scalar>> =
    abilities<F, Tile<const Scalar>>.only_if(!Grouped<Innermost<F>>);

template <class F, class X>
concept HasEpigraphOnSlice = RealEntries<X> && HasEpigraph<F, Eigen::VectorX<ScalarOf<X>>>;

/// Calls visit(f, slice of x, slice of out...) for the entries from `first` to before `last`, or to the end.
template <TiledVector V, class... Out>
void visit_slice(const auto& visit, const auto& f, Index first, Index last, const V& x, Out&... out) {
  const Index size = std::min(last, size_of(x)) - first;
  const Temporary<Eigen::VectorX<ScalarOf<V>>> piece(size, 1);
  std::copy_n(entries(x).begin() + first, size, piece->data());
  if constexpr (sizeof...(Out) == 0) {
    visit(f, as_input(piece));
  } else {
    const Temporary<Eigen::VectorX<ScalarOf<V>>> result(size, 1);
    visit(f, as_input(piece), *result);
    (std::copy_n(result->data(), size, entries(out).begin() + first), ...);
  }
}

template <class Scalar>
void visit_slice(const auto& visit, const auto& f, Index first, Index last, const Tile<const Scalar>& x,
                 const Tile<Scalar>& out) {
  const Index start = std::max(first, x.first());
  const Index size = std::min(last, x.first() + x.size()) - start;
  if (size <= 0) return;
  const auto narrowed = [&](const auto& tile) {
    return Tile(tile.data(0, x.first()) + (start - x.first()), {.origin = start - first}, 1, start - first, size);
  };
  const auto to = narrowed(out);
  visit(f, narrowed(x), to);
}

/// The same as visit(f, slice of x, first).
void visit_placed(const auto& visit, const auto& f, Index first, Index last, const TiledVector auto& x) {
  visit_slice([&](const auto& part, const auto& piece) { visit(part, piece, first); }, f, first, last, x);
}

/// A tuple or a list of slices. The entries between them are free.
template <class Slices, class... F>
class OnSlices {
 public:
  static constexpr bool covers_all = false;
  template <class X>
  static constexpr Abilities can = (abilities_on_slice<F, X> & ...);

  template <class X>
  static constexpr bool has_epigraph = (HasEpigraphOnSlice<F, X> && ...);

  explicit OnSlices(Slices slices) : slices_(std::move(slices)) {
    std::vector<std::pair<Index, Index>> taken;
    for_each_component([&](const auto& each) { taken.emplace_back(each.first, each.first + each.size); }, slices_);
    std::sort(taken.data(), taken.data() + taken.size());
    for (const auto& [first, last] : taken) {
      require(first >= end_, "two slices overlap at entry ", first);
      if (first > end_) gaps_.emplace_back(end_, first);
      end_ = last;
    }
    gaps_.emplace_back(end_, std::numeric_limits<Index>::max());
    count_ = std::ssize(taken);
  }

  void for_each_part(const auto& visit) const {
    for_each_component([&](const auto& each) { visit(each.part); }, slices_);
  }

  template <class X>
  void for_each(const auto& visit, const X& x, auto&... out) const {
    if constexpr (HilbertVector<X>)
      require(end_ <= size_of(x), "the slices need ", end_, " entries, but their space has size ", size_of(x));
    for_each_component(
        [&](const auto& each) { visit_slice(visit, each.part, each.first, each.first + each.size, x, out...); },
        slices_);
    for (const auto& [first, last] : gaps_) visit_slice(visit, Unconstrained{}, first, last, x, out...);
  }

  void for_each_placed(const auto& visit, const auto& x) const {
    for_each_component([&](const auto& each) { visit_placed(visit, each.part, each.first, each.first + each.size, x); },
                       slices_);
    for (const auto& [first, last] : gaps_) visit_placed(visit, Unconstrained{}, first, last, x);
  }

  Index count(const auto& /*x*/) const { return count_; }
  None domain() const { return {}; }

 private:
  Slices slices_;
  std::vector<std::pair<Index, Index>> gaps_;
  Index end_ = 0, count_ = 0;
};

/// One part for every run of `size` entries.
template <class F>
struct OnEachSlice {
  static constexpr bool covers_all = true;
  template <class X>
  static constexpr Abilities can = abilities_on_slice<F, X>.only_if(HilbertVector<X>);

  template <class X>
  static constexpr bool has_epigraph = HasEpigraphOnSlice<F, X>;

  Index size;
  F part;

  void for_each_part(const auto& visit) const { visit(part); }

  void for_each(const auto& visit, const TiledVector auto& x, auto&... out) const {
    require(size_of(x) % size == 0, "a vector of size ", size_of(x), " cannot be cut into slices of size ", size);
    for (Index first = 0; first < size_of(x); first += size) visit_slice(visit, part, first, first + size, x, out...);
  }

  void for_each_placed(const auto& visit, const auto& x) const {
    for (Index first = 0; first < size_of(x); first += size) visit_placed(visit, part, first, first + size, x);
  }

  Index count(const auto& x) const { return size_of(x) / size; }
  None domain() const { return {}; }
};

template <class... F>
auto on_slices(SliceOf<F>... slices) {
  using Arrangement = OnSlices<std::tuple<SliceOf<F>...>, F...>;
  return Componentwise<Arrangement, F...>(Arrangement(std::tuple<SliceOf<F>...>(std::move(slices)...)));
}

template <class F>
auto on_slices(std::vector<SliceOf<F>> slices) {
  using Arrangement = OnSlices<std::vector<SliceOf<F>>, F>;
  return Componentwise<Arrangement, F>(Arrangement(std::move(slices)));
}

}  // namespace detail

/// f on the `size` entries from `first` on, for `separable_sum` or `operator_product`.
template <detail::Atom F>
auto slice(Index first, Index size, F&& f) {
  detail::require(first >= 0 && size >= 0 && size <= std::numeric_limits<Index>::max() - first,
                  "a slice cannot start at ", first, " and have size ", size);
  return detail::SliceOf<detail::Owned<F>>{first, size, detail::own(std::forward<F>(f))};
}

/// The sum of functions of slices that do not overlap. Entries in no slice are free.
template <AnyFunction First, AnyFunction... Rest>
auto separable_sum(detail::SliceOf<First> first, detail::SliceOf<Rest>... rest) {
  return detail::on_slices(std::move(first), std::move(rest)...);
}

template <AnyFunction F>
auto separable_sum(std::vector<detail::SliceOf<F>> slices) {
  return detail::on_slices(std::move(slices));
}

/// The sum of f over all runs of `size` consecutive entries, such as the columns of a matrix. An operator acts on each.
template <detail::Atom F>
auto each_slice(Index size, F&& f) {
  using namespace detail;
  require(size > 0, "slices must have a positive size, but have ", size);
  return Componentwise<OnEachSlice<Owned<F>>, Owned<F>>({size, own(std::forward<F>(f))});
}

}  // namespace opsplit
