#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/probe.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// Finds a problem's `Scales` and a first step, such that the same problem in other units gives the same iterates in
/// those units. It overwrites the model's anchor.
class ScaleSurvey {
 public:
  template <class Model>
  [[gnu::cold]] explicit ScaleSurvey(Model& model) : geometry_(model.geometry) {
    const Symbols<Model> symbols(forces_, model, model.iterate, model.anchor);
    if constexpr (Present<decltype(symbols.A)>) {
      const auto origin = [&](Plan& plan) { return Form<typename Model::Vector>::zero(plan, model.iterate.x); };
      add(std::make_unique<Probe>(geometry_.team, symbols.A, model.anchor.x, symbols.ruler, origin,
                                  Step(1, geometry_.metric)),
          1, false);
    }
    symbols.for_each_term([&]<class Term>(const Term& term) {
      const Coefficient norm = Coefficient::watching(operator_of(term).norm.bound);
      if constexpr (IsFork<Term>) {
        shifts_.push_back(norm_of(term.L.shift()) / norm);
        add_branch(term.first, norm * Coefficient::watching(term.first.K.norm.bound));
        add_branch(term.second, norm * Coefficient::watching(term.second.K.norm.bound));
      } else {
        add_branch(term, norm);
      }
    });
    force_ = symbols.ruler.slope(symbols.C(symbols.zero()) - symbols.z());
    forces_.compile();

    if (!geometry_.mu_known) {
      const Symbols<Model> at(secant_, model, model.iterate, model.anchor);
      const auto at_origin = at.C(at.zero());
      const auto away = hold(Coefficient::watching(secant_step_) * (at.z() - at_origin));
      secant_slope_ = norm_of(at.C(away) - at_origin) / norm_of(away);
    }
    secant_.compile();
  }

  /// `start_length` serves where the problem has no length of its own, and `fixed_step` where it has no slope.
  /// Returns a guess at mu if that is not known.
  double measure(double start_length, double fixed_step) {
    const double force = forces_.evaluate() ? force_() : 0;
    const double mu = geometry_.mu_known ? geometry_.mu : secant();
    Sizes lengths;
    if (mu > 0) lengths.add(force / mu);
    for (const Coefficient& shift : shifts_) lengths.add(shift());
    for (Source& source : sources_) {
      source.found = source.probe->at_origin();
      lengths.add(source.found.length / source.norm());
    }
    if (lengths.empty())
      for (Source& source : sources_) lengths.add(source.probe->extent() / source.norm());
    if (lengths.empty()) lengths.add(start_length);
    const double length = lengths.empty() ? 1 : lengths.largest;

    Sizes primal_slopes;
    Sizes dual_slopes;
    primal_slopes.add(force);
    for (Source& source : sources_) {
      const double slope = source.found.slope > 0 ? source.found.slope : source.probe->slope_at(length * source.norm());
      (source.is_dual ? dual_slopes : primal_slopes).add(slope * source.norm());
    }
    if (primal_slopes.empty()) primal_slopes.add(mu * length);

    // The duals grow until they balance A and C, or until they reach their own limit.
    const double slope = std::min(primal_slopes.or_infinity(), dual_slopes.or_infinity());
    geometry_.natural_step = slope < infinity ? length / slope : fixed_step;
    const double least_length = lengths.empty() ? 0 : lengths.least;
    const double least_slope = std::min(primal_slopes.least, dual_slopes.least);
    geometry_.scales = {least_length, lengths.largest,
                        least_slope < infinity ? least_slope : least_length / fixed_step};
    return mu;
  }

 private:
  struct Source {
    std::unique_ptr<Probe> probe;
    Coefficient norm;  ///< Of the map from x to the operator's argument.
    bool is_dual;
    Scales found{};
  };

  /// The extremes of those sizes that tell something.
  struct Sizes {
    void add(double size) {
      if (!(size > 0 && size < infinity)) return;
      least = std::min(least, size);
      largest = std::max(largest, size);
    }
    bool empty() const { return largest == 0; }
    double or_infinity() const { return empty() ? infinity : largest; }

    double least = infinity, largest = 0;
  };

  void add(std::unique_ptr<Probe> probe, const Coefficient& norm, bool is_dual) {
    sources_.push_back({std::move(probe), norm, is_dual});
  }

  template <class Branch>
  void add_branch(const Branch& branch, const Coefficient& norm) {
    const auto origin = [&](Plan& plan) { return -datum(plan, branch.K.part.r, branch.p.like()); };
    Step unit_step = branch.theta.inverse();
    unit_step.size = 1;
    add(std::make_unique<Probe>(geometry_.team, branch.B, branch.p.twin, branch.ruler, origin, unit_step), norm, true);
  }

  /// The slope of C from the origin to about where it would cancel z.
  double secant() {
    secant_step_ = 1;
    double slope = 0;
    for (int round = 0; round < 8; ++round) {
      slope = secant_.evaluate() ? secant_slope_() : infinity;
      const double overshoot = slope * secant_step_;
      if (overshoot > 0.5 && overshoot < 2) break;
      secant_step_ /= std::clamp(std::isnan(overshoot) ? infinity : overshoot, 1e-3, 1e3);
    }
    return std::isfinite(slope) ? slope : 0;
  }

  Geometry& geometry_;
  std::vector<Source> sources_;
  std::vector<Coefficient> shifts_;
  Plan forces_, secant_;
  Coefficient force_, secant_slope_;
  double secant_step_ = 1;
};

}  // namespace opsplit::detail
