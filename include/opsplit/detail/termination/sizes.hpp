#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/termination/quantiles.hpp"
#include "opsplit/detail/termination/size_rule.hpp"
#include "opsplit/detail/termination/table.hpp"

// From the moduli of a point to the size of each equation, in four stages: terms, rounding, scales and `size_rule`.

namespace opsplit::detail::stopping {

inline double value_of(const Equation& entry) { return entry.value; }

/// The parts of C on x are a linear cost where they have no constant and no Hessian.
inline void add_force(Unknown& u, double force, const Arguments& from, const Table& table) {
  u.terms += force;
  if (from.kind == Kind::kinked) u.slopes += force;
  if (from.kind != Kind::smooth) return;
  if (from.is_curved || (from.row == nullptr && u.stiffness > 0 && !table.hessians.empty())) {
    u.smooth += force;
  } else if (from.row != &table.graph.backward) {  // with a weight of zero, its witness is rounding
    u.cost += force;
    u.slopes += force;
  }
}

inline void add_up_terms(Table& table) {
  table.for_each_unknown([](Unknown& u, Component& /*part*/) {
    u.terms = u.magnitude = u.noise = u.smooth = u.slopes = u.cost = u.inherited = 0;
  });
  for (Arguments* block : table.arguments) {
    for (Argument& y : block->entries) {
      y.terms = y.noise = y.size = 0;
      y.force = y.value;
    }
    table.spread(block->row, block->entries, &Argument::force);
  }
  for (const auto& K : table.couplings) {
    K.to_columns([](const Argument& y) { return y.force; },
                 [&](Unknown& u, double force) { add_force(u, force, *K.rows, table); });
    K.to_rows(value_of, added_to(&Argument::terms));
  }
}

/// The error of an argument reaches the forces through the curvature and the dual steps, and that of the forces reaches
/// the arguments through the primal steps.
inline void add_up_rounding(Table& table) {
  const double least = table.at.zero_length / table.at.epsilon;
  for (Arguments* block : table.arguments)
    for (Argument& y : block->entries) y.magnitude = y.terms + y.shift + least * y.unit;
  for (const auto& K : table.couplings) {
    const bool is_link = K.rows->kind == Kind::link;
    if (is_link && K.columns->block > 0)
      K.to_columns([](const Argument& y) { return y.magnitude; }, added_to(&Unknown::inherited));
    if (K.rows->is_curved)
      K.to_columns([](const Argument& y) { return y.constant * y.magnitude; }, added_to(&Unknown::magnitude));
    if (!K.rows->is_tested) continue;
    K.to_columns([](const Argument& y) { return y.step * y.magnitude; }, added_to(&Unknown::noise));
    K.to_rows([](const Unknown& u) { return u.step * u.terms; }, added_to(&Argument::noise));
    if (!is_link && K.columns->block > 0)
      K.to_rows([](const Unknown& u) { return u.inherited; }, added_to(&Argument::magnitude));
  }
  for (const auto& P : table.hessians)
    P.to_rows([&](const Unknown& u) { return u.value + least * u.unit; }, added_to(&Unknown::magnitude));

  for (Arguments* block : table.arguments)
    for (Argument& y : block->entries) y.noise += y.magnitude + (y.step > 0 ? y.value / y.step : 0);
  table.fold(
      Fold::maximum, any_block, [](const Argument& y, const Component& /*part*/) { return y.noise / y.unit; },
      [](Component& part, double noise) { part = {.length_noise = noise, .has_kinks = part.has_kinks}; });
  table.for_each_unknown([](Unknown& u, Component& part) {
    u.noise += u.magnitude + u.terms + u.value / u.step;
    part.largest_magnitude = std::max(part.largest_magnitude, u.magnitude * u.unit);
    part.force_noise = std::max(part.force_noise, u.noise * u.unit);
    part.length_noise = std::max(part.length_noise, u.step * u.terms / u.unit);
  });
}

/// A length and a force for each component. No translation changes them, and since they are medians, no outlier does.
/// Each is the least of the medians of the smooth parts, of the kinks, of the bounds and of the boxes.
inline void find_scales(Table& table, Quantiles& quantiles) {
  const Setting& at = table.at;
  const auto take = [&](double Component::* scale, Communicator* ranks, double least) {
    quantiles.take(table.count, at.by_entries ? 0.5 : 1, ranks, [&](std::size_t c, double median) {
      table.components[c].*scale = std::min(table.components[c].*scale, std::max(median, least));
    });
  };
  const auto by_unknowns = [&](double Component::* scale, double least, const auto& number) {
    table.for_each_unknown(
        [&](const Unknown& u, const Component& part) { quantiles.add(u.component, number(u, part)); });
    take(scale, nullptr, least);
  };
  const auto by_arguments = [&](const auto& wanted, const auto& length) {
    table.for_each_argument(wanted, [&](const Argument& y, const Component& part) {
      if (const double distance = free_distance(y, part, at); distance > 0)
        quantiles.add(y.component, length(y, part, distance) / y.unit);
    });
    take(&Component::length, table.ranks, 0);
  };

  by_unknowns(&Component::force, at.has_kinks ? vanishing * at.data.slope : 0,
              [](const Unknown& u, const Component& /*part*/) { return u.slopes * u.unit; });
  by_unknowns(&Component::force, 0, [&](const Unknown& u, const Component& part) {
    return has_smooth_force(u, part, at) ? u.smooth * u.unit : 0;
  });
  by_arguments(of_kind(Kind::kinked), [](const Argument& y, const Component& /*part*/, double distance) {
    return distance <= 2 * y.terms ? distance : 0;
  });
  by_arguments([](const Arguments& block) { return is_constraint(block.kind); },
               [](const Argument& /*y*/, const Component& /*part*/, double distance) { return distance; });
  // From a bound that holds, the distance is the width of the box, however far x has slid along a flat face.
  by_arguments(of_kind(Kind::bounds), [](const Argument& y, const Component& part, double distance) {
    return y.value > 0 ? std::max(distance, vanishing * part.length * y.unit) : 0;
  });
  by_unknowns(&Component::length, 0, [&](const Unknown& u, const Component& part) {
    return u.stiffness > 0 && has_smooth_force(u, part, at) ? u.smooth / u.stiffness : 0;
  });
  // Kinks that are further away than the origin leave only the size of the argument, if there is nothing better.
  by_arguments(of_kind(Kind::kinked), [](const Argument& y, const Component& part, double /*distance*/) {
    return part.length == infinity ? y.terms : 0;
  });
  table.fold(
      Fold::maximum, of_kind(Kind::kinked),
      [&](const Argument& y, const Component& part) { return free_distance(y, part, at); },
      [](Component& part, double distance) { part.misfit = distance; });
}

/// A parallel sum is one function, and often one side carries nearly all of it. Tested as blocks, an error in the other
/// side's argument, times its dual, need be no smaller than one in this side's may be.
inline double worth_of_other_side(const Table& table, const Arguments& own) {
  if (table.at.by_entries || own.kind != Kind::kinked || !own.row->rival || !(own.entries[0].value > 0)) return 0;
  const Argument& other =
      (*std::ranges::find(table.arguments, &table.graph.rows[*own.row->rival], &Arguments::row))->entries[0];
  return other.kind == Kind::kinked ? other.distance * (other.value / own.entries[0].value) : 0;
}

inline void find_sizes(Table& table) {
  table.for_each_unknown([&](Unknown& u, const Component& part) {
    u.length = length_of(u, part);
    u.size = size_of(u, part);
    u.allowance = allowance_of(u, part, table.at);
  });
  table.spread(&table.graph.backward, table.x(), &Unknown::length);
  // An exact zero has no error to make room for, and its coefficient must not hide the others'.
  for (const auto& K : table.couplings)
    if (K.rows->is_tested)
      K.to_rows([](const Unknown& u) { return u.length * (u.value > 0 ? 1 : vanishing); }, added_to(&Argument::size));
  for (Arguments* block : table.arguments) {
    if (!block->is_tested) continue;
    const double least = worth_of_other_side(table, *block);
    for (Argument& y : block->entries) {
      const Component& part = table.components[y.component];
      y.size = table.at.by_entries ? size_of(y, y.size, part, table.at) : size_of_block(y, y.size, part);
      y.allowance = std::max(allowance_of(y, part, table.at), least);
    }
    table.spread(block->row, block->entries, &Argument::size);
  }
}

}  // namespace opsplit::detail::stopping
