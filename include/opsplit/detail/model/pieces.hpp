#pragma once

#include <cstddef>

#include "opsplit/detail/graph/composite_node.hpp"
#include "opsplit/detail/plan/factors.hpp"

namespace opsplit::detail {

/// An operator as a matrix of operators between the innermost factors of its spaces.
class Pieces {
 public:
  struct Piece {
    std::size_t row, col;
    const LinearNode* K;
  };

  /// `owner` keeps the nodes that it makes.
  OPSPLIT_COLD Pieces(const LinearNode& L, Arena& owner) : owner_(owner) { add_all(L, 0, 0); }

  List<Piece> all;
  bool exist = true;  ///< Otherwise some leaf on a product space is no stack.

 private:
  using Kind = LinearNode::Kind;

  OPSPLIT_COLD void add(std::size_t row, std::size_t col, const LinearNode& K) {
    for (Piece& piece : all) {
      if (piece.row != row || piece.col != col) continue;
      piece.K = &CompositeNode::sum(owner_, *piece.K, K);
      return;
    }
    all.push_back({row, col, &K});
  }

  OPSPLIT_COLD List<Piece> of(const LinearNode& L) {
    const Pieces pieces(L, owner_);
    exist = exist && pieces.exist;
    return pieces.all;
  }

  /// Of an operator whose first factors are these.
  OPSPLIT_COLD void add_all(const LinearNode& L, std::size_t row, std::size_t col) {
    if (L.kind == Kind::multiple && L.factor.is_constant(0)) return;
    if (!L.has_stack && L.domain.is_tileable() && L.range.is_tileable()) {
      add(row, col, L);
    } else if (L.kind == Kind::identity) {
      for (const VectorRef& factor : factors_of(L.domain)) add(row++, col++, CompositeNode::identity(owner_, factor));
    } else if (L.kind == Kind::leaf) {
      exist = exist && L.has_stack;
      for (const LinearNode::Block& block : L.blocks) add_all(*block.K, row + block.row.factor, col + block.col.factor);
    } else if (L.kind == Kind::sum) {
      add_all(*L.left, row, col);
      add_all(*L.right, row, col);
    } else {
      add_outer(L, row, col);
    }
  }

  /// Of a multiple, an adjoint or a product.
  OPSPLIT_COLD void add_outer(const LinearNode& L, std::size_t row, std::size_t col) {
    const List<Piece> inner = L.kind == Kind::product ? of(*L.right) : List<Piece>();
    for (const auto& [i, j, K] : of(*L.left)) {
      if (L.kind == Kind::multiple) add(row + i, col + j, CompositeNode::multiple(owner_, L.factor, *K, L.may_change));
      if (L.kind == Kind::adjoint) add(row + j, col + i, CompositeNode::adjoint(owner_, *K));
      for (const Piece& first : inner)
        if (first.row == j) add(row + i, col + first.col, CompositeNode::product(owner_, *K, *first.K));
    }
  }

  Arena& owner_;
};

}  // namespace opsplit::detail
