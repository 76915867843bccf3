#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "opsplit/methods/course.hpp"
#include "opsplit/methods/epoch.hpp"
#include "opsplit/methods/method.hpp"
#include "opsplit/methods/scheme.hpp"
#include "opsplit/problem/norm_survey.hpp"
#include "opsplit/problem/scale_survey.hpp"

namespace opsplit::detail {

/// A method's state: takes one step at a time, and adapts its steps between epochs.
class Iteration {
 public:
  template <class Model>
  Iteration(Model& model, std::unique_ptr<Scheme> scheme)
      : geometry_(model.geometry),
        steps_(model.steps),
        scheme_(std::move(scheme)),
        norms_(model),
        scales_(model),
        epoch_(model, scheme_->memory) {
    record();
  }

  const Habits& habits() const { return scheme_->habits; }

  /// After a step that kept its trial point, for a method that solves a nearby problem.
  double nearby_residual() const { return nearby_residual_(); }

  /// How many iterations `step_burst` takes.
  Index burst() const { return burst_; }
  bool can_burst() const { return burst_ > 1 && course_.iteration + burst_ < course_.epoch_end && norms_.all_known(); }

  /// Bit for bit the same as that many calls of step(false), in one trip through memory.
  void step_burst() {
    catch_up(false);
    burst_plan_.run();
    course_.iteration += burst_;
  }

  /// Whether a step can be rehearsed, for less memory than its trial point takes.
  bool can_postpone() const { return habits().can_be_rehearsed && !habits().varies && plan_.is_long_sweep(); }

  /// While this is on, a step that should keep its trial point is only counted, and is taken before whatever comes
  /// next. Until then, `rehearse` records it. Turning this off takes such a step as it was asked for.
  void postpone(bool on) {
    postpones_ = on;
    catch_up(true);
  }

  void rehearse(Plan& plan) const {
    plan.rehearse([&] { scheme_->record(plan); });
  }

  Index count() const { return course_.iteration; }
  Index epoch_age() const { return course_.iteration - course_.epoch_start; }

  /// What inner iterations were asked for in the last step.
  double accuracy() const { return accuracy_in(course_.iteration); }

  /// Starts anew from the model's iterate, and reads the problem's data again. `earlier` are the steps of an earlier
  /// solve, if there was one, and `experience` its iterations.
  void restart(const StepSizes* earlier, Index experience) {
    course_.iteration = 0;
    course_.confidence = 1;
    course_.experience = experience;
    course_.stride = 0;
    course_.boldness = {.overshoot = habits().overshoots ? course_.overshoot() : 0};
    course_.start_length = epoch_.length();
    norms_.measure();
    course_.mu = survey_scales();
    geometry_.mu = course_.mu;
    scheme_->read_data();
    scheme_->start(course_);
    if (earlier != nullptr && habits().adapts) scheme_->inherit(course_, *earlier);
    scheme_->begin();
    begin_epoch();
  }

  /// After `restart`, and perhaps a change of the iterate: begins there, and returns how far one iteration would move
  /// it, which measures how good a start it is.
  double try_start() {
    scheme_->begin();
    begin_epoch();
    const double stride = advance(false) && epoch_.is_finite() ? epoch_.chord() : infinity;
    rewind();
    return stride;
  }

  Course save() const {
    Course saved = course_;
    saved.method = habits().name;
    saved.memory = scheme_->memory;
    norms_.save(saved.norms);
    return saved;
  }

  /// Goes on from a saved course. The model's iterate and anchor have been restored.
  void restore(const Course& saved) {
    require(saved.penalties.size() == habits().penalties && scheme_->memory.now.load(saved.memory.now) &&
                scheme_->memory.anchor.load(saved.memory.anchor),
            "the saved state is that of another problem");
    course_ = saved;
    course_.norms.clear();
    course_.memory = {};
    norms_.measure();
    norms_.restore(saved.norms);
    survey_scales();
    scheme_->read_data();
    choose_steps();
  }

  /// One iteration, which also writes the trial point if asked to. False if it met a non-finite value; the iterate is
  /// then the last finite one, and the count is its count.
  bool step(bool keep_trial) {
    catch_up(false);
    if (course_.iteration >= course_.epoch_end && !end_epoch()) return false;
    if (!norms_.all_known() && norms_.correct(true)) start_over_with_new_norms();
    if (keep_trial && postpones_) {
      is_behind_ = true;
      ++course_.iteration;
      return true;
    }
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
    catch_up(false);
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
  void record() {
    geometry_.backtracks = !geometry_.mu_known && habits().chooses_tau;
    course_.balance = Balance(geometry_.terms.size());
    course_.penalties.resize(habits().penalties);

    plan_.flushes_subnormals = burst_plan_.flushes_subnormals = true;
    const Readings readings = scheme_->record(plan_);
    const Coefficient lambda = Coefficient::watching(steps_.relaxation);
    stride_ = lambda * square_root(readings.pace.squared);
    along_ = lambda * readings.pace.alignment + stride_ * stride_;
    nearby_residual_ = readings.nearby_residual;
    plan_.compile();

    burst_ = habits().varies ? 1 : plan_.runs_per_trip();
    for (Index i = 0; i < burst_ && burst_ > 1; ++i) {
      scheme_->record(burst_plan_);
      burst_plan_.commit();
    }
    burst_plan_.compile();
  }

  /// Summable, and within a hundred iterations far below the default tolerance.
  static double accuracy_in(Index iteration) {
    const auto n = static_cast<double>(iteration);
    return 1e-3 / (n * n * n);
  }

  /// A single sweep always ends as `done`.
  void catch_up(bool keep_trial) {
    if (!is_behind_) return;
    is_behind_ = false;
    --course_.iteration;
    advance(keep_trial);
  }

  bool advance(bool keep_trial) {
    if (habits().varies) choose_steps();
    plan_.accuracy = {accuracy_in(course_.iteration + 1),
                      geometry_.scales.reach > 0 ? geometry_.scales.reach : infinity};
    const bool closes_epoch = course_.iteration + 1 == course_.epoch_end && habits().leaps;
    const Extras extras = (keep_trial ? with_trial_point : 0) | (closes_epoch ? with_pace : 0);
    Outcome outcome = plan_.run(extras);
    for (; outcome == Outcome::rejected; outcome = plan_.run(extras)) {
      course_.mu = std::max(1.25 * course_.mu, std::min(1.05 * scheme_->steepest, 4 / steps_.tau));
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
    const bool adapts = habits().adapts && course_.iteration < Course::last_adaptation;
    const Heading heading(static_cast<double>(course_.iteration - course_.epoch_start), epoch_.chord(), course_.stride,
                          course_.along);
    if (adapts) {
      scheme_->adapt(course_, *moved, heading.trust());
      course_.confidence = std::clamp(course_.confidence * heading.daring(), 0.1, 1.0);
      if (habits().overshoots) course_.boldness.overshoot = course_.overshoot();
      if (geometry_.backtracks) course_.mu /= 2;  // C may be flatter here than where it last failed
    }
    begin_epoch(course_.next_epoch_length(heading), adapts ? heading.leap() : 1);
    return true;
  }

  /// Steps from a norm that was too low may have thrown the iterate far away.
  void start_over_with_new_norms() {
    if (habits().chooses_tau) epoch_.rewind();
    survey_scales();
    if (course_.epoch_start < habits().shortest_epoch) scheme_->start(course_);
    begin_epoch();
  }

  void begin_epoch(Index length = 0, double leap = 1) {
    course_.epoch_start = course_.iteration;
    course_.epoch_end = course_.iteration + std::max(habits().shortest_epoch, length);
    epoch_.begin(leap);
    choose_steps();
  }

  void rewind() {
    epoch_.rewind();
    course_.iteration = course_.epoch_start;
  }

  double survey_scales() { return scales_.measure(course_.start_length, habits().given_tau); }

  void choose_steps() {
    if (!geometry_.mu_known) geometry_.mu = course_.mu;
    together(habits().asks_user ? geometry_.team : nullptr, [this] { scheme_->choose(course_); });
    plan_.refresh();
    burst_plan_.refresh();
  }

  Geometry& geometry_;
  StepSizes& steps_;
  std::unique_ptr<Scheme> scheme_;
  NormSurvey norms_;
  ScaleSurvey scales_;
  Epoch epoch_;
  Plan plan_, burst_plan_;
  Index burst_ = 1;
  bool postpones_ = false, is_behind_ = false;
  Course course_;
  Coefficient stride_, along_, nearby_residual_;
};

}  // namespace opsplit::detail
