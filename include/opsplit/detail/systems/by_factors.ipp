#pragma once

// The normal equations where every operator lists its entries.

#include <cstddef>
#include <utility>

#include "opsplit/detail/graph/lifted_matrix.hpp"
#include "opsplit/detail/systems/linear_system.hpp"  // NOLINT(misc-header-include-cycle)

namespace opsplit::detail {

/// A quadratic form among the parts of C enters H with its own matrix, and not with a bound on it.
class ByFactors final : public LinearSystem {
 public:
  OPSPLIT_COLD ByFactors(const NormalEquations& equations, Index copies, AnalyzeGram analyze)
      : LinearSystem(equations.lifted),
        equations_(equations),
        N_(equations.graph, equations.lifted.rows, copies),
        copies_(copies),
        analyze_(analyze) {
    analyze_matrices();
  }

  bool can_factorize() const { return solver_ != nullptr; }
  std::string_view name() const override { return solver_->is_dense ? "dense Cholesky" : "sparse LDL"; }

  void read_data() override {
    if (std::exchange(is_fresh_, false)) return;
    analyze_matrices();
    require(can_factorize(), "a borrowed matrix has grown too full to be factorised: make a new solver");
  }

  [[gnu::cold]] void factorize() override {
    const Index width = rhs_.blocks()[0].type->reals_per_entry;
    List<double> diagonal(static_cast<std::size_t>(N_.row_starts.back()));
    for (std::size_t i = 0; i < equations_.lifted.rows.size(); ++i) {
      const Diagonal* metric = equations_.steps[i].diagonal;
      const double weight = is_exact(*equations_.lifted.rows[i]) ? 0 : equations_.weights[i];
      for (Index k = 0; k < N_.row_starts[i + 1] - N_.row_starts[i]; ++k)
        diagonal.begin()[N_.row_starts[i] + k] = weight * (metric != nullptr ? metric->entries.begin()[k / width] : 1);
    }
    column_ = List<double>(static_cast<std::size_t>(N_.column_starts.back()));
    solver_->least_raise = 1024 * equations_.graph.epsilon;
    require(solver_->factorize(column_.begin(), diagonal.begin(), {}),
            "ADMM's linear step cannot be factorised: its matrix overflows");
  }

  bool solve(double /*accuracy*/) override {
    double total = 0;
    for (Index copy = 0; copy < copies_; ++copy) {
      for_each_block(copy, [](const TileKernels& of, std::byte* block, double* part, Index size) {
        of.to_doubles(block, part, size);
      });
      solver_->solve(column_.begin(), 0);
      for (const double entry : column_) total += 0 * entry;
      for_each_block(copy, [](const TileKernels& of, std::byte* block, double* part, Index size) {
        of.from_doubles(part, block, size);
      });
    }
    return total == 0;
  }

 private:
  static bool is_exact(const Row& row) { return row.kind == Row::Kind::forward && has_hessian_on_x(row); }

  OPSPLIT_COLD void analyze_matrices() {
    const auto list_n = [&](EntrySink& sink) { return N_.list(sink); };
    const auto list_p = [&](EntrySink& sink) {
      for (const Row* row : equations_.lifted.rows)
        if (is_exact(*row)) N_.list_hessian(*row, sink);
      return true;
    };
    owner_.clear();
    solver_ =
        analyze_({N_.row_starts.back(), N_.column_starts.back(), list_n, list_p, {}}, limits_of_named_method, owner_)
            .solver;
    if (solver_ == nullptr) owner_.clear();
  }

  template <class Visit>
  void for_each_block(Index copy, const Visit& visit) {
    for (std::size_t i = 0; i < rhs_.blocks().size(); ++i) {
      const VectorType& type = *rhs_.blocks()[i].type;
      const Index size = N_.column_starts[i + 1] - N_.column_starts[i];
      visit(*type.kernels, rhs_.blocks()[i].entries().data + copy * size / type.reals_per_entry * type.entry_bytes,
            column_.begin() + N_.column_starts[i], size);
    }
  }

  const NormalEquations& equations_;
  LiftedMatrix N_;
  Index copies_;
  AnalyzeGram analyze_;
  Arena owner_;
  GramSolver* solver_ = nullptr;
  List<double> column_;
  bool is_fresh_ = true;  ///< The matrices have only just been read.
};

OPSPLIT_COLD OPSPLIT_INLINE LinearSystem* by_factors(const NormalEquations& equations, Index copies,
                                                     AnalyzeGram analyze) {
  const ProblemGraph& graph = equations.graph;
  // Only an Eigen matrix acts on each column alike.
  const auto is_matrix = [copies](const AffineMap& K) {
    return K.is_identity() ||
           (K.node->lists_entries && K.entries->are_known() && (copies == 1 || K.node->acts_on_columns));
  };
  bool can = copies > 0 && graph.ranks == nullptr && entry_count(graph.blocks[0].space) > 0;
  for (const Row* row : equations.lifted.rows) can = can && is_matrix(row->K);
  for (const Term& term : graph.terms) can = can && is_matrix(term.L);
  if (!can) return nullptr;
  auto& solver = equations.owner.make<ByFactors>(equations, copies, analyze);
  return solver.can_factorize() ? &solver : nullptr;
}

}  // namespace opsplit::detail
