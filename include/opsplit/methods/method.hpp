#pragma once

#include "opsplit/detail/graph/structure.hpp"
#include "opsplit/detail/methods/context.hpp"
#include "opsplit/detail/methods/refusals.hpp"

namespace opsplit {
namespace detail {

/// What a method is: its `name`, which types of problem it `solves`, perhaps its `refusal` of a graph, whether it
/// `equilibrates`, and how to `make` its `Algorithm` if `make_algorithm` does not suffice. One that takes the prox of
/// the parts of C sets `resolves_c`.
template <class Method>
struct MethodTraits;

}  // namespace detail

template <class M>
concept AnyMethod = requires { detail::MethodTraits<M>::name; };

/// A method whose theory covers the problem. All but `ForwardBackwardForward` need a `CocoerciveProblem`. For a
/// `DynamicProblem` that is tested when it is solved.
template <class M, class P>
concept MethodFor =
    AnyMethod<M> && AnyProblem<P> && (detail::Dynamic<P> || detail::MethodTraits<M>::template solves<P>);

}  // namespace opsplit
