// ADMM's linear step for any operators. It solves for the change of u, so each solve starts where the last ended.
// The preconditioner divides each block of u by a bound on its own part of H.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

#include "opsplit/methods/admm/linear_step.hpp"
#include "opsplit/problem/lifted_norm.hpp"

namespace opsplit::detail {

class ByConjugateGradients final : public LinearSolver {
 public:
  template <class Model>
  ByConjugateGradients(NormalEquations& equations, Model& model)
      : equations_(equations),
        geometry_(model.geometry),
        scales_(equations.sides.size()),
        residual_(equations.sides),
        direction_(equations.sides),
        image_(equations.sides) {
    const Symbols<Model> symbols(multiply_, model, model.iterate, model.trial);
    const Lifted<Model> at(symbols, {.backward = Present<decltype(symbols.A)>, .forward = true});
    record([&](const Stack& d) { return at.adjoint(equations.steps * at.N(d)); });
  }

  void weigh() override {
    std::ranges::fill(scales_, 0.0);
    for (std::size_t i = 0; i < equations_.rows.size(); ++i) {
      const Row& row = equations_.rows[i];
      const double curvature = equations_.weights[i] * std::pow(row_norm(geometry_, row), 2);
      if (row.kind != Row::Kind::second) scales_.front() += curvature;
      if (row.y > 0) scales_[row.y] += curvature / std::pow(nonzero(geometry_.terms[row.part].L), 2);
    }
    for (double& scale : scales_) scale = scale > 0 ? 1 / scale : geometry_.natural_step;
  }

  bool solve(double accuracy) override {
    if (!begin_.evaluate()) return false;
    Wide energy = first_energy_.value();
    const Wide enough = accuracy * accuracy * energy;
    beta_ = 0;
    for (int step = 0; step < most_steps && energy > enough; ++step) {
      if (!multiply_.evaluate()) return false;
      alpha_ = energy / curvature_.value();
      advance_.evaluate();
      beta_ = energy_.value() / energy;
      energy = energy_.value();
    }
    return std::isfinite(energy);
  }

 private:
  static constexpr int most_steps = 10'000;

  void record(const auto& H) {
    Steps P{Step(Coefficient::watching(scales_.front()), geometry_.metric)};
    for (std::size_t i = 1; i < scales_.size(); ++i) P.emplace_back(Coefficient::watching(scales_[i]));
    const Stack g = equations_.sides.in(begin_);
    first_energy_ = dot(g, P * g);
    update(residual_.in(begin_), g);
    update(direction_.in(begin_), 0 * g);
    update(g, 0 * g);

    // A little of 1 / P keeps the curvature positive where H is singular.
    Steps shift;
    for (const Step& scale : P) shift.push_back(scale.inverse().times(16 * geometry_.epsilon));
    const Stack d = hold(P * residual_.in(multiply_) + Coefficient::watching(beta_) * direction_.in(multiply_));
    const Stack image = hold(H(d) + shift * d);
    curvature_ = dot(d, image);
    update(direction_.in(multiply_), d);
    update(image_.in(multiply_), image);

    const Coefficient alpha = Coefficient::watching(alpha_);
    const Stack r = hold(residual_.in(advance_)-alpha * image_.in(advance_));
    energy_ = dot(r, P * r);
    update(equations_.sides.in(advance_), equations_.sides.in(advance_) + alpha * direction_.in(advance_));
    update(residual_.in(advance_), r);
    for (Plan* plan : {&begin_, &multiply_, &advance_}) plan->compile();
  }

  NormalEquations& equations_;
  const Geometry& geometry_;
  std::vector<double> scales_;
  Storage residual_, direction_, image_;
  Plan begin_, multiply_, advance_;
  Coefficient first_energy_, curvature_, energy_;
  Wide alpha_ = 0, beta_ = 0;
};

}  // namespace opsplit::detail
