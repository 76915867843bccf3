#pragma once

#include <algorithm>
#include <ostream>
#include <string_view>
#include <vector>

namespace opsplit {

struct CheckOptions {
  /// The relative error allowed. 0 stands for epsilon^(2/3): 4e-11 in double, 2e-5 in float.
  double tolerance = 0;
  /// The size of a typical entry. Points are drawn at about this distance, and errors far below it are rounding.
  double scale = 1;
  /// A typical step. Those tried are within a factor of 8 of it.
  double step = 1;
  /// The number of pairs of points.
  int trials = 12;
  /// Whether input and output may be one vector. The methods never ask for that.
  bool in_place = false;
};

/// The checks that applied, each with its worst trial. True if all passed.
struct CheckReport {
  struct Check {
    std::string_view name;
    long double error = 0;
    long double allowed = 0;

    bool passed() const { return error <= allowed; }
  };

  std::vector<Check> checks;

  explicit operator bool() const { return std::ranges::all_of(checks, &Check::passed); }

  /// A check that did not apply has neither passed nor failed.
  bool passed(std::string_view name) const { return has(name, true); }
  bool failed(std::string_view name) const { return has(name, false); }

  friend std::ostream& operator<<(std::ostream& stream, const CheckReport& report) {
    const bool all_passed = static_cast<bool>(report);
    const char* separator = all_passed ? "passed: " : "failed: ";
    for (const Check& check : report.checks) {
      if (check.passed() != all_passed) continue;
      stream << separator << check.name;
      if (!all_passed) stream << " (off by " << check.error << ", allowed " << check.allowed << ')';
      separator = ", ";
    }
    return stream;
  }

 private:
  bool has(std::string_view name, bool outcome) const {
    return std::ranges::any_of(checks, [&](const Check& c) { return c.name == name && c.passed() == outcome; });
  }
};

}  // namespace opsplit
