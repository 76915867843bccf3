#pragma once

#include <algorithm>
#include <cmath>
#include <concepts>
#include <limits>
#include <span>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/error.hpp"
#include "opsplit/detail/catalogue/scalar_math.hpp"
#include "opsplit/detail/spaces/own.hpp"

// A function's weights, thresholds or labels: one number for all entries, or a vector with one for each.

namespace opsplit::detail {

template <class T>
concept ParameterArgument = std::is_arithmetic_v<std::remove_cvref_t<T>> ||
                            (VectorArgument<T> && std::floating_point<ScalarOf<Unwrapped<Owned<T>>>>);

template <HilbertVector V>
void require_output(const V& x, const V& out) {
  require(same_shape(x, out), "the input has size ", ShapeOf<V>{x}, ", but the output has size ", ShapeOf<V>{out});
}

/// What each number of a parameter must be, besides finite.
struct Admissible {
  const char* description;
  bool (*holds)(Accumulator);
};

inline constexpr Admissible not_negative{"finite and not negative", [](Accumulator x) { return x >= 0; }};
inline constexpr Admissible above_zero{"finite and positive", [](Accumulator x) { return x > 0; }};
inline constexpr Admissible unit_interval{"between 0 and 1", [](Accumulator x) { return x >= 0 && x <= 1; }};
inline constexpr Admissible plus_or_minus_one{"1 or -1", [](Accumulator x) { return std::abs(x) == 1; }};

template <class Stored>
class Parameter {
 public:
  static constexpr bool uniform = std::is_arithmetic_v<Stored>;

  Parameter(const char* name, Admissible rule, Stored stored) : name_(name), rule_(rule), stored_(std::move(stored)) {
    validate();
  }

  Index size() const { return std::ssize(numbers()); }
  auto domain() const { return zero_like(unwrap(stored_)); }
  const auto& vector() const { return unwrap(stored_); }
  double least() const { return extreme(-1); }
  double greatest() const { return extreme(1); }

  /// The number for entry i, or those from there on if T is a register.
  template <class T>
  T at(Index i) const {
    const auto* from = numbers().data() + (uniform ? 0 : i);
    if constexpr (std::floating_point<T>) {
      return static_cast<T>(*from);
    } else {
      using Real = decltype(T{}.sum());
      if constexpr (uniform)
        return T::all(static_cast<Real>(*from));
      else if constexpr (std::same_as<decltype(from), const Real*>)
        return T::load(from);
      else
        return scalar::gathered<T>([from](Index k) { return from[k]; });
    }
  }

  /// A borrowed vector may have changed since the last time.
  void validate() const {
    collectively(communicator_of(unwrap(stored_)), [&] {
      for (const Accumulator x : numbers())
        require(std::isfinite(x) && rule_.holds(x), name_, " must be ", rule_.description, ", but one is ", x);
    });
  }

  void require_count(Index count, const char* of_what) const {
    require(uniform || size() == count, name_, " have size ", size(), ", but there are ", count, ' ', of_what);
  }

  template <HilbertVector V>
  void require_shape(const V& x) const {
    if constexpr (!uniform)
      require(same_shape(unwrap(stored_), x), name_, " have size ", ShapeOf<Unwrapped<Stored>>{unwrap(stored_)},
              ", but their space has size ", ShapeOf<V>{x});
  }

 private:
  /// Over all ranks, in the direction of `sign`; 0 if there are no numbers.
  double extreme(int sign) const {
    constexpr Accumulator none = -std::numeric_limits<Accumulator>::infinity();
    Accumulator largest = none;
    for (const Accumulator x : numbers()) largest = std::max(largest, sign * x);
    largest = maximum_over(communicator_of(unwrap(stored_)), largest);
    return largest == none ? 0 : static_cast<double>(sign * largest);
  }

  auto numbers() const {
    if constexpr (uniform)
      return std::span(&stored_, 1);
    else
      return entries(unwrap(stored_));
  }

  const char* name_;
  Admissible rule_;
  Stored stored_;
};

/// Stands for weights that were left out.
struct Ones {
  static constexpr bool uniform = true;

  template <class T>
  static T at(Index /*i*/) {
    return scalar::number<T>(1);
  }
  static void validate() {}
  static void require_count(Index /*count*/, const char* /*of_what*/) {}
  static void require_shape(const auto& /*x*/) {}
};

/// The numbers for a search among entries times their weights, whose squares need room.
template <class Weights, class V>
using WeightedReal = std::conditional_t<std::same_as<Weights, Ones>, RealOf<V>, Accumulator>;

/// out[i] = rule(x[i], w[i]) for real entries, computed in `Real`.
template <std::floating_point Real, TiledVector V>
void map_weighted(const auto& weights, const V& x, V& out, const auto& rule) {
  require_output(x, out);
  out = x;
  for (Index i = 0; auto& entry : entries(out))
    entry = static_cast<RealOf<V>>(rule(Real{entry}, weights.template at<Real>(i++)));
}

template <ParameterArgument T>
auto parameter(const char* name, Admissible rule, T&& numbers) {
  if constexpr (std::is_arithmetic_v<std::remove_cvref_t<T>>)
    return Parameter(name, rule, static_cast<std::common_type_t<T, double>>(numbers));
  else
    return Parameter<Owned<T>>(name, rule, own(std::forward<T>(numbers)));
}

template <ParameterArgument T>
auto as_weights(T&& weights) {
  return parameter("the weights", not_negative, std::forward<T>(weights));
}

template <ParameterArgument T>
auto as_positive_weights(T&& weights) {
  return parameter("the weights", above_zero, std::forward<T>(weights));
}

template <ParameterArgument T>
auto as_labels(T&& labels) {
  return parameter("the labels", plus_or_minus_one, std::forward<T>(labels));
}

}  // namespace opsplit::detail
