#pragma once

#include <optional>
#include <string_view>

#include "opsplit/methods/method.hpp"
#include "opsplit/methods/steps.hpp"

namespace opsplit {

/// Chambolle and Pock's primal-dual hybrid gradient method on the lifted form, with a cocoercive C taken by a forward
/// step. With kappa = 1/tau - sigma |N|^2, it needs kappa > mu/2 and a relaxation below 2 - mu/(2 kappa).
///
/// If neither step is given, each block gets steps of its own. A step that is given is never altered, except by
/// `accelerated`.
struct Pdhg {
  StepRule rule = StepRule::adaptive;  ///< `paper` is tau = sigma.
  std::optional<double> tau{};         ///< The step of x and of each y.
  std::optional<double> sigma{};       ///< The step of each dual.
  std::optional<double> relaxation{};  ///< If not given, it is 1 unless all steps are adaptive.
  /// Lets tau fall like 1/n and sigma grow like n, for an error of O(1/n) in x. It needs declared strong convexity in
  /// the part A, no parallel sum, and no relaxation.
  bool accelerated = false;
};

namespace detail {

inline bool has_scalar_steps(const Pdhg& method) {
  return method.tau || method.sigma || method.rule == StepRule::paper;
}

inline bool is_automatic(const Pdhg& method) {
  return method.rule == StepRule::adaptive && !has_scalar_steps(method) && !method.accelerated;
}

Algorithm& make_algorithm(const MethodContext& context, const Pdhg& method);

template <>
struct MethodTraits<Pdhg> {
  static constexpr std::string_view name = "pdhg";

  template <class P>
  static constexpr bool solves = CocoerciveProblem<P>;
  static Refusal refusal(const ProblemGraph& graph) { return needs_cocoercive(graph); }

  static bool equilibrates(const Pdhg& method) { return is_automatic(method); }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/pdhg.ipp"
#endif
