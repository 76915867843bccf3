#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/plan/reduction.hpp"

namespace opsplit::detail {

/// For a problem in which each entry of x is held by data of its own, as in denoising: |B w| / |w| for each row of the
/// terms, at the w that it has if it takes all of the data. For a norm that is its weight over the data's contrast, and
/// no offset changes it.
class Slopes {
 public:
  /// Whether A, if there is one, is a quadratic, whose gradient tells its data.
  static bool exist_for(const ProblemGraph& graph) { return !graph.has_a() || graph.A().properties.is_quadratic; }

  OPSPLIT_COLD explicit Slopes(const ProblemGraph& graph) : graph_(graph), plan_(graph.ranks) {
    VectorExpr force = graph.z(plan_) - graph.C(graph.zero(plan_));
    if (graph.has_a()) force += -graph.A().evaluate(graph.zero(plan_));
    const VectorExpr data = materialize(reciprocal(Coefficient::by_reference(curvature_)) * force);
    const Step step(Coefficient::by_reference(steepest_));
    for (const Row& row : graph.rows) {
      const VectorExpr w = materialize(row.K.affine(row.y > 0 ? graph.terms[row.part].L.affine(data) : data));
      slopes_.push_back(norm_of(row.B->inverse_resolvent(step, step * w)) / norm_of(w));
    }
    plan_.compile();
  }

  /// Takes the norm of each row's operator. False if the problem is of another kind, or a row is zero or as steep as a
  /// constraint.
  OPSPLIT_COLD bool measure(FunctionRef<double(const Row&)> norm) {
    constexpr double far_beyond = 1e6;
    curvature_ = graph_.A().strong_convexity();
    for (const Row& part : graph_.forward) curvature_ += part.K.is_identity() ? part.B->strong_convexity() : 0;
    steepest_ = condition_ = 0;
    for (const Row& row : graph_.rows)
      steepest_ = std::max(steepest_, far_beyond * curvature_ / std::pow(norm(row), 2));
    bool are_known = steepest_ > 0 && steepest_ < infinity && plan_.evaluate();
    for (std::size_t i = 0; are_known && i < slopes_.size(); ++i) {
      are_known = slopes_[i]() > 0 && slopes_[i]() < steepest_ / 4;
      condition_ += slopes_[i]() * std::pow(norm(graph_.rows[i]), 2) / curvature_;
    }
    return are_known;
  }

  double operator[](std::size_t row) const { return slopes_[row](); }
  /// The curvature that the terms have with those slopes, over that of the data.
  double condition() const { return condition_; }

 private:
  const ProblemGraph& graph_;
  Plan plan_;
  List<Coefficient> slopes_;
  double curvature_ = 0, steepest_ = 0, condition_ = 0;
};

}  // namespace opsplit::detail
