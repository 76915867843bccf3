#pragma once

#include <cstddef>
#include <type_traits>

#include "opsplit/linear/record.hpp"
#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/point.hpp"
#include "opsplit/problem/record_operator.hpp"
#include "opsplit/spaces/plan/reduction.hpp"
#include "opsplit/spaces/plan/step.hpp"

// A problem in the paper's letters, for writing formulas.

namespace opsplit::detail {

/// Sums over the unknowns, each divided by its step, about a method's stride from the iterate to the trial point.
template <class Total>
struct PaceAs {
  Total squared = 0;    ///< |stride|^2
  Total alignment = 0;  ///< <stride, iterate - anchor>
};
using Pace = PaceAs<Coefficient>;

/// One vector of a point. Its twin is the same vector of a second point: the trial point, or the anchor.
template <class V, class Medium = Plan>
struct Unknown : Form<V, Medium> {
  Form<V, Medium> minus_twin() const { return *this - Form<V, Medium>(this->plan(), twin); }
  typename Medium::Total norm(const Form<V, Medium>& form) const { return norm_of(weighted(units, form)); }

  V& vector;
  V& twin;
  typename Medium::Number step;
  Metric::Diagonal units;  ///< Those in which its step is a number.
  const V& anchor;
  PaceAs<typename Medium::Total>& pace;  ///< Of the `Symbols` that it belongs to.
};

/// An unknown that comes from a resolvent, and so has an element of the operator's value that goes with it.
template <class V, class Medium = Plan>
struct Witnessed : Unknown<V, Medium> {
  Form<V, Medium> witness() const { return {this->plan(), witness_vector}; }

  V& witness_vector;
};

/// x -> L x - r.
template <class Part, class X, class Y, class Medium = Plan>
struct Affine {
  Form<Y, Medium> operator()(const Form<X, Medium>& x) const { return applied(part.L, x, range); }
  Form<X, Medium> adjoint(const Form<Y, Medium>& y) const { return adjoint_applied(part.L, y, domain); }
  Form<Y, Medium> shift() const { return datum(plan, part.r, range); }

  Medium& plan;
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
template <class Part, class X, class Y, class Medium = Plan>
struct Branch {
  static constexpr bool split = false;

  const decltype(Part::outer)& B;
  Affine<Part, X, Y, Medium> K;
  Witnessed<Y, Medium> p;
  StepIn<Medium> theta;
  Ruler ruler;
  std::size_t term;
};

/// A term with a parallel sum.
template <class Part, class X, class G, class First, class Second, class Medium>
struct Fork {
  static constexpr bool split = true;

  Affine<Part, X, G, Medium> L;
  Unknown<G, Medium> v, s, y;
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

template <class Model, class Medium = Plan>
class Symbols {
  using V = typename Model::Vector;
  using Point = decltype(Model::iterate);

 public:
  Symbols(Medium& target, Model& problem_model, Point& point, Point& twin)
      : plan(target),
        model(problem_model),
        A(model.problem.A),
        x{unknown(point.x, twin.x, model.anchor.x, model.steps.tau, model.geometry.metric), model.witness.x},
        tau(Medium::watching(model.steps.tau), model.geometry.metric),
        lambda(Medium::watching(model.steps.relaxation)),
        ruler{model.geometry.metric.inverse_root(), model.geometry.metric.root()},
        point_(point),
        twin_(twin) {
    plan.join(model.geometry.team);
  }

  Form<V, Medium> zero() const { return Form<V, Medium>::zero(plan, x.like()); }
  Form<V, Medium> z() const { return datum(plan, model.problem.z, x.like()); }

  Form<V, Medium> C(const Form<V, Medium>& at) const {
    Form<V, Medium> sum = zero();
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

  Medium& plan;
  Model& model;
  mutable PaceAs<typename Medium::Total> pace;
  const decltype(Model::Problem::A)& A;
  Witnessed<V, Medium> x;
  StepIn<Medium> tau;
  typename Medium::Number lambda;
  Ruler ruler;

 private:
  template <class W>
  Unknown<W, Medium> unknown(W& own, W& twin, const W& anchor, const double& step, const Metric& metric = {}) const {
    return {{plan, own}, own, twin, Medium::watching(step), metric.inverse_root(), anchor, pace};
  }

  template <class Part, class X, class Y>
  Affine<Part, X, Y, Medium> affine(const Part& part, const X& domain, const Y& range, NormRange& norm) const {
    return {plan, part, domain, range, norm};
  }

  template <class Part, class X, class Y>
  Branch<Part, X, Y, Medium> branch(std::size_t index, const Affine<Part, X, Y, Medium>& K, Y& own, Y& twin,
                                    const Y& anchor, Y& witness, const double& step, const Metric& metric) const {
    return {K.part.outer,
            K,
            {unknown(own, twin, anchor, step, metric), witness},
            StepIn<Medium>(Medium::watching(step), metric),
            {metric.root(), metric.inverse_root()},
            index};
  }

  template <class Part, class Unknowns, class Witness>
  auto term(std::size_t index, const Part& part, Unknowns& own, Unknowns& twin, const Unknowns& anchor,
            Witness& witness) const {
    TermGeometry& geometry = model.geometry.terms[index];
    const TermStepSizes& steps = model.steps.terms[index];
    const auto L = affine(part, x.like(), plan.like(own.v), geometry.L);
    if constexpr (HasParallelSum<Part>) {
      const auto K = affine(part.outer.first, L.range, plan.like(own.p), geometry.K);
      const auto M = affine(part.outer.second, L.range, plan.like(own.q), geometry.M);
      auto first = branch(index, K, own.p, twin.p, anchor.p, witness.p, steps.theta1, {});
      auto second = branch(index, M, own.q, twin.q, anchor.q, witness.q, steps.theta2, {});
      using Term = Fork<Part, V, decltype(own.v), decltype(first), decltype(second), Medium>;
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
