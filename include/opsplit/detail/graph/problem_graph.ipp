#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/graph/problem_graph.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr AffineMap::operator()(const VectorExpr& x) const {
  return is_identity() ? x : node->apply(x);
}

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr AffineMap::adjoint(const VectorExpr& y) const {
  return is_identity() ? y : node->apply_adjoint(y);
}

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr AffineMap::shift(Plan& plan) const { return datum(plan, r.vector, range); }

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr AffineMap::affine(const VectorExpr& x) const {
  const VectorExpr r_here = shift(x.plan());
  return (*this)(x)-r_here;
}

OPSPLIT_COLD OPSPLIT_INLINE ProblemGraph::ProblemGraph(VectorRef x, Communicator* communicator) : ranks(communicator) {
  backward.B = &parts.make<OperatorNode>();
  backward.K.domain = backward.K.range = x;
  add_block('x', x);
}

OPSPLIT_INLINE ProblemGraph::~ProblemGraph() = default;

/// Takes over the ranks of a distributed space.
// NOLINTNEXTLINE(misc-use-internal-linkage): inline functions call it
OPSPLIT_COLD inline void join_ranks(ProblemGraph& graph, VectorRef space) {
  if (graph.ranks == nullptr) graph.ranks = space.communicator();
  require(space.communicator() == nullptr || space.communicator() == graph.ranks,
          "all parts of a problem must be on one communicator");
}

OPSPLIT_COLD OPSPLIT_INLINE void ProblemGraph::add_block(char name, VectorRef space) {
  join_ranks(*this, space);
  blocks.push_back({name, terms.empty() ? 0 : terms.size() - 1, space});
  epsilon = std::max(epsilon, space.type->epsilon);
}

OPSPLIT_COLD OPSPLIT_INLINE void ProblemGraph::add_row(Row::Kind kind, const OperatorNode& B, const AffineMap& K,
                                                       char name) {
  const std::size_t earlier_sums = terms.back().row + 1 - terms.size();
  rows.push_back(
      {kind, &B, K, terms.size() - 1, blocks.size(), rows.size() + 1, kind == Row::Kind::plain ? 0 : earlier_sums + 1});
  add_block(name, K.range);
}

OPSPLIT_COLD OPSPLIT_INLINE void ProblemGraph::add_forward(const OperatorNode& C, const AffineMap& L) {
  join_ranks(*this, L.range);
  forward.push_back({Row::Kind::forward, &C, L, forward.size()});
  mu_known = mu_known && C.properties.has_constant;
}

OPSPLIT_COLD OPSPLIT_INLINE void ProblemGraph::add_term(const OperatorNode& B, const AffineMap& L) {
  terms.push_back({false, rows.size(), blocks.size()});
  add_row(Row::Kind::plain, B, L, 'v');
}

OPSPLIT_COLD OPSPLIT_INLINE Term& ProblemGraph::add_parallel_sum(const AffineMap& L, const OperatorNode& B,
                                                                 const AffineMap& K, const OperatorNode& D,
                                                                 const AffineMap& M) {
  terms.push_back({true, rows.size(), blocks.size(), L});
  for (const char name : {'v', 's', 'y'}) add_block(name, L.range);
  add_row(Row::Kind::first, B, K, 'p');
  add_row(Row::Kind::second, D, M, 'q');
  pair_rows(rows.size() - 2, rows.size() - 1);
  return terms.back();
}

OPSPLIT_COLD OPSPLIT_INLINE void ProblemGraph::restate_as_term(std::size_t part) {
  add_term(*forward[part].B, forward[part].K);
  rows.back().is_restated = true;
  rows.back().stated_part = forward[part].part;
  ++restated;
  for (; part + 1 < forward.size(); ++part) forward[part] = forward[part + 1];
  forward.pop_back();
}

// NOLINTNEXTLINE(misc-use-internal-linkage): inline functions call it
OPSPLIT_COLD inline void validate_map(const AffineMap& L) {
  if (!L.is_identity()) L.node->validate();
  if (L.r.vector) L.r.require_fits("the shift r", L.r.vector.object, L.range.object);
}

// NOLINTNEXTLINE(misc-use-internal-linkage): inline functions call it
OPSPLIT_COLD inline void validate_row(const Row& row) {
  validate_map(row.K);
  row.B->validate(row.K.range);
}

OPSPLIT_COLD OPSPLIT_INLINE std::string ProblemGraph::name_of(const Row& row) {
  if (row.kind == Row::Kind::backward) return "the backward part";
  if (row.kind == Row::Kind::forward) return "forward part " + std::to_string(row.part);
  return row.is_restated ? "forward part " + std::to_string(row.stated_part) : "term " + std::to_string(row.part);
}

OPSPLIT_COLD OPSPLIT_INLINE void ProblemGraph::validate() const {
  const auto validate_term = [&](const Term& term) {
    if (!term.is_parallel) {
      validate_row(first(term));
      return;
    }
    validate_map(term.L);
    with_context([&] { validate_row(first(term)); }, "first side");
    with_context([&] { validate_row(second(term)); }, "second side");
  };
  on_all_ranks([&] {
    if (z_datum.vector) z_datum.require_fits("z", z_datum.vector.object, blocks[0].space.object);
    with_context([&] { validate_row(backward); }, "the backward part");
    for (const Row& part : forward) with_context([&] { validate_row(part); }, "forward part ", part.part);
    for (const Term& term : terms) {
      const Row& row = first(term);
      with_context([&] { validate_term(term); }, row.is_restated ? "forward part " : "term ",
                   row.is_restated ? row.stated_part : row.part);
    }
  });
}

OPSPLIT_INLINE void ProblemGraph::on_all_ranks(FunctionRef<void()> action) const { collectively(ranks, action); }

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr ProblemGraph::zero(Plan& plan) const {
  return VectorExpr::zero(plan, blocks[0].space);
}

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr ProblemGraph::z(Plan& plan) const {
  return datum(plan, z_datum.vector, blocks[0].space);
}

OPSPLIT_INLINE bool ProblemGraph::confines_c() const {
  const auto is_local = [](const Row& c) { return !c.B->properties.has_constant && !c.B->properties.is_cocoercive; };
  return A().properties.is_indicator && std::ranges::any_of(forward, is_local);
}

OPSPLIT_COLD OPSPLIT_INLINE VectorExpr ProblemGraph::C(const VectorExpr& x) const {
  const VectorExpr at = argument_of_c(x);
  VectorExpr sum = zero(x.plan());
  for (const Row& part : forward) sum += part.K.adjoint(part.B->evaluate(part.K.affine(at)));
  return sum;
}

OPSPLIT_COLD OPSPLIT_INLINE Step ProblemGraph::step_of(std::size_t block, const StepSizes& steps) const {
  const double& size = block == 0 ? steps.tau : step_named(steps.terms[blocks[block].term], blocks[block].name);
  return {Coefficient::by_reference(size), metric_of(block)};
}

OPSPLIT_INLINE const Metric& ProblemGraph::metric_of(std::size_t block) const {
  if (block == 0) return metric;
  const Term& term = terms[blocks[block].term];
  const char name = blocks[block].name;
  if (!term.is_parallel || name == 'p') return first(term).metric;
  return name == 'q' ? second(term).metric : name == 'v' ? term.of_v : term.of_parts;
}

OPSPLIT_COLD OPSPLIT_INLINE void ProblemGraph::for_each_map(FunctionRef<void(AffineMap&)> visit) {
  for (Row& part : forward) visit(part.K);
  for (Row& row : rows) visit(row.K);
  for (Term& term : terms)
    if (term.is_parallel) visit(term.L);
}

}  // namespace opsplit::detail
