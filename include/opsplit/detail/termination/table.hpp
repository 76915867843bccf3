#pragma once

#include <algorithm>
#include <cstddef>

#include "opsplit/detail/scaling/curvature_probe.hpp"
#include "opsplit/detail/termination/moduli.hpp"
#include "opsplit/detail/termination/numbers.hpp"

namespace opsplit::detail::stopping {

/// The equations that one vector of the point has.
struct Equations {
  struct Norms {
    Coefficient sum, largest_summand;
  };

  VectorRef space;
  std::size_t block = 0;     ///< Of the point.
  bool is_tested = false;    ///< The arguments of A and C meet theirs by definition.
  bool has_witness = false;  ///< Which is uncertain by a rounding of the value over its step.
  Norms plain{}, scaled{};   ///< In the user's units, and in those of `scaling`.
  const Diagonal* scaling = nullptr;
};

struct Unknowns : Equations {
  List<Unknown> entries;
};

struct Arguments : Equations {
  Kind kind;
  const Row* row;  ///< Null for a link, and for the parts of C on x itself, which count as one with z.
  List<Argument> entries;
  bool is_curved = false;  ///< Some entry has a constant.
};

/// The moduli of an operator's entries, between two blocks. A Hessian joins x to itself.
template <class Rows>
struct Coupling {
  /// add(row, its entry of |K| weight(unknown)), or with `squares` the root of the sum of the squared terms.
  void to_rows(const auto& weight, const auto& add, bool squares = false) const {
    K->multiply(
        false, [&](std::size_t j) { return weight(columns->entries[j]); },
        [&](std::size_t i, double sum) { add(rows->entries[i], sum); }, squares);
  }

  void to_columns(const auto& weight, const auto& add, bool squares = false) const {
    K->multiply(
        true, [&](std::size_t i) { return weight(rows->entries[i]); },
        [&](std::size_t j, double sum) { add(columns->entries[j], sum); }, squares);
  }

  Rows* rows;
  Unknowns* columns;
  ModuliProducts* K;
};

/// For those products.
inline auto added_to(auto number) {
  return [number](auto& entry, double sum) { entry.*number += sum; };
}

/// The optimality conditions at one point. On several ranks, each has all unknowns and its own arguments.
struct Table {
  List<Unknown>& x() const { return unknowns[0]->entries; }

  /// visit(entry, its component)
  void for_each_unknown(const auto& visit) {
    for (Unknowns* block : unknowns)
      for (Unknown& u : block->entries) visit(u, components[u.component]);
  }

  /// The same for the arguments of the blocks that are `wanted`. Over all ranks, each is visited once.
  void for_each_argument(const auto& wanted, const auto& visit) {
    for (Arguments* block : arguments)
      if (wanted(*block) && (ranks == nullptr || ranks_of(*block) != nullptr || ranks->is_first()))
        for (Argument& y : block->entries) visit(y, components[y.component]);
  }

  /// Gives visit(component, the sum or the maximum of number(argument, component) over those arguments).
  void fold(Fold how, const auto& wanted, const auto& number, const auto& visit) {
    std::fill_n(totals.begin(), count, 0.0);
    for_each_argument(wanted, [&](const Argument& y, const Component& part) {
      double& total = totals[y.component];
      total = how == Fold::sum ? total + number(y, part) : std::max(total, number(y, part));
    });
    if (ranks != nullptr) ranks->combine_array({totals.begin(), count}, how == Fold::maximum);
    for (std::size_t c = 0; c < count; ++c) visit(components[c], totals[c]);
  }

  /// Null if the part has none.
  CurvatureProbe* probe_of(const Row& row) const {
    const auto* found = std::ranges::find(probes, &row, [](const CurvatureProbe* probe) { return &probe->row; });
    return found != probes.end() ? *found : nullptr;
  }

  Communicator* ranks_of(const Equations& block) const {
    return ranks != nullptr ? block.space.communicator() : nullptr;
  }

  /// Of number(entry) over a block.
  double norm(const auto& block, const auto& number) const {
    const Accumulator own =
        euclidean_norm(std::ssize(block.entries), [&](Index i) { return number(block.entries.begin()[i]); });
    return static_cast<double>(ranks_of(block) != nullptr ? std::sqrt(sum_over(ranks, own * own)) : own);
  }

  /// Raises a number of each entry of a cone to the root mean square of that cone's, which have one unit and mix their
  /// errors.
  template <class Entry>
  void spread(const Row* row, List<Entry>& entries, std::type_identity_t<double Entry::*> number) const {
    if (row != nullptr && at.by_entries)
      spread_over_cones(*row->B, std::ssize(entries), [&](Index i) -> double& { return entries.begin()[i].*number; });
  }

  const ProblemGraph& graph;
  Communicator* ranks;  ///< Null also where they have combined their norms.
  Setting at;
  List<Unknowns*> unknowns{};
  List<Arguments*> arguments{};
  List<Coupling<Arguments>> couplings{};
  List<Coupling<Unknowns>> hessians{};
  List<CurvatureProbe*> probes{};
  List<Component> components{};
  List<double> totals{};
  std::size_t count = 0;  ///< Of the components. The last holds the empty rows.
};

inline bool any_block(const Arguments& /*block*/) { return true; }

inline auto of_kind(Kind kind) {
  return [kind](const Arguments& block) { return block.kind == kind; };
}

}  // namespace opsplit::detail::stopping
