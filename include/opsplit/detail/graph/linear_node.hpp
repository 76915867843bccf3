#pragma once

#include <cstddef>
#include <cstdint>

#include "opsplit/detail/plan/reduction.hpp"
#include "opsplit/detail/plan/step.hpp"

namespace opsplit::detail {

struct Symbol;

inline std::size_t entry_count(VectorRef space) { return static_cast<std::size_t>(space.entries().size); }

/// Those of a product space are numbered factor by factor.
inline std::size_t total_entries(VectorRef space) {
  std::size_t count = 0;
  space.for_each_factor([&](VectorRef factor) { count += entry_count(factor); });
  return count;
}

/// Whether all its factors have some.
inline bool has_entries(VectorRef space) {
  bool all = true;
  space.for_each_factor([&](VectorRef factor) { all = all && factor.is_tileable(); });
  return all;
}

/// A linear operator as a tree. Its leaves record their own typed statements, and all that is known of a multiple, a
/// sum, a product or an adjoint follows from its operands.
class LinearNode {
 public:
  /// A `variable` takes the entries of x from `first_entry` on. A `product` applies `right` and then `left`.
  enum class Kind : std::uint8_t { leaf, identity, variable, multiple, sum, product, adjoint };

  LinearNode(Kind of_kind, VectorRef from, VectorRef to) : kind(of_kind), domain(from), range(to) {}

  virtual VectorExpr apply(const VectorExpr& x) const = 0;
  virtual VectorExpr apply_adjoint(const VectorExpr& y) const = 0;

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
  bool acts_on_columns = true;  ///< All leaves are Eigen matrices.
  Tiling tiling;                ///< If it has one.

 protected:
  ~LinearNode() = default;
};

}  // namespace opsplit::detail
