#pragma once

#include <cmath>

#include "opsplit/detail/graph/trial_point.hpp"
#include "opsplit/detail/support/deadline.hpp"

namespace opsplit::detail {

/// Learns the sizes of one monotone operator from its resolvent alone. The rule is our own.
///
/// The distance |J[t B] u - u| grows with t: at first like t times the least element of B u, and in the end up to
/// the distance from u to a zero of B. A size that is zero or infinite tells nothing, and is given as 0.
class ResolventSampler {
 public:
  /// Of A or of a term's row. u is where x = 0 puts its argument, plus a chosen distance along fixed noise.
  OPSPLIT_COLD ResolventSampler(const ProblemGraph& graph, const Row& row)
      : plan_(graph.ranks),
        noise_plan_(graph.ranks),
        is_indicator_(row.B->properties.is_indicator),
        epsilon_(row.K.range.type->epsilon) {
    const bool is_a = row.kind == Row::Kind::backward;
    const ScaledNorms norms = is_a ? ScaledNorms::of_x(graph) : ScaledNorms::of(row);
    const Step unit_step = is_a ? Step(1, graph.metric) : Step(1, row.metric).inverse();
    const VectorExpr origin = -row.K.shift(plan_);
    has_no_size_ = row.B->properties.is_conic && origin.is_zero();
    const VectorExpr direction = noise(plan_, row.K.range, Coefficient::by_reference(amplitude_));
    const VectorExpr u = materialize(origin + weighted(norms.dual_units, direction));
    const Step step = unit_step.times(Coefficient::by_reference(step_));
    // Each new step would cost a matrix a factor. This has the same first slope, and ends no further away.
    const VectorExpr result = materialize(row.B->properties.is_matrix && row.B->properties.has_constant
                                              ? u - 1 / (1 + step.size * Coefficient::by_reference(row.constant)) *
                                                        (step * row.B->evaluate(u))
                                              : row.B->resolvent(step, u));
    argument_ = norms.primal(u);
    distance_ = norms.primal(result - u);
    plan_.only(1, [&] { extent_ = norms.primal(result - origin); });
    plan_.accuracy.fraction = 1e-6;
    plan_.compile();
    noise_length_ = norm_of(noise(noise_plan_, row.K.range, 1));
    noise_plan_.compile();
  }

  /// At the origin.
  Scales at_origin() {
    amplitude_ = 0;
    return has_no_size_ ? Scales{} : scan(&Scales::length);
  }

  /// The size of B u at a generic u this far from the origin.
  double slope_at(double distance) {
    const double length = is_indicator_ || has_no_size_ ? 0 : noise_length();
    if (length == 0) return 0;
    amplitude_ = distance / length;
    return scan(&Scales::slope).slope;
  }

  /// Distances from the origin along a generic line.
  struct Boundary {
    double nearest = 0;   ///< To where B first bends, such as the nearest bound that is not at the origin.
    double furthest = 0;  ///< How far its domain reaches, if that is bounded.
  };

  /// Up to its first bend a resolvent is homogeneous, whatever cone the origin sits in.
  OPSPLIT_COLD Boundary boundary() {
    Boundary found;
    const double length = has_no_size_ ? 0 : noise_length();
    for (const double sign : {1.0, -1.0}) {
      double previous = 0;
      for (int i = -most_powers / 2; i <= most_powers && length > 0; ++i) {
        step_ = std::pow(grid_ratio, i);
        amplitude_ = sign * step_ / length;
        if (Deadline::interrupts_set_up() || !plan_.evaluate()) break;
        const bool bends = previous > 0 && extent_() < steep * previous;
        if (bends && (found.nearest == 0 || extent_() < found.nearest)) found.nearest = extent_();
        if (previous > 0 && extent_() < level * previous) {
          found.furthest = std::max(found.furthest, extent_());
          break;
        }
        previous = extent_();
      }
    }
    return found;
  }

 private:
  // Steps go up and down from 1 by powers of `grid_ratio`, and no further than needed, since a resolvent that iterates
  // may be slow at extreme steps. Growth by less than `level` per power counts as none, and by more than `steep` as
  // linear.
  static constexpr double grid_ratio = 16, level = 1.05, steep = 14;
  static constexpr int most_powers = 12;

  /// 0 in a space that cannot be filled.
  double noise_length() {
    if (!has_noise_length_) has_noise_length_ = noise_plan_.evaluate();
    return noise_length_();
  }

  /// 0 for a distance that rounding could explain, and NaN for one that is not finite.
  OPSPLIT_COLD double distance(double step) {
    step_ = step;
    plan_.refresh();
    if (Deadline::interrupts_set_up() || plan_.run() != Outcome::done || !std::isfinite(distance_()))
      return not_a_number;
    return distance_() > 1024 * epsilon_ * argument_() ? distance_() : 0;
  }

  /// It goes up only until it has what is `wanted`. The slope comes before the length.
  OPSPLIT_COLD Scales scan(double Scales::* wanted) {
    const double at_one = distance(1);
    if (is_indicator_ || (at_one == 0 && argument_() == 0)) return {.length = at_one > 0 ? at_one : 0};
    Scales found;
    double here = at_one;
    for (int i = 0; i < most_powers && found.length == 0 && found.*wanted == 0 && !std::isnan(here); ++i) {
      const double above = distance(std::pow(grid_ratio, i + 1));
      if (here > 0 && above > steep * here && found.slope == 0) found.slope = here / std::pow(grid_ratio, i);
      if (here > 0 && above < level * here) found.length = above;
      here = above;
    }
    here = at_one;
    for (int i = 1; i <= most_powers && found.slope == 0 && here > 0; ++i) {
      const double below = distance(std::pow(grid_ratio, -i));
      if (below > 0 && here > steep * below) found.slope = below * std::pow(grid_ratio, i);
      if (below == 0) found.slope = here * std::pow(grid_ratio, i - 1);
      here = below;
    }
    return found;
  }

  Plan plan_, noise_plan_;
  Coefficient argument_, distance_, extent_, noise_length_;
  double step_ = 1, amplitude_ = 0;
  bool is_indicator_, has_no_size_ = false, has_noise_length_ = false;
  double epsilon_;
};

}  // namespace opsplit::detail
