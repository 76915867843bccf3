#pragma once

#include <array>
#include <type_traits>
#include <utility>

#include "opsplit/detail/graph/lower_linear.hpp"
#include "opsplit/detail/graph/problem_graph.hpp"
#include "opsplit/detail/graph/separable_node.hpp"
#include "opsplit/problem/point.hpp"

// From a problem's type to its graph. This is the last code that is compiled for each problem.

namespace opsplit::detail {

template <class V, class Data>
Datum lower_datum(const Data& data) {
  if constexpr (Present<Data>)
    return {erased_datum<V>(data), [](const char* name, const void* given, const void* like) {
              require_fits(name, *static_cast<const Unwrapped<Data>*>(given), *static_cast<const V*>(like));
            }};
  else
    return {};
}

template <class L, class Shift, class X, class Y>
AffineMap lower_map([[maybe_unused]] ProblemGraph& graph, [[maybe_unused]] const L& op, const Shift& r, const X& domain,
                    const Y& range) {
  AffineMap map{nullptr, lower_datum<Y>(r), erased(domain), erased(range)};
  if constexpr (ActsOnVariables<L>) graph.use_variables(erased(op.declared->start), op.declared->grain);
  if constexpr (!IsIdentity<L>)
    if (const LinearNode& tree = lower_linear({graph.parts}, op, domain, range);
        tree.kind != LinearNode::Kind::identity)
      map.node = &tree;
  return map;
}

/// An erased function under some weights, of which the first takes a borrowed one.
template <class F>
const OperatorNode& lower_erased(Arena& owner, const F& f, std::array<Weight, 2> weights = {Weight(1), Weight(1)}) {
  if constexpr (is_instance<F, Scaled>) {
    require(!f.weight.is_borrowed() || !weights[0].is_borrowed(), "a DynamicFunction takes only one borrowed weight");
    weights[f.weight.is_borrowed() ? 0 : 1] =
        f.weight.is_borrowed() ? f.weight : Weight(f.weight.value() * weights[1].value());
    return lower_erased(owner, f.inner, weights);
  } else {
    return f.opsplit_lower(owner, weights[0], weights[1]);
  }
}

template <class F>
inline constexpr bool is_erased_multiple = requires { typename F::OpsplitErased; };
template <class F>
inline constexpr bool is_erased_multiple<Scaled<F>> = is_erased_multiple<F>;

template <class V, Uses Used, class T>
const OperatorNode& lower_operator(ProblemGraph& graph, const T& part) {
  if constexpr (is_erased_multiple<T>)
    return lower_erased(graph.parts, part);
  else
    return graph.parts.make<OperatorNodeOf<T, V, Used>>(part);
}

/// Some methods take the gradient of an A that has one.
template <class A, class V>
consteval Uses with_map_of_a(Uses used) {
  used.map = used.map || ((SmoothPart<A> || Quadratic<A>) && MonotoneMap<A, V>);
  return used;
}

/// A function that is called on one variable.
template <Uses Used, OnOneVariable Part>
OnVariable lower_on_variable(ProblemGraph& graph, const Part& part) {
  const auto& zero = *part.L.L.zero;
  using W = std::remove_cvref_t<decltype(zero)>;
  graph.use_variables(erased(part.L.declared->start), part.L.declared->grain);
  return {&lower_operator<W, with_map_of_a<decltype(part.outer), W>(Used)>(graph, part.outer), part.L.L.first,
          erased(zero)};
}

template <class V, Uses Used, class A>
void lower_backward(ProblemGraph& graph, const A& part) {
  if constexpr (is_instance<Innermost<A>, OnEachVariable>) {  // an erased problem puts weights of 1 round it
    static_assert(std::is_same_v<V, decltype(innermost(part).domain())>,
                  "the x of a problem in variables is one vector that holds them all");
    const auto lower_all = [&](const auto&... each) { return List{lower_on_variable<Used>(graph, each)...}; };
    graph.backward.B = &SeparableNode::of(graph, std::apply(lower_all, innermost(part).parts));
  } else {
    graph.backward.B = &lower_operator<V, with_map_of_a<A, V>(Used)>(graph, part);
  }
}

/// N with M = N K, from the space of p to that of q. Null if M does not know one.
template <class Second, class First, class X, class Y>
const LinearNode* lower_quotient([[maybe_unused]] ProblemGraph& graph, const Second& M, const First& K,
                                 [[maybe_unused]] const X& p, [[maybe_unused]] const Y& q) {
  if constexpr (requires { members(M).quotient(unwrap(K)); }) {
    if (auto N = members(M).quotient(unwrap(K))) {
      using Quotient = std::remove_cvref_t<decltype(*N)>;
      return &lower_linear({graph.parts}, graph.parts.make<Quotient>(std::move(*N)), p, q);
    }
  }
  return nullptr;
}

template <Uses Used, class Part, class X, class Unknowns>
void lower_term(ProblemGraph& graph, const Part& part, const X& x, const Unknowns& w) {
  const AffineMap L = lower_map(graph, part.L, part.r, x, w.v);
  if constexpr (HasParallelSum<Part>) {
    const auto& [first, second] = part.outer;
    Term& term = graph.add_parallel_sum(L, lower_operator<Unwrapped<decltype(w.p)>, Used>(graph, first.outer),
                                        lower_map(graph, first.L, first.r, w.v, w.p),
                                        lower_operator<Unwrapped<decltype(w.q)>, Used>(graph, second.outer),
                                        lower_map(graph, second.L, second.r, w.v, w.q));
    if constexpr (Used.value) {
      term.quotient = lower_quotient(graph, second.L, first.L, w.p, w.q);
      term.quotient_is_reversed = term.quotient == nullptr;
      if (term.quotient_is_reversed) term.quotient = lower_quotient(graph, first.L, second.L, w.q, w.p);
    }
  } else {
    graph.add_term(lower_operator<Unwrapped<decltype(w.v)>, Used>(graph, part.outer), L);
  }
}

template <Uses Used, class Part, class X>
void lower_forward(ProblemGraph& graph, const Part& part, const X& x) {
  using Y = decltype(range_zero(part.L, x));
  const Y* range = nullptr;
  if constexpr (IsIdentity<decltype(part.L)>)
    range = &x;
  else
    range = &graph.parts.make<Y>(
        with_context([&] { return range_zero(part.L, x); }, "forward part ", graph.forward.size()));
  constexpr Uses used{Used.resolvent && roles<decltype(part.outer)>.backward(), Used.map, Used.value, Used.derivative};
  graph.add_forward(lower_operator<Y, used>(graph, part.outer), lower_map(graph, part.L, part.r, x, *range));
  using Outer = decltype(part.outer);
  if constexpr (is_instance<X, std::tuple> && IsIdentity<decltype(part.L)> && !Present<decltype(part.r)> &&
                !is_conjugated<Outer> && requires { typename Innermost<Outer>::OpsplitSkew; })
    graph.saddle =
        &CompositeNode::multiple(graph.parts, weights_of<Coefficient>(part.outer, false).value,
                                 lower_linear({graph.parts}, innermost(part.outer).L, std::get<0>(x), std::get<1>(x)));
}

/// A quadratic form in one variable is one in x, where the methods that factorise look for it.
template <Uses Used, OnOneVariable Part, class X>
  requires QuadraticFormPart<decltype(Part::outer)>
void lower_forward(ProblemGraph& graph, const Part& part, const X& x) {
  graph.add_forward(SeparableNode::of(graph, {lower_on_variable<Used>(graph, part)}, true),
                    lower_map(graph, IdentityOperator{}, None{}, x, x));
}

/// Fills a graph on the space of point.x. The method may take the prox of the parts of C, and derivatives of proxes.
template <bool ResolvesC, bool Differentiates, class P, class V, class Terms>
void lower(const P& problem, const Point<V, Terms>& point, ProblemGraph& graph) {
  [[maybe_unused]] static constexpr Uses of_c{ResolvesC, true, P::is_minimization, Differentiates};
  [[maybe_unused]] static constexpr Uses of_terms{true, false, P::is_minimization, Differentiates};

  graph.is_minimization = P::is_minimization;
  graph.has_named_slots = problem.has_named_slots;
  graph.z_datum = lower_datum<V>(problem.z);
  if constexpr (Present<decltype(problem.A)>)  // a set's support function gives an inclusion its gap
    lower_backward<V, Uses{true, false, P::is_minimization || Indicator<decltype(P::A)>, Differentiates}>(graph,
                                                                                                          problem.A);
  for_each_part([&](const auto& part) { lower_forward<of_c>(graph, part, point.x); }, problem.forward);
  for_each_part([&](const auto& part, const auto& unknowns) { lower_term<of_terms>(graph, part, point.x, unknowns); },
                problem.terms, point.terms);
}

/// Whether T is an operator with distributed rows, or is built from one.
template <class T>
inline constexpr bool has_split_rows = false;
template <template <class...> class Template, class... Parts>
inline constexpr bool has_split_rows<Template<Parts...>> =
    requires { typename Template<Parts...>::OpsplitSplitRows; } || (has_split_rows<std::remove_const_t<Parts>> || ...);

/// The ranks of the first such operator within an operator, a part, or a tuple or list of parts.
template <class T>
Communicator* ranks_within([[maybe_unused]] const T& whole) {
  Communicator* found = nullptr;
  if constexpr (has_split_rows<T>) {
    const auto look = [&](const auto& part) { found = found != nullptr ? found : ranks_within(unwrap(part)); };
    if constexpr (requires { typename T::OpsplitSplitRows; }) found = whole.communicator();
    if constexpr (Collection<T>) for_each_component(look, whole);
    if constexpr (requires { whole.L; }) look(whole.L);
    if constexpr (requires { whole.K; }) look(whole.K);
    if constexpr (HasParallelSum<T>) {
      look(whole.outer.first);
      look(whole.outer.second);
    }
  }
  return found;
}

/// The ranks that solve a problem in the space of x together; null if there is nothing distributed in it. It neither
/// throws nor communicates, so that all that may fail can then run on all ranks together.
template <class P, class V>
Communicator* ranks_for([[maybe_unused]] const P& problem, const V& x) {
  Communicator* found = communicator_of(x);
  if constexpr (has_split_rows<P>) {
    if (found == nullptr) found = ranks_within(problem.forward);
    if (found == nullptr) found = ranks_within(problem.terms);
  }
  return found;
}

}  // namespace opsplit::detail
