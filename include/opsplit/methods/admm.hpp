#pragma once

#include <optional>
#include <string_view>
#include <type_traits>
#include <vector>

#include "opsplit/detail/systems/by_transform.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/steps.hpp"

namespace opsplit {

/// The alternating direction method of multipliers on the lifted form, for a cocoercive C. Each iteration solves a
/// linear system: by a cosine or Fourier transform if the regularisers are on one grid, by a factorisation
/// if the operators are matrices and that is affordable, and otherwise by conjugate gradients.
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

using MakeLinearSystem = FunctionRef<LinearSystem&(const NormalEquations&)>;

/// `form` is given if the system is that of a transform.
Algorithm& make_algorithm(const MethodContext& context, const Admm& method, GridForm* form,
                          MakeLinearSystem make_system);

template <class L>
using MayHaveSymbol = std::bool_constant<HasSymbol<L> || HasSpectrum<L> || Erased<L>>;

/// Whether a transform is worth compiling for such a problem.
template <class P, class V>
concept MayTransform = TiledVector<V> && (Dynamic<P> || SomeLeaf<MayHaveSymbol>::in<P>);

template <class Scalar>
Algorithm& admm_by_transform(const MethodContext& context, const Admm& method, GridForm& form) {
  return make_algorithm(context, method, &form, [&](const NormalEquations& equations) -> LinearSystem& {
    return by_transform<Scalar>(equations, form);
  });
}

template <>
struct MethodTraits<Admm> {
  static constexpr std::string_view name = "admm";

  template <class P>
  static constexpr bool solves = CocoerciveProblem<P>;
  static Refusal refusal(const ProblemGraph& graph) { return needs_cocoercive(graph); }

  static bool equilibrates(const Admm& method) { return method.rule == StepRule::adaptive && method.penalties.empty(); }

  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& /*problem*/, const Admm& method) {
    if constexpr (MayTransform<P, V>) {
      if (!method.iterative && !context.graph.is_equilibrated())
        if (auto& form = context.owner.make<GridForm>(context.graph); form.refusal.empty())
          return admm_by_transform<ScalarOf<V>>(context, method, form);
    }
    return make_algorithm(context, method, nullptr, [&](const NormalEquations& equations) -> LinearSystem& {
      if constexpr (may_factorize<P, V>()) {
        const Index copies = context.graph.blocks[0].space.as<V>().cols();
        if (LinearSystem* direct =
                method.iterative ? nullptr : by_factors(equations, copies, factorizations_for<V>().analyze_gram))
          return *direct;
      }
      return by_conjugate_gradients(equations);
    });
  }

 private:
  template <class L>
  using IsStencil = std::bool_constant<HasSymbol<L>>;

  template <class P, class V>
  static consteval bool may_factorize() {
    if constexpr (!EigenPlain<V>)
      return false;
    else if constexpr (Dynamic<P>)
      return V::IsRowMajor == 0;
    else
      return V::IsRowMajor == 0 && !SomeLeaf<IsStencil>::in<P>;
  }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/admm/admm.ipp"
#endif
