#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <tuple>
#include <type_traits>

#include "opsplit/solve/observer.hpp"
#include "opsplit/solve/result.hpp"

namespace opsplit::detail {

/// The observers of one solve.
struct ObserverList {
  /// Whether any wants to see this iteration.
  virtual bool due(Index iteration) = 0;
  /// Shows it to those that did.
  virtual Signal notify(const Progress& progress) = 0;
  /// Measures the objective for the next `notify` now, instead of when an observer asks.
  virtual void measure_objective() = 0;
  virtual bool empty() const = 0;
  virtual bool read_terms() const = 0;

 protected:
  ~ObserverList() = default;
};

template <class Point, class... Observers>
class ObserverListOf final : public ObserverList, ObjectiveEvaluator {
 public:
  ObserverListOf(const Point& point, const StepSizes& steps, ObjectiveEvaluator& evaluator, Observers&... observers)
      : point_(point), steps_(steps), evaluator_(evaluator), observers_(observers...) {}

  bool due(Index iteration) override {
    bool any = false;
    for_each([&](auto& observer, bool& wants) {
      wants = true;
      if constexpr (requires { observer.due(iteration); }) wants = observer.due(iteration);
      any = any || wants;
    });
    return any;
  }

  Signal notify(const Progress& progress) override {
    const Snapshot<Point> now(progress, point_, steps_, *this);
    Signal signal = Signal::proceed;
    for_each([&](auto& observer, bool wants) {
      if (!wants) return;
      if constexpr (std::is_void_v<decltype(observer(now))>)
        observer(now);
      else if (observer(now) == Signal::stop)
        signal = Signal::stop;
    });
    return signal;
  }

  void measure_objective() override { objective_ = evaluator_.objective(); }
  bool empty() const override { return sizeof...(Observers) == 0; }
  bool read_terms() const override { return (may_read_terms<Observers> || ...); }

  void finish(const Report& report) {
    for_each([&](auto& observer, bool /*wants*/) {
      if constexpr (requires { observer.finish(report); }) observer.finish(report);
    });
  }

 private:
  double objective() override { return objective_ ? *objective_ : evaluator_.objective(); }

  void for_each(const auto& visit) {
    std::size_t index = 0;
    for_each_component([&](auto& observer) { visit(observer, wants_[index++]); }, observers_);
  }

  const Point& point_;
  const StepSizes& steps_;
  ObjectiveEvaluator& evaluator_;
  std::optional<double> objective_;
  std::tuple<Observers&...> observers_;
  std::array<bool, sizeof...(Observers)> wants_{};
};

}  // namespace opsplit::detail
