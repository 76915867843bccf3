#pragma once

#include <cstddef>
#include <cstdint>

#include "opsplit/detail/plan/reduction.hpp"
#include "opsplit/detail/plan/step.hpp"

namespace opsplit::detail {

struct Symbol;

/// A linear operator as a tree. Its leaves record their own typed statements, and all that is known of a multiple, a
/// sum, a product or an adjoint follows from its operands.
class LinearNode {
 public:
  /// A `variable` takes the entries of x from `first_entry` on. A `product` applies `right` and then `left`.
  enum class Kind : std::uint8_t { leaf, identity, variable, multiple, sum, product, adjoint };

  LinearNode(Kind of_kind, VectorRef from, VectorRef to) : kind(of_kind), domain(from), range(to) {}

  virtual VectorExpr apply(const VectorExpr& x) const = 0;
  virtual VectorExpr apply_adjoint(const VectorExpr& y) const = 0;

  /// L* diag(gains) L x, of a leaf that `filters`.
  virtual VectorExpr apply_filter(const VectorExpr& x, const List<double>& /*gains*/) const { return x; }

  // These read borrowed data.
  virtual void validate() const = 0;
  virtual double norm_bound() const = 0;
  /// False if it cannot, or if they are too many.
  virtual bool list_entries(EntrySink& sink) const = 0;
  /// Of a leaf. False if it has none.
  virtual bool read_symbol(Symbol& /*symbol*/) const { return false; }

  /// Where some factors of a product space begin.
  struct Place {
    std::size_t factor = 0;
    Index entry = 0;
  };
  struct Block {
    Place row, col;
    const LinearNode* K;
  };

  Kind kind;
  VectorRef domain, range;
  const LinearNode *left = nullptr, *right = nullptr;  ///< A single operand is `left`.
  List<Block> blocks;                                  ///< Of a leaf that is a stack.
  Coefficient factor = 1;
  Index first_entry = 0;
  Index grain = 0;  ///< If it acts on variables, the greatest common divisor of all their sizes.

  bool has_norm_bound = true;
  bool has_loose_bound = false;  ///< It is made from the bounds of other operators.
  bool may_change = false;       ///< Between solves.
  bool lists_entries = true;
  bool is_combination = false;  ///< Listing its entries takes work and memory.
  bool is_isometry = false;     ///< L* L is the identity.
  bool is_on_grid = false;      ///< Some leaf is.
  bool has_stack = false;       ///< Likewise.
  bool filters = false;         ///< Some leaf has a quick way to L* diag(gains) L.
  bool is_sampling = false;     ///< A leaf with at most one entry in each row.
  bool acts_on_columns = true;  ///< All leaves are Eigen matrices.
  Tiling tiling;                ///< If it has one.

 protected:
  ~LinearNode() = default;
};

}  // namespace opsplit::detail
