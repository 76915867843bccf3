#pragma once

#include <cmath>
#include <concepts>
#include <cstddef>
#include <vector>

#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit {

/// How far one optimality condition is from holding.
struct BlockResidual {
  char block = 'x';           ///< The unknown whose equation it is: x, v, p, q, s or y.
  std::size_t term = 0;       ///< Counted through all lists; 0 for x.
  bool equilibrated = false;  ///< Measured in the units of diagonal steps. Such a block is also listed in the user's.
  double norm = 0;            ///< Of the sum of the equation's terms, plus what rounding may hide.
  double size = 0;            ///< The largest norm of one of those terms, or a floor if they vanish or x is at rest.

  double relative() const { return norm == 0 ? 0 : norm / size; }
};

namespace detail {

/// Terms that all vanish are measured against this fraction of the size that they would naturally have.
inline constexpr double vanishing_fraction = 1e-3;

/// Once x moves by no more than rounding, a sum is measured against this fraction of that size: 7e-4 in double and
/// 0.04 in float, which keeps the default tolerances above the rounding error.
inline double floor_fraction(double epsilon) { return std::pow(epsilon, 0.2); }

/// The optimality conditions at the trial point. They are evaluated afresh from the point and its witnesses, so
/// the answer holds whatever the method and its steps were.
class Residuals {
 public:
  /// prepare(plan) may rehearse the iteration that gives the trial point.
  template <class Model, std::invocable<Plan&> Prepare>
  Residuals(Model& model, const Prepare& prepare) : epsilon_(model.geometry.epsilon) {
    prepare(plan_);
    const Symbols<Model> symbols(plan_, model, model.trial, model.trial);
    const Geometry& geometry = model.geometry;
    const auto& x = symbols.x;
    const auto watch = [](const double& number) { return Coefficient::watching(number); };

    // Capped, or an x that runs off to infinity would lift the floors with it.
    const Coefficient x_length =
        -larger(-symbols.ruler.length(x), -watch(geometry.scales.reach) / floor_fraction(geometry.epsilon));
    Coefficient slope =
        larger(watch(geometry.scales.slope), (watch(geometry.mu) + watch(geometry.stiffness)) * x_length);
    std::vector<Form<typename Model::Vector>> forces{-symbols.z()};
    if (Present<decltype(symbols.A)>) forces.push_back(x.witness());
    symbols.for_each_forward(
        [&](const auto& outer, const auto& L) { forces.push_back(L.adjoint(mapped(outer, L(x) - L.shift()))); });
    symbols.for_each_term([&]<class Term>(const Term& term) {
      const auto& L = operator_of(term);
      forces.push_back(L.adjoint(dual_of(term)));
      if constexpr (IsFork<Term>)
        slope = larger(slope, watch(L.norm.bound) * norm_of(term.v));
      else
        slope = larger(slope, watch(L.norm.bound) * term.ruler.slope(term.p));
    });
    const Coefficient length = larger(watch(geometry.scales.length), x_length);
    drift_ = symbols.ruler.length(x - Form(plan_, x.anchor)) / length;

    add('x', 0, symbols.ruler.for_slopes, forces, slope, doubt(symbols.A, x, symbols.tau));
    symbols.for_each_term([&]<class Term>(const Term& term) {
      const auto& L = operator_of(term);
      const Coefficient natural = watch(L.norm.bound) * length;
      if constexpr (IsFork<Term>) {
        const auto& K = term.first.K;
        const auto& M = term.second.K;
        using Terms = std::vector<Form<decltype(zero_like(term.v.like()))>>;
        add('v', term.term, nullptr, Terms{L.shift(), term.s, term.y, -L(x)}, natural);
        add('s', term.term, nullptr, Terms{K.adjoint(term.first.p), -term.v}, slope / watch(L.norm.bound));
        add('y', term.term, nullptr, Terms{M.adjoint(term.second.p), -term.v}, slope / watch(L.norm.bound));
        add_branch('p', term.first, term.s, watch(K.norm.bound) * natural);
        add_branch('q', term.second, term.y, watch(M.norm.bound) * natural);
      } else {
        add_branch('v', term, x, natural);
      }
    });
    plan_.compile();
  }

  bool usable() const { return plan_.usable(); }
  std::size_t blocks() const { return equations_.size(); }

  /// Fills `blocks`, and returns the largest relative residual; NaN if something is not finite. `accuracy` is what
  /// inner iterations were asked for, and `age` the number of iterations since the anchor.
  double measure(double accuracy, Index age, std::vector<BlockResidual>& blocks) {
    accuracy_ = accuracy;
    if (!plan_.evaluate()) return not_a_number;
    const bool at_rest = age >= 5 && drift_() <= (8 + static_cast<double>(age) / 2) * epsilon_;
    double largest = 0;
    for (std::size_t i = 0; i < equations_.size(); ++i) {
      blocks[i] = equations_[i].label;
      blocks[i].norm = equations_[i].norm();
      blocks[i].size = size_for(equations_[i], blocks[i].norm, at_rest);
      largest =
          std::isfinite(blocks[i].norm + blocks[i].size) ? max_or_nan(largest, blocks[i].relative()) : not_a_number;
    }
    return largest;
  }

 private:
  struct Equation {
    BlockResidual label;
    Coefficient norm, largest_term, natural;
  };

  /// A sum that is merely small beside its natural size proves nothing on an ill-conditioned problem. So a floor
  /// counts only as far as every term is below it too, or when the arithmetic can do no better.
  double size_for(const Equation& equation, double norm, bool at_rest) const {
    const double term = equation.largest_term();
    const double share = term > norm ? norm / term : 1;
    const double fraction = std::max(share * vanishing_fraction, at_rest ? floor_fraction(epsilon_) : 0);
    return max_or_nan(term, fraction * equation.natural());
  }

  /// A witness is (u - J u) / step, so it is uncertain by this fraction of u / step. Leaving that out would let a
  /// step too short to change x pass for convergence.
  template <class V>
  struct Doubt {
    Coefficient fraction = 0;
    std::vector<Form<V>> of{};
  };

  template <class B, class V>
  Doubt<V> doubt(const B& /*b*/, const Witnessed<V>& unknown, const Step& step) const {
    if constexpr (!Present<B>)
      return {};
    else
      return {iterates<B, V> ? larger(Coefficient::watching(accuracy_), finest_accuracy<V>) : epsilon_of<V> / 2,
              {unknown / step, unknown.witness()}};
  }

  template <class Part, class X, class Y>
  void add_branch(char block, const Branch<Part, X, Y>& branch, const Form<X>& at, const Coefficient& natural) {
    add(block, branch.term, branch.ruler.for_lengths,
        std::vector<Form<Y>>{branch.p.witness(), -branch.K(at), branch.K.shift()}, natural,
        doubt(branch.B, branch.p, branch.theta));
  }

  /// `natural`, the size that the terms would have if none were zero by chance, is in the units that `scaling` leads
  /// to.
  template <class V>
  void add(char block, std::size_t term, Metric::Diagonal scaling, const std::vector<Form<V>>& terms,
           const Coefficient& natural, const Doubt<V>& doubt = {}) {
    Form<V> sum = Form<V>::zero(plan_, terms.front().like());
    for (const Form<V>& each : terms) sum += each;
    const auto add_in = [&](Metric::Diagonal units, const Coefficient& natural_size) {
      Coefficient size = 0;
      Coefficient norm = norm_of(weighted(units, sum));
      for (const Form<V>& each : doubt.of) norm += doubt.fraction * norm_of(weighted(units, each));
      for (const Form<V>& each : terms) size = larger(size, norm_of(weighted(units, each)));
      equations_.push_back(
          {{.block = block, .term = term, .equilibrated = units != nullptr}, norm, size, natural_size});
    };
    add_in(nullptr, scaling != nullptr ? natural / scaling->minCoeff() : natural);
    if (scaling != nullptr) add_in(scaling, natural);
  }

  Plan plan_;
  std::vector<Equation> equations_;
  Coefficient drift_;  ///< Of x since the anchor, relative to its length.
  double epsilon_;
  double accuracy_ = 0;
};

}  // namespace detail
}  // namespace opsplit
