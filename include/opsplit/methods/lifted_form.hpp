#pragma once

#include <concepts>
#include <functional>
#include <string_view>
#include <type_traits>
#include <utility>

#include "opsplit/detail/methods/tape.hpp"
#include "opsplit/methods/method.hpp"

namespace opsplit {
namespace detail {
class OwnAlgorithm;
}

/// Any problem as  0 in A x + C x + L* B L x,  for writing down one iteration of an `OwnMethod`. L stacks the operators
/// of all terms, x includes the part y of each parallel sum, and z and the shifts are within A and B.
///
/// Nothing is computed here: the formula is recorded, and then fused into sweeps.
///
/// The point that is tested and returned is what the last `resolvent` and the last `dual_resolvent` give. The library
/// takes the subgradients from those two calls and evaluates the optimality conditions itself, so a wrong formula or a
/// wrong step fails to converge.
class LiftedForm {
  using Kind = detail::TapeLine::Kind;
  friend class detail::OwnAlgorithm;

  detail::Tape tape_;

 public:
  /// Vectors, with sums, differences and multiples.
  using Primal = detail::Taped<detail::PrimalSide>;
  using Dual = detail::Taped<detail::DualSide>;
  /// A constant, or a number that is known only when the method runs, with + - * and /.
  using Number = detail::Coefficient;

  /// What a method chooses its steps from.
  struct Constants {
    double norm = 0;              ///< A bound on |L|. Zero if there is no term.
    double lipschitz = 0;         ///< Of C. Zero if there is none, and infinite if some part declares none.
    bool is_cocoercive = true;    ///< Whether C is, with the constant 1 / lipschitz.
    double strong_convexity = 0;  ///< Declared by A.
    double natural_step = 1;      ///< A guess at tau that scales with the problem's units.
  };

  struct Steps {
    double tau = 0;
    double sigma = 0;  ///< Not read if there is no term.
    double relaxation = 1;
  };

  LiftedForm(const LiftedForm&) = delete;
  LiftedForm& operator=(const LiftedForm&) = delete;
  ~LiftedForm() = default;

  /// J[tau A] and J[sigma B^-1]: for functions, the prox of tau f and of sigma g*.
  Primal resolvent(const Primal& at) { return {tape_, {Kind::resolvent, at.line_in(tape_)}}; }
  Dual dual_resolvent(const Dual& at) { return {tape_, {Kind::dual_resolvent, at.line_in(tape_)}}; }

  Primal C(const Primal& at) { return {tape_, {Kind::evaluate, at.line_in(tape_)}}; }
  Dual L(const Primal& at) { return {tape_, {Kind::apply, at.line_in(tape_)}}; }
  Primal adjoint(const Dual& at) { return {tape_, {Kind::adjoint, at.line_in(tape_)}}; }

  /// One more vector that is kept between iterations. It is `first` when a solve starts.
  template <class Side>
  detail::Taped<Side> memory(const detail::Taped<Side>& first) {
    return {tape_, {Kind::memory, first.line_in(tape_)}};
  }

  /// Sets x, v or a `memory` for the next iteration. All of this iteration sees the old value.
  template <class Side>
  void update(const detail::Taped<Side>& state, const detail::Taped<Side>& next) {
    detail::TapeLine& line = tape_[state.line_in(tape_)];
    detail::require(line.is_state(), "a method can update only x, v and its memory");
    detail::require(line.next == detail::TapeLine::none, "a method can update each vector only once in an iteration");
    line.next = next.line_in(tape_);
  }

  /// rule(constants, n) in iteration n = 0, 1, ..., such as a momentum.
  template <class Rule>
    requires std::is_invocable_r_v<double, const Rule&, const Constants&, Index>
  Number number(Rule rule) {
    auto& kept = owner_.make<Varying>(Varying{std::move(rule)});
    numbers_.push_back(&kept);
    return Number::by_reference(kept.value);
  }

  /// The iterate.
  const Primal x{tape_, {Kind::x}};
  const Dual v{tape_, {Kind::v}};
  /// What the method's `steps` gives.
  const Number tau, sigma, relaxation;

 private:
  struct Varying {
    std::function<double(const Constants&, Index)> rule;
    double value = 0;
  };

  explicit LiftedForm(const Steps& steps)
      : tau(Number::by_reference(steps.tau)),
        sigma(Number::by_reference(steps.sigma)),
        relaxation(Number::by_reference(steps.relaxation)) {}

  detail::Arena owner_;
  detail::List<Varying*> numbers_;
};

namespace detail {

template <class M>
concept HasFixedSteps = requires(const M& method, const LiftedForm::Constants& constants) {
  { method.steps(constants) } -> std::convertible_to<LiftedForm::Steps>;
};

template <class M>
concept HasVaryingSteps = requires(const M& method, const LiftedForm::Constants& constants, Index n) {
  { method.steps(constants, n) } -> std::convertible_to<LiftedForm::Steps>;
};

}  // namespace detail

/// A method of your own. It has a static `name`, `record(LiftedForm&)`, which writes down one iteration, and
/// `steps(constants)`, or `steps(constants, n)` if they change with the iteration n = 0, 1, ...
template <class M>
concept OwnMethod = requires(const M& method, LiftedForm& form) {
  { *&M::name } -> std::convertible_to<std::string_view>;
  method.record(form);
} && std::copy_constructible<M> && (detail::HasFixedSteps<M> || detail::HasVaryingSteps<M>);

namespace detail {

/// An `OwnMethod` without its type.
struct OwnMethodRef {
  std::string_view name;
  bool has_varying_steps;
  Closure<void(LiftedForm&)> record;
  Closure<LiftedForm::Steps(const LiftedForm::Constants&, Index)> steps;
};

Algorithm& make_algorithm(const MethodContext& context, const OwnMethodRef& method);

template <OwnMethod Method>
struct MethodTraits<Method> {
  static constexpr std::string_view name = "own";
  template <class P>
  static constexpr bool solves = true;
  static bool equilibrates(const Method& /*method*/) { return false; }

  template <class V, class P>
  static Algorithm& make(const MethodContext& context, const P& /*problem*/, const Method& method) {
    const auto record = [&method](LiftedForm& form) { method.record(form); };
    const auto steps = [&method](const LiftedForm::Constants& constants,
                                 [[maybe_unused]] Index n) -> LiftedForm::Steps {
      if constexpr (HasVaryingSteps<Method>)
        return method.steps(constants, n);
      else
        return method.steps(constants);
    };
    return make_algorithm(context, OwnMethodRef{Method::name, HasVaryingSteps<Method>, record, steps});
  }
};

}  // namespace detail
}  // namespace opsplit

#ifndef OPSPLIT_COMPILED
#include "opsplit/detail/methods/own_method.ipp"
#endif
