#pragma once

#include <cstddef>
#include <tuple>

#include "opsplit/detail/graph/resolvents.hpp"
#include "opsplit/detail/graph/structure.hpp"
#include "opsplit/detail/methods/context.hpp"
#include "opsplit/detail/plan/inlined.hpp"

// The one path on which a method sees the types of a problem's parts: that of small vectors of fixed size.

namespace opsplit::detail {

/// Whether a part on the space of X has only small vectors, and only matrices and identities, which need no
/// temporaries. A list of parts does not.
template <class Part, class X>
consteval bool is_small() {
  if constexpr (is_instance<Part, Composed> && SmallVector<X>) {
    using Y = decltype(range_zero(std::declval<const Part&>().L, std::declval<const X&>()));
    if constexpr (HasParallelSum<Part>)
      if (!is_small<decltype(Part::outer.first), Y>() || !is_small<decltype(Part::outer.second), Y>()) return false;
    return (IsIdentity<decltype(Part::L)> || EigenMatrix<decltype(Part::L)>) && SmallVector<Y>;
  }
  return false;
}

template <class Parts, class X>
inline constexpr bool all_small = false;
template <class... Parts, class X>
inline constexpr bool all_small<std::tuple<Parts...>, X> = (is_small<Parts, X>() && ...);

template <class P, class V>
inline constexpr bool is_inlined =
    requires { requires SmallVector<V> && all_small<decltype(P::forward), V> && all_small<decltype(P::terms), V>; };

template <class T>
struct InlinedOperator {
  template <bool Inverse, class V>
  Inlined<V> resolve(const BasicStep<double>& step, const Inlined<V>& u) const {
    const auto weights = weights_of<double>(part, Inverse);
    if constexpr (!Present<T>)
      return u;
    else if constexpr (Inverse != is_conjugated<T>)
      return weights.result * inverse_resolved(innermost(part), step.times(weights.step), weights.argument * u);
    else
      return weights.result * resolved(innermost(part), step.times(weights.step), weights.argument * u);
  }
  auto resolvent(const BasicStep<double>& step, const auto& u) const { return resolve<false>(step, u); }
  auto inverse_resolvent(const BasicStep<double>& step, const auto& u) const { return resolve<true>(step, u); }

  const T& part;
};

template <class Part, class X, class Y>
struct InlinedMap {
  Inlined<Y> operator()(const Inlined<X>& x) const { return applied(part.L, x, Y(Y::Zero())); }
  Inlined<X> adjoint(const Inlined<Y>& y) const { return adjoint_applied(part.L, y, X(X::Zero())); }
  Inlined<Y> affine(const Inlined<X>& x) const { return (*this)(x)-inlined_datum<Y>(x.plan(), part.r); }

  const Part& part;
};

/// `IterationView` for computing on the spot. It works on a copy of the iterate, in which an update takes effect at
/// once.
template <class P, class V>
class InlinedView {
 public:
  template <class W>
  struct Unknown : Inlined<W> {
    BasicStep<double> step;
    W& next;
    std::size_t block, subgradient;
  };

  InlinedView(const P& problem, PointOf<P, V>& next, InlinedState& state, InlinedRun& run)
      : A{problem.A},
        x{{run, next.x}, {state.steps.tau, state.graph.metric}, next.x, 0, 0},
        problem_(problem),
        next_(next),
        state_(state),
        run_(run),
        extras_(state.plan->extras()),
        lambda_(state.steps.relaxation) {}

  static constexpr bool has_a() { return Present<decltype(P::A)>; }
  static double follow(double number) { return number; }
  Inlined<V> z() const { return inlined_datum<V>(run_, problem_.z); }

  Inlined<V> C(const Inlined<V>& given) const {
    const Inlined<V> at = !state_.graph.mu_known && state_.graph.confines_c() ? A.resolvent(x.step, given) : given;
    auto sum = Inlined<V>::zero(run_);
    const auto add = [&]<class Part>(const Part& part) {
      const InlinedMap<Part, V, decltype(range_zero(part.L, at.value()))> L{part};
      sum += L.adjoint(weights_of<double>(part.outer, false).value * mapped(innermost(part.outer), L.affine(at)));
    };
    for_each_part(add, problem_.forward);
    return sum;
  }

  template <class Plain, class Parallel>
  void for_each_term(const Plain& plain, const Parallel& parallel) const {
    std::size_t term = 0;
    std::size_t row = 0;
    std::size_t block = 1;
    const auto visit = [&]<class Part>(const Part& part, auto& w) {
      using G = decltype(w.v);
      const TermStepSizes& steps = state_.steps.terms[term++];
      if constexpr (HasParallelSum<Part>) {
        const auto first = dual_block<G>(part.outer.first, w.p, step_of(block + 3, steps.theta1), block + 3, ++row);
        const auto second = dual_block<G>(part.outer.second, w.q, step_of(block + 4, steps.theta2), block + 4, ++row);
        const auto unknown = [&](G& own, double step) {
          return Unknown<G>{{run_, own}, step_of(block, step), own, block++, 0};
        };
        parallel(ParallelSumTerm<InlinedMap<Part, V, G>, Unknown<G>, decltype(first), decltype(second)>{
            {part}, unknown(w.v, steps.sigma), unknown(w.s, steps.gamma1), unknown(w.y, steps.gamma2), first, second});
        block += 2;
      } else {
        const BasicStep<double> step(steps.sigma, state_.graph.rows[row].metric);
        plain(dual_block<V>(part, w.v, step, block++, ++row));
      }
    };
    for_each_part(visit, problem_.terms, next_.terms);
  }

  template <class W>
  void propose(const Unknown<W>& w, const Inlined<W>& trial) const {
    if ((extras_ & with_trial_point) != 0) [[unlikely]]
      copy_small(trial.value(), state_.vectors.trial[w.block].template as<W>());
    if ((extras_ & with_statistics) != 0) [[unlikely]]
      state_.statistics.add<Inlined<W>>(w, trial, {run_, state_.vectors.epoch_start[w.block].template as<W>()},
                                        w.step.size, state_.graph.metric_of(w.block).inverse_root());
  }

  template <class W>
  Inlined<W> propose(const Unknown<W>& w, const Inlined<W>& argument, const Inlined<W>& trial) const {
    propose(w, trial);
    if ((extras_ & with_trial_point) != 0) [[unlikely]]
      copy_small(((argument - trial) / w.step).value(), state_.vectors.subgradients[w.subgradient].template as<W>());
    return trial;
  }

  template <class W>
  void relax(const Unknown<W>& w, const Inlined<W>& target) const {
    copy_small((w + lambda_ * (target - w)).value(), w.next);
  }

  template <class Term, class Expr>
  void relax(const Term& term, const SplitTrial<Expr>& target) const {
    relax(term.s, target.s);
    relax(term.y, target.y);
    relax(term.v, target.v);
  }

  template <class Judge>
  void decide(Accumulator number, Judge& judge) const {
    if (run_.outcome == Outcome::done) run_.outcome = judge(static_cast<double>(number));
  }

  const InlinedOperator<decltype(P::A)> A;
  const Unknown<V> x;

 private:
  BasicStep<double> step_of(std::size_t block, double size) const { return {size, state_.graph.metric_of(block)}; }

  template <class X, class Part, class Y>
  DualBlock<InlinedOperator<decltype(Part::outer)>, InlinedMap<Part, X, Y>, Unknown<Y>> dual_block(
      const Part& part, Y& p, const BasicStep<double>& step, std::size_t block, std::size_t subgradient) const {
    return {{part.outer}, {part}, {{run_, p}, step, p, block, subgradient}};
  }

  const P& problem_;
  PointOf<P, V>& next_;
  InlinedState& state_;
  InlinedRun& run_;
  Extras extras_;
  double lambda_;
};

/// The iterate changes only if the outcome is `done`.
template <class P, class V, class Formula>
[[gnu::flatten]] Outcome iterate_inlined(const void* problem, Formula& formula, InlinedState& state) {
  PointOf<P, V> next;
  const VectorRef* block = state.vectors.iterate.begin();
  for_each_vector([&]<class W>(const char* /*name*/, W& copy) { copy_small(block++->template as<W>(), copy); }, next);
  InlinedRun run{state.plan->accuracy};
  if ((state.plan->extras() & with_statistics) != 0) state.statistics = {};
  InlinedView<P, V> w(*static_cast<const P*>(problem), next, state, run);
  formula(w);
  block = state.vectors.iterate.begin();
  if (run.outcome == Outcome::done)
    for_each_vector([&]<class W>(const char* /*name*/, W& copy) { copy_small(copy, block++->template as<W>()); }, next);
  return run.outcome;
}

template <class Formula, class V, class P>
InlinedIteration<Formula> inlined_if_small([[maybe_unused]] const P& problem) {
  if constexpr (is_inlined<P, V>)
    return {iterate_inlined<P, V, Formula>, &problem};
  else
    return {};
}

}  // namespace opsplit::detail
