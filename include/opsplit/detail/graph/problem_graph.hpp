#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "opsplit/detail/graph/linear_node.hpp"
#include "opsplit/detail/graph/nodes.hpp"
#include "opsplit/detail/numerics/norm_range.hpp"
#include "opsplit/detail/spaces/block_vector.hpp"
#include "opsplit/problem/geometry.hpp"

// Problem 1.1 of [BH] as plain lists of nodes:  z in A x + C x + sum of L* ((K* B K) □ (M* D M)) (L x - r).

namespace opsplit::detail {

/// z or a shift, which may be absent.
struct Datum {
  VectorRef vector;
  void (*require_fits)(const char* name, const void* data, const void* like) = nullptr;
};

class OperatorEntries;

/// x -> L x - r.
struct AffineMap {
  bool is_identity() const { return node == nullptr; }
  /// L x.
  VectorExpr operator()(const VectorExpr& x) const;
  VectorExpr adjoint(const VectorExpr& y) const;
  /// r.
  VectorExpr shift(Plan& plan) const;
  /// L x - r.
  VectorExpr affine(const VectorExpr& x) const;

  const LinearNode* node = nullptr;
  Datum r;
  VectorRef domain, range;
  NormRange norm{};  ///< Between the metrics of its spaces.
  OperatorEntries* entries = nullptr;
  double norm_by_symbol = 0;  ///< If not 0, a bound that is tighter than the node's, and needs no estimate.
};

/// K* B (K x - r): A, a part of C, a plain term, or one side of a parallel sum. Each is one row of the lifted form.
struct Row {
  enum class Kind : std::uint8_t { plain, first, second, backward, forward };

  Kind kind = Kind::backward;
  const OperatorNode* B = nullptr;
  AffineMap K;
  std::size_t part = 0;                ///< The number of its term, or of its part of C.
  std::size_t dual = 0;                ///< For a term's row, the block of a point that holds its dual,
  std::size_t subgradient = 0;         ///< and the block of the subgradients that holds an element of B^-1 there.
  std::size_t y = 0;                   ///< For a side of a parallel sum, the block of the lifted form's u that holds y.
  Metric metric{};                     ///< Of its dual.
  bool is_restated = false;            ///< A part of C that is to become a term, or has,
  std::size_t stated_part = 0;         ///< with this number.
  std::optional<std::size_t> rival{};  ///< The row with which it shares out one vector, as a parallel sum's sides do.
  double constant = 0, strong_convexity = 0;  ///< Of B, as last read.
  List<double> constants{};                   ///< Of each entry, where scaling/ has found them.
  const Diagonal* mask = nullptr;             ///< 0 for each of the `EmptyRows`, and otherwise 1.
};

/// Whether a part of C is least squares behind an operator, and so can be restated as a term.
inline bool can_restate(const Row& part) {
  return !part.K.is_identity() && part.B->properties.is_quadratic && part.B->properties.has_resolvent;
}

struct Term {
  bool is_parallel = false;
  std::size_t row = 0;  ///< Its row, or the first of its two.
  std::size_t v = 0;    ///< Its first block in a point. In a parallel sum, s, y, p and q follow.
  AffineMap L{};        ///< Of a parallel sum.
  /// An operator N with M = N K, or if `quotient_is_reversed` with K = N M, where one is known.
  const LinearNode* quotient = nullptr;
  bool quotient_is_reversed = false;
  Metric of_v{}, of_parts{};  ///< In a parallel sum. That of s and y is the inverse of that of v.

  std::size_t s() const { return v + 1; }
  std::size_t y() const { return v + 2; }
};

/// One vector of a point.
struct Block {
  char name;
  std::size_t term;
  VectorRef space;
};

class ProblemGraph {
 public:
  /// The vectors that stand for spaces, here and in all maps, must stay where they are.
  ProblemGraph(VectorRef x, Communicator* communicator);
  ProblemGraph(const ProblemGraph&) = delete;
  ProblemGraph& operator=(const ProblemGraph&) = delete;
  ~ProblemGraph();

  // Lowering adds the parts in the order of the formula.
  void add_forward(const OperatorNode& C, const AffineMap& L);
  void add_term(const OperatorNode& B, const AffineMap& L);
  Term& add_parallel_sum(const AffineMap& L, const OperatorNode& B, const AffineMap& K, const OperatorNode& D,
                         const AffineMap& M);

  void use_variables(VectorRef values, Index grain) {
    require(!variables || variables.object == values.object,
            "all variables of a problem must come from one call of variables");
    variables = values;
    variables_grain = grain;
  }

  void pair_rows(std::size_t first, std::size_t second) {
    rows[first].rival = second;
    rows[second].rival = first;
  }

  /// Makes a part of C the last term. The blocks that users see keep their places.
  void restate_as_term(std::size_t part);

  /// Refuses data that are not finite or do not fit their spaces. Borrowed data may have changed since the last call.
  void validate() const;
  /// If `action` throws on any rank, it does on all.
  void on_all_ranks(FunctionRef<void()> action) const;

  /// As messages call it: "the backward part", "forward part 0" or "term 1".
  static std::string name_of(const Row& row);

  const OperatorNode& A() const { return *backward.B; }
  bool has_a() const { return A().properties.is_present; }
  VectorExpr zero(Plan& plan) const;
  VectorExpr z(Plan& plan) const;
  VectorExpr C(const VectorExpr& x) const;
  /// A map with no constant need only be defined on A's set. It is evaluated at the projection of x, which keeps its
  /// Lipschitz constant, and its monotonicity between trial points. FBF's proof uses no more.
  bool confines_c() const;
  VectorExpr argument_of_c(const VectorExpr& x) const { return confines_c() ? A().resolvent(Step(1), x) : x; }

  const AffineMap& operator_of(const Term& term) const { return term.is_parallel ? term.L : rows[term.row].K; }
  const Row& first(const Term& term) const { return rows[term.row]; }
  const Row& second(const Term& term) const { return rows[term.row + 1]; }
  bool has_parallel_sum() const { return rows.size() > terms.size(); }

  bool is_equilibrated() const {
    bool any = false;
    for (std::size_t block = 0; block < blocks.size(); ++block) any = any || !metric_of(block).is_identity();
    return any;
  }

  /// Visits the operator of each part of C, each row and each parallel sum.
  void for_each_map(FunctionRef<void(AffineMap&)> visit);

  /// The step of a block, which follows `steps`.
  Step step_of(std::size_t block, const StepSizes& steps) const;
  const Metric& metric_of(std::size_t block) const;

  Arena parts;  ///< Owns the nodes.
  Communicator* ranks;
  bool is_minimization = false;
  bool has_named_slots = false;
  bool has_matrix = false, knows_entries = true;  ///< Of some operator, and of all.
  std::size_t restated = 0;            ///< How many of the last terms, rows and blocks the user stated as parts of C.
  const LinearNode* saddle = nullptr;  ///< The L of a part of C that is skew(L) on pairs.
  Datum z_datum;
  VectorRef variables;  ///< If the problem is stated in some, the values that they were declared with.
  Index variables_grain = 0;
  Row backward;  ///< Its operator is the identity.
  List<Row> forward, rows;
  List<Term> terms;
  List<Block> blocks;
  double epsilon = 0;  ///< Of the coarsest scalar type.

  // What scaling/ measures. With the norms, metrics and constants in the rows, it is written there and nowhere else.
  Metric metric;                ///< Of x.
  List<double> x_units;         ///< Lengths that equilibrate the entries of x, also for a method that has no metric.
  bool mu_known = true;         ///< False if some part of C has no constant, so that `mu` is a first guess.
  double mu = 0;                ///< The constant of C.
  double mu_attained = 0;       ///< The same without the margins of estimated norms.
  double strong_convexity = 0;  ///< Declared by A and by those parts of C that have no linear operator.
  double curvature = 0;         ///< The same with what the terms declare, in the metric of x.
  Scales scales;
  double natural_step = 1;  ///< A first guess at tau from those scales.
  double steepness = 1;     ///< The largest slope of any part, over the one that gave that step.

 private:
  void add_row(Row::Kind kind, const OperatorNode& B, const AffineMap& K, char name);
  void add_block(char name, VectorRef space);
};

/// Picks the step of the block with this name out of a term's.
template <class TermSteps>
auto& step_named(TermSteps& steps, char name) {
  return name == 'v'   ? steps.sigma
         : name == 's' ? steps.gamma1
         : name == 'y' ? steps.gamma2
         : name == 'p' ? steps.theta1
                       : steps.theta2;
}

/// The vectors of a solve, each in the order of `ProblemGraph::blocks`, and each with one job.
struct Workspace {
  BlockVector iterate;
  BlockVector epoch_start;  ///< The iterate when the steps last changed.
  BlockVector trial;        ///< What the resolvents gave in the last iteration that was tested.
  /// With the trial point, an element of each operator's graph: one of A x, and then one of B^-1 p for each row. The
  /// result calls them witnesses.
  BlockVector subgradients;
};

}  // namespace opsplit::detail

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/graph/problem_graph.ipp"
#endif
