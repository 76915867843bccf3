#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>

#include "opsplit/methods/lifted_trial.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/scheme.hpp"
#include "opsplit/methods/steps.hpp"
#include "opsplit/problem/lifted_norm.hpp"

namespace opsplit {

/// Boţ and Hendrich's double smoothing: Nesterov's method on the dual of a *nearby* problem, which has
/// rho |u|^2 / 2 added to F and mu |w|^2 / 2 to G, and then G smoothed by kappa. It ends as
/// `Status::converged_nearby`, never as `converged`.
///
/// A constant that is not given is `distance` in the problem's own scales, or all but zero where the problem declares
/// the property already: rho for the strong convexity of A, and mu for that of all terms.
struct DoubleSmoothing {
  /// The error falls in proportion to it, and the iterations grow like its reciprocal.
  double distance = 3e-3;
  std::optional<double> rho{};
  std::optional<double> mu{};
  std::optional<double> kappa{};
};

namespace detail {

template <class Model>
class DoubleSmoothingScheme final : public Scheme {
  using Trial = LiftedTrial<Model, Take::by_resolvent>;

 public:
  DoubleSmoothingScheme(Model& model, const DoubleSmoothing& method)
      : Scheme({.name = "ds", .solves_nearby_problem = true}), model_(model), method_(method) {
    require_positive("the distance", method.distance);
    require_positive("rho", method.rho);
    require_positive("mu", method.mu);
    require_positive("kappa", method.kappa);
    // The duals of the parts of C, and after them the extrapolated duals of all rows.
    const Symbols<Model> symbols(begin_, model, model.iterate, model.trial);
    const Trial at(symbols, true);
    Stack slopes;
    symbols.for_each_forward([&](const auto& h, const auto& L) { slopes.push(mapped(h, L(symbols.x) - L.shift())); });
    const Stack first = joined(slopes, joined(at.p, slopes));
    memory = Memory(first);
    update(memory.now.in(begin_), first);
    begin_.compile();
  }

  void begin() override { begin_.evaluate(); }

  Readings record(Plan& plan) override {
    const Symbols<Model> symbols(plan, model_, model_.iterate, model_.trial);
    Trial at(symbols, true);
    const std::size_t slopes = model_.geometry.forward.size();
    const Stack p = joined(at.p, memory.now.in(plan).head(slopes));
    const Stack w = memory.now.in(plan).tail(slopes);
    const Coefficient mu = Coefficient::watching(mu_);
    const Coefficient kappa = Coefficient::watching(kappa_);

    const Stack u = at.primal_trial(at.primal_steps * (at.on_x(symbols.z()) - at.adjoint(w)));
    const Stack image = hold(at.affine(u));
    const Stack argument = proximal_points(at, 1 / mu, 1 / mu * w);
    const Stack ascent = image - argument - kappa * w;
    const Stack p_next = hold(w + Coefficient::watching(step_) * ascent);
    at.keep_rest(u, w - mu * argument);
    Readings readings;
    plan.only(with_trial_point, [&] {
      const Coefficient size = larger(larger(norm_of(image), norm_of(argument)), kappa * norm_of(w));
      readings.nearby_residual = norm_of(ascent) / larger(size, Coefficient::watching(floor_));
    });
    update(w, p_next + Coefficient::watching(momentum_) * (p_next - p));
    update(p, p_next);
    update(at.u, hold(u));
    return readings;
  }

  void choose(Course& /*course*/) override {
    const Geometry& geometry = model_.geometry;
    StepSizes& steps = model_.steps;
    double on_x = 0;
    for (const ForwardGeometry& part : geometry.forward) on_x += part.L.bound * part.L.bound;
    set_dual_steps(steps, 1);
    const double norm_squared = lifted_curvature(geometry, steps, on_x);
    const double unit = geometry.natural_step * (norm_squared > 0 ? norm_squared : 1);
    const double vanishing = std::sqrt(geometry.epsilon);

    const auto [of_a, of_rows] = convexities();
    const double rho_y = method_.rho.value_or(method_.distance / geometry.natural_step);
    const double rho_x = method_.rho.value_or(of_a > 0 ? vanishing * of_a : rho_y);
    mu_ = method_.mu.value_or(of_rows > 0 ? vanishing * of_rows : method_.distance / unit);
    kappa_ = method_.kappa.value_or(method_.distance * unit / 10);

    const bool has_y = std::ranges::any_of(geometry.terms, &TermGeometry::split);
    const double ell = norm_squared / (has_y ? rho_y : rho_x + of_a) + 1 / (mu_ + of_rows) + kappa_;
    step_ = 1 / ell;
    momentum_ = (std::sqrt(ell) - std::sqrt(kappa_)) / (std::sqrt(ell) + std::sqrt(kappa_));
    floor_ = 1e-3 * std::sqrt(norm_squared) * geometry.scales.length;
    set_primal_steps(steps, 1 / rho_y);
    steps.tau = 1 / rho_x;
    set_dual_steps(steps, mu_);
  }

 private:
  /// prox[step G] on every row. The trial point's duals are the subgradients that go with it.
  static Stack proximal_points(const Trial& at, const Coefficient& step, const Stack& argument) {
    Stack points;
    at.for_each_branch([&](const auto& branch, std::size_t row) {
      const auto& u = argument.at(row, branch.p.like());
      const auto point = resolved(branch.B, Step(step), u);
      keep_with_witness(branch.p, branch.theta, 1 / step * u, 1 / step * (u - point));
      points.push(point);
    });
    at.w.for_each_forward([&](const auto& h, const auto& L) {
      points.push(resolved(h, Step(step), argument.at(points.size(), L.range)));
    });
    return points;
  }

  struct Convexities {
    double of_a = 0, of_rows = infinity;
  };

  Convexities convexities() const {
    Convexities found;
    if constexpr (Present<decltype(model_.problem.A)>) found.of_a = strong_convexity_of(model_.problem.A);
    for (const TermGeometry& term : model_.geometry.terms)
      found.of_rows = std::min(found.of_rows, term.strong_convexity);
    for_each_part([&](const auto& part) { found.of_rows = std::min(found.of_rows, strong_convexity_of(part.outer)); },
                  model_.problem.forward);
    if (found.of_rows == infinity) found.of_rows = 0;
    return found;
  }

  Model& model_;
  DoubleSmoothing method_;
  Plan begin_;
  double mu_ = 0, kappa_ = 0, step_ = 0, momentum_ = 0, floor_ = 0;
};

template <>
struct MethodTraits<DoubleSmoothing> {
  static constexpr std::string_view name = "ds";

  template <class P>
  static constexpr bool solves = Unwrapped<P>::is_minimization && all_proximable<decltype(Unwrapped<P>::forward)>;

  static bool equilibrates(const DoubleSmoothing& /*method*/) { return false; }

  template <class Model>
  static std::unique_ptr<Scheme> scheme(Model& model, const DoubleSmoothing& method) {
    return std::make_unique<DoubleSmoothingScheme<Model>>(model, method);
  }
};

}  // namespace detail
}  // namespace opsplit
