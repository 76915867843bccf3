#pragma once

#include <concepts>
#include <cstdint>
#include <type_traits>

#include "opsplit/concepts/traits.hpp"
#include "opsplit/concepts/vector.hpp"
#include "opsplit/problem/geometry.hpp"

namespace opsplit {

/// What an observer may return.
enum class Signal : std::uint8_t { proceed, stop };

/// The numbers that an observer is shown after an iteration.
struct Progress {
  Index iteration = 0;
  double seconds = 0;  ///< As in the result: observing is not counted.
  double residual = 0;
  double tolerance = 0;
  Index max_iterations = 0;
};

namespace detail {

struct ObjectiveEvaluator {
  virtual double objective() = 0;

 protected:
  ~ObjectiveEvaluator() = default;
};

/// It has one call operator, which takes a `Progress`.
template <class O>
concept TakesOnlyProgress = requires { &O::operator(); } && std::invocable<O&, const Progress&>;

template <class O>
inline constexpr bool may_read_terms = !TakesOnlyProgress<O> && !requires { requires !O::reads_terms; };

}  // namespace detail

/// All that an observer is shown: what the result would hold if the solve ended here. It is valid during the call.
template <class Point>
  requires HilbertVector<decltype(Point::x)>
class Snapshot : public Progress {
 public:
  Snapshot(const Progress& progress, const Point& point, const StepSizes& step_sizes,
           detail::ObjectiveEvaluator& evaluator)
      : Progress(progress), x(point.x), terms(point.terms), steps(step_sizes), evaluator_(evaluator) {}

  /// Computed on request, at the cost of about one iteration.
  double objective() const { return evaluator_.objective(); }

  auto operator[](const detail::InVariables auto& expression) const { return expression.at(x); }

  const decltype(Point::x)& x;
  const decltype(Point::terms)& terms;
  const StepSizes& steps;

 private:
  detail::ObjectiveEvaluator& evaluator_;
};

/// Is called with a `const Snapshot&`, or its base `const Progress&`, and returns nothing or a `Signal`. A `bool`
/// is refused, since it could mean either.
///
/// It is called after every iteration, unless it has `bool due(Index iteration)`, which may be asked early and more
/// than once. Measuring the residual for it costs about two iterations, and never changes the iterates or where the
/// solve ends. An optional `finish(const Report&)` is called once at the end. With
/// `static constexpr bool reads_terms = false` it may be shown empty vectors in `terms`, which saves their memory.
template <class O, class Point>
concept Observer = std::invocable<O&, const Snapshot<Point>&> &&
                   (std::is_void_v<std::invoke_result_t<O&, const Snapshot<Point>&>> ||
                    std::same_as<std::invoke_result_t<O&, const Snapshot<Point>&>, Signal>);

}  // namespace opsplit
