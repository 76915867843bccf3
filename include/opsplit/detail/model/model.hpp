#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/graph/composite_node.hpp"
#include "opsplit/detail/graph/lifted.hpp"
#include "opsplit/detail/model/factored.hpp"
#include "opsplit/detail/model/pieces.hpp"

namespace opsplit::detail {

/// Any problem as  min sum over i of f[i](sum over j of K[i][j] u[j] - r[i]),  or the inclusion that goes with it. A
/// variable is a block, and so is the y of a parallel sum, so all spellings of a model have the same rows here but for
/// a change of basis.
class Model {
 public:
  struct Block {
    std::size_t of_u;  ///< The block of the lifted form that holds it,
    Index first;       ///< from this entry on.
    VectorRef space;
    std::size_t factor = 0;  ///< If that block is in a product space.
  };

  struct Entry {
    std::size_t block;
    const LinearNode* K;
  };

  struct BlockRow {
    std::size_t number;     ///< Among the lifted form's rows. A stack, or a sum on several variables, has several here.
    const OperatorNode* B;  ///< That row's function, or its part on one variable.
    List<Entry> entries;
  };

  OPSPLIT_COLD explicit Model(const ProblemGraph& problem)
      : graph(problem), lifted(problem, {.backward = problem.has_a(), .forward = true}) {
    bool is_whole = false;  // some operator takes x as one vector
    for (const Row* row : lifted.rows) {
      const bool is_term = row->kind != Row::Kind::backward && row->kind != Row::Kind::forward;
      const LinearNode* L = (is_term ? graph.operator_of(graph.terms[row->part]) : row->K).node;
      is_whole = is_whole || (L != nullptr ? L->grain == 0 : is_term);
      find_variables(L);
      for (const OnVariable& part : row->B->parts()) block_at(part.first, part.space);
    }
    if (is_whole || blocks.empty()) blocks = {{0, 0, graph.blocks[0].space}};
    blocks_of_x_ = blocks.size();
    for (std::size_t i = 1; i < lifted.primal_blocks.size(); ++i)
      blocks.push_back({i, 0, graph.blocks[lifted.primal_blocks[i]].space});
    for (std::size_t i = 0; i < lifted.rows.size(); ++i) add_rows(i);
    divide_by_factors();
  }

  const Row& source(const BlockRow& row) const { return *lifted.rows[row.number]; }

  /// Between solves.
  bool may_change() const {
    bool any = false;
    for (const BlockRow& row : rows)
      for (const Entry& entry : row.entries) any = any || entry.K->may_change;
    return any;
  }

  /// From a gradient in the lifted form's u to one in the blocks.
  OPSPLIT_COLD BlockExpr split(BlockExpr g) const {
    for (const Term& term : graph.terms) {
      if (!holds_s(term)) continue;
      VectorExpr& of_y = g[graph.first(term).y] = materialize(g[graph.first(term).y]);
      g[0] += term.L.adjoint(of_y);
      of_y = -of_y;
    }
    for (VectorExpr& block : g) block = block.space().is_tileable() ? block : materialize(block);
    BlockExpr parts;
    for (std::size_t j = 0; j < blocks.size(); ++j) parts.push_back(block_of(g, j));
    return parts;
  }

  /// The entries of u that the block with this number stands in for.
  OPSPLIT_COLD VectorExpr block_of(const BlockExpr& u, std::size_t block) const {
    const auto& [of_u, first, space, factor] = blocks[block];
    if (!u[of_u].space().is_tileable()) return record_factor(u[of_u], factor, space);
    WindowSum part(u[0].plan(), space, graph.variables_grain);
    if (is_variable(of_u)) part.add(u[0], first, 0, space.entries().size);
    return is_variable(of_u) ? part.sum() : u[of_u];
  }

  /// From the blocks to u. It is the adjoint of `split`.
  OPSPLIT_COLD BlockExpr joined(const BlockExpr& parts) const {
    WindowSum x(parts[0].plan(), graph.blocks[0].space, graph.variables_grain);
    for (std::size_t j = 0; j < blocks_of_x_ && is_variable(0); ++j)
      x.add(parts[j], 0, blocks[j].first, blocks[j].space.entries().size);
    BlockExpr u{is_variable(0) ? x.sum() : parts[0]};
    for (std::size_t j = blocks_of_x_; j < blocks.size();) {
      const VectorRef space = graph.blocks[lifted.primal_blocks[u.size()]].space;
      List<Buffer*> factors;
      for (; !space.is_tileable() && j < blocks.size() && blocks[j].of_u == u.size(); ++j)
        factors.push_back(&parts[j].buffer());
      u.push_back(factors.empty() ? parts[j++] : record_join(parts[0].plan(), factors, space));
    }
    for (const Term& term : graph.terms)
      if (holds_s(term)) u[graph.first(term).y] = term.L(u[0]) - u[graph.first(term).y];
    return u;
  }

  /// The first block of the parallel sum that has this side.
  std::size_t block_of_y(const Row& side) const {
    return static_cast<std::size_t>(std::ranges::find(blocks, side.y, &Block::of_u) - blocks.begin());
  }

  const ProblemGraph& graph;
  const Lifted lifted;
  List<Block> blocks;
  List<BlockRow> rows;  ///< First those of the graph's terms, in their order. An affine part of C has none.

 private:
  using Kind = LinearNode::Kind;

  bool is_variable(std::size_t of_u) const {
    return of_u == 0 && blocks[0].space.object != graph.blocks[0].space.object;
  }

  /// Whether the block of a parallel sum is its first side's part s = L x - y. So L meets the side that has no operator
  /// of its own, whichever that is.
  bool holds_s(const Term& term) const {
    const auto is_plain = [](const AffineMap& K) { return K.is_identity() || CompositeNode::only_picks(*K.node); };
    return term.is_parallel && !is_plain(term.L) && !is_plain(graph.first(term).K) && is_plain(graph.second(term).K);
  }

  OPSPLIT_COLD std::size_t block_at(Index first, VectorRef space) {
    for (std::size_t j = 0; j < blocks.size(); ++j)
      if (blocks[j].of_u == 0 && blocks[j].first == first) return j;
    blocks.push_back({0, first, space});
    return blocks.size() - 1;
  }

  OPSPLIT_COLD void find_variables(const LinearNode* L) {
    if (L == nullptr || L->grain == 0) return;
    if (L->kind == Kind::variable) block_at(L->first_entry, L->range);
    find_variables(L->left);
    find_variables(L->right);
  }

  const LinearNode& tree_of(const AffineMap& K) {
    return K.is_identity() ? CompositeNode::identity(owner_, K.domain) : *K.node;
  }

  /// The operator that an operator on x has on each block.
  OPSPLIT_COLD List<Entry> entries_of(const LinearNode& L) {
    if (!is_variable(0)) return {{0, &L}};
    if (L.kind == Kind::variable)
      return {{block_at(L.first_entry, L.range), &CompositeNode::identity(owner_, L.range)}};
    List<Entry> entries = entries_of(L.kind == Kind::product ? *L.right : *L.left);
    for (Entry& entry : entries) {
      if (L.kind == Kind::product) entry.K = &CompositeNode::product(owner_, *L.left, *entry.K);
      if (L.kind == Kind::multiple) entry.K = &CompositeNode::multiple(owner_, L.factor, *entry.K);
    }
    if (L.kind != Kind::sum) return entries;
    for (const Entry& more : entries_of(*L.right)) {
      Entry* same = entries.begin();
      while (same != entries.end() && same->block != more.block) ++same;
      if (same == entries.end())
        entries.push_back(more);
      else
        same->K = &CompositeNode::sum(owner_, *same->K, *more.K);
    }
    return entries;
  }

  OPSPLIT_COLD void add_rows(std::size_t number) {
    const Row& row = *lifted.rows[number];
    if (row.kind == Row::Kind::forward && row.B->properties.is_affine) return;
    const LinearNode& K = tree_of(row.K);
    const auto add_identity = [&](const OperatorNode* B, std::size_t block) {
      rows.push_back({number, B, {{block, &CompositeNode::identity(owner_, blocks[block].space)}}});
    };
    if (row.y > 0 && (row.kind == Row::Kind::first) != holds_s(graph.terms[row.part])) {
      List<Entry> entries = entries_of(tree_of(graph.terms[row.part].L));
      for (Entry& entry : entries) entry.K = &CompositeNode::product(owner_, K, *entry.K);
      entries.push_back({block_of_y(row), &CompositeNode::multiple(owner_, -1, K)});
      rows.push_back({number, row.B, entries});
    } else if (row.y > 0) {
      rows.push_back({number, row.B, {{block_of_y(row), &K}}});
    } else if (K.grain > 0 || !is_variable(0)) {
      rows.push_back({number, row.B, entries_of(K)});
    } else {
      for (const OnVariable& part : row.B->parts()) add_identity(part.node, block_at(part.first, part.space));
      for (std::size_t j = 0; row.B->parts().empty() && j < blocks_of_x_; ++j) add_identity(row.B, j);
    }
  }

  /// A row for each factor of this one's range that has entries, on the factors of the blocks. None unless all have
  /// symbols, since a bound is best measured on the whole.
  OPSPLIT_COLD List<BlockRow> by_factors(const BlockRow& row, const List<std::size_t>& firsts) {
    List<BlockRow> all(factors_of(source(row).K.range).size(), {row.number, row.B, {}});
    for (const Entry& entry : row.entries) {
      const Pieces pieces(*entry.K, owner_);
      if (!pieces.exist) return {};
      for (const auto& [i, j, K] : pieces.all) {
        if (!symbol_of(*K)) return {};
        all[i].entries.push_back({firsts[entry.block] + j, K});
      }
    }
    List<BlockRow> found;
    for (const BlockRow& each : all)
      if (!each.entries.empty()) found.push_back(each);
    return found;
  }

  /// Looks into stacks. Each row keeps its place for its first factor, and the others come last. Nothing changes if
  /// some operator on a product space cannot be taken apart.
  OPSPLIT_COLD void divide_by_factors() {
    List<Block> finer;
    List<std::size_t> firsts;
    for (const Block& block : blocks) {
      firsts.push_back(finer.size());
      for (const VectorRef& factor : factors_of(block.space))
        finer.push_back({block.of_u, block.first, factor, finer.size() - firsts.back()});
    }
    const auto is_on_product = [&](const Entry& entry) { return !blocks[entry.block].space.is_tileable(); };
    const auto has_factors = [&](const Entry& entry) { return entry.K->has_stack || is_on_product(entry); };
    List<BlockRow> leading = rows;
    List<BlockRow> others;
    for (BlockRow& row : leading) {
      const List<BlockRow> parts =
          std::ranges::any_of(row.entries, has_factors) ? by_factors(row, firsts) : List<BlockRow>();
      if (parts.empty() && std::ranges::any_of(row.entries, is_on_product)) return;
      for (Entry& entry : row.entries) entry.block = firsts[entry.block];
      for (const BlockRow& part : parts) (&part == parts.begin() ? row : others.push_back({})) = part;
    }
    blocks = finer;
    rows = leading;
    rows.append(others);
  }

  Arena owner_;
  std::size_t blocks_of_x_ = 0;
};

}  // namespace opsplit::detail
