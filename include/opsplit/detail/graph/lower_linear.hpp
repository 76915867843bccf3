#pragma once

#include "opsplit/detail/graph/composite_node.hpp"
#include "opsplit/detail/graph/typed_nodes.hpp"
#include "opsplit/detail/linear/of_variables.hpp"
#include "opsplit/linear/adjoint.hpp"

// From the type of a linear operator to its tree.

namespace opsplit::detail {

/// A `DynamicOperator` or a `DynamicFunction`, which lowers the part that it holds.
template <class T>
concept Erased = requires { typename Unwrapped<T>::OpsplitErased; };

/// What holds for a whole subtree.
struct Lowering {
  Arena& owner;
  bool is_borrowed = false;
  Index grain = 0;
};

/// The tree borrows the operator, and the two vectors that stand for its spaces.
template <class L, class X, class Y>
const LinearNode& lower_linear(Lowering into, const L& given, const X& x, const Y& y) {
  using Type = Unwrapped<L>;
  const Type& op = unwrap(given);
  Arena& owner = into.owner;
  into.is_borrowed = into.is_borrowed || is_instance<L, std::reference_wrapper>;
  if constexpr (IsIdentity<Type> && std::is_same_v<X, Y>) {
    return CompositeNode::identity(owner, erased(x));
  } else if constexpr (ActsOnVariables<Type>) {
    into.grain = op.declared->grain;
    return lower_linear(into, op.L, x, y);
  } else if constexpr (is_instance<Type, Pick>) {
    return CompositeNode::variable(owner, erased(x), erased(*op.zero), op.first, into.grain);
  } else if constexpr (is_instance<Type, Multiple>) {
    const Coefficient factor = into.is_borrowed ? Coefficient::by_reference(op.factor) : op.factor;
    return CompositeNode::multiple(owner, factor, lower_linear(into, op.L, x, y), into.is_borrowed);
  } else if constexpr (is_instance<Type, Bounded>) {
    return CompositeNode::multiple(owner, 1, lower_linear(into, op.L, x, y), into.is_borrowed, &op.bound);
  } else if constexpr (is_instance<Type, Adjoint>) {
    return CompositeNode::adjoint(owner, lower_linear(into, op.L, y, x));
  } else if constexpr (is_instance<Type, OperatorSum>) {
    return CompositeNode::sum(owner, lower_linear(into, op.K, x, y), lower_linear(into, op.L, x, y));
  } else if constexpr (is_instance<Type, Chain>) {
    const auto& between = owner.make<decltype(range_zero(op.L, x))>(range_zero(op.L, x));
    return CompositeNode::product(owner, lower_linear(into, op.K, between, y), lower_linear(into, op.L, x, between));
  } else if constexpr (Erased<Type>) {
    return op.opsplit_lower(into, x, y);
  } else {
    auto& leaf = owner.make<LinearLeaf<Type, X, Y>>(op, x, y, into.is_borrowed);
    if constexpr (requires { typename Type::OpsplitBlocks; }) {
      StackBuilder stack(leaf);
      op.opsplit_for_each_block(x, y, [&](const auto& block, const auto& from, const auto& to) {
        stack.add(lower_linear(into, block, from, to), erased(from), erased(to));
      });
    }
    return leaf;
  }
}

/// Whether Test<leaf> holds for some leaf of an operator's tree.
template <template <class> class Test, class L>
consteval bool some_leaf() {
  using Type = Unwrapped<L>;
  if constexpr (is_instance<Type, Chain> || is_instance<Type, OperatorSum>)
    return some_leaf<Test, decltype(Type::K)>() || some_leaf<Test, decltype(Type::L)>();
  else if constexpr (ActsOnVariables<Type> || is_instance<Type, Multiple> || is_instance<Type, Bounded> ||
                     is_instance<Type, Adjoint>)
    return some_leaf<Test, decltype(Type::L)>();
  else if constexpr (requires { typename Type::OpsplitBlocks; })
    return some_leaf<Test, typename Type::OpsplitBlocks>();
  else if constexpr (is_instance<Type, std::tuple>)
    return []<class... Parts>(const std::tuple<Parts...>* /*row*/) {
      return (some_leaf<Test, Parts>() || ...);
    }(static_cast<const Type*>(nullptr));
  else
    return Test<Type>::value;
}

}  // namespace opsplit::detail
