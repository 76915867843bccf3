#pragma once

#include <cstddef>
#include <type_traits>

#include "opsplit/linear/record.hpp"
#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/point.hpp"
#include "opsplit/problem/record_operator.hpp"
#include "opsplit/spaces/plan/reduction.hpp"
#include "opsplit/spaces/plan/step.hpp"

// A problem in the paper's letters, for writing formulas into a plan.

namespace opsplit::detail {

/// Sums over the unknowns, each divided by its step, about a method's stride from the iterate to the trial point.
struct Pace {
  Coefficient squared;    ///< |stride|^2
  Coefficient alignment;  ///< <stride, iterate - anchor>
};

/// One vector of a point. Its twin is the same vector of a second point: the trial point, or the anchor.
template <class V>
struct Unknown : Form<V> {
  Form<V> minus_twin() const { return *this - Form<V>(this->plan(), twin); }
  Coefficient norm(const Form<V>& form) const { return norm_of(weighted(units, form)); }

  V& vector;
  V& twin;
  Coefficient step;
  Metric::Diagonal units;  ///< Those in which its step is a number.
  const V& anchor;
  Pace& pace;  ///< Of the `Symbols` that it belongs to.
};

/// An unknown that comes from a resolvent, and so has an element of the operator's value that goes with it.
template <class V>
struct Witnessed : Unknown<V> {
  Form<V> witness() const { return {this->plan(), witness_vector}; }

  V& witness_vector;
};

/// x -> L x - r.
template <class Part, class X, class Y>
struct Affine {
  Form<Y> operator()(const Form<X>& x) const { return applied(part.L, x, range); }
  Form<X> adjoint(const Form<Y>& y) const { return adjoint_applied(part.L, y, domain); }
  Form<Y> shift() const { return datum(plan, part.r, range); }

  Plan& plan;
  const Part& part;
  const X& domain;
  const Y& range;
  NormRange& norm;
};

/// Norms in a metric, of what is measured like x or L x (lengths) and like v or L* v (slopes).
struct Ruler {
  template <class V>
  Coefficient length(const Form<V>& form) const {
    return norm_of(weighted(for_lengths, form));
  }

  template <class V>
  Coefficient slope(const Form<V>& form) const {
    return norm_of(weighted(for_slopes, form));
  }

  Metric::Diagonal for_lengths = nullptr;
  Metric::Diagonal for_slopes = nullptr;
};

/// K* B (K x - r) with its dual p and dual step theta: a plain term, or one side of a parallel sum.
template <class Part, class X, class Y>
struct Branch {
  static constexpr bool split = false;

  const decltype(Part::outer)& B;
  Affine<Part, X, Y> K;
  Witnessed<Y> p;
  Step theta;
  Ruler ruler;
  std::size_t term;
};

/// A term with a parallel sum.
template <class Part, class X, class G, class First, class Second>
struct Fork {
  static constexpr bool split = true;

  Affine<Part, X, G> L;
  Unknown<G> v, s, y;
  First first;
  Second second;
  std::size_t term;
};

// What both kinds of term have.
const auto& operator_of(const auto& term) {
  if constexpr (std::remove_cvref_t<decltype(term)>::split)
    return term.L;
  else
    return term.K;
}

const auto& dual_of(const auto& term) {
  if constexpr (std::remove_cvref_t<decltype(term)>::split)
    return term.v;
  else
    return term.p;
}

template <class Term>
concept IsFork = Term::split;

template <class Model>
class Symbols {
  using V = typename Model::Vector;
  using Point = decltype(Model::iterate);

 public:
  Symbols(Plan& target, Model& problem_model, Point& point, Point& twin)
      : plan(target),
        model(problem_model),
        A(model.problem.A),
        x{unknown(point.x, twin.x, model.anchor.x, model.steps.tau, model.geometry.metric), model.witness.x},
        tau(Coefficient::watching(model.steps.tau), model.geometry.metric),
        lambda(Coefficient::watching(model.steps.relaxation)),
        ruler{model.geometry.metric.inverse_root(), model.geometry.metric.root()},
        point_(point),
        twin_(twin) {
    plan.join(model.geometry.team);
  }

  Form<V> zero() const { return Form<V>::zero(plan, x.like()); }
  Form<V> z() const { return datum(plan, model.problem.z, x.like()); }

  Form<V> C(const Form<V>& at) const {
    Form<V> sum = zero();
    for_each_forward([&](const auto& outer, const auto& L) { sum += L.adjoint(mapped(outer, L(at) - L.shift())); });
    return sum;
  }

  /// visit(outer, L) for each part L* outer (L x - r) of C.
  template <class Visit>
  void for_each_forward(const Visit& visit) const {
    std::size_t index = 0;
    for_each_part(
        [&](const auto& part, const auto& range) {
          visit(part.outer, affine(part, x.like(), range.v, model.geometry.forward[index++].L));
        },
        model.problem.forward, model.ranges);
  }

  /// visit(term) for each term, as a `Branch` or a `Fork`.
  template <class Visit>
  void for_each_term(const Visit& visit) const {
    std::size_t index = 0;
    for_each_part([&](const auto& part, auto&... vectors) { visit(term(index++, part, vectors...)); },
                  model.problem.terms, point_.terms, twin_.terms, model.anchor.terms, model.witness.terms);
  }

  Plan& plan;
  Model& model;
  mutable Pace pace;
  const decltype(Model::Problem::A)& A;
  Witnessed<V> x;
  Step tau;
  Coefficient lambda;
  Ruler ruler;

 private:
  template <class W>
  Unknown<W> unknown(W& own, W& twin, const W& anchor, const double& step, const Metric& metric = {}) const {
    return {{plan, own}, own, twin, Coefficient::watching(step), metric.inverse_root(), anchor, pace};
  }

  template <class Part, class X, class Y>
  Affine<Part, X, Y> affine(const Part& part, const X& domain, const Y& range, NormRange& norm) const {
    return {plan, part, domain, range, norm};
  }

  template <class Part, class X, class Y>
  Branch<Part, X, Y> branch(std::size_t index, const Affine<Part, X, Y>& K, Y& own, Y& twin, const Y& anchor,
                            Y& witness, const double& step, const Metric& metric) const {
    return {K.part.outer,
            K,
            {unknown(own, twin, anchor, step, metric), witness},
            Step(Coefficient::watching(step), metric),
            {metric.root(), metric.inverse_root()},
            index};
  }

  template <class Part, class Unknowns, class Witness>
  auto term(std::size_t index, const Part& part, Unknowns& own, Unknowns& twin, const Unknowns& anchor,
            Witness& witness) const {
    TermGeometry& geometry = model.geometry.terms[index];
    const TermStepSizes& steps = model.steps.terms[index];
    const auto L = affine(part, x.like(), own.v, geometry.L);
    if constexpr (HasParallelSum<Part>) {
      const auto K = affine(part.outer.first, own.v, own.p, geometry.K);
      const auto M = affine(part.outer.second, own.v, own.q, geometry.M);
      auto first = branch(index, K, own.p, twin.p, anchor.p, witness.p, steps.theta1, {});
      auto second = branch(index, M, own.q, twin.q, anchor.q, witness.q, steps.theta2, {});
      using Term = Fork<Part, V, decltype(own.v), decltype(first), decltype(second)>;
      return Term{L,
                  unknown(own.v, twin.v, anchor.v, steps.sigma),
                  unknown(own.s, twin.s, anchor.s, steps.gamma1),
                  unknown(own.y, twin.y, anchor.y, steps.gamma2),
                  first,
                  second,
                  index};
    } else {
      return branch(index, L, own.v, twin.v, anchor.v, witness.v, steps.sigma, geometry.metric);
    }
  }

  Point& point_;
  Point& twin_;
};

/// visit(branch, argument, norm) for each branch, where `argument` is what its operator is taken at when x and each
/// y are given, and `norm` bounds the linear map from x to that. Without `shifted`, the shifts r are left out.
template <class Model, class V, class PartY, class Visit>
void for_each_argument(const Symbols<Model>& symbols, const Form<V>& x, const PartY& y_of, bool shifted,
                       const Visit& visit) {
  const auto image = [shifted](const auto& K, const auto& at) { return hold(shifted ? K(at) - K.shift() : K(at)); };
  symbols.for_each_term([&]<class Term>(const Term& term) {
    const Coefficient outer = Coefficient::watching(operator_of(term).norm.bound);
    if constexpr (IsFork<Term>) {
      const auto y = hold(y_of(term));
      visit(term.first, image(term.first.K, image(term.L, x) - y),
            outer * Coefficient::watching(term.first.K.norm.bound));
      visit(term.second, image(term.second.K, y), outer * Coefficient::watching(term.second.K.norm.bound));
    } else {
      visit(term, image(term.K, x), outer);
    }
  });
}

}  // namespace opsplit::detail
