#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>
#include <string_view>
#include <utility>

#include "opsplit/check/report.hpp"
#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/vector.hpp"

// What all checks share. They see the part under test only through hooks, and so are compiled once per vector type.

namespace opsplit::detail::checking {

/// x, or its value if it is an Eigen expression.
template <class X>
auto evaluated(const X& x) {
  if constexpr (requires { x.eval(); })
    return x.eval();
  else
    return x;
}

template <class X>
using Plain = decltype(evaluated(std::declval<const X&>()));

/// A borrowed part and a lambda without captures to call on it, or nothing. Far lighter to compile than std::function.
template <class Result, class... Arguments>
class Hook {
 public:
  template <class Part, class Call>
  void bind(const Part& part, Call /*call*/) {
    part_ = &part;
    call_ = [](const void* erased, Arguments... arguments) -> Result {
      return static_cast<Result>(Call{}(*static_cast<const Part*>(erased), arguments...));
    };
  }

  explicit operator bool() const { return call_ != nullptr; }
  Result operator()(Arguments... arguments) const { return call_(part_, arguments...); }

 private:
  const void* part_ = nullptr;
  Result (*call_)(const void*, Arguments...) = nullptr;
};

template <class V>
Accumulator length(const V& x) {
  return length_of(x);
}

/// a x + b y.
template <class V>
V mixed(Accumulator a, const V& x, Accumulator b, V y) {
  axpby(a, x, b, y);
  return y;
}

template <class V>
V times(Accumulator a, const V& x) {
  return mixed(a, x, 0, zero_like(x));
}

template <class V>
V minus(const V& x, const V& y) {
  return mixed(1, x, -1, y);
}

/// A vector like x and full of NaN, so that an output that is read or left unwritten shows.
template <class V>
V poisoned(const V& x) {
  return times(not_a_number, x);
}

/// <x, y>, even where that is beyond the range of the entries.
template <class V>
Accumulator wide_dot(const V& x, const V& y) {
  const Accumulator least = std::numeric_limits<RealOf<V>>::min();
  const Accumulator a = std::max(length(x), least);
  const Accumulator b = std::max(length(y), least);
  return a * b * inner_product(times(1 / a, x), times(1 / b, y));
}

/// Draws the points, the same on every run, and keeps the report.
class Bench {
 public:
  Bench(const CheckOptions& given, double epsilon)
      : options(given), tolerance(given.tolerance > 0 ? given.tolerance : std::cbrt(epsilon * epsilon)) {
    require(given.tolerance >= 0 && given.tolerance < 1, "the tolerance must be in [0, 1), but is ", given.tolerance);
    require(given.scale > 0 && given.scale < infinity, "the scale must be positive and finite, but is ", given.scale);
    require(given.step > 0 && given.step < infinity, "the step must be positive and finite, but is ", given.step);
    require(given.trials > 0, "a check needs at least one trial, but has ", given.trials);
  }

  /// Records a trial of `error <= tolerance * size`. NaN fails, and so does an infinite error.
  void expect(std::string_view name, Accumulator error, Accumulator size) {
    const CheckReport::Check trial{name, error, std::isfinite(size) ? tolerance * size : 0};
    const auto known = std::ranges::find(report.checks, name, &CheckReport::Check::name);
    if (known == report.checks.end())
      report.checks.push_back(trial);
    else if (known->passed() && !(trial.error * known->allowed <= known->error * trial.allowed && trial.passed()))
      *known = trial;
  }

  template <class V>
  void expect_equal(std::string_view name, const V& x, const V& y, Accumulator size) {
    expect(name, length(minus(x, y)), size);
  }

  /// hook(arguments..., x, out) into a vector like `like`.
  template <class Y, class Call, class... Arguments>
  Y output(const Y& like, const Call& hook, const Arguments&... arguments) {
    Y out = poisoned(like);
    hook(arguments..., out);
    expect("finite output", all_finite(out) ? 0 : infinity, 0);
    return out;
  }

  template <class V>
  V noise(const V& like, Accumulator amplitude = 1) {
    V result = zero_like(like);
    require(fill_with_noise(result, next_), "a check needs vectors with entries() or fill()");
    return times(amplitude, result);
  }

  /// A point near or far from x. Over the trials, each distance meets each of the steps.
  template <class V>
  V around(const V& x, int trial) {
    const Accumulator entry = length(x) / std::sqrt(static_cast<Accumulator>(std::max<Index>(size_of(x), 1)));
    const std::array<Accumulator, 4> distances{options.scale + entry, options.scale / 8, options.scale * 8,
                                               options.scale};
    return mixed(1, x, 1, noise(x, distances[static_cast<std::size_t>(trial) % distances.size()]));
  }

  /// Their ratios are powers of two, so that scaling by them rounds nothing.
  Accumulator step(int trial) const {
    constexpr std::array<Accumulator, 3> factors{1, 0.125, 8};
    return options.step * factors[static_cast<std::size_t>(trial) % factors.size()];
  }

  CheckOptions options;
  Accumulator tolerance;
  CheckReport report;

 private:
  FixedNoise next_;
};

/// Enough for a power iteration to expose a constant that is a few per cent too small.
inline constexpr int power_steps = 24;

}  // namespace opsplit::detail::checking
