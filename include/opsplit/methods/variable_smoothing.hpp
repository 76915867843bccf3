#pragma once

#include <cmath>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "opsplit/methods/lifted_trial.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/scheme.hpp"
#include "opsplit/methods/steps.hpp"
#include "opsplit/problem/lifted_norm.hpp"

namespace opsplit {

/// Boţ and Hendrich's variable smoothing: Nesterov's method with each nonsmooth function replaced by its Moreau
/// envelope of parameter 1 / (c k) in iteration k. Those functions must be Lipschitz. The residual falls like 1 / k,
/// so ask for few digits.
struct VariableSmoothing {
  /// Raise it if the error falls like 1 / k from the start, and lower it if x is slow to arrive. If not given, each
  /// function gets its own from the problem's scales.
  std::optional<double> c{};
};

namespace detail {

template <class Model>
class VariableSmoothingScheme final : public Scheme {
  using Backward = decltype(Model::Problem::A);
  using Trial = LiftedTrial<Model, SmoothPart<Backward> ? Take::by_gradient : Take::as_row>;

 public:
  VariableSmoothingScheme(Model& model, const VariableSmoothing& method)
      : Scheme({.name = "vs", .varies = true}), model_(model), c_(method.c), rows_(rows_of(model.geometry)) {
    require_positive("c", c_);
    const Symbols<Model> w(begin_, model, model.iterate, model.trial);
    const Stack u = Lifted(w).u;
    memory = Memory(u);
    update(memory.now.in(begin_), u);
    begin_.compile();
  }

  void begin() override { begin_.evaluate(); }

  Readings record(Plan& plan) override {
    const Symbols<Model> symbols(plan, model_, model_.iterate, model_.trial);
    Trial at(symbols);
    const Stack w = memory.now.in(plan);

    const Stack p = at.dual_trial(at.dual_steps * at.affine(w));
    const Stack u_next = hold(w - Coefficient::watching(step_) * (at.gradient(w) + at.adjoint(p)));
    at.keep_rest(u_next, p);
    update(w, u_next + Coefficient::watching(momentum_) * (u_next - at.u));
    update(at.u, u_next);
    return {};
  }

  void choose(Course& course) override {
    const Geometry& geometry = model_.geometry;
    StepSizes& steps = model_.steps;
    const auto k = static_cast<double>(course.iteration + 1);
    const auto sharpness = [&](double norm) {
      return k * c_.value_or(usual_c / (geometry.natural_step * norm * norm));
    };

    for (const Row& row : rows_) dual_step(steps, row) = sharpness(row_norm(geometry, row));
    double on_x = geometry.mu + (Trial::backward_row ? sharpness(1) : 0);
    if constexpr (SmoothPart<Backward>) on_x += constant_of(model_.problem.A);
    const double curvature = lifted_curvature(geometry, steps, on_x);
    step_ = curvature > 0 ? 1 / curvature : geometry.natural_step;
    set_primal_steps(steps, step_);
    if (Trial::backward_row) steps.tau = 1 / sharpness(1);
    momentum_ = nesterov_.momentum(course.iteration);
  }

 private:
  /// In the problem's own scales.
  static constexpr double usual_c = 2;

  /// t_1 = 1 and t_(k+1) = (1 + sqrt(1 + 4 t_k^2)) / 2.
  class Nesterov {
   public:
    /// (t_k - 1) / t_(k+1) for k = n + 1.
    double momentum(Index n) {
      if (n < n_) *this = {};
      for (; n_ < n; ++n_) t_ = next();
      return (t_ - 1) / next();
    }

   private:
    double next() const { return (1 + std::sqrt(1 + 4 * t_ * t_)) / 2; }

    Index n_ = 0;
    double t_ = 1;
  };

  Model& model_;
  std::optional<double> c_;
  std::vector<Row> rows_;
  Plan begin_;
  Nesterov nesterov_;
  double step_ = 0, momentum_ = 0;
};

template <>
struct MethodTraits<VariableSmoothing> {
  static constexpr std::string_view name = "vs";

  template <class P>
  static constexpr bool solves = Unwrapped<P>::is_minimization && CocoerciveProblem<P> && !has_indicator<Unwrapped<P>>;

  static bool equilibrates(const VariableSmoothing& /*method*/) { return false; }

  template <class Model>
  static std::unique_ptr<Scheme> scheme(Model& model, const VariableSmoothing& method) {
    return std::make_unique<VariableSmoothingScheme<Model>>(model, method);
  }
};

}  // namespace detail
}  // namespace opsplit
