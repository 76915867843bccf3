#pragma once

#include <cmath>
#include <optional>
#include <utility>

#include "opsplit/problem/primal_value.hpp"
#include "opsplit/problem/record_value.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// Duals p and q of a parallel sum with K* p = M* q exactly: p = N* q where M = N K, or the other way round.
template <class First, class Second>
auto matched_duals(const First& first, const Second& second) {
  using Pair = std::pair<decltype(first.p.witness()), decltype(second.p.witness())>;
  const auto& K = first.K.part.L;
  const auto& M = second.K.part.L;
  Plan& plan = first.p.plan();
  std::optional<Pair> duals;
  if constexpr (IsIdentity<decltype(K)>) {
    duals.emplace(second.K.adjoint(second.p), second.p);
  } else if constexpr (IsIdentity<decltype(M)>) {
    duals.emplace(first.p, first.K.adjoint(first.p));
  } else if constexpr (requires { members(M).quotient(unwrap(K)); }) {
    if (auto N = members(M).quotient(unwrap(K)))
      duals.emplace(adjoint_applied(plan.adopt(std::move(*N)), second.p, first.p.like()), second.p);
  } else if constexpr (requires { members(K).quotient(unwrap(M)); }) {
    if (auto N = members(K).quotient(unwrap(M)))
      duals.emplace(first.p, adjoint_applied(plan.adopt(std::move(*N)), first.p, second.p.like()));
  }
  return duals;
}

/// The paper's dual objective (4.2), at the trial point's duals or at a feasible point made from them.
///
/// The conjugate of f + h is bounded by giving each smooth part its own gradient at x, and all that is left to one
/// part, the absorber: a strongly convex smooth part if there is one, since its conjugate is finite, and else f.
class DualValue {
 public:
  enum class At : bool { trial_point, feasible_point };

  template <class Model>
  DualValue(Model& model, At where) : feasible_(where == At::feasible_point) {
    const Symbols<Model> at(plan_, model, model.trial, model.trial);
    auto left = at.z();
    at.for_each_term([&](const auto& term) { left += -operator_of(term).adjoint(add_term(term)); });

    int index = 0;
    int absorber = -1;
    at.for_each_forward([&]<class H>(const H& h, const auto& L) {
      const bool finite_conjugate =
          HasConjugateValue<H, std::remove_cvref_t<decltype(L.range)>> && strong_convexity_of(h) > 0;
      if (finite_conjugate && absorber < 0 && IsIdentity<decltype(L.part.L)>)
        absorber = index;
      else
        left += -L.adjoint(add_smooth(h, L, at.x, finite_conjugate));
      ++index;
    });

    // Fenchel's equality gives f* at the witness without a formula for it.
    constexpr bool has_f = Present<decltype(at.A)>;
    const auto a = has_f ? at.x.witness() : at.zero();
    const Coefficient at_witness = dot(a, at.x) - value_of(at.A, at.x);
    if (absorber >= 0) {
      conjugates_ += at_witness;
      available_ = available_ && !iterates<decltype(Model::Problem::A), typename Model::Vector>;
      at.for_each_forward([&](const auto& h, const auto& L) {
        if constexpr (IsIdentity<decltype(L.part.L)>)
          if (absorber == 0) absorbed_ = conjugate_value_of(h, left - a) + dot(left - a, L.shift());
        --absorber;
      });
    } else {
      left = hold(left);
      absorbed_ = conjugate_value_of(at.A, left);
      available_ = available_ && has_f && !absorbed_.is_unknown();
      if (feasible_) {
        excess_ = larger(excess_, dual_norm_of(at.A, left));
      } else {
        fallback_ = at_witness;
        unabsorbed_ = norm_of(left - a);
      }
    }
    plan_.compile();
  }

  /// Whether the problem's parts allow a feasible point to be made and valued.
  bool available() const { return available_ && !conjugates_.sum.is_unknown(); }

  struct Measurement {
    double value = not_a_number;
    double infeasibility = not_a_number;
    double pieces = 0;
  };

  Measurement measure() {
    shrink_ = 1;
    if ((feasible_ && !available()) || !plan_.evaluate()) return {};
    if (excess_() > 1) {
      shrink_ = 1 / excess_();
      if (!plan_.evaluate()) return {};
    }
    const bool absorbed = feasible_ || std::isfinite(absorbed_());
    const double last = absorbed ? absorbed_() : fallback_();
    return {.value = -(conjugates_.sum() + last),
            .infeasibility = std::hypot(std::sqrt(mismatch_()), absorbed ? 0 : unabsorbed_()),
            .pieces = conjugates_.pieces() + std::abs(last)};
  }

 private:
  /// Adds the conjugates of a term, and returns its v.
  template <class Term>
  auto add_term(const Term& term) {
    const Coefficient t = Coefficient::watching(shrink_);
    if constexpr (IsFork<Term>) {
      auto duals = feasible_ ? matched_duals(term.first, term.second) : std::nullopt;
      available_ = available_ && duals;
      if (!duals) duals.emplace(term.first.p, term.second.p);
      add_branch(term.first, duals->first);
      add_branch(term.second, duals->second);
      auto v = t * term.first.K.adjoint(duals->first);
      if (!feasible_) {
        const Coefficient apart = norm_of(v - term.second.K.adjoint(duals->second));
        mismatch_ += apart * apart;
      }
      conjugates_ += dot(v, term.L.shift());
      return v;
    } else {
      add_branch(term, term.p);
      return t * term.p;
    }
  }

  template <class Branch, class Y>
  void add_branch(const Branch& branch, const Form<Y>& dual) {
    const Form<Y> p = Coefficient::watching(shrink_) * dual;
    Coefficient conjugate = conjugate_value_of(branch.B, p);
    if (feasible_)
      excess_ = larger(excess_, dual_norm_of(branch.B, dual));
    else
      conjugate = finite_or(conjugate, dot(p, branch.p.witness()) - value_at_witness(branch));
    conjugates_ += conjugate;
    conjugates_ += dot(p, branch.K.shift());
  }

  /// Adds the conjugate of a smooth part at its gradient, which it returns.
  template <class H, class Affine, class V>
  auto add_smooth(const H& h, const Affine& L, const Form<V>& x, bool finite_conjugate) {
    const auto argument = hold(L(x) - L.shift());
    auto gradient = hold((finite_conjugate ? Coefficient::watching(shrink_) : 1) * mapped(h, argument));
    if (finite_conjugate) {
      conjugates_ += conjugate_value_of(h, gradient);
    } else {
      conjugates_ += dot(gradient, argument);
      conjugates_ += -value_of(h, argument);
    }
    conjugates_ += dot(gradient, L.shift());
    return gradient;
  }

  Plan plan_;
  bool feasible_;
  bool available_ = true;
  double shrink_ = 1;  ///< Multiplies the duals, to bring them into the balls of the norms.
  Tally conjugates_;
  Coefficient absorbed_, fallback_, excess_, mismatch_, unabsorbed_;
};

}  // namespace opsplit::detail
