#pragma once

#include "opsplit/problem/problem.hpp"

namespace opsplit {
namespace detail {

/// What a method is: its `name`, which problems it `solves`, the `request` that its options make, the `condition` on
/// its steps, and a function to `record` one iteration.
template <class Method>
struct MethodTraits;

}  // namespace detail

template <class M>
concept AnyMethod = requires { detail::MethodTraits<M>::name; };

/// A method whose theory covers the problem. `ForwardBackward` needs a `CocoerciveProblem`.
template <class M, class P>
concept MethodFor = AnyMethod<M> && AnyProblem<P> && detail::MethodTraits<M>::template solves<P>;

}  // namespace opsplit
