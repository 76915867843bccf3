#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "opsplit/methods/admm/linear_step.hpp"
#include "opsplit/methods/scheme.hpp"
#include "opsplit/methods/steps.hpp"
#include "opsplit/problem/lifted_norm.hpp"

namespace opsplit::detail {

/// The part of ADMM that is only numbers: a penalty for each row that has a dual, and with them the weights of H.
class AdmmPenalties : public Scheme {
 public:
  void start(Course& course) override {
    for (std::size_t i = 0; i < duals_; ++i) {
      course.penalties[i] =
          Dial(given_.empty() ? first_penalty * natural_penalty(i) : given_[std::min(i, given_.size() - 1)]);
    }
  }

  void inherit(Course& course, const StepSizes& earlier) override {
    for (std::size_t i = 0; i < duals_ && earlier.terms.size() == steps_.terms.size(); ++i)
      course.penalties[i].set(row(i).kind == Row::Kind::backward ? 1 / earlier.tau : dual_step(earlier, row(i)));
  }

  /// Towards a ratio of the row's dual to its split variable. That of their movements suits the slowest error, and
  /// mixing in that of their sizes evens out the relative residuals. A change costs a factorisation, so small ones
  /// are left out.
  void adapt(Course& course, const Movement& moved, double trust) override {
    // An x that runs off needs steady penalties, or its drift never gets exact enough to prove unboundedness.
    if (moved.x > 1e3 * geometry_.scales.reach || !measure_.evaluate()) return;
    for (std::size_t i = 0; i < duals_; ++i) {
      Dial wanted = course.penalties[i];
      const double dual = duals_measured_[i].blend();
      const double split = splits_measured_[i].blend();
      // If one of them rests, the penalty would run off until rounding swamps the other.
      const double range = std::pow(geometry_.epsilon, -1.0 / 6);
      if (dual > 0 && split > 0)
        wanted.approach(dual, split, trust);
      else if (dual + split > 0)
        wanted.approach(natural_penalty(i), dual > 0 ? 1 / range : range, trust);
      if (std::abs(std::log(wanted() / course.penalties[i]())) > std::log(1.2)) course.penalties[i] = wanted;
    }
  }

  void choose(Course& course) override {
    bool changed = std::exchange(stale_, false);
    set_primal_steps(steps_, curvature_of_a_ > 0 ? 1 / curvature_of_a_ : geometry_.natural_step);
    // The first steps cover most of the way from the start, and overshooting them would ring on for long.
    steps_.relaxation = relaxation_.value_or(course.epoch_start > 0 ? usual_relaxation : 1);
    for (std::size_t i = 0; i < equations_.rows.size(); ++i) {
      const double weight = i < duals_ ? course.penalties[i]() : curvature(row(i));
      if (i < duals_ && row(i).kind == Row::Kind::backward) steps_.tau = 1 / weight;
      if (i < duals_ && row(i).kind != Row::Kind::backward) dual_step(steps_, row(i)) = weight;
      changed = std::exchange(equations_.weights[i], weight) != weight || changed;
    }
    if (changed) solver_->weigh();
  }

 protected:
  struct Request {
    bool adapts;
    std::vector<double> penalties;
    std::optional<double> relaxation;
  };

  AdmmPenalties(const Request& request, const Geometry& geometry, StepSizes& steps, bool has_a, bool a_has_dual)
      : Scheme({.name = "admm",
                .adapts = request.adapts && request.penalties.empty(),
                .chooses_tau = false,
                .shortest_epoch = 5}),
        equations_(geometry, has_a, a_has_dual),
        geometry_(geometry),
        steps_(steps),
        given_(request.penalties),
        relaxation_(request.relaxation),
        duals_(rows_of(geometry, {.backward = a_has_dual}).size()) {
    require(given_.size() <= 1 || given_.size() == duals_, given_.size(), " penalties are given, but ADMM has ", duals_,
            " rows with a dual in this problem");
    for (const double penalty : given_) require_positive("a penalty", penalty);
    if (relaxation_) require_relaxation(*relaxation_);
    habits.penalties = duals_;
  }

  struct Measure {
    Coefficient size;
    Coefficient moved;  ///< Since the anchor; 0 if by no more than rounding explains.

    double blend() const { return std::cbrt(size()) * std::pow(std::cbrt(moved()), 2); }
  };

  /// In the units of each row's step if `of_duals`, and else in those of its inverse.
  std::vector<Measure> measures(const Stack& now, const Stack& then, bool of_duals) const {
    std::vector<Measure> list;
    for (std::size_t i = 0; i < now.size(); ++i) {
      Step units = of_duals ? equations_.steps[i].inverse() : equations_.steps[i];
      units.size = 1;
      const auto norm = [&](const Stack& block) {
        return units.diagonal == nullptr ? norm_of(block) : square_root(dot(block, Steps{units} * block));
      };
      const Coefficient size = norm(now.block(i));
      list.push_back({size, larger(norm(now.block(i) - then.block(i)) - 16 * geometry_.epsilon * size, 0)});
    }
    return list;
  }

  NormalEquations equations_;
  std::unique_ptr<LinearSolver> solver_;
  bool stale_ = true;            ///< The solver has read new data.
  double curvature_of_a_ = 0;    ///< If A has no dual.
  std::vector<bool> quadratic_;  ///< For each part of C.
  Plan measure_;
  std::vector<Measure> duals_measured_, splits_measured_;

 private:
  /// In the problem's own scales. The best penalty lies between the operator's extreme singular values.
  static constexpr double first_penalty = 30;

  static constexpr double usual_relaxation = 1.8;

  const Row& row(std::size_t i) const { return equations_.rows[i]; }

  double natural_penalty(std::size_t i) const {
    return 1 / (geometry_.natural_step * std::pow(row_norm(geometry_, row(i)), 2));
  }

  /// A quadratic enters H exactly. Any other smooth part is linearised, and weighs as much as the relaxation needs.
  double curvature(const Row& of) const {
    if (of.kind == Row::Kind::backward) return curvature_of_a_;
    const double constant = geometry_.forward[of.part].constant;
    return quadratic_[of.part]
               ? constant
               : constant * std::max(1.0, 1 / (2 * 0.95 * (2 - relaxation_.value_or(usual_relaxation))));
  }

  const Geometry& geometry_;
  StepSizes& steps_;
  std::vector<double> given_;
  std::optional<double> relaxation_;
  std::size_t duals_;
};

}  // namespace opsplit::detail
