#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <type_traits>
#include <utility>

#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/sum.hpp"

// Several unknowns lie one after another in one vector x. The linear part of an expression in them is an operator on x:
// a tree of `Chain`, `OperatorSum` and `Multiple`, whose leaves pick out one variable each.

namespace opsplit::detail {

/// What one call of `variables` has declared. Its address tells it from others.
template <class Scalar>
struct Declared {
  Eigen::VectorX<Scalar> start;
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

/// A tree as one operator.
template <class Scalar, class Tree>
struct OfVariables {
  using OpsplitOfVariables = void;
  using Stacked = Eigen::VectorX<Scalar>;
  static constexpr bool is_variable = is_instance<Tree, Pick>;

  std::shared_ptr<const Declared<Scalar>> declared;
  Tree L;
  /// Set once a function is called on the expression. Its address names that part, and its value is the sign that
  /// turns the part's dual vector into its multiplier.
  std::shared_ptr<const int> mark{};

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
};

}  // namespace opsplit::detail
