#pragma once

#include <optional>
#include <string_view>
#include <utility>

#include "opsplit/methods/iteration.hpp"
#include "opsplit/problem/model.hpp"
#include "opsplit/solve/assessment.hpp"
#include "opsplit/solve/driver.hpp"
#include "opsplit/solve/path.hpp"
#include "opsplit/solve/result.hpp"
#include "opsplit/solve/trial_store.hpp"

namespace opsplit {
namespace detail {
template <class P, HilbertVector V>
class Engine;
}

/// All that a solver needs to go on bit for bit, adapted steps included.
template <class Point>
  requires HilbertVector<decltype(Point::x)>
class SavedState {
  template <class P, HilbertVector V>
  friend class detail::Engine;

 public:
  const Point& iterate() const { return iterate_; }
  Index iterations() const { return course_.iteration; }
  std::string_view method() const { return course_.method; }

 private:
  SavedState(Point iterate, Point anchor, detail::Course course, detail::CheckSchedule schedule)
      : iterate_(std::move(iterate)), anchor_(std::move(anchor)), course_(std::move(course)), schedule_(schedule) {}

  Point iterate_, anchor_;
  detail::Course course_;
  detail::CheckSchedule schedule_;
};

namespace detail {

/// Owns all memory of a solve. It refers to the problem, and its plans refer to its members, so it never moves.
template <class P, HilbertVector V>
class Engine {
 public:
  using Point = PointOf<P, V>;
  using Result = opsplit::Result<Point, WitnessOf<P, V>>;

  /// One that is `single_use` runs once, and may then have nothing left but its result.
  template <class Method>
  Engine(const P& problem, const Method& method, V space, bool single_use)
      : result_(zero_result(zero_point(problem, V(std::move(space))))),
        model_(problem, result_, result_.witness, MethodTraits<Method>::equilibrates(method)),
        iteration_(model_, MethodTraits<Method>::scheme(model_, method)),
        assessment_(model_.geometry),
        trials_(model_, iteration_, assessment_, single_use) {
    result_.method = iteration_.habits().name;
    result_.solves_nearby_problem = iteration_.habits().solves_nearby_problem;
    result_.steps = model_.steps;
    result_.residuals.resize(assessment_.tests->residuals.blocks());
  }

  Result& result() { return result_; }
  const Model<P, V>& model() const { return model_; }
  Iteration& iteration() { return iteration_; }

  /// From zero, a vector x, a point, an earlier result with its steps, or a saved state.
  template <class Start>
  void start_from(const Start& start) {
    solved_ = false;
    if (path_) path_->forget();
    if constexpr (is_instance<Start, SavedState>) {
      load_point(start.anchor_, model_.anchor);
      load_point(start.iterate_, model_.iterate);
      if (family_of(start.method()) != family_of(result_.method)) return restart(true);
      diverged_ = false;
      schedule_ = start.schedule_;
      iteration_.restore(start.course_);
      load_point(start.anchor_, model_.anchor);  // again, since restoring overwrites it
    } else if constexpr (is_instance<Start, opsplit::Result>) {
      load_point(start, model_.iterate);
      const bool related = family_of(start.method) == family_of(result_.method);
      restart(true, related ? &start.steps : nullptr, related ? start.iterations : 0);
    } else if constexpr (is_instance<Start, opsplit::Point>) {
      load_point(start, model_.iterate);
      restart(true);
    } else {
      if constexpr (Present<Start>) require_fits("the starting point", start, model_.iterate.x);
      clear(model_.iterate);
      if constexpr (Present<Start>) model_.iterate.x = start;
      restart(Present<Start>);
    }
  }

  /// After a change of borrowed data: from where the last solve ended, unless that went off to infinity.
  void start_again() {
    model_.validate_data();
    const Index experience = iteration_.count() > 0 ? iteration_.count() : experience_;
    if (diverged_) return start_from(None{});
    restart(warm_ || experience > 0, experience > 0 ? &model_.steps : nullptr, experience);
    if (path_ && std::exchange(solved_, false)) path_->follow(iteration_, model_.iterate, model_.anchor);
  }

  /// Allocates what `start_again` needs to follow a path of solutions.
  void expect_path() { path_.emplace(model_.iterate); }

  SavedState<Point> save() const { return {model_.iterate, model_.anchor, iteration_.save(), schedule_}; }

  template <class... Observers>
  void run(const Options& options, const Stopwatch& clock, Observers&... observers) {
    validate_options(options);
    if (options.gap_tolerance.value_or(0) > 0) trials_.store();
    require(options.gap_tolerance.value_or(0) == 0 || assessment_.can_certify(),
            "a gap tolerance is set, but no gap can be certified for this problem");
    AudienceOf<Point, Observers...> audience(result_, model_.steps, assessment_, observers...);
    Driver driver(iteration_, assessment_, trials_, schedule_, result_, options, model_.geometry.epsilon, clock);
    result_.status = driver.run(audience);
    conclude(result_.status != Status::non_finite && options.max_iterations > 0);
    result_.seconds = driver.seconds();
    audience.finish(result_);
  }

 private:
  /// Methods of one family can go on from each other's steps and saved states.
  static std::string_view family_of(std::string_view method) { return method == "fbf" ? "fb" : method; }

  static Result zero_result(Point zero) {
    auto witness = zero_witness(zero);
    release(witness);
    return {{}, std::move(zero), std::move(witness), std::nullopt};
  }

  template <class Vectors>
  static void clear(Vectors& vectors) {
    for_each_vector([](const char* /*name*/, auto& vector) { set_zero(vector); }, vectors);
  }

  void restart(bool warm, const StepSizes* steps = nullptr, Index experience = 0) {
    warm_ = warm;
    experience_ = experience;
    schedule_ = CheckSchedule(warm);
    if (std::exchange(diverged_, false)) clear(model_.anchor);  // it serves as scratch space, and has to be finite
    iteration_.restart(steps, experience);
  }

  void conclude(bool has_trial) {
    const bool drifts = result_.status == Status::infeasible || result_.status == Status::unbounded;
    if (has_trial && !drifts)
      trials_.store_last();
    else
      trials_.store();
    if (!has_trial) {
      static_cast<Point&>(result_) = model_.iterate;
      clear(result_.witness);
      result_.residual = infinity;
      for (BlockResidual& block : result_.residuals) block.norm = infinity;
    }
    result_.direction.reset();
    if (drifts)
      for_each_vector([](const char* /*name*/, auto& drift, const auto& anchor) { axpby(-1, anchor, 1, drift); },
                      result_.direction.emplace(model_.iterate), model_.anchor);
    diverged_ = result_.direction || result_.status == Status::non_finite;
    solved_ = result_.status == Status::converged || result_.status == Status::gap_reached;
    result_.iterations = iteration_.count();
    result_.steps = model_.steps;
    result_.scales = model_.geometry.scales;
    assessment_.measure_values(result_, has_trial);
  }

  Result result_;
  Model<P, V> model_;
  Iteration iteration_;
  Assessment assessment_;
  TrialStoreOf<Model<P, V>> trials_;
  CheckSchedule schedule_;
  std::optional<Path<Point>> path_;
  Index experience_ = 0;
  bool warm_ = false;
  bool diverged_ = false;
  bool solved_ = false;  ///< The iterate is a solution for the data as they were.
};

}  // namespace detail
}  // namespace opsplit
