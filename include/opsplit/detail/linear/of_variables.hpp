#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>

#include "opsplit/detail/plan/windows.hpp"
#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/sum.hpp"

// Several unknowns lie one after another in one vector x. The linear part of an expression in them is an operator on x:
// a tree of `Chain`, `OperatorSum` and `Multiple`, whose leaves pick out one variable each.

namespace opsplit::detail {

/// What one call of `variables` has declared. Its address tells it from others.
template <class Scalar>
struct Declared {
  Eigen::VectorX<Scalar> start;
  std::size_t count = 0;
  Index grain = 0;  ///< The greatest common divisor of the sizes.
};

/// x -> the variable with this number, as a V.
template <class Number, class V>
struct Pick {
  static constexpr std::size_t number = Number::value;

  std::shared_ptr<const V> zero;
  Index first;

  Index size() const { return zero->size(); }
  V range_for(const HilbertVector auto& /*x*/) const { return *zero; }

  void apply(const TiledVector auto& x, TiledVector auto& out) const {
    std::copy_n(entries(x).data() + first, size(), entries(out).data());
  }

  void apply_adjoint(const TiledVector auto& y, TiledVector auto& out) const {
    set_zero(out);
    std::copy_n(entries(y).data(), size(), entries(out).data() + first);
  }
};

/// A vector of one entry -> a V with that number in every entry.
template <class V>
struct Broadcast {
  std::shared_ptr<const V> zero;

  V range_for(const HilbertVector auto& /*x*/) const { return *zero; }
  double norm_bound() const { return rounded_up(std::sqrt(static_cast<double>(zero->size()))); }
  void apply(const EigenPlain auto& x, EigenPlain auto& out) const { out.setConstant(x(0, 0)); }
  void apply_adjoint(const EigenPlain auto& y, EigenPlain auto& out) const { out.setConstant(y.sum()); }

  bool list_entries(const TiledVector auto& /*x*/, EntrySink& sink) const {
    for (Index row = 0; row < zero->size(); ++row) sink(row, 0, 1);
    return true;
  }
};

/// What the type of a tree tells.
struct TreeKind {
  unsigned long long variables = 0;  ///< One bit for each.
  bool has_bound = true, lists_entries = true;
  bool is_combination = false;  ///< It has a product of operators, or a variable twice.
  bool is_matrix = true, has_grid = false;

  constexpr TreeKind operator+(const TreeKind& other) const {
    return {variables | other.variables,
            has_bound && other.has_bound,
            lists_entries && other.lists_entries,
            is_combination || other.is_combination || (variables & other.variables) != 0,
            is_matrix && other.is_matrix,
            has_grid || other.has_grid};
  }
};

template <class Tree, class X>
using RangeOf = decltype(range_zero(std::declval<const Tree&>(), std::declval<const X&>()));

template <class Tree>
inline constexpr bool is_multiple_of_pick = is_instance<Tree, Pick>;
template <class Tree>
inline constexpr bool is_multiple_of_pick<Multiple<Tree>> = is_multiple_of_pick<Tree>;

template <class Tree, class X>
consteval TreeKind kind_of_tree() {
  if constexpr (is_instance<Tree, Pick>) {
    return {.variables = 1ULL << (Tree::number % 64)};
  } else if constexpr (is_instance<Tree, Multiple>) {
    return kind_of_tree<decltype(Tree::L), X>();
  } else if constexpr (is_instance<Tree, OperatorSum>) {
    return kind_of_tree<decltype(Tree::K), X>() + kind_of_tree<decltype(Tree::L), X>();
  } else {
    using K = decltype(Tree::K);
    using Inner = decltype(Tree::L);
    return kind_of_tree<Inner, X>() + TreeKind{0,
                                               HasNormBound<K>,
                                               ListsEntries<K, RangeOf<Inner, X>>,
                                               is_combination<K> || !is_multiple_of_pick<Inner>,
                                               EigenMatrix<K> || is_instance<K, Broadcast>,
                                               GridOperator<K>};
  }
}

/// A tree as one operator. It lists the entries of each matrix in that variable's columns, and in a plan all its picks
/// are windows, so that it scales and fuses as the operators within it do.
template <class Scalar, class Tree>
struct OfVariables {
  using OpsplitOfVariables = void;
  using Stacked = Eigen::VectorX<Scalar>;
  static constexpr TreeKind kind = kind_of_tree<Tree, Stacked>();
  static constexpr bool is_variable = is_instance<Tree, Pick>;
  static constexpr bool is_matrix = kind.is_matrix && !kind.is_combination;

  std::shared_ptr<const Declared<Scalar>> declared;
  Tree L;

  template <class Other>
  OfVariables<Scalar, Other> with_tree(Other tree) const {
    return {declared, std::move(tree)};
  }

  /// The product of K and this.
  template <class Outer>
  auto followed_by(Outer K) && {
    return with_tree(Chain<Outer, Tree>{std::move(K), std::move(L)});
  }

  void apply(const TiledVector auto& x, HilbertVector auto& out) const { L.apply(x, out); }
  void apply_adjoint(const HilbertVector auto& y, TiledVector auto& out) const { L.apply_adjoint(y, out); }
  auto range_for(const HilbertVector auto& x) const { return range_zero(L, x); }
  void validate_entries() const { detail::validate_entries(L); }

  template <Evidence Allowed>
  Stacked domain_for(const auto& /*y*/) const {
    return zero_like(declared->start);
  }

  template <HilbertVector X>
  void validate(const X& x) const {
    static_assert(std::is_same_v<X, Stacked>, "the x of a problem in variables is one vector that holds them all");
    require(x.size() == declared->start.size(), "the variables have ", declared->start.size(), " entries, but x has ",
            x.size());
    validate_domain(L, x);
  }

  /// The root of the sum of the squared bounds on each variable.
  double norm_bound() const
    requires(kind.has_bound)
  {
    List<double> bounds(declared->count);
    add_bounds(L, 1, bounds);
    double total = 0;
    for (const double bound : bounds) total = std::hypot(total, bound);
    return is_variable ? 1 : rounded_up(total);
  }

  /// Its sites and reach, if all its operators have tiles on one grid.
  Tiling band() const {
    const Index reach = reach_of(L);
    return reach < 0 ? Tiling{} : Tiling{declared->grain, reach};
  }

  bool list_entries(const Stacked& /*x*/, EntrySink& sink) const
    requires(kind.lists_entries)
  {
    return list(L, sink);
  }

  template <HilbertVector Y>
  VectorExpr record(const VectorExpr& x, const Y& like) const {
    return image(L, x, like);
  }

  template <HilbertVector Y>
  VectorExpr record_adjoint(const Recorded<Y>& y, const Stacked& like) const {
    WindowSum sum(y.plan(), erased(like), declared->grain);
    add_adjoint(L, y, sum);
    return sum.sum();
  }

 private:
  /// A vector of the range, which lives as long as the plan of `context`.
  template <class T>
  static const auto& like_of(const T& tree, const VectorExpr& context) {
    if constexpr (is_instance<T, Pick>)
      return *tree.zero;
    else if constexpr (is_instance<T, Multiple>)
      return like_of(tree.L, context);
    else if constexpr (is_instance<T, OperatorSum>)
      return like_of(tree.K, context);
    else
      return *range_in(context, tree.K, like_of(tree.L, context));
  }

  template <class T, class Y>
  Recorded<Y> image(const T& tree, const VectorExpr& x, const Y& like) const {
    if constexpr (is_instance<T, Chain>) {
      return applied(tree.K, image(tree.L, x, like_of(tree.L, x)), like);
    } else if constexpr (TiledVector<Y>) {
      WindowSum sum(x.plan(), erased(like), declared->grain);
      add_image(tree, 1, x, like, sum);
      return sum.sum();
    } else {
      return applied(tree, Recorded<Stacked>(x), like);
    }
  }

  template <class T, class Y>
  void add_image(const T& tree, double factor, const VectorExpr& x, const Y& like, WindowSum& sum) const {
    if constexpr (is_instance<T, Pick>) {
      sum.add(factor * x, tree.first, 0, tree.size());
    } else if constexpr (is_instance<T, Multiple>) {
      add_image(tree.L, factor * tree.factor, x, like, sum);
    } else if constexpr (is_instance<T, OperatorSum>) {
      add_image(tree.K, factor, x, like, sum);
      add_image(tree.L, factor, x, like, sum);
    } else {
      sum.add(factor * image(tree, x, like));
    }
  }

  template <class T, class Y>
  static void add_adjoint(const T& tree, const Recorded<Y>& y, WindowSum& sum) {
    if constexpr (is_instance<T, Pick>) {
      sum.add(y, 0, tree.first, tree.size());
    } else if constexpr (is_instance<T, Multiple>) {
      add_adjoint(tree.L, Recorded<Y>(tree.factor * y), sum);
    } else if constexpr (is_instance<T, OperatorSum>) {
      const Recorded<Y> shared = y.summands().size() > 1 ? materialize(y) : VectorExpr(y);
      add_adjoint(tree.K, shared, sum);
      add_adjoint(tree.L, shared, sum);
    } else {
      // A factor is applied afterwards, where it costs no loop.
      const bool is_multiple = y.summands().size() == 1;
      const Recorded<Y> input = is_multiple ? VectorExpr(y.plan(), *y.summands()[0].buffer) : VectorExpr(y);
      auto middle = adjoint_applied(tree.K, input, like_of(tree.L, y));
      if (is_multiple) middle = y.summands()[0].coefficient * middle;
      add_adjoint(tree.L, middle, sum);
    }
  }

  template <class T>
  static void add_bounds(const T& tree, double factor, List<double>& bounds) {
    if constexpr (is_instance<T, Pick>) {
      bounds[T::number] += factor;
    } else if constexpr (is_instance<T, Multiple>) {
      add_bounds(tree.L, factor * std::abs(tree.factor), bounds);
    } else if constexpr (is_instance<T, OperatorSum>) {
      add_bounds(tree.K, factor, bounds);
      add_bounds(tree.L, factor, bounds);
    } else {
      add_bounds(tree.L, factor * static_cast<double>(members(tree.K).norm_bound()), bounds);
    }
  }

  /// Negative if it has none.
  template <class T>
  Index reach_of(const T& tree) const {
    if constexpr (is_instance<T, Pick>) {
      return 0;
    } else if constexpr (is_instance<T, Multiple>) {
      return reach_of(tree.L);
    } else if constexpr (is_instance<T, OperatorSum>) {
      const auto [least, largest] = std::minmax({reach_of(tree.K), reach_of(tree.L)});
      return least < 0 ? least : largest;
    } else if constexpr (requires { members(tree.K).tiling(); }) {
      const Tiling outer = members(tree.K).tiling();
      const Index inner = reach_of(tree.L);
      return inner < 0 || outer.sites != declared->grain ? -1 : inner + outer.reach;
    } else {
      return -1;
    }
  }

  /// Lists the entries of K times a multiple of a variable.
  template <class K, class T>
  static bool list_on(const K& outer, const T& tree, EntrySink& sink) {
    if constexpr (is_instance<T, Multiple>) {
      return sink.times(tree.factor, [&] { return list_on(outer, tree.L, sink); });
    } else {
      return sink.at(0, tree.first, [&] { return detail::list_entries(outer, *tree.zero, sink); });
    }
  }

  template <class T>
  bool list(const T& tree, EntrySink& sink) const {
    if constexpr (is_instance<T, Pick>) {
      return list_on(IdentityOperator{}, tree, sink);
    } else if constexpr (is_instance<T, Multiple>) {
      return sink.times(tree.factor, [&] { return this->list(tree.L, sink); });
    } else if constexpr (is_instance<T, OperatorSum>) {
      return list(tree.K, sink) && list(tree.L, sink);
    } else if constexpr (is_multiple_of_pick<decltype(T::L)>) {
      return list_on(tree.K, tree.L, sink);
    } else {
      const auto middle = range_zero(tree.L, declared->start);
      return list_product([&](EntrySink& to) { return detail::list_entries(tree.K, middle, to); },
                          [&](EntrySink& to) { return this->list(tree.L, to); }, size_of(middle), {}, sink);
    }
  }
};

template <class Scalar, class Tree>
inline constexpr bool is_combination<OfVariables<Scalar, Tree>> = OfVariables<Scalar, Tree>::kind.is_combination;

}  // namespace opsplit::detail
