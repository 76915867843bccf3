#pragma once

#include <tuple>

#include "opsplit/linear/matrix.hpp"
#include "opsplit/problem/symbols.hpp"
#include "opsplit/spaces/plan/direct.hpp"

namespace opsplit::detail {

/// Whether all vectors among some unknowns are small. A list of terms is not.
template <class T>
inline constexpr bool all_small = SmallVector<T>;
template <class... T>
inline constexpr bool all_small<std::tuple<T...>> = (all_small<T> && ...);
template <class G>
inline constexpr bool all_small<PlainTerm<G>> = SmallVector<G>;
template <class G, class X, class Y>
inline constexpr bool all_small<SplitTerm<G, X, Y>> = SmallVector<G> && SmallVector<X> && SmallVector<Y>;

template <class Part>
concept ThroughMatrix = IsIdentity<decltype(Part::L)> || EigenMatrix<decltype(Part::L)>;

/// Whether all linear operators of some parts are matrices or identities. Others may need a plan's temporaries.
template <class Part>
inline constexpr bool all_matrices = ThroughMatrix<Part>;
template <HasParallelSum Part>
inline constexpr bool all_matrices<Part> =
    ThroughMatrix<Part> && ThroughMatrix<decltype(decltype(Part::outer)::first)> &&
    ThroughMatrix<decltype(decltype(Part::outer)::second)>;
template <class... Parts>
inline constexpr bool all_matrices<std::tuple<Parts...>> = (all_matrices<Parts> && ...);

template <class Model>
concept SmallModel = SmallVector<typename Model::Vector> && all_small<decltype(decltype(Model::iterate)::terms)> &&
                     all_small<decltype(Model::ranges)> && all_matrices<decltype(Model::Problem::terms)> &&
                     all_matrices<decltype(Model::Problem::forward)>;

/// One iteration of a method's formula, inlined into straight code. `plan` is the one that calls it, and says what is
/// asked for. The iterate changes only if the outcome is `done`.
template <class Traits, SmallModel Model>
[[gnu::flatten]] Outcome iterate_directly(Model& model, const Plan& plan, double& steepest, PaceAs<Wide>& pace) {
  Direct run{plan.extras(), plan.accuracy};
  const auto copy = [](const char* /*name*/, const auto& from, auto& to) { copy_small(from, to); };
  decltype(Model::iterate) next;
  for_each_vector(copy, model.iterate, next);
  const Symbols<Model, Direct> w(run, model, next, model.trial);
  Traits::record(w, steepest);
  run.only(with_pace, [&] { pace = w.pace; });
  if (run.outcome == Outcome::done) for_each_vector(copy, next, model.iterate);
  return run.outcome;
}

}  // namespace opsplit::detail
