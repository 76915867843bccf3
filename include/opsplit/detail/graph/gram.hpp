#pragma once

// L* L x, with no vector of L's range where the tree allows that: a column of blocks goes block by block, and a sampled
// Fourier transform is one filter.

#include <utility>

#include "opsplit/detail/graph/linear_node.hpp"
#include "opsplit/detail/support/entry_sink.hpp"

namespace opsplit::detail {

/// The last factor of a product.
inline const LinearNode& last_to_act(const LinearNode& L) {
  return L.kind == LinearNode::Kind::product ? last_to_act(*L.left) : L;
}

/// L* diag(gains) L x, where the last factor of L filters.
OPSPLIT_COLD inline VectorExpr record_filter(const LinearNode& L, const VectorExpr& x, const List<double>& gains) {
  if (L.kind == LinearNode::Kind::leaf) return L.apply_filter(x, gains);
  return L.right->apply_adjoint(record_filter(*L.left, L.right->apply(x), gains));
}

OPSPLIT_COLD inline VectorExpr record_gram(const LinearNode& L, const VectorExpr& x) {
  using Kind = LinearNode::Kind;
  if (!L.filters || L.grain > 0) return L.apply_adjoint(L.apply(x));
  if (L.kind == Kind::multiple) return L.factor * L.factor * record_gram(*L.left, x);
  if (L.has_stack && L.kind == Kind::leaf && L.domain.is_tileable()) {
    const VectorExpr whole = materialize(x);
    const bool shared = std::exchange(x.plan().shares_temporaries, true);
    VectorExpr sum = VectorExpr::zero(x.plan(), L.domain);
    for (const LinearNode::Block& block : L.blocks) sum = materialize(sum + record_gram(*block.K, whole));
    x.plan().shares_temporaries = shared;
    sum.buffer().is_shared = sum.buffer().is_shared && shared;
    return sum;
  }
  if (L.kind != Kind::product) return L.apply_adjoint(L.apply(x));
  const LinearNode& last = last_to_act(*L.right);
  if (!L.left->is_sampling || L.left->may_change || last.kind != Kind::leaf || last.has_stack || !last.filters)
    return L.right->apply_adjoint(record_gram(*L.left, L.right->apply(x)));
  List<double> gains(entry_count(L.left->domain));
  visit_entries([&](EntrySink& sink) { return L.left->list_entries(sink); },
                [&](const MatrixEntry& a) { gains.begin()[a.col] += a.modulus() * a.modulus(); });
  return record_filter(*L.right, x, gains);
}

}  // namespace opsplit::detail
