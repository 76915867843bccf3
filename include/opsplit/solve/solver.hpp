#pragma once

#include <memory>
#include <type_traits>
#include <utility>

#include "opsplit/solve/engine.hpp"
#include "opsplit/solve/start.hpp"

namespace opsplit {

/// A problem with a method's state, to be stepped by hand or solved more than once. `make_solver` makes all
/// allocations. Data and weights that the problem borrows with `std::cref` may change before each `solve`.
template <AnyProblem P, HilbertVector V>
class Solver {
  using Engine = detail::Engine<detail::Unwrapped<P>, V>;

 public:
  using Point = typename Engine::Point;
  using Result = typename Engine::Result;

  template <MethodFor<P> Method, class T>
    requires Start<T> || std::is_same_v<T, detail::None>
  Solver(P problem, const Method& method, const T& start) : problem_(std::make_unique<P>(std::move(problem))) {
    const auto& formula = detail::unwrap(*problem_);
    auto space = detail::space_for(formula, start);
    detail::together(detail::team_for(formula, space), [&] {
      engine_ = std::make_unique<Engine>(formula, method, V(std::move(space)), false);
      engine_->expect_path();
      engine_->start_from(detail::evaluated_start(start));
    });
  }

  /// Takes iterations exactly as a solve does; several at once are faster on large grids. False if it met a
  /// non-finite value.
  bool step(Index count = 1) {
    detail::require(count >= 0, "the number of steps must not be negative, but is ", count);
    return engine_->iteration().take(count);
  }

  /// The method's own iterate. It may lie outside the domains of the functions; a result's point does not.
  const Point& iterate() const { return engine_->model().iterate; }
  Index iterations() const { return engine_->iteration().count(); }
  const StepSizes& steps() const { return engine_->model().steps; }

  /// Reads the data again and solves, from the point and the steps that the last solve or step left. The result is
  /// the solver's own, and holds until its next use.
  template <Observer<Point>... Observers>
  const Result& solve(const Options& options = {}, Observers&&... observers) {
    const detail::Stopwatch clock;
    together([&] {
      detail::validate_options(options);
      engine_->start_again();
      engine_->run(options, clock, observers...);
    });
    return engine_->result();
  }

  /// Goes on, for up to `max_iterations` more, as if it had never stopped. The data must not have changed.
  template <Observer<Point>... Observers>
  const Result& resume(const Options& options = {}, Observers&&... observers) {
    together([&] { engine_->run(options, detail::Stopwatch{}, observers...); });
    return engine_->result();
  }

  SavedState<Point> save() const { return engine_->save(); }

  template <Start T>
  void start_from(const T& start) {
    engine_->model().validate_data();
    together([&] { engine_->start_from(detail::evaluated_start(start)); });
  }

 private:
  void together(const auto& action) const { detail::together(engine_->model().geometry.team, action); }

  std::unique_ptr<P> problem_;
  std::unique_ptr<Engine> engine_;
};

/// A solver that owns the problem, or borrows one given as `std::cref(problem)`.
template <SizedProblem P, MethodFor<P> Method = detail::Choice>
auto make_solver(P problem, const Method& method = {}) {
  return Solver<P, detail::SpaceFor<P, detail::None>>(std::move(problem), method, detail::None{});
}

template <AnyProblem P, MethodFor<P> Method, Start T>
auto make_solver(P problem, const Method& method, const T& start) {
  return Solver<P, detail::SpaceFor<P, T>>(std::move(problem), method, start);
}

}  // namespace opsplit
