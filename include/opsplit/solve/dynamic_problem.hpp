#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>
#include <vector>

#include "opsplit/solve/expression.hpp"
#include "opsplit/solve/prox.hpp"
#include "opsplit/solve/solver.hpp"

namespace opsplit {
namespace detail {

/// The slots of `Problem`, filled at run time by the same rules.
template <class V>
struct DynamicSlots {
  using OpsplitDynamic = void;

  OPSPLIT_COLD void sort(const DynamicParts<V>& parts) {
    // A function of all of x is no A beside functions of its variables.
    const bool has_variables = std::ranges::any_of(
        parts, [](const auto& part) { return part->sorting.is_on_variable && part->sorting.claim.strength > 0; });
    std::vector<Claim> claims;
    for (const auto& part : parts)
      claims.push_back(part->sorting.is_on_variable == has_variables ? part->sorting.claim : Claim{});
    for (std::size_t i = 0; i < parts.size(); ++i) {
      const Sorting& sorting = parts[i]->sorting;
      const bool is_a = becomes_backward(claims, i);
      require(!is_minimization || parts[i]->is_function,
              "a monotone operator has no minimum: give functions, or call inclusion");
      require(is_a || sorting.place != Place::backward, "only one part can be as_backward");
      has_named_slots = has_named_slots || sorting.is_named;
      (is_a ? of_a : sorting.place == Place::forward ? of_c : of_terms).push_back(parts[i]);
    }
  }

  template <class Z>
  void set_z([[maybe_unused]] Z given) {
    if constexpr (Present<Z>) {
      const auto kept = std::make_shared<const Z>(std::move(given));
      z = kept;
      z_datum = lower_datum<V>(*kept);
      space_of_z = [](const void* data) { return zero_shaped<V>(space_of_datum(*static_cast<const Z*>(data))); };
    }
  }

  /// The first of find(part) that has a value.
  template <class Find>
  auto first_of(const Find& find) const -> decltype(find(std::declval<const DynamicPart<V>&>())) {
    for (const DynamicParts<V>* slot : {&of_a, &of_c, &of_terms})
      for (const auto& part : *slot)
        if (auto found = find(*part)) return found;
    return {};
  }

  bool is_minimization = false, has_named_slots = false;
  DynamicParts<V> of_a, of_c, of_terms;  ///< `of_a` has at most one, or one for each variable.
  std::shared_ptr<const void> z;
  Datum z_datum;
  std::optional<V> (*space_of_z)(const void*) = nullptr;
};

}  // namespace detail

/// Any problem on vectors of type V. `minimize` and `inclusion` make one of an `Expression`, and any other problem
/// converts to one. Copies share the parts. What would not compile for a typed problem throws `InvalidArgument`.
template <HilbertVector V>
class DynamicProblem : public detail::DynamicSlots<V> {
 public:
  /// The minimisation of zero.
  DynamicProblem() { this->is_minimization = true; }

  /// Each part keeps its slot.
  template <class P>
    requires detail::is_instance<P, detail::Problem>
  DynamicProblem(P problem) {
    using namespace detail;
    DynamicParts<V> parts;
    if constexpr (Present<decltype(problem.A)>) add_part<V, Place::backward, true>(parts, problem.A, {1}, false);
    for_each_part([&](auto& part) { add_part<V, Place::forward, false>(parts, part, {}, false); }, problem.forward);
    for_each_part([&](auto& part) { add_part<V, Place::term, false>(parts, part, {}, false); }, problem.terms);
    this->is_minimization = P::is_minimization;
    this->set_z(std::move(problem.z));
    this->sort(parts);
    this->has_named_slots = problem.has_named_slots;
  }

  /// For `minimize` and `inclusion`.
  template <class Z>
  DynamicProblem(bool minimizes, Z given_z, const Expression<V>& sum) {
    this->is_minimization = minimizes;
    this->set_z(std::move(given_z));
    this->sort(sum.parts_);
  }
};

/// The solver of any problem on vectors of type V, by any method. In its points and results `terms` is a list, and a
/// term's vectors are read as `terms[i].v.as<W>()`, where W is V unless it is given.
template <HilbertVector V>
using DynamicSolver = Solver<DynamicProblem<V>, V>;

template <HilbertVector V>
DynamicProblem<V> minimize(const Expression<V>& objective) {
  return {true, detail::None{}, objective};
}

template <detail::VectorArgument Z, HilbertVector V>
DynamicProblem<V> inclusion(Z&& z, const Expression<V>& sum) {
  return {false, detail::own(std::forward<Z>(z)), sum};
}

template <HilbertVector V>
DynamicProblem<V> inclusion(const Expression<V>& sum) {
  return {false, detail::None{}, sum};
}

namespace detail {

// What a solve does with a typed problem. It finds these overloads by argument-dependent lookup.

template <class V>
OPSPLIT_COLD V infer_space(const DynamicProblem<V>& problem) {
  if constexpr (EigenPlain<V>)
    if constexpr (V::SizeAtCompileTime != Eigen::Dynamic) return V::Zero();
  std::optional<V> zero = problem.z ? problem.space_of_z(problem.z.get()) : std::nullopt;
  for (const Evidence allowed : {Evidence::data, Evidence::matrices, Evidence::sizes})
    if (!zero) zero = problem.first_of([allowed](const DynamicPart<V>& part) { return part.space(allowed); });
  if (!zero) fail("no part of the problem has a size: give a starting point");
  return std::move(*zero);
}

template <class V, class W>
Communicator* ranks_for(const DynamicProblem<V>& problem, const W& x) {
  Communicator* const of_x = communicator_of(x);
  return of_x != nullptr ? of_x : problem.first_of([](const DynamicPart<V>& part) { return part.ranks(); });
}

/// The start may be of another type than V, as `Vector3d` is than `VectorXd`.
template <class V, HilbertVector W>
OPSPLIT_COLD DynamicPoint<V> zero_point(const DynamicProblem<V>& problem, W zero) {
  static_assert(std::is_constructible_v<V, W>, "the start is not a vector of the problem's type");
  DynamicPoint<V> point{V(std::move(zero)), {}};
  std::size_t count = 0;
  for (const auto& part : problem.of_terms) point.terms.push_back(part->unknowns(point.x, count));
  return point;
}

template <bool ResolvesC, bool Differentiates, class V>
void lower(const DynamicProblem<V>& problem, const DynamicPoint<V>& point, ProblemGraph& graph) {
  graph.is_minimization = problem.is_minimization;
  graph.has_named_slots = problem.has_named_slots;
  graph.z_datum = problem.z_datum;
  List<OnVariable> on_variables;
  for (const auto& part : problem.of_a) part->lower_as_a(graph, on_variables);
  if (!on_variables.empty()) graph.backward.B = &SeparableNode::of(graph, on_variables);
  for (const auto& part : problem.of_c) part->lower(graph, point.x, nullptr);
  for (std::size_t i = 0; i < problem.of_terms.size(); ++i) problem.of_terms[i]->lower(graph, point.x, &point.terms[i]);
}

}  // namespace detail

/// By a solve, as for any formula.
template <HilbertVector V>
V resolvent(const Expression<V>& sum, double step, const std::type_identity_t<V>& x) {
  return detail::solution_of(inclusion(detail::proximal_formula(sum, step, x)));
}

template <HilbertVector V>
V prox(const Expression<V>& f, double step, const std::type_identity_t<V>& x) {
  return detail::solution_of(minimize(detail::proximal_formula(f, step, x)));
}

/// The value of a sum of functions.
template <HilbertVector V>
RealOf<V> value(const Expression<V>& f, const std::type_identity_t<V>& x) {
  using namespace detail;
  const DynamicProblem<V> problem = minimize(f);
  const DynamicPoint<V> point = zero_point(problem, x);
  ProblemGraph graph(erased(point.x), ranks_for(problem, x));
  lower<false, false>(problem, point, graph);
  graph.validate();
  require(!graph.has_parallel_sum(), "the value of an infimal convolution needs a solve");

  Plan plan(graph.ranks);
  const VectorExpr at(plan, erased(point.x));
  Coefficient sum = graph.A().value(at);
  for (const List<Row>* rows : {&graph.forward, &graph.rows})
    for (const Row& row : *rows) sum += row.B->value(row.K.affine(at));
  require(!sum.is_unknown(), "a part has no value(x)");
  plan.compile();
  return static_cast<RealOf<V>>(plan.evaluate() ? sum.value() : not_a_number);
}

}  // namespace opsplit
