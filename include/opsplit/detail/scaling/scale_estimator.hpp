#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/graph/lifted_norm.hpp"
#include "opsplit/detail/scaling/resolvent_sampler.hpp"

namespace opsplit::detail {

/// Finds a problem's `Scales` and the first step tau = (largest size of x) / (size that the duals will reach), such
/// that the same problem in other units gives the same iterates in those units. The rule is our own.
class ScaleEstimator {
 public:
  OPSPLIT_COLD explicit ScaleEstimator(ProblemGraph& graph)
      : graph_(graph), forces_(graph.ranks), secant_(graph.ranks) {
    if (graph.has_a()) sources_.push_back({&owner_.make<ResolventSampler>(graph, graph.backward), 1, false});
    for (const Row& row : graph.rows)
      sources_.push_back({&owner_.make<ResolventSampler>(graph, row), row_bound(graph, row), true});
    for (const Term& term : graph.terms)
      if (term.is_parallel)
        shifts_.push_back(ScaledNorms::of_link(term).primal(term.L.shift(forces_)) /
                          Coefficient::by_reference(term.L.norm.bound));
    force_ = ScaledNorms::of_x(graph).dual(graph.C(graph.zero(forces_)) - graph.z(forces_));
    forces_.compile();

    if (!graph.mu_known) {
      const VectorExpr at_origin = graph.C(graph.zero(secant_));
      const VectorExpr away = materialize(Coefficient::by_reference(secant_step_) * (graph.z(secant_) - at_origin));
      // Against the move within the set, or a bounded one would make any map look flat.
      const VectorExpr moved = graph.argument_of_c(away) - graph.argument_of_c(graph.zero(secant_));
      secant_slope_ = norm_of(graph.C(away) - at_origin) / norm_of(moved);
    }
    secant_.compile();
  }

  /// `start_length` serves where the problem has no length of its own, and `fixed_step` where it has no slope. Also
  /// guesses mu if that is not known.
  OPSPLIT_COLD void measure(double start_length, double fixed_step) {
    const double force = forces_.evaluate() ? force_() : 0;
    if (!graph_.mu_known) graph_.mu = secant();
    const double mu = graph_.mu;
    Sizes lengths;
    if (mu > 0) lengths.add(force / mu);
    for (const Coefficient& shift : shifts_) lengths.add(shift());
    for (Source& source : sources_) {
      source.found = source.sampler->at_origin();
      lengths.add(source.found.length / source.norm());
    }
    // Where nothing pushes x off the origin, the nearest bound tells its size. One that is further may never be
    // reached.
    double furthest = 0;
    if (lengths.empty()) {
      Sizes bends;
      for (Source& source : sources_) {
        const ResolventSampler::Boundary boundary = source.sampler->boundary();
        bends.add(boundary.nearest / source.norm());
        furthest = std::max(furthest, boundary.furthest / source.norm());
      }
      lengths.add(bends.least);
    }
    if (lengths.empty()) lengths.add(start_length);
    const double length = lengths.empty() ? 1 : lengths.largest;

    Sizes primal_slopes;
    Sizes dual_slopes;
    Sizes of_resolvents;
    primal_slopes.add(force);
    for (Source& source : sources_) {
      const double slope =
          source.found.slope > 0 ? source.found.slope : source.sampler->slope_at(length * source.norm());
      (source.is_dual ? dual_slopes : primal_slopes).add(slope * source.norm());
      of_resolvents.add(slope * source.norm());
    }
    if (primal_slopes.empty()) primal_slopes.add(mu * length);

    // The duals grow until they balance A and C, or until they reach their own limit.
    const double slope = std::min(primal_slopes.or_infinity(), dual_slopes.or_infinity());
    graph_.natural_step = slope < infinity ? length / slope : fixed_step;
    graph_.steepness = std::max(1.0, of_resolvents.largest / slope);
    const double least_length = lengths.empty() ? 0 : lengths.least;
    const double least_slope = std::min(primal_slopes.least, dual_slopes.least);
    graph_.scales = {least_length, std::max(lengths.largest, furthest),
                     least_slope < infinity ? least_slope : least_length / fixed_step};
  }

 private:
  struct Source {
    ResolventSampler* sampler;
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

  ProblemGraph& graph_;
  Arena owner_;
  List<Source> sources_;
  List<Coefficient> shifts_;
  Plan forces_, secant_;
  Coefficient force_, secant_slope_;
  double secant_step_ = 1;
};

}  // namespace opsplit::detail
