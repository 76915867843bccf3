#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <string_view>
#include <tuple>

#include "opsplit/methods/forward_backward.hpp"
#include "opsplit/methods/lifted_trial.hpp"
#include "opsplit/problem/lifted_norm.hpp"

namespace opsplit {

/// Chambolle and Pock's primal-dual hybrid gradient method on the lifted form, with a cocoercive C taken by a forward
/// step. With kappa = 1/tau - sigma |N|^2, it needs kappa > mu/2 and a relaxation below 2 - mu/(2 kappa).
///
/// If neither step is given, each block gets steps of its own. A step that is given is never altered, except by
/// `accelerated`.
struct Pdhg {
  StepRule rule = StepRule::adaptive;  ///< `paper` is tau = sigma.
  std::optional<double> tau{};         ///< The step of x and of each y.
  std::optional<double> sigma{};       ///< The step of each dual.
  std::optional<double> relaxation{};  ///< If not given, it is 1 unless all steps are adaptive.
  /// Lets tau fall like 1/n and sigma grow like n, for an error of O(1/n) in x. It needs declared strong convexity in
  /// the part A, no parallel sum, and no relaxation.
  bool accelerated = false;
};

namespace detail {

class PdhgSteps : public PairScheme {
  using Fb = MethodTraits<ForwardBackward>;

 public:
  PdhgSteps(const Pdhg& method, const Geometry& geometry, StepSizes& steps)
      : PairScheme("pdhg", request(method), Fb::condition, geometry, steps), method_(method) {
    require_positive("tau", method.tau);
    require_positive("sigma", method.sigma);
    require(method.rule != StepRule::paper || (!method.tau && !method.sigma),
            "StepRule::paper chooses all steps, so none can be given");
    require(!method.accelerated || method.relaxation.value_or(1) == 1, "accelerated PDHG takes no relaxation");
    require(!method.accelerated || std::ranges::none_of(geometry.terms, &TermGeometry::split),
            "accelerated PDHG needs strong convexity in all unknowns, which the parts of a parallel sum lack");
    habits.varies = method.accelerated;
    habits.chooses_tau = !method.tau;
    habits.given_tau = method.tau.value_or(1);
    moved_.terms.resize(geometry.terms.size());
  }

  static bool has_scalar_steps(const Pdhg& method) {
    return method.tau || method.sigma || method.rule == StepRule::paper;
  }

  static StepRequest request(const Pdhg& method) {
    return {.rule = has_scalar_steps(method) || method.accelerated ? StepRule::constant : method.rule,
            .relaxation = method.relaxation ? Sequence(*method.relaxation) : Sequence()};
  }

  void choose(Course& course) override {
    PairScheme::choose(course);
    if (has_scalar_steps(method_))
      choose_scalars();
    else
      put_in_series();
    if (method_.accelerated) accelerate(static_cast<double>(course.iteration));
  }

  /// s and v are not iterated here. y stands in for s, and p for v = K* p.
  void adapt(Course& course, const Movement& moved, double trust) override {
    moved_ = moved;
    for (std::size_t i = 0; i < moved_.terms.size(); ++i) {
      if (!geometry_.terms[i].split) continue;
      moved_.terms[i].s = moved.terms[i].y;
      moved_.terms[i].v = moved.terms[i].p * geometry_.terms[i].K.bound;
    }
    PairScheme::adapt(course, moved_, trust);
  }

  void inherit(Course& course, const StepSizes& earlier) override {
    if (&earlier != &steps_) steps_ = earlier;
    for (TermStepSizes& term : steps_.terms) term.gamma2 = 1 / (1 / term.gamma2 - 1 / term.gamma1);
    PairScheme::inherit(course, steps_);
  }

 protected:
  double extrapolation_ = 1;
  double convexity_ = 0;  ///< Of A.

 private:
  /// y takes over the couplings of FB's s and y, and p those of its p and v. Reciprocal steps add, and FB's condition
  /// then implies this method's, by Schur's test.
  void put_in_series() {
    for (std::size_t i = 0; i < steps_.terms.size(); ++i) {
      if (!geometry_.terms[i].split) continue;
      TermStepSizes& term = steps_.terms[i];
      term.theta1 = 1 / (1 / term.theta1 + std::pow(geometry_.terms[i].K.bound, 2) / term.sigma);
      term.gamma2 = 1 / (1 / term.gamma1 + 1 / term.gamma2);
    }
  }

  void choose_scalars() {
    set_dual_steps(steps_, 1);
    const double squared_norm = lifted_curvature(geometry_, steps_, 0);
    const double kappa = geometry_.mu / (2 * (2 - std::max(steps_.relaxation, 1.0)));
    const double tau = method_.tau     ? *method_.tau
                       : method_.sigma ? 0.99 / (*method_.sigma * squared_norm + kappa)
                                       : 0.99 / (std::sqrt(squared_norm) + kappa);
    const double room = std::max(0.99 * (1 / tau - kappa), 1e-9 / tau);
    set_primal_steps(steps_, std::isfinite(tau) ? tau : 1);
    set_dual_steps(steps_, method_.sigma.value_or(method_.tau && squared_norm > 0 ? room / squared_norm : steps_.tau));
    const double coupling = lifted_coupling(geometry_, steps_, steps_.tau, &NormRange::attained);
    require(coupling < infinity, "the steps need tau sigma |N|^2 < 1, but tau is ", steps_.tau, ", sigma is ",
            steps_.terms.empty() ? 0 : steps_.terms.front().sigma, " and |N|^2 is up to ", squared_norm);
    Fb::require_admissible(steps_.tau, coupling, 0, geometry_.mu_attained, steps_.relaxation);
  }

  /// With 1 / tau_n linear in n, tau_(n+1) / tau_n >= 1 / sqrt(1 + m tau_n) throughout, as the theory asks.
  void accelerate(double n) {
    require(convexity_ > 0, "accelerated PDHG needs a part A that declares its strong convexity");
    const double growth = std::sqrt(1 + convexity_ * steps_.tau) - 1;
    steps_.tau /= 1 + n * growth;
    for (TermStepSizes& term : steps_.terms) term.sigma *= 1 + (n + 1) * growth;
    extrapolation_ = (1 + n * growth) / (1 + (n + 1) * growth);
  }

  Pdhg method_;
  Movement moved_;
};

template <class Model>
class PdhgScheme final : public PdhgSteps {
 public:
  PdhgScheme(Model& model, const Pdhg& method) : PdhgSteps(method, model.geometry, model.steps), model_(model) {}

  void read_data() override {
    if constexpr (Present<decltype(model_.problem.A)>) convexity_ = strong_convexity_of(model_.problem.A);
  }

  Readings record(Plan& plan) override {
    const Symbols<Model> w(plan, model_, model_.iterate, model_.trial);
    LiftedTrial<Model, Take::by_resolvent> at(w);
    const auto& [u, p, tau, sigma] = std::tie(at.u, at.p, at.primal_steps, at.dual_steps);
    const Coefficient theta = Coefficient::watching(extrapolation_);

    const Stack u_trial = at.primal_trial(u - tau * (at.gradient(u) + at.adjoint(p)));
    const Stack p_trial = at.dual_trial(p + sigma * at.affine(u_trial + theta * (u_trial - u)));
    at.keep_rest(u_trial, p_trial);
    update(u, u + w.lambda * (u_trial - u));
    update(p, p + w.lambda * (p_trial - p));
    return {w.pace};
  }

 private:
  Model& model_;
};

template <>
struct MethodTraits<Pdhg> {
  static constexpr std::string_view name = "pdhg";

  template <class P>
  static constexpr bool solves = CocoerciveProblem<P>;

  static bool equilibrates(const Pdhg& method) { return PdhgSteps::request(method).is_automatic(); }

  template <class Model>
  static std::unique_ptr<Scheme> scheme(Model& model, const Pdhg& method) {
    return std::make_unique<PdhgScheme<Model>>(model, method);
  }
};

}  // namespace detail
}  // namespace opsplit
