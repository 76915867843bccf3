#pragma once

#include <cmath>
#include <functional>

#include "opsplit/concepts/callback.hpp"
#include "opsplit/problem/symbols.hpp"

namespace opsplit::detail {

/// Learns the sizes of one monotone operator from its resolvent alone.
///
/// The distance |J[t B] u - u| grows with t: at first like t times the least element of B u, and in the end up to
/// the distance from u to a zero of B. A size that is zero or infinite tells nothing, and is given as 0.
class Probe {
 public:
  /// `direction` is scratch space. u is `origin`, plus a chosen distance along a fixed pseudo-random direction.
  template <class B, class V>
  Probe(Team* team, const B& b, V& direction, const Ruler& ruler, const auto& origin, const Step& unit_step)
      : is_indicator_(Indicator<B>), epsilon_(epsilon_of<V>) {
    plan_.join(team);
    record<V>([&](const Step& step, const Form<V>& u) { return resolved(b, step, u); }, direction, ruler, origin,
              unit_step);
  }

  /// At the origin.
  Scales at_origin() {
    amplitude_ = 0;
    return scan();
  }

  /// The size of B u at a generic u this far from the origin.
  double slope_at(double distance) {
    const double length = is_indicator_ ? 0 : fill_();
    if (length == 0) return 0;
    amplitude_ = distance / length;
    return scan().slope;
  }

  /// How far the domain of B reaches, if it is bounded.
  double extent() {
    const double length = fill_();
    step_ = 1;
    double previous = 0;
    for (int i = 0; i <= most_rungs && length > 0; ++i) {
      amplitude_ = std::pow(rung, i) / length;
      if (!plan_.evaluate()) break;
      if (previous > 0 && extent_() < level * previous) return extent_();
      previous = extent_();
    }
    return 0;
  }

 private:
  // Steps go up and down from 1 by rungs, and no further than needed, since a resolvent that iterates may be slow
  // at extreme steps. Growth by less than `level` per rung counts as none, and by more than `steep` as linear.
  static constexpr double rung = 16, level = 1.05, steep = 14;
  static constexpr int most_rungs = 12;

  template <class V>
  [[gnu::cold]] void record(Callback<Form<V>(const Step&, const Form<V>&)> resolvent, V& direction, const Ruler& ruler,
                            Callback<Form<V>(Plan&)> origin, const Step& unit_step) {
    fill_ = [&direction] {
      FixedNoise noise;
      return fill_with_noise(direction, noise) ? static_cast<double>(std::sqrt(squared_norm(direction))) : 0;
    };
    const Form<V> offset = weighted(ruler.for_slopes, Form<V>(plan_, direction));
    const Form<V> u = hold(origin(plan_) + Coefficient::watching(amplitude_) * offset);
    const Form<V> result = hold(resolvent(unit_step.times(Coefficient::watching(step_)), u));
    argument_ = ruler.length(u);
    distance_ = ruler.length(result - u);
    extent_ = ruler.length(result - origin(plan_));
    plan_.accuracy.fraction = 1e-6;
    plan_.compile();
  }

  /// 0 for a distance that rounding could explain, and NaN for one that is not finite.
  double distance(double step) {
    step_ = step;
    if (!plan_.evaluate() || !std::isfinite(distance_())) return not_a_number;
    return distance_() > 1024 * epsilon_ * argument_() ? distance_() : 0;
  }

  Scales scan() {
    const double at_one = distance(1);
    if (is_indicator_ || (at_one == 0 && argument_() == 0)) return {.length = at_one > 0 ? at_one : 0};
    Scales found;
    double here = at_one;
    for (int i = 0; i < most_rungs && found.length == 0 && !std::isnan(here); ++i) {
      const double above = distance(std::pow(rung, i + 1));
      if (here > 0 && above > steep * here && found.slope == 0) found.slope = here / std::pow(rung, i);
      if (here > 0 && above < level * here) found.length = above;
      here = above;
    }
    here = at_one;
    for (int i = 1; i <= most_rungs && found.slope == 0 && here > 0; ++i) {
      const double below = distance(std::pow(rung, -i));
      if (below > 0 && here > steep * below) found.slope = below * std::pow(rung, i);
      if (below == 0) found.slope = here * std::pow(rung, i - 1);
      here = below;
    }
    return found;
  }

  Plan plan_;
  std::function<double()> fill_;
  Coefficient argument_, distance_, extent_;
  double step_ = 1, amplitude_ = 0;
  bool is_indicator_;
  double epsilon_;
};

}  // namespace opsplit::detail
