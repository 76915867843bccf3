#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/methods/course.hpp"
#include "opsplit/methods/epoch.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/step_chooser.hpp"
#include "opsplit/problem/norm_survey.hpp"
#include "opsplit/problem/scale_survey.hpp"

namespace opsplit::detail {

/// A method's state: takes one step at a time, and adapts its steps between epochs.
class Iteration {
 public:
  template <class Model, class Method>
  Iteration(Model& model, const Method& method)
      : geometry_(model.geometry),
        steps_(model.steps),
        chooser_(MethodTraits<Method>::request(method), MethodTraits<Method>::condition, geometry_),
        norms_(model),
        scales_(model),
        epoch_(model) {
    const StepRequest& request = chooser_.request();
    geometry_.backtracks = !geometry_.mu_known && !request.step && !request.tau;
    course_.balance = Balance(geometry_.terms.size());
    const Symbols<Model> symbols(plan_, model, model.iterate, model.trial);
    MethodTraits<Method>::record(symbols, steepest_);
    stride_ = symbols.lambda * square_root(symbols.pace.squared);
    along_ = symbols.lambda * symbols.pace.alignment + stride_ * stride_;
    plan_.compile();

    burst_ = chooser_.varies() ? 1 : plan_.runs_per_trip();
    for (Index i = 0; i < burst_ && burst_ > 1; ++i) {
      MethodTraits<Method>::record(Symbols<Model>(burst_plan_, model, model.iterate, model.trial), steepest_);
      burst_plan_.commit();
    }
    burst_plan_.compile();
  }

  /// How many iterations `step_burst` takes.
  Index burst() const { return burst_; }
  bool can_burst() const { return burst_ > 1 && course_.iteration + burst_ < course_.epoch_end && norms_.all_known(); }

  /// Bit for bit the same as that many calls of step(false), in one trip through memory.
  void step_burst() {
    burst_plan_.run();
    course_.iteration += burst_;
  }

  Index count() const { return course_.iteration; }
  Index epoch_age() const { return course_.iteration - course_.epoch_start; }

  /// What inner iterations were asked for in the last step.
  double accuracy() const { return plan_.accuracy.fraction; }

  /// Starts anew from the model's iterate, and reads the problem's data again. `earlier` are the steps of an earlier
  /// solve, if there was one, and `experience` its iterations.
  void restart(const StepSizes* earlier, Index experience) {
    course_.iteration = 0;
    course_.confidence = 1;
    course_.experience = experience;
    course_.stride = 0;
    course_.boldness = {.overshoot = chooser_.request().is_automatic() ? course_.overshoot() : 0};
    course_.start_length = epoch_.length();
    norms_.measure();
    course_.mu = survey_scales();
    geometry_.mu = course_.mu;
    course_.balance.start(geometry_);
    if (earlier != nullptr && chooser_.request().rule == StepRule::adaptive)
      course_.balance.inherit(*earlier, geometry_);
    begin_epoch();
  }

  Course save() const {
    Course saved = course_;
    norms_.save(saved.norms);
    return saved;
  }

  /// Goes on from a saved course. The model's iterate and anchor have been restored.
  void restore(const Course& saved) {
    course_ = saved;
    course_.norms.clear();
    norms_.measure();
    norms_.restore(saved.norms);
    survey_scales();
    choose_steps();
  }

  /// One iteration, which also writes the trial point if asked to. False if it met a non-finite value; the iterate is
  /// then the last finite one, and the count is its count.
  bool step(bool keep_trial) {
    if (course_.iteration >= course_.epoch_end && !end_epoch()) return false;
    if (!norms_.all_known() && norms_.correct(true)) start_over_with_new_norms();
    while (!advance(keep_trial))
      if (!recover()) return false;
    return true;
  }

  /// `count` calls of step(false).
  bool take(Index count) {
    for (const Index end = course_.iteration + count; course_.iteration < end;) {
      if (can_burst() && course_.iteration + burst_ <= end)
        step_burst();
      else if (!step(false))
        return false;
    }
    return true;
  }

  /// After a non-finite value: goes back to the last finite iterate. True if an estimated norm was to blame and is
  /// now corrected, so that the iteration can go on.
  bool recover() {
    if (!epoch_.is_finite()) {
      // A fused sweep overwrites the iterate before it can know. So replay the epoch to find the step that failed.
      const Index failed_by = course_.iteration;
      rewind();
      Index finite = course_.iteration;
      while (course_.iteration < failed_by && advance(false) && epoch_.is_finite()) finite = course_.iteration;
      rewind();
      while (course_.iteration < finite && advance(false)) {
      }
      if (!epoch_.is_finite()) rewind();
    }
    if (!norms_.correct()) return false;
    start_over_with_new_norms();
    return true;
  }

 private:
  bool advance(bool keep_trial) {
    if (chooser_.varies()) choose_steps();
    // Summable, and within a hundred iterations far below the default tolerance.
    const auto n = static_cast<double>(course_.iteration + 1);
    plan_.accuracy = {1e-3 / (n * n * n), geometry_.scales.reach > 0 ? geometry_.scales.reach : infinity};
    const bool closes_epoch = course_.iteration + 1 == course_.epoch_end && chooser_.request().leaps();
    const Extras extras = (keep_trial ? with_trial_point : 0) | (closes_epoch ? with_pace : 0);
    Outcome outcome = plan_.run(extras);
    for (; outcome == Outcome::rejected; outcome = plan_.run(extras)) {
      course_.mu = std::max(1.25 * course_.mu, std::min(1.05 * steepest_, 4 / steps_.tau));
      if (!std::isfinite(course_.mu)) return false;
      choose_steps();
    }
    if (closes_epoch) {
      course_.stride = stride_();
      course_.along = along_();
    }
    if (outcome == Outcome::done) ++course_.iteration;
    return outcome == Outcome::done;
  }

  bool end_epoch() {
    const Movement* moved = epoch_.movement();
    if (moved == nullptr) return recover();
    if (norms_.correct()) {
      start_over_with_new_norms();
      return true;
    }
    const StepRequest& request = chooser_.request();
    const bool adapts = request.rule == StepRule::adaptive && course_.iteration < Course::last_adaptation;
    const Heading heading(static_cast<double>(course_.iteration - course_.epoch_start), epoch_.chord(), course_.stride,
                          course_.along);
    if (adapts) {
      course_.balance.adapt(*moved, heading.trust(), geometry_);
      course_.confidence = std::clamp(course_.confidence * heading.daring(), 0.1, 1.0);
      if (request.is_automatic()) course_.boldness.overshoot = course_.overshoot();
      if (geometry_.backtracks) course_.mu /= 2;  // C may be flatter here than where it last failed
    }
    begin_epoch(course_.next_epoch_length(heading), adapts ? heading.leap() : 1);
    return true;
  }

  /// Steps from a norm that was too low may have thrown the iterate far away.
  void start_over_with_new_norms() {
    const StepRequest& request = chooser_.request();
    if (!request.step && !request.tau) epoch_.rewind();
    survey_scales();
    if (course_.epoch_start < Course::shortest_epoch) course_.balance.start(geometry_);
    begin_epoch();
  }

  void begin_epoch(Index length = 0, double leap = 1) {
    course_.epoch_start = course_.iteration;
    course_.epoch_end = course_.iteration + std::max(Course::shortest_epoch, length);
    epoch_.begin(leap);
    choose_steps();
  }

  void rewind() {
    epoch_.rewind();
    course_.iteration = course_.epoch_start;
  }

  double survey_scales() {
    const StepRequest& request = chooser_.request();
    return scales_.measure(course_.start_length, request.step ? request.step(0) : request.tau.value_or(1));
  }

  void choose_steps() {
    if (!geometry_.mu_known) geometry_.mu = course_.mu;
    chooser_.choose(course_.iteration, course_.balance, course_.boldness, steps_);
    plan_.refresh();
    burst_plan_.refresh();
  }

  Geometry& geometry_;
  StepSizes& steps_;
  StepChooser chooser_;
  NormSurvey norms_;
  ScaleSurvey scales_;
  Epoch epoch_;
  Plan plan_, burst_plan_;
  Index burst_ = 1;
  Course course_;
  Coefficient stride_, along_;
  double steepest_ = 0;
};

}  // namespace opsplit::detail
