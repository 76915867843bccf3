#pragma once

#include <cmath>
#include <concepts>

#include "opsplit/problem/symbols.hpp"

// When there is no solution the iterates drift. These tests take the drift since the anchor for a guess, make exact
// normal vectors from it, and evaluate an inequality that every solution would have to obey:
//
//     margin <= sum of |error| * |distance from the trial point to that solution|.
//
// They pass only if that puts all solutions 1 / sqrt(epsilon) times further away than the point is large. A
// resolvent with a vanishing step is the projection on its operator's domain, which gives the normal vectors.

namespace opsplit::detail {

class Separation {
 public:
  bool usable() const { return plan_.usable(); }

  /// Whether the inequality leaves no room for a solution.
  bool holds() {
    constexpr double safety = 256;
    if (!plan_.evaluate()) return false;
    const double margin = margin_();
    return std::isfinite(margin) && margin > safety * epsilon_ * rounding_() &&
           std::sqrt(epsilon_) * margin > errors_();
  }

 protected:
  /// prepare(plan) may rehearse the iteration that gives the trial point.
  template <std::invocable<Plan&> Prepare>
  Separation(double epsilon, const Prepare& prepare) : epsilon_(epsilon) {
    prepare(plan_);
  }

  /// Of the iterate, which is the twin here. The trial point is offset from it, and would tilt the direction.
  template <class V>
  static Form<V> drift(const Unknown<V>& w) {
    return Form<V>(w.plan(), w.twin) - Form<V>(w.plan(), w.anchor);
  }

  Step vanishing(const Step& step) const { return step.times(epsilon_ * epsilon_); }

  Plan plan_;
  double epsilon_;
  Coefficient margin_, errors_, rounding_;
};

/// No x lies in the domains of all operators: normals n to the domains have A's n + sum L* n = 0 and separate them.
class Infeasibility : public Separation {
 public:
  template <class Model, std::invocable<Plan&> Prepare>
  Infeasibility(Model& model, const Prepare& prepare) : Separation(model.geometry.epsilon, prepare) {
    const Symbols<Model> at(plan_, model, model.trial, model.iterate);
    const Coefficient length = at.ruler.length(at.x) + Coefficient::watching(model.geometry.scales.length);
    auto pull = at.zero();
    at.for_each_term([&]<class Term>(const Term& term) {
      const auto& L = operator_of(term);
      if constexpr (IsFork<Term>) {
        const auto n = term.first.K.adjoint(normal(term.first, L(at.x) - L.shift() - term.y));
        const Coefficient y_length = norm_of(term.y) + Coefficient::watching(L.norm.bound) * length;
        errors_ += norm_of(term.second.K.adjoint(normal(term.second, term.y)) - n) * y_length;
        pull += L.adjoint(n);
      } else {
        pull += L.adjoint(normal(term, at.x));
      }
    });
    if (Present<decltype(at.A)>) pull += normal(at.A, at.tau, at.ruler, at.x - at.tau * pull, at.x);
    errors_ += at.ruler.slope(pull) * length;
    plan_.compile();
  }

 private:
  template <class Part, class X, class Y>
  Form<Y> normal(const Branch<Part, X, Y>& branch, const Form<X>& at) {
    return normal(branch.B, branch.theta.inverse(), branch.ruler, branch.p.witness() + drift(branch.p) / branch.theta,
                  branch.K(at) - branch.K.shift());
  }

  /// The normal to the domain of B that points to `outside`. Adds how far `argument` lies beyond its hyperplane.
  template <class B, class V>
  Form<V> normal(const B& b, const Step& step, const Ruler& ruler, const Form<V>& outside, const Form<V>& argument) {
    const Form<V> u = hold(outside);
    const Form<V> foot = hold(resolved(b, vanishing(step), u));
    const Form<V> n = hold(u - foot) / step;
    margin_ += dot(n, argument - foot);
    rounding_ += ruler.slope(u / step) * ruler.length(argument - foot) +
                 ruler.slope(n) * (ruler.length(foot) + ruler.length(argument));
    return n;
  }
};

/// No duals exist: along the drift d, whatever the operators give has a negative product with d in sum. For a
/// minimisation, the objective falls without bound along d.
class Unboundedness : public Separation {
 public:
  template <class Model, std::invocable<Plan&> Prepare>
  Unboundedness(Model& model, const Prepare& prepare) : Separation(model.geometry.epsilon, prepare) {
    const Symbols<Model> at(plan_, model, model.trial, model.iterate);
    const auto d = hold(drift(at.x));
    const Coefficient moved = at.ruler.length(d);
    const Coefficient length = at.ruler.length(at.x) + Coefficient::watching(model.geometry.scales.length);

    // By monotonicity, C far along d bounds the product of d with C at any point much nearer than that.
    const double far = 1 / std::sqrt(epsilon_);
    const auto here = hold(at.C(at.x) - at.z());
    const auto there = hold(at.C(at.x + far * d) - at.z());
    margin_ += -dot(d, there);
    errors_ += at.ruler.slope(there - here) / far * length;
    rounding_ += moved * at.ruler.slope(there);

    Coefficient slope = Coefficient::watching(model.geometry.scales.slope) + at.ruler.slope(here);
    Coefficient misses = 0;
    if (Present<decltype(at.A)>) {
      slope += at.ruler.slope(at.x.witness());
      misses += miss(at.A, at.tau.inverse(), at.ruler, at.x.witness(), d);
    }
    const auto y_drift = [](const auto& term) { return drift(term.y); };
    for_each_argument(at, d, y_drift, false, [&](const auto& branch, const auto& direction, const Coefficient& norm) {
      slope += norm * branch.ruler.slope(branch.p);
      misses += miss(branch.B, branch.theta, branch.ruler, branch.p, direction) / norm;
    });
    errors_ += misses * slope;
    errors_ += magnitude(margin_) / far * length / (100 * moved);  // a short drift does not reach far enough
    plan_.compile();
  }

 private:
  /// Finds the element of B's range with the largest product with about `direction`, subtracts that product from
  /// the margin, and returns by how much the direction was missed.
  template <class B, class V>
  Coefficient miss(const B& b, const Step& step, const Ruler& ruler, const Form<V>& element, const Form<V>& direction) {
    const Form<V> u = hold(element + step * direction);
    const Form<V> foot = hold(inverse_resolved(b, vanishing(step), u));
    const Form<V> n = hold(hold(u - foot) / step);
    margin_ += -dot(n, foot);
    rounding_ += ruler.length(u / step) * ruler.slope(foot) + ruler.length(n) * ruler.slope(u);
    return ruler.length(n - direction);
  }
};

}  // namespace opsplit::detail
