// Any problem as  min F(u) + G(N u - c),  or the inclusion that goes with it.
//
// u = (x, y of each parallel sum). N has one row for each plain term, L x - r, and two for each parallel sum,
// K (L x - r - y) and M y. A method may ask for more rows after these: x for A, and then L x - r for each part of C.
#pragma once

#include <cstddef>

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/plan/block_expr.hpp"

namespace opsplit::detail {

/// Which parts of F get rows of their own.
struct ExtraRows {
  bool backward = false;
  bool forward = false;
};

class Lifted {
 public:
  OPSPLIT_COLD explicit Lifted(const ProblemGraph& problem, ExtraRows extra = {}) : graph(problem) {
    primal_blocks.push_back(0);
    for (const Term& term : graph.terms)
      if (term.is_parallel) primal_blocks.push_back(term.y());
    for (const Row& row : graph.rows) dual_blocks.push_back(rows.push_back(&row)->dual);
    if (extra.backward) rows.push_back(&graph.backward);
    for (std::size_t i = 0; extra.forward && i < graph.forward.size(); ++i) rows.push_back(&graph.forward[i]);
  }

  /// The u of a point, and its duals, which do not include those of extra rows.
  BlockExpr u_of(const BlockExpr& point) const { return picked(point, primal_blocks); }
  BlockExpr p_of(const BlockExpr& point) const { return picked(point, dual_blocks); }

  /// visit(row, its block of N u - c), or of N u unless `shifted`.
  OPSPLIT_COLD void for_each_row(const BlockExpr& u, bool shifted,
                                 FunctionRef<void(const Row&, const VectorExpr&)> visit) const {
    const auto image = [shifted](const AffineMap& K, const VectorExpr& at) { return shifted ? K.affine(at) : K(at); };
    const VectorExpr x = materialize(u[0]);
    VectorExpr y = x;
    for (const Row* row : rows) {
      if (row->kind == Row::Kind::first) {
        y = materialize(u[row->y]);
        visit(*row, image(row->K, image(graph.terms[row->part].L, x) - y));
      } else {
        visit(*row, image(row->K, row->kind == Row::Kind::second ? y : x));
      }
    }
  }

  /// One row of N u - c.
  OPSPLIT_COLD VectorExpr affine(const Row& row, const BlockExpr& u) const {
    if (row.kind == Row::Kind::first) return row.K.affine(graph.terms[row.part].L.affine(u[0]) - u[row.y]);
    return row.K.affine(u[row.y]);
  }

  BlockExpr N(const BlockExpr& u) const { return all_rows(u, false); }
  /// N u - c.
  BlockExpr affine(const BlockExpr& u) const { return all_rows(u, true); }

  /// N* p, for a p with a block for each row.
  OPSPLIT_COLD BlockExpr adjoint(Plan& plan, const BlockExpr& p) const {
    BlockExpr result = on_x(graph.zero(plan));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (rows[i]->kind == Row::Kind::first) {
        const VectorExpr v = materialize(rows[i]->K.adjoint(p[i]));
        result[rows[i]->y] = rows[i + 1]->K.adjoint(p[i + 1]) - v;
        result[0] += graph.terms[rows[i]->part].L.adjoint(v);
      } else if (rows[i]->kind != Row::Kind::second) {
        result[0] += rows[i]->K.adjoint(p[i]);
      }
    }
    return result;
  }

  /// Shaped like u, with `value` for x and zero for each y.
  OPSPLIT_COLD BlockExpr on_x(const VectorExpr& value) const {
    BlockExpr result;
    for (const std::size_t block : primal_blocks)
      result.push_back(block == 0 ? value : VectorExpr::zero(value.plan(), graph.blocks[block].space));
    return result;
  }

  const ProblemGraph& graph;
  List<const Row*> rows;
  List<std::size_t> primal_blocks, dual_blocks;  ///< Where a point has u and the duals.

 private:
  OPSPLIT_COLD static BlockExpr picked(const BlockExpr& point, const List<std::size_t>& blocks) {
    BlockExpr result;
    for (const std::size_t block : blocks) result.push_back(point[block]);
    return result;
  }

  OPSPLIT_COLD BlockExpr all_rows(const BlockExpr& u, bool shifted) const {
    BlockExpr result;
    for_each_row(u, shifted, [&](const Row& /*row*/, const VectorExpr& image) { result.push_back(image); });
    return result;
  }
};

}  // namespace opsplit::detail
