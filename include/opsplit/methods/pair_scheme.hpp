#pragma once

#include <memory>
#include <string_view>

#include "opsplit/methods/direct_iteration.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/scheme.hpp"
#include "opsplit/methods/step_chooser.hpp"

namespace opsplit::detail {

/// A method whose steps come in primal-dual pairs, with a `Balance` within each.
class PairScheme : public Scheme {
 public:
  PairScheme(std::string_view name, const StepRequest& request, const StepCondition& condition,
             const Geometry& geometry, StepSizes& steps)
      : Scheme({.name = name,
                .adapts = request.rule == StepRule::adaptive,
                .overshoots = request.is_automatic(),
                .leaps = request.is_automatic() && !request.relaxation,
                .varies = request.step.varies() || request.relaxation.varies(),
                .asks_user = request.step.varies() || request.relaxation.varies(),
                .chooses_tau = !request.step && !request.tau,
                .can_be_rehearsed = true,
                .given_tau = request.step ? request.step(0) : request.tau.value_or(1)}),
        geometry_(geometry),
        steps_(steps),
        condition_(condition),
        chooser_(request, condition, geometry) {}

  void choose(Course& course) override { chooser_.choose(course.iteration, course.balance, course.boldness, steps_); }
  void start(Course& course) override { course.balance.start(geometry_); }
  void inherit(Course& course, const StepSizes& earlier) override { course.balance.inherit(earlier, geometry_); }
  void adapt(Course& course, const Movement& moved, double trust) override {
    course.balance.adapt(moved, trust, geometry_, condition_);
  }

 protected:
  const Geometry& geometry_;
  StepSizes& steps_;

 private:
  const StepCondition& condition_;
  StepChooser chooser_;
};

/// The base of the traits of the paper's two methods, which add a `request`, a `condition` and `record`.
template <class Method>
struct PaperMethod {
  using Traits = MethodTraits<Method>;

  static bool equilibrates(const Method& method) { return Traits::request(method).is_automatic(); }

  template <class Model>
  static std::unique_ptr<Scheme> scheme(Model& model, const Method& method) {
    struct OnModel final : PairScheme {
      OnModel(Model& on, const StepRequest& request)
          : PairScheme(Traits::name, request, Traits::condition, on.geometry, on.steps), model(on) {}

      Readings record(Plan& plan) override {
        if constexpr (SmallModel<Model>) {
          call(plan, [this, &plan] { return iterate_directly<Traits>(model, plan, steepest, pace); });
          return {{Coefficient::watching(pace.squared), Coefficient::watching(pace.alignment)}};
        } else {
          const Symbols<Model> w(plan, model, model.iterate, model.trial);
          Traits::record(w, steepest);
          return {w.pace};
        }
      }

      Model& model;
      PaceAs<Wide> pace;  ///< Of the last direct iteration.
    };
    return std::make_unique<OnModel>(model, Traits::request(method));
  }
};

}  // namespace opsplit::detail
