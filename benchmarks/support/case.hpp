#pragma once

#include <functional>
#include <opsplit/opsplit.hpp>
#include <string>
#include <utility>
#include <variant>

namespace bench {

/// Three ways to write the same problem with other numbers.
struct Units {
  double data = 1;       ///< Multiplies the data and the weights, and so the solution.
  double objective = 1;  ///< Multiplies the whole objective.
  double matrix = 1;     ///< Multiplies each linear operator, whose function makes up for it.

  /// For the weight of a norm, or a linear cost.
  double slope() const { return data * objective; }
};

using Method = std::variant<opsplit::ForwardBackward, opsplit::ForwardBackwardForward>;

/// A problem of the suite with its type erased.
struct Case {
  std::string name;
  double tolerance;
  bool cocoercive;
  std::function<opsplit::Report(const Units&, const Method&, const opsplit::Options&)> solve;
};

/// make(units) states the problem.
template <class Make>
Case make_case(std::string name, double tolerance, Make make) {
  using Problem = decltype(make(Units{}));
  const auto solve = [make](const Units& units, const Method& method, const opsplit::Options& options) {
    const auto with = [&]<class M>(const M& chosen) -> opsplit::Report {
      if constexpr (opsplit::MethodFor<M, Problem>)
        return opsplit::solve(make(units), chosen, options);
      else
        throw opsplit::InvalidArgument("the method does not cover this problem");
    };
    return std::visit(with, method);
  };
  return {std::move(name), tolerance, opsplit::CocoerciveProblem<Problem>, solve};
}

}  // namespace bench
