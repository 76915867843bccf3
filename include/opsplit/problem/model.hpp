#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "opsplit/problem/equilibrate.hpp"
#include "opsplit/problem/geometry.hpp"
#include "opsplit/problem/point.hpp"
#include "opsplit/problem/team.hpp"

namespace opsplit::detail {

template <class P, class V>
using PointOf = decltype(zero_point(std::declval<const P&>(), std::declval<const V&>()));

template <class P, class V>
using WitnessOf = decltype(zero_witness(std::declval<const PointOf<P, V>&>()));

/// A problem together with its spaces, and everything that plans about it refer to.
template <class P, HilbertVector V>
struct Model {
  using Problem = P;
  using Vector = V;

  /// `trial_point` is zero. It and `witness_point` are written by each iteration that is asked to keep them, and have
  /// no entries until `make_room` is called.
  Model(const P& formula, PointOf<P, V>& trial_point, WitnessOf<P, V>& witness_point, bool may_equilibrate)
      : problem(formula),
        trial(trial_point),
        witness(witness_point),
        iterate(taken_from(trial_point)),
        anchor(iterate),
        ranges(zero_unknowns("forward part ", problem.forward, iterate.x)) {
    geometry.team = team_for(problem, iterate.x);
    const auto join = [&](const char* /*name*/, const auto& vector) {
      Team* team = team_of(vector);
      if (geometry.team == nullptr) geometry.team = team;
      require(team == nullptr || team == geometry.team, "all parts of a problem must be on one communicator");
    };
    for_each_vector(join, iterate);
    for_each_part([&](const auto& range) { join("v", range.v); }, ranges);
    validate_data();
    for_each_part([&]<class Term>(const Term& /*term*/) { geometry.terms.emplace_back().split = HasParallelSum<Term>; },
                  problem.terms);
    for_each_part([&](const auto& /*part*/) { geometry.forward.emplace_back(); }, problem.forward);
    for_each_vector([&]<class W>(const char* /*name*/,
                                 const W& /*vector*/) { geometry.epsilon = std::max(geometry.epsilon, epsilon_of<W>); },
                    iterate);
    steps.terms.resize(geometry.terms.size());
    if (may_equilibrate) equilibrate(problem, iterate, geometry);
  }

  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;
  ~Model() = default;

  void make_room() {
    const auto allocate = [](const char* /*name*/, auto& vector, const auto& like) { vector = zero_like(like); };
    for_each_vector(allocate, trial, iterate);
    for_each_vector(allocate, witness, iterate);
  }

  /// Refuses data that are not finite or do not fit their spaces. Borrowed data may have changed since the last call.
  void validate_data() const {
    together(geometry.team, [&] {
      if constexpr (Present<decltype(problem.z)>) require_fits("z", unwrap(problem.z), iterate.x);
      if constexpr (Present<decltype(problem.A)>) naming([&] { validate(problem.A, iterate.x); }, "the backward part");
      validate_parts("forward part ", problem.forward, ranges);
      validate_parts("term ", problem.terms, iterate.terms);
    });
  }

  const P& problem;
  PointOf<P, V>& trial;
  WitnessOf<P, V>& witness;
  PointOf<P, V> iterate;
  PointOf<P, V> anchor;  ///< The iterate at the start of the epoch.
  decltype(zero_unknowns("", problem.forward, iterate.x)) ranges;
  Geometry geometry;
  StepSizes steps;

 private:
  static PointOf<P, V> taken_from(PointOf<P, V>& point) {
    PointOf<P, V> copy = point;
    release(point);
    return copy;
  }

  template <class Part, class X, class Y>
  static void validate_composed(const Part& part, const X& from, const Y& to) {
    validate_operator(part.L, from);
    if constexpr (EigenMatrix<decltype(part.L)>)
      require(members(part.L).rows() == to.rows(), "the matrix had ", to.rows(), " rows and now has ",
              members(part.L).rows());
    if constexpr (Present<decltype(part.r)>) require_fits("the shift r", unwrap(part.r), to);
    validate(part.outer, to);
  }

  template <class Parts, class Unknowns>
  void validate_parts(const char* kind, const Parts& parts, const Unknowns& unknowns) const {
    std::size_t index = 0;
    const auto check = [&]<class Part>(const Part& part, const auto& spaces) {
      validate_composed(part, iterate.x, spaces.v);
      if constexpr (HasParallelSum<Part>) {
        naming([&] { validate_composed(part.outer.first, spaces.v, spaces.p); }, "first side");
        naming([&] { validate_composed(part.outer.second, spaces.v, spaces.q); }, "second side");
      }
    };
    for_each_part([&](const auto&... each) { naming([&] { check(each...); }, kind, index++); }, parts, unknowns);
  }
};

}  // namespace opsplit::detail
