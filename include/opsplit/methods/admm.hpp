#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "opsplit/methods/admm/by_cholesky.hpp"
#include "opsplit/methods/admm/by_conjugate_gradients.hpp"
#include "opsplit/methods/admm/by_transform.hpp"
#include "opsplit/methods/admm/penalties.hpp"
#include "opsplit/methods/lifted_trial.hpp"
#include "opsplit/methods/method.hpp"

namespace opsplit {

/// The alternating direction method of multipliers on the lifted form, for a cocoercive C. Each iteration solves a
/// linear system: by a cosine or Fourier transform if the operators declare a common `Spectrum`, by Cholesky's method
/// if they are Eigen matrices, and otherwise by conjugate gradients.
struct Admm {
  StepRule rule = StepRule::adaptive;  ///< Any other keeps the first penalties.
  /// Fixed: one for all rows, or one for each plain term and each side of a parallel sum, and last one for A unless
  /// that is absent or a `half_squared_distance`.
  std::vector<double> penalties{};
  std::optional<double> relaxation{};  ///< If not given, 1 for the first few iterations and then 1.8.
  /// Set it to use conjugate gradients in any case, as when a sparse factor fills in too much.
  bool iterative = false;
};

namespace detail {

/// In the form of a primal-dual method whose primal step is the inverse of H = (Hessian of F) + N* rho N. It has the
/// iterates of the usual form, and needs no vectors beyond u and p.
template <class Model>
class AdmmScheme final : public AdmmPenalties {
  using Backward = decltype(Model::Problem::A);
  using Trial = LiftedTrial<Model, Quadratic<Backward> ? Take::by_gradient : Take::as_row>;

 public:
  /// make_solver(equations) gives the `LinearSolver`.
  AdmmScheme(Model& model, const Admm& method, const auto& make_solver)
      : AdmmPenalties({method.rule == StepRule::adaptive, method.penalties, method.relaxation}, model.geometry,
                      model.steps, Present<Backward>, Trial::backward_row),
        model_(model) {
    for_each_part([&]<class Part>(const Part& /*part*/) { quadratic_.push_back(Quadratic<decltype(Part::outer)>); },
                  model.problem.forward);
    record_begin();
    record_moves();
    solver_ = make_solver(equations_);
  }

  void read_data() override {
    if constexpr (Quadratic<Backward>) curvature_of_a_ = constant_of(model_.problem.A);
    solver_->read_data();
    stale_ = true;
  }

  void begin() override { begin_.evaluate(); }

  void choose(Course& course) override {
    AdmmPenalties::choose(course);
    // Constant within an epoch, and summable.
    const double late = std::min(1.0, 1000 / static_cast<double>(course.epoch_start + 1));
    accuracy_ = std::max(0.1 * late * late, 16 * model_.geometry.epsilon);
  }

  Readings record(Plan& plan) override {
    const Symbols<Model> w(plan, model_, model_.iterate, model_.trial);
    Trial at(w);
    const Stack& u = at.u;
    const Stack p = joined(at.p, memory.now.in(plan));

    const Stack u_trial = u - solved(plan, at.gradient(u) + at.adjoint(p));
    const Stack p_trial = at.dual_trial(p + at.dual_steps * at.affine(2 * u_trial - u));
    at.keep_rest(u_trial, p_trial);
    update(p, p + w.lambda * (p_trial - p));
    update(u, u + w.lambda * (u_trial - u));
    return {};
  }

 private:
  /// H^-1 g.
  Stack solved(Plan& plan, const Stack& g) {
    Stack sides = equations_.sides.in(plan);
    keep(sides, g);
    call(plan, [this] { return solver_->solve(accuracy_) ? Outcome::done : Outcome::non_finite; });
    return sides;
  }

  /// The dual of A starts as what balances the other forces, which is exact at a solution.
  void record_begin() {
    const Symbols<Model> w(begin_, model_, model_.iterate, model_.trial);
    const Lifted<Model> at(w);
    equations_.sides = Storage(at.u);
    if (Trial::backward_row) {
      const Stack balance = (at.on_x(w.z() - w.C(w.x)) - at.adjoint(at.p)).head(1);
      memory = Memory(balance);
      update(memory.now.in(begin_), balance);
    }
    begin_.compile();
  }

  /// The w of the usual form, which stands for N u - c within the domain of G.
  static Stack split_variable(const Lifted<Model>& at, const Stack& p) {
    const Stack image = at.affine(at.u);
    Stack w;
    const auto add = [&](const auto& B, const Step& step, const auto& like) {
      w.push(resolved(B, step, image.at(w.size(), like) + step * p.at(w.size(), like)));
    };
    at.for_each_branch(
        [&](const auto& branch, std::size_t /*row*/) { add(branch.B, branch.theta.inverse(), branch.p.like()); });
    if constexpr (Trial::backward_row) add(at.w.A, at.w.tau, at.w.x.like());
    return w;
  }

  void record_moves() {
    const Symbols<Model> now(measure_, model_, model_.iterate, model_.trial);
    const Symbols<Model> then(measure_, model_, model_.anchor, model_.trial);
    const Lifted<Model> at(now, {.backward = Trial::backward_row});
    const Lifted<Model> anchor(then, {.backward = Trial::backward_row});
    const Stack p = joined(at.p, memory.now.in(measure_));
    const Stack p_then = joined(anchor.p, memory.anchor.in(measure_));
    const Stack w = split_variable(at, p);
    duals_measured_ = measures(p, p_then, true);
    splits_measured_ = measures(w, split_variable(anchor, p_then), false);
    measure_.compile();
  }

  Model& model_;
  Plan begin_;
  double accuracy_ = 0;
};

/// Null if the operators have no common spectrum. Borrowed operators are read here, once.
template <class Model>
std::unique_ptr<Scheme> admm_by_transform(Model& model, const Admm& method) {
  using V = typename Model::Vector;
  if constexpr (may_transform<typename Model::Problem, V>) {
    if (auto spectra = common_spectra(model.problem, size_of(model.iterate.x)); can_transform<ScalarOf<V>>(spectra))
      return std::make_unique<AdmmScheme<Model>>(model, method, [&](NormalEquations& equations) {
        return by_transform<ScalarOf<V>>(equations, std::move(*spectra));
      });
  }
  return nullptr;
}

template <>
struct MethodTraits<Admm> {
  static constexpr std::string_view name = "admm";

  template <class P>
  static constexpr bool solves = CocoerciveProblem<P>;

  static bool equilibrates(const Admm& method) { return method.rule == StepRule::adaptive && method.penalties.empty(); }

  template <class Model>
  static std::unique_ptr<Scheme> scheme(Model& model, const Admm& method) {
    if (auto direct = method.iterative ? nullptr : admm_by_transform(model, method)) return direct;
    return std::make_unique<AdmmScheme<Model>>(model, method, [&](NormalEquations& equations) {
      return factorised_or_iterative(equations, model, method.iterative);
    });
  }

 private:
  template <class Model>
  static std::unique_ptr<LinearSolver> factorised_or_iterative(NormalEquations& equations, Model& model,
                                                               bool iterative) {
    using V = typename Model::Vector;
    if constexpr (may_factorise<typename Model::Problem, V>) {
      if (!iterative) {
        const auto read = [&model] { return LiftedMatrix<ScalarOf<V>>(model.problem, model.iterate.x.rows()); };
        auto direct = std::make_unique<ByCholesky<ScalarOf<V>>>(equations, read, model.iterate.x.cols());
        if (direct->is_affordable()) return direct;
      }
    }
    return std::make_unique<ByConjugateGradients>(equations, model);
  }
};

}  // namespace detail
}  // namespace opsplit
