#pragma once

#include <algorithm>
#include <cstdint>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// One entry of a sparse matrix. Those at one place add up.
struct SparseEntry {
  SparseEntry(std::size_t i, std::size_t j, double number)
      : row(static_cast<std::uint32_t>(i)), col(static_cast<std::uint32_t>(j)), value(number) {}

  std::uint32_t row, col;
  double value;
};

using SparseEntries = List<SparseEntry>;

/// Fills `order` with the unknowns, in an order of elimination that keeps the factor of a matrix sparse.
using Ordering = void (*)(const SparseEntries& entries, List<std::size_t>& order);

/// Where the triangular factor of a matrix has entries, in supernodes: runs of columns that are stored as one dense
/// panel. An entry stands for its mirror image too.
class FactorPattern {
 public:
  static constexpr std::size_t widest = 64;  ///< A strip of a panel then stays in the first cache.

  struct Supernode {
    std::size_t first, width, height;  ///< The height counts its own columns, which are its first rows.
    std::size_t rows, values;          ///< Where those begin.
  };

  /// The rows from `begin` to `end` of an earlier supernode are columns of this one.
  struct Update {
    std::uint32_t source, begin, end;
  };

  /// False, before the memory is taken, if the factor would be more work than that or have over `most_entries`.
  [[gnu::cold]] bool analyze(std::size_t size, const SparseEntries& entries, Ordering ordering, double most_work) {
    List<std::size_t> order(size);
    ordering(entries, order);
    Tree tree(size);
    renumber(order, entries, tree);
    if (!count_columns(tree, most_work)) return false;
    put_twigs_first(order, tree);
    renumber(order, entries, tree);
    find_supernodes(tree);
    find_rows(tree);
    return true;
  }

  /// Of the entry in row i and column j <= i of the factor.
  std::size_t place_of(std::size_t i, std::size_t j) const {
    const Supernode& node = nodes[owner_[j]];
    const std::uint32_t* const own = rows.begin() + node.rows;
    const auto down = static_cast<std::size_t>(std::lower_bound(own, own + node.height, i) - own);
    return node.values + (j - node.first) * node.height + down;
  }

  static constexpr double most_entries = 6e7;
  static constexpr std::size_t dense_speed = 16;  ///< Of products in registers, over that of sparse code.

  List<std::size_t> position;  ///< Of each unknown in the order of elimination.
  List<Supernode> nodes;
  List<std::uint32_t> rows;
  List<Update> updates;           ///< Of all supernodes in turn,
  List<std::size_t> update_ends;  ///< and where those of each end.
  std::size_t stored = 0;
  double work = 0;  ///< Of a factorisation and a few solves, in multiply-adds of sparse code.

 private:
  static constexpr std::size_t none = ~std::size_t{0};

  /// The elimination tree, and the matrix's lower triangle row by row.
  struct Tree {
    explicit Tree(std::size_t size) : parent(size, none), count(size) {}

    List<std::size_t> parent, count;  ///< The count is of a column's entries below the diagonal.
    List<std::size_t> starts;
    List<std::uint32_t> columns;
  };

  void renumber(const List<std::size_t>& order, const SparseEntries& entries, Tree& tree) {
    position.assign(order.size());
    for (std::size_t k = 0; k < order.size(); ++k) position[order[k]] = k;
    tree.starts.assign(order.size() + 2);
    tree.columns.assign(entries.size());
    for (const SparseEntry& a : entries) ++tree.starts[std::max(position[a.row], position[a.col]) + 2];
    for (std::size_t k = 2; k < tree.starts.size(); ++k) tree.starts[k] += tree.starts[k - 1];
    for (const SparseEntry& a : entries) {
      const auto [j, i] = std::minmax(position[a.row], position[a.col]);
      tree.columns[tree.starts[i + 1]++] = static_cast<std::uint32_t>(j);
    }
  }

  /// Row i of the factor has the paths of the tree from the entries of the matrix's row up to i.
  bool count_columns(Tree& tree, double most_work) {
    constexpr std::size_t short_column = 16;  // beyond it, products run in registers
    List<std::size_t> visitor(tree.count.size(), none);
    std::size_t fill = 0;
    std::size_t products = 0;
    for (std::size_t i = 0; i < visitor.size(); ++i) {
      visitor[i] = i;
      for (std::size_t k = tree.starts[i]; k < tree.starts[i + 1]; ++k) {
        for (std::size_t j = tree.columns[k]; visitor[j] != i; j = tree.parent[j], ++fill) {
          if (tree.parent[j] == none) tree.parent[j] = i;
          visitor[j] = i;
          products += ++tree.count[j] < short_column ? dense_speed * tree.count[j] : tree.count[j];
        }
      }
      work = static_cast<double>(10 * (fill + i)) + static_cast<double>(products) / dense_speed;
      if (work > most_work || static_cast<double>(fill) > most_entries) return false;
    }
    return true;
  }

  /// Any order that keeps children before their parents has the same factor. With the short columns out of the way,
  /// the rows of a dense matrix lie side by side, and can share panels.
  static void put_twigs_first(List<std::size_t>& order, Tree& tree) {
    const std::size_t size = order.size();
    List<bool> is_bough(size);
    List<std::size_t> place(size);
    std::size_t next = 0;
    for (std::size_t j = 0; j < size; ++j) {
      is_bough[j] = is_bough[j] || tree.count[j] > 2;
      if (!is_bough[j]) place[j] = next++;
      if (is_bough[j] && tree.parent[j] != none) is_bough[tree.parent[j]] = true;
    }
    const List<std::size_t> unknowns = order;
    const List<std::size_t> parents = tree.parent;
    const List<std::size_t> counts = tree.count;
    for (std::size_t j = 0; j < size; ++j) place[j] = is_bough[j] ? next++ : place[j];
    for (std::size_t j = 0; j < size; ++j) {
      order[place[j]] = unknowns[j];
      tree.parent[place[j]] = parents[j] == none ? none : place[parents[j]];
      tree.count[place[j]] = counts[j];
    }
  }

  /// A column joins the one before if it is its parent or its sibling, and if few zeros are stored for that. Siblings
  /// have at most their parent's rows, and so make no further fill.
  void find_supernodes(const Tree& tree) {
    nodes.clear();
    owner_.assign(tree.count.size());
    for (std::size_t j = 0, filled = 0; j < owner_.size(); ++j) {
      const std::size_t up = tree.parent[j];
      const std::size_t width = j == 0 ? widest + 1 : nodes.back().width + 1;
      const bool is_sibling = j > 0 && up != none && tree.parent[j - 1] == up;
      const std::size_t below = is_sibling ? tree.count[up] + 1 : tree.count[j];
      filled += tree.count[j] + 1;
      if (width <= widest && (is_sibling || tree.parent[j - 1] == j) &&
          4 * (width * below + width * (width + 1) / 2) <= 5 * filled) {
        nodes.back().width = width;
      } else {
        nodes.push_back({j, 1, 0, 0, 0});
        filled = tree.count[j] + 1;
      }
      owner_[j] = nodes.size() - 1;
    }
  }

  /// visit(supernode, row) for all rows in turn, by the same paths from supernode to supernode.
  void for_each_row(const Tree& tree, const auto& visit) const {
    List<std::size_t> visitor(nodes.size(), none);
    for (std::size_t i = 0; i < owner_.size(); ++i) {
      visit(owner_[i], visitor[owner_[i]] = i);
      for (std::size_t k = tree.starts[i]; k < tree.starts[i + 1]; ++k)
        for (std::size_t s = owner_[tree.columns[k]]; visitor[s] != i;
             s = owner_[tree.parent[nodes[s].first + nodes[s].width - 1]])
          visit(s, visitor[s] = i);
    }
  }

  void find_rows(const Tree& tree) {
    for_each_row(tree, [&](std::size_t s, std::size_t /*row*/) { ++nodes[s].height; });
    std::size_t all_rows = stored = 0;
    for (Supernode& node : nodes) {
      node.rows = std::exchange(all_rows, all_rows + node.height);
      node.values = std::exchange(stored, stored + node.width * std::exchange(node.height, 0));
    }
    rows.assign(all_rows);
    updates.clear();
    update_ends.assign(nodes.size());
    List<std::size_t> latest(nodes.size());  // one past each supernode's last update
    for_each_row(tree, [&](std::size_t s, std::size_t i) {
      const std::size_t target = owner_[i];
      const auto down = static_cast<std::uint32_t>(nodes[s].height++);
      rows[nodes[s].rows + down] = static_cast<std::uint32_t>(i);
      if (s != target && latest[s] <= update_ends[target - 1]) {
        updates.push_back({static_cast<std::uint32_t>(s), down, down});
        latest[s] = updates.size();
      }
      if (s != target) ++updates[latest[s] - 1].end;
      update_ends[target] = updates.size();
    });
  }

  List<std::size_t> owner_;  ///< The supernode of each column.
};

}  // namespace opsplit::detail
