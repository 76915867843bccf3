#pragma once

// A stack is applied by its own typed statements. Its blocks are trees, from which its structure follows.

#include "opsplit/detail/graph/linear_node.hpp"
#include "opsplit/detail/plan/factors.hpp"
#include "opsplit/detail/support/entry_sink.hpp"

namespace opsplit::detail {

class StackBuilder {
 public:
  OPSPLIT_COLD explicit StackBuilder(LinearNode& stack) : stack_(stack), rows_(stack.range), columns_(stack.domain) {
    stack.has_stack = stack.lists_entries = true;
    stack.may_change = false;
  }

  /// `from` and `to` lie within the vectors that stand for the stack's spaces.
  OPSPLIT_COLD void add(const LinearNode& K, VectorRef from, VectorRef to) {
    stack_.blocks.push_back({rows_.find(to), columns_.find(from), &K});
    stack_.lists_entries = stack_.lists_entries && K.lists_entries;
    stack_.may_change = stack_.may_change || K.may_change;
    stack_.filters = stack_.filters || K.filters;
    stack_.is_on_grid = stack_.is_on_grid || K.is_on_grid;
  }

 private:
  struct Side {
    explicit Side(VectorRef space) : factors(factors_of(space)) {}

    /// Blocks come in order, so the search goes on from the last.
    LinearNode::Place find(VectorRef part) {
      const List<VectorRef> wanted = factors_of(part);
      while (!wanted.empty() && factors[last.factor].object != wanted[0].object) {
        last.entry += factors[last.factor].entries().size;
        if (++last.factor == factors.size()) last = {};
      }
      return last;
    }

    List<VectorRef> factors;
    LinearNode::Place last;
  };

  LinearNode& stack_;
  Side rows_, columns_;
};

inline bool list_blocks(const LinearNode& stack, EntrySink& sink) {
  for (const LinearNode::Block& block : stack.blocks)
    if (!sink.at(block.row.entry, block.col.entry, [&] { return block.K->list_entries(sink); })) return false;
  return true;
}

}  // namespace opsplit::detail
