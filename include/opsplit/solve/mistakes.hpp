// Calls that are refused, with the reason on the line that the compiler quotes. They are deleted rather than asserted,
// so that a `requires` expression can still ask whether a call is valid.
#pragma once

#include <concepts>
#include <type_traits>

#include "opsplit/methods/double_smoothing.hpp"
#include "opsplit/methods/fista.hpp"
#include "opsplit/methods/lifted_form.hpp"
#include "opsplit/methods/pmm.hpp"
#include "opsplit/methods/variable_smoothing.hpp"
#include "opsplit/problem/arithmetic.hpp"
#include "opsplit/problem/compose.hpp"
#include "opsplit/solve/solve.hpp"

namespace opsplit {
namespace detail {

template <class T>
concept Foreign = std::is_class_v<std::remove_cvref_t<T>> && !Formula<T> && !AnyLinearOperator<T> && !InVariables<T> &&
                  !VectorArgument<T> && !requires { typename T::OpsplitExpression; };

template <class T>
concept LacksAdjoint =
    !AnyLinearOperator<T> && std::is_class_v<std::remove_cvref_t<T>> && !Formula<T> && !InVariables<T>;

template <class M, class P>
concept Refuses = AnyMethod<M> && AnyProblem<P> && !MethodFor<M, P>;

template <class M>
concept Smoothing = std::same_as<M, VariableSmoothing> || std::same_as<M, DoubleSmoothing>;

/// It asks more of a problem than a cocoercive C.
template <class M>
concept Specialised = Smoothing<M> || std::same_as<M, Fista>;

template <class T>
concept Setting = AnyMethod<T> || std::same_as<T, Options>;

template <class M>
concept UnfinishedMethod = !AnyMethod<M> && requires(M& method, LiftedForm& form) { method.record(form); };

template <class P, class T>
concept Misshapen = !Setting<T> && !UnfinishedMethod<T> && !Start<T> && SizedProblem<P> &&
                    !Observer<T, PointOf<Unwrapped<P>, SpaceFor<P, None>>>;

}  // namespace detail

// clang-format off
template <Formula F, detail::Foreign G>
void operator+(const F&, const G&) = delete;  // The right side needs prox, resolvent, gradient or evaluate.

template <detail::Foreign G, Formula F>
void operator+(const G&, const F&) = delete;  // The left side needs prox, resolvent, gradient or evaluate.

template <Formula F> requires(!detail::AffineFormula<F>)
void operator-(const F&) = delete;  // The negative is not convex: only linear(c) and numbers can be negated.

template <class F, Formula G> requires(!detail::AffineFormula<G> && (Formula<F> || std::is_arithmetic_v<F>))
void operator-(const F&, const G&) = delete;  // The difference is not convex: only linear(c) and numbers can be subtracted.

template <Formula F, Formula G>
void operator*(const F&, const G&) = delete;  // A product of functions is not convex: multiply by a number.

template <class F, Formula G>
void operator/(const F&, const G&) = delete;  // A quotient by a function is not convex: divide by a number.

template <Formula G, detail::LacksAdjoint L>
void compose(G&&, L&&, auto&&...) = delete;  // A linear operator needs apply(x, out) and apply_adjoint(y, out).

template <detail::LacksAdjoint L>
void least_squares(L&&, auto&&...) = delete;  // A linear operator needs apply(x, out) and apply_adjoint(y, out).

template <Formula F> requires(!Objective<F>)
void minimize(F&&) = delete;  // A monotone operator has no minimum: give functions, or call inclusion.

template <Formula F>
void solve(const F&, auto&&...) = delete;  // A formula is not yet a problem: call minimize or inclusion on it.

template <AnyProblem P, detail::Setting... Settings> requires(!SizedProblem<P> && (!detail::Refuses<Settings, P> && ...))
void solve(const P&, const Settings&...) = delete;  // No part of the problem has a size: give a starting point.

template <AnyProblem P, class T> requires detail::Misshapen<P, T>
void solve(const P&, const T&) = delete;  // An observer takes a const Progress& and returns nothing or a Signal.

template <AnyProblem P, detail::UnfinishedMethod M>
void solve(const P&, const M&, auto&&...) = delete;  // A method needs a static name, and const record and steps.

template <AnyProblem P, detail::Refuses<P> M> requires(!detail::Specialised<M>)
void solve(const P&, M, Options = {}, auto&&...) = delete;  // C is not cocoercive, so take ForwardBackwardForward.

template <AnyProblem P, detail::Refuses<P> M> requires(detail::Smoothing<M> && !P::is_minimization)
void solve(const P&, M, Options = {}, auto&&...) = delete;  // Smoothing needs functions: minimize, not inclusion.

template <AnyProblem P, detail::Refuses<P> M> requires(std::same_as<M, VariableSmoothing> && P::is_minimization)
void solve(const P&, M, Options = {}, auto&&...) = delete;  // It needs Lipschitz functions or gradients: no constraint.

template <AnyProblem P, detail::Refuses<P> M> requires(std::same_as<M, DoubleSmoothing> && P::is_minimization)
void solve(const P&, M, Options = {}, auto&&...) = delete;  // It needs a prox of each function, not only a gradient.

template <AnyProblem P, detail::Refuses<P> M> requires std::same_as<M, Fista>
void solve(const P&, M, Options = {}, auto&&...) = delete;  // It minimises smooth parts and one prox, with no term.

// clang-format on

namespace detail {
using opsplit::operator+;  // so that argument-dependent lookup finds these too
using opsplit::operator-;
using opsplit::operator*;
using opsplit::operator/;
}  // namespace detail

}  // namespace opsplit
