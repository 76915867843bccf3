#pragma once

// Solves a judged problem, and compares the result with the reference. It never looks at the solver's own residual.

#include <Eigen/SparseCore>
#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <opsplit/opsplit.hpp>

#include "support/any_function.hpp"
#include "support/judged_problem.hpp"

namespace judge {

inline constexpr std::array method_names{"default", "fb", "fbf", "pdhg", "admm", "pmm"};

template <class Real>
std::array<opsplit::DynamicMethod<Eigen::VectorX<Real>>, method_names.size()> methods() {
  using namespace opsplit;
  return {{{}, ForwardBackward{}, ForwardBackwardForward{}, Pdhg{}, Admm{}, Pmm{}}};
}

/// A matrix that lists no entries.
template <class Real>
struct Opaque {
  Index rows() const { return matrix.rows(); }
  Index cols() const { return matrix.cols(); }
  void apply(const Eigen::VectorX<Real>& x, Eigen::VectorX<Real>& out) const { out.noalias() = matrix * x; }
  void apply_adjoint(const Eigen::VectorX<Real>& y, Eigen::VectorX<Real>& out) const {
    out.noalias() = matrix.transpose() * y;
  }

  Eigen::SparseMatrix<Real> matrix;
};

inline const MatrixXd differences{{-1, 1, 0, 0}, {0, -1, 1, 0}, {0, 0, -1, 1}};

template <class Real>
Eigen::VectorX<Real> vector_of(const VectorXd& v) {
  return v.cast<Real>();
}

template <class Real>
Eigen::SparseMatrix<Real> matrix_of(const MatrixXd& M) {
  return M.cast<Real>().sparseView();
}

/// Calls add(g) with the function of a term.
template <class Real>
void with_function(const Term& term, double w, const auto& add) {
  using namespace opsplit;
  if (term.family == "entrywise") add(w * entrywise_functions<Real>()[term.index]);
  if (term.family == "coupled") add(w * coupled_functions<Real>()[term.index]);
  if (term.family == "set") add(sets<Real>()[term.index]);
  if (term.family == "logistic") add(w * logistic());
  if (term.family == "parallel")
    add(inf_conv(compose(w * l1_norm(), matrix_of<Real>(differences)), 0.75 * w * l1_norm()));
}

/// The first entry of x is one variable, and the rest another.
template <class Real>
opsplit::DynamicProblem<Eigen::VectorX<Real>> in_variables(const Problem& p) {
  using namespace opsplit;
  const auto vector = vector_of<Real>;
  const Index rest = p.c.size() - 1;
  const auto unknowns = variables(vector(VectorXd::Zero(1)), vector(VectorXd::Zero(rest)));
  const auto& u = std::get<0>(unknowns);
  const auto& v = std::get<1>(unknowns);
  const auto image = [&](const MatrixXd& M, const VectorXd& r) {
    return matrix_of<Real>(M.leftCols(1)) * u + matrix_of<Real>(M.rightCols(rest)) * v - vector(r);
  };
  Expression<Eigen::VectorX<Real>> sum = box(vector(p.low), vector(p.high))(image(p.A, VectorXd::Zero(p.A.rows())));
  sum += linear(vector(p.c.head(1)))(u) + box(vector(p.lower.head(1)), vector(p.upper.head(1)))(u);
  sum += linear(vector(p.c.tail(rest)))(v) + box(vector(p.lower.tail(rest)), vector(p.upper.tail(rest)))(v);
  if (p.F.rows() > 0) sum += 0.5 * squared_l2_norm()(image(p.F, VectorXd::Zero(p.F.rows())));
  if (!p.ridge.isZero(0)) sum += 0.5 * squared_l2_norm()(u) + 0.5 * squared_l2_norm()(v);
  for (const Term& term : p.terms)
    with_function<Real>(term, 1, [&](const auto& g) { sum += g(image(term.S, term.r)); });
  return minimize(sum);
}

/// The rows of a problem that is repeated are behind an operator.
template <class Real>
opsplit::DynamicProblem<Eigen::VectorX<Real>> stated(const Problem& p) {
  using namespace opsplit;
  using Vector = Eigen::VectorX<Real>;
  if (p.spelling == "variables") return in_variables<Real>(p);
  const auto vector = vector_of<Real>;
  const auto matrix = matrix_of<Real>;
  const auto bounds = [&](Index first, Index count) {
    return box(vector(p.low.segment(first, count)), vector(p.high.segment(first, count)));
  };
  const double w = p.weight;
  const Index m = p.A.rows();
  Expression<Vector> sum = linear(vector(w * p.c));
  if (p.lower.array().isFinite().any() || p.upper.array().isFinite().any())
    sum += box(vector(p.lower), vector(p.upper));
  if (p.F.rows() > 0) sum += quadratic(matrix(w * p.F.transpose() * p.F));
  if (!p.ridge.isZero(0)) sum += half_squared_distance(vector(p.centre), vector(w * p.ridge));
  if (p.copies > 1)
    sum += compose(bounds(0, m), Opaque<Real>{matrix(p.A)});
  else if (p.spelling == "stack" && m > 1)
    sum += compose(separable_sum(bounds(0, 1), bounds(1, m - 1)),
                   vertical_stack(matrix(p.A.topRows(1)), matrix(p.A.bottomRows(m - 1))));
  else
    sum += compose(bounds(0, m), matrix(p.A));
  for (const Term& term : p.terms)
    with_function<Real>(term, w, [&](const auto& g) { sum += compose(g, matrix(term.S), vector(term.r)); });
  if (p.M.size() == 0) return minimize(sum);
  const auto map = [M = matrix(p.M), centre = vector(p.answer)](const Vector& x, Vector& out) {
    out = M * (x - centre);
  };
  if (p.spelling == "map") return inclusion(sum + lipschitz(map));
  return inclusion(sum + monotone_affine(matrix(p.M), vector(-p.M * p.answer)));
}

/// The least |differences s|_1 + 0.75 |u - s|_1. Some best s has only entries of u.
inline double parallel_value(const VectorXd& u) {
  double least = std::numeric_limits<double>::infinity();
  for (Index k = 0; k < 256; ++k) {
    const Eigen::Vector4d s(u[k % 4], u[k / 4 % 4], u[k / 16 % 4], u[k / 64]);
    least = std::min(least, (differences * s).lpNorm<1>() + 0.75 * (u - s).lpNorm<1>());
  }
  return least;
}

/// Of x in the problem as it was read, whose numbers are about 1: the worst violation over the terms of its row at the
/// answer, the objective's excess, and where a ridge makes the answer the only one, the distance from it.
inline double error_of(const Problem& p, const VectorXd& x) {
  const double length = 1 + p.answer.cwiseAbs().maxCoeff();
  const auto outside = [](const VectorXd& u, const VectorXd& low, const VectorXd& high) {
    return (u - u.cwiseMax(low).cwiseMin(high)).cwiseAbs().maxCoeff();
  };
  double violation = std::max(outside(x, p.lower, p.upper), outside(p.A * x, p.low, p.high) / (1 + p.A.norm()));
  double value = p.c.dot(x) + (p.F * x).squaredNorm() / 2 + p.ridge.dot(x.cwiseAbs2()) / 2;
  for (const Term& term : p.terms) {
    const VectorXd u = term.S * x - term.r;
    VectorXd near = u;  // in the domain
    const auto at_near = [&](const auto& g) {
      g.prox(1e-14, u, near);
      return static_cast<double>(g.value(near));
    };
    if (term.family == "entrywise") value += at_near(entrywise_functions<double>()[term.index]);
    if (term.family == "coupled") value += at_near(coupled_functions<double>()[term.index]);
    if (term.family == "set") at_near(sets<double>()[term.index]);
    if (term.family == "logistic") value += ((-u).array().max(0) + (-u.array().abs()).exp().log1p()).sum();
    if (term.family == "parallel") value += parallel_value(u);
    violation = std::max(violation, (u - near).norm() / (1 + term.S.norm()));
  }
  const double distance = p.ridge.isZero(0) ? 0 : (x - p.answer).cwiseAbs().maxCoeff() / length;
  return std::max({violation / length, distance, (value - p.optimum) / (length * length + std::abs(p.optimum))});
}

struct Trial {
  opsplit::Report report;
  double error = 0;
  bool is_false = false;      ///< The reference contradicts the status.
  bool is_gap_false = false;  ///< The lower bound is above the optimum.
  bool is_at_limit = false;
};

/// `converged` is false beyond this error: a thousand tolerances in double, which leaves room for the condition of a
/// random problem and for the reference's own error, and five hundred in float.
template <class Real>
inline constexpr double slack = sizeof(Real) == 4 ? 5e-2 : 1e-3;

/// Throws `InvalidArgument` if the method does not take the problem.
template <class Real>
Trial run(const Problem& plain, std::string_view change, std::size_t method) {
  using namespace opsplit;
  using Vector = Eigen::VectorX<Real>;
  const Problem p = plain.changed(change, sizeof(Real) == 4 ? 0x1p7 : 0x1p13);
  const auto result =
      solve(stated<Real>(p), methods<Real>().at(method), {.max_iterations = 10'000}, Vector(p.start.cast<Real>()));

  Trial trial{result};
  if (result.status == Status::converged) {
    for (Index copy = 0; copy < p.copies; ++copy)
      trial.error =
          detail::max_or_nan(trial.error, error_of(plain, p.original(result.x.template cast<double>(), copy)));
    trial.is_false = p.truth != "solvable" || !(trial.error <= slack<Real>);
  } else if (result.status == Status::infeasible) {
    trial.is_false = p.truth != "infeasible" && p.truth != "neither";
  } else if (result.status == Status::unbounded) {
    trial.is_false = p.truth == "solvable" || p.truth == "infeasible";
  } else {
    trial.is_at_limit = true;
  }
  // An offset adds a constant to the objective.
  const double bound = (result.primal_value - result.gap) / p.weight / static_cast<double>(p.copies);
  const double doubt = std::max(1e-6, 1e3 * std::numeric_limits<Real>::epsilon()) * (1 + std::abs(p.optimum));
  trial.is_gap_false = p.truth == "solvable" && change != "offset" && bound > p.optimum + doubt;
  return trial;
}

}  // namespace judge
