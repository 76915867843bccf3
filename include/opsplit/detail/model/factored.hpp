#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>

#include "opsplit/detail/graph/linear_node.hpp"
#include "opsplit/detail/linear/symbol.hpp"

// What an operator's tree tells of its action on each frequency.

namespace opsplit::detail {

OPSPLIT_COLD inline std::optional<Symbol> symbol_of(const LinearNode& L) {
  using Kind = LinearNode::Kind;
  if (L.kind == Kind::identity) return Symbol::identity();
  if (L.left == nullptr) {
    Symbol own;
    return L.read_symbol(own) ? std::optional(std::move(own)) : std::nullopt;
  }
  std::optional<Symbol> left = symbol_of(*L.left);
  if (!left || L.kind == Kind::multiple) return left ? std::optional(L.factor() * std::move(*left)) : left;
  if (L.kind == Kind::adjoint) return adjoint_of_symbol(std::move(*left));
  std::optional<Symbol> right = symbol_of(*L.right);
  if (!right) return right;
  return L.kind == Kind::sum ? sum_of_symbols(std::move(*left), std::move(*right)) : product_of_symbols(*left, *right);
}

/// An operator as the product of some `outer` factors and of one that has a symbol, which takes all that it can.
struct Factored {
  OPSPLIT_COLD explicit Factored(const LinearNode& L) { follow_by(L); }

  List<const LinearNode*> outer;  ///< In the order in which they act.
  Symbol symbol = Symbol::identity();

 private:
  OPSPLIT_COLD void follow_by(const LinearNode& L) {
    if (L.kind == LinearNode::Kind::product) {
      follow_by(*L.right);
      follow_by(*L.left);
    } else if (L.kind == LinearNode::Kind::multiple) {
      symbol = L.factor() * std::move(symbol);
      follow_by(*L.left);
    } else if (L.kind != LinearNode::Kind::identity) {
      std::optional<Symbol> both = outer.empty() ? symbol_of(L) : std::nullopt;
      if (both) both = product_of_symbols(*both, symbol);
      if (both)
        symbol = std::move(*both);
      else
        outer.push_back(&L);
    }
  }
};

/// An operator with at most one entry in each row: a mask, a selection or a diagonal. Its L* L is diagonal.
struct Sampling {
  /// False if L is of another kind.
  [[gnu::cold]] bool read(const LinearNode& L) {
    if (!L.lists_entries || L.is_combination || !L.range.is_tileable()) return false;
    squares = List<double>(static_cast<std::size_t>(L.range.entries().size));
    List<double> readers(static_cast<std::size_t>(L.domain.entries().size));
    bool is_one = true;
    const auto note = [&](const MatrixEntry& entry) {
      if (entry.modulus() == 0) return;
      is_one = is_one && squares.begin()[entry.row] == 0;
      largest = std::max(largest, squares.begin()[entry.row] = entry.modulus() * entry.modulus());
      repeats = std::max(repeats, ++readers.begin()[entry.col]);
    };
    return visit_entries([&](EntrySink& sink) { return L.list_entries(sink); }, note) && is_one;
  }

  /// On L* W L, for any weights W up to `largest` / `squares`.
  double bound() const { return largest * repeats; }

  List<double> squares;  ///< Of each row's entry.
  double largest = 0, repeats = 0;
};

}  // namespace opsplit::detail
