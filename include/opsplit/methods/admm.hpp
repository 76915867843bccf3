#pragma once

#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "opsplit/detail/methods/admm/by_transform.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/steps.hpp"

namespace opsplit {

/// The alternating direction method of multipliers on the lifted form, for a cocoercive C. Each iteration solves a
/// linear system: by a cosine or Fourier transform if the operators declare a common `Spectrum`, by a factorisation
/// if they are Eigen matrices and that is affordable, and otherwise by conjugate gradients.
struct Admm {
  StepRule rule = StepRule::adaptive;  ///< Any other keeps the first penalties.
  /// Fixed: one for all rows, or one for each plain term and each side of a parallel sum, and last one for A unless
  /// that is absent or a `half_squared_distance`.
  std::vector<double> penalties{};
  std::optional<double> relaxation{};  ///< If not given, 1 for the first few iterations and then 1.8.
  /// Set it to use conjugate gradients in any case, as when a sparse factor fills in too much.
  bool iterative = false;
};

namespace detail {

/// An operator that lists the entries of a band matrix, which acts on all of x at once and not on each column.
template <class L>
using IsMatrixOrBand = std::bool_constant<IsMatrix<L>::value || requires { typename Unwrapped<L>::OpsplitBand; }>;

template <class P, class V>
inline constexpr bool may_factorize = false;
template <class P, EigenPlain V>
inline constexpr bool may_factorize<P, V> =
    V::IsRowMajor == 0 &&
    (V::ColsAtCompileTime == 1 ? AllOperators<IsMatrixOrBand>::in<P> : AllOperators<IsMatrix>::in<P>);

using MakeLinearSolver = FunctionRef<LinearSolver&(const NormalEquations&)>;

Algorithm& make_algorithm(const MethodContext& context, const Admm& method, MakeLinearSolver make_solver);

/// On a denoising problem without a parallel sum: how many iterations FB takes for each of ADMM. FB's grow like the
/// root of the problem's condition number, and ADMM's like the root of that. 0 for any other problem.
double fb_iterations_per_admm_iteration(const ProblemGraph& graph);

/// Null if the operators have no common spectrum, or if an iteration would cost more than `most_cost` of FB's.
template <class Scalar>
Algorithm* admm_by_transform(const MethodContext& context, const Admm& method, double most_cost = infinity) {
  Spectra<Scalar> spectra;
  if (most_cost <= Tuning::admm_sweep_cost || !spectra.read(context.graph) || spectra.iteration_cost() > most_cost)
    return nullptr;
  return &make_algorithm(context, method, [&](const NormalEquations& equations) -> LinearSolver& {
    return by_transform(equations, std::move(spectra));
  });
}

template <>
struct MethodTraits<Admm> {
  static constexpr std::string_view name = "admm";

  template <class P>
  static constexpr bool solves = CocoerciveProblem<P>;

  static bool equilibrates(const Admm& method) { return method.rule == StepRule::adaptive && method.penalties.empty(); }

  /// A transform or a factorisation is compiled only for a problem whose types allow it.
  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& /*problem*/, const Admm& method) {
    if constexpr (may_transform<P, V>)
      if (Algorithm* admm = method.iterative ? nullptr : admm_by_transform<ScalarOf<V>>(context, method)) return *admm;
    return make_algorithm(context, method, [&](const NormalEquations& equations) -> LinearSolver& {
      if constexpr (may_factorize<P, V>)
        if (LinearSolver* direct = method.iterative
                                       ? nullptr
                                       : by_factors(equations, equations.rhs[0].as<V>().cols(), analyze_gram_for<V>))
          return *direct;
      return by_conjugate_gradients(equations);
    });
  }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/admm/admm.ipp"
#endif
