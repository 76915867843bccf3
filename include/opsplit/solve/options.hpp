#pragma once

#include <limits>
#include <optional>

#include "opsplit/concepts/error.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit {

/// When to stop.
struct Options {
  /// The largest relative residual that counts as converged: lower it if the answer is not accurate enough. The
  /// default is 1e-6, or 1e-4 in float. With 0 the solve runs to a limit.
  std::optional<double> tolerance{};
  Index max_iterations = 100'000;
  /// In seconds on the clock, observers included. A few more iterations may run after it has passed.
  double time_limit = std::numeric_limits<double>::infinity();
  /// Stop once the certified gap is at most this fraction of the objective: set it if you need a proven bound on the
  /// objective. Then the residual stops the solve only if `tolerance` is set too.
  std::optional<double> gap_tolerance{};
  /// Test for convergence at every multiple of this. By default the tests are spaced by the observed rate, so that
  /// they cost little: set 1 if iterations are so dear that none may be wasted.
  std::optional<Index> check_interval{};
};

namespace detail {

inline void validate_options(const Options& options) {
  const auto check = [](const char* name, double value) {
    require(value >= 0 && value < 1, "the ", name, " must lie in [0, 1), but is ", value);
  };
  check("tolerance", options.tolerance.value_or(0));
  check("gap tolerance", options.gap_tolerance.value_or(0));
  require(options.max_iterations >= 0, "max_iterations must not be negative, but is ", options.max_iterations);
  require(options.time_limit >= 0, "the time limit must not be negative, but is ", options.time_limit);
  require(options.check_interval.value_or(1) > 0, "check_interval must be positive, but is ",
          options.check_interval.value_or(1));
}

inline double tolerance_of(const Options& options, double epsilon) {
  const double usual = epsilon > 1e-10 ? 1e-4 : 1e-6;
  return options.tolerance.value_or(options.gap_tolerance ? 0 : usual);
}

}  // namespace detail
}  // namespace opsplit
