#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/scaling/curvature_probe.hpp"
#include "opsplit/detail/termination/data_shares.hpp"
#include "opsplit/detail/termination/sizes.hpp"
#include "opsplit/detail/termination/vetoes.hpp"

namespace opsplit::detail {

/// Gathers the numbers that the vetoes ask for.
class Objections {
 public:
  /// point_in(plan) gives the trial point's x.
  OPSPLIT_COLD Objections(const Conditions& conditions, const Sizes& sizes, FunctionRef<VectorExpr(Plan&)> point_in)
      : conditions_(conditions),
        graph_(conditions.graph),
        sizes_(sizes),
        unknowns_(conditions.columns[0].size),
        sums_(unknowns_.size()),
        shares_(conditions, sizes) {
    const auto add = [&](const Row& row) {
      if (!conditions.is_entrywise || !CurvatureProbe::applies_to(row)) return;
      probed_.push_back(&row);
      probes_.push_back(&owner_.make<CurvatureProbe>(row, point_in));
    };
    add(graph_.backward);
    for (const Row& part : graph_.forward) add(part);
    for (const Row& row : graph_.rows)
      if (row.kind == Row::Kind::plain) add(row);
  }

  void forget_data() { shares_.forget_data(); }

  /// The largest ratio of any veto, once the sizes have been measured.
  [[gnu::cold]] double worst(double mu, double tolerance) {
    read_unknowns();
    for (const Coupling& coupling : conditions_.couplings)
      if (coupling.columns == 0) add_curvature(coupling, mu);
    shares_.measure(unknowns_);

    std::ranges::fill(sums_, Sums{});
    for (std::size_t b = 0; b < conditions_.rows.size(); ++b)
      for (std::size_t i = 0; i < conditions_.rows[b].size; ++i)
        if (const std::size_t c = sizes_.component_of_row(b, i); c < sums_.size()) add_row(b, i, sums_[c]);
    double worst = 0;
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      const double unit = sizes_.columns[0][j].unit;
      const DataSizes data = data_of(j);
      worst = std::max(worst, movement_ratio(unknowns_[j], size_rule::vanishing * data.length));
      sums_[sizes_.component_of_x(j)].gap.add_unknown(unknowns_[j], data);
      sums_[sizes_.component_of_x(j)].fading.add_unknown(unknowns_[j], unit);
    }
    const double of_fading = std::min(1.0, veto_margin * tolerance / FadingSlopes::most);
    for (const auto& [gap, fading] : sums_) worst = std::max({worst, gap.ratio(), of_fading * fading.ratio()});
    return worst;
  }

 private:
  struct Sums {
    ImpliedGap gap;
    FadingSlopes fading;
  };

  double length() const {
    return graph_.scales.length > 0 ? graph_.scales.length : graph_.scales.slope * graph_.natural_step;
  }

  /// The problem's scales for one entry, shrunk to the data of its own component. The slope shrinks with the reach,
  /// unless the curvature keeps it up. It is no more than the smooth parts give, which holds however uneven the units
  /// are.
  DataSizes data_of(std::size_t j) const {
    const double unit = sizes_.columns[0][j].unit;
    const double of_entry = 1 / std::sqrt(static_cast<double>(unknowns_.size()));  // in a norm
    const double share = shares_.of(sizes_.component_of_x(j));
    const double reach = share * std::max(graph_.scales.reach, length()) * unit;
    const double smooth = sizes_.columns[0][j].curvature * reach / unit;
    const double slope = std::min(graph_.scales.slope * of_entry / unit, smooth > 0 ? smooth : infinity);
    return {std::min(length() * unit, reach), reach * of_entry,
            std::clamp(unknowns_[j].curvature * reach * of_entry, share * slope, slope)};
  }

  void add_row(std::size_t b, std::size_t i, Sums& sums) const {
    ImpliedGap& gap = sums.gap;
    const RowBlock& block = conditions_.rows[b];
    const double dual = (*block.dual)[i];
    const double error = block.error != nullptr ? (*block.error)[i] : 0;
    if (block.kind == RowBlock::Kind::constraint) {
      // A set that is not entrywise has one price, in which an offset cancels.
      const double place =
          block.extent() < infinity ? 0 : (block.bound != nullptr ? (*block.bound)[i] : 0) + (*block.shift)[i];
      const double least = size_rule::vanishing * size_rule::vanishing * length() * sizes_.rows[b][i].unit;
      gap.add_row(dual, std::max(place, least), error);
      if (i == 0) gap.add_row(1, std::abs(block.support()) + std::abs(block.price()), 0);
    } else if (block.element != nullptr) {
      const double element = (*block.element)[i];
      gap.add_row(dual, std::min(element, std::abs(element - (*block.distance)[i])) + (*block.shift)[i], error);
      if ((*block.distance)[i] > 2 * element) sums.fading.add_row(dual, element, sizes_.rows[b][i].unit);
    } else if (block.kind == RowBlock::Kind::kinked) {
      gap.add_row(dual, sizes_.rows[b][i].magnitude, 0);
    }
  }

  void read_unknowns() {
    const ColumnBlock& x = conditions_.columns[0];
    for (std::size_t j = 0; j < unknowns_.size(); ++j) {
      const ColumnSize& column = sizes_.columns[0][j];
      unknowns_[j] = {.value = (*x.value)[j],
                      .error = std::min((*x.error)[j], column.terms),  // any more is the rounding of a witness
                      .rounding = graph_.epsilon * column.magnitude,
                      .forces = column.terms,
                      .smooth = column.smooth,
                      .slopes = column.slopes};
    }
  }

  /// The diagonal of K* H K, where curvature(i) is that of H.
  void add_diagonal(const Coupling& coupling, double UnknownAtRest::* to, const auto& curvature) {
    coupling.moduli->to_columns([&](std::size_t i) { return std::sqrt(curvature(i)); },
                                [&](std::size_t j, double root) { unknowns_[j].*to += root * root; }, true);
  }

  /// A function that couples its entries also bends in one where its slope is zero, as the nuclear norm does in a
  /// matrix's missing entries. So the root mean square of its slopes counts for each.
  static double usual_slope(const RowBlock& block) {
    if (block.row->B->properties.takes_entrywise_steps) return 0;
    const auto size = static_cast<Index>(block.size);
    const auto slope = [&](Index i) { return (*block.dual)[static_cast<std::size_t>(i)]; };
    return static_cast<double>(euclidean_norm(size, slope) / std::sqrt(size));
  }

  [[gnu::cold]] void add_curvature(const Coupling& coupling, double mu) {
    const RowBlock& block = conditions_.rows[coupling.rows];
    if (block.kind != RowBlock::Kind::smooth) {
      const bool is_constraint = block.kind == RowBlock::Kind::constraint;
      const bool has_distance = !is_constraint && conditions_.is_entrywise && block.distance != nullptr;
      const double least = has_distance ? usual_slope(block) : 0;
      add_diagonal(coupling, is_constraint ? &UnknownAtRest::holding : &UnknownAtRest::curvature, [&](std::size_t i) {
        const double distance = has_distance ? (*block.distance)[i] : 0;
        return std::max((*block.dual)[i], least) / std::max(distance, graph_.epsilon * magnitude(coupling, i));
      });
    } else if (block.row != nullptr) {
      add_smooth(coupling, *block.row, mu);
    } else {
      for (const Row& part : graph_.forward)
        if (part.K.is_identity()) add_smooth(coupling, part, mu);
    }
  }

  [[gnu::cold]] void add_smooth(const Coupling& coupling, const Row& row, double mu) {
    const auto add_entry = [&](const MatrixEntry& a) {
      if (a.row == a.col) unknowns_.begin()[a.row].curvature += a.real;
    };
    if (conditions_.is_entrywise && for_each_hessian_entry(row, add_entry)) return;
    const std::size_t k = probed_.find(&row);
    double* const local = k < probes_.size() ? probes_[k]->numbers.begin() : nullptr;
    // The width that leaves half of the digits to the difference.
    for (std::size_t i = 0; local != nullptr && i < probes_[k]->numbers.size(); ++i)
      local[i] = std::sqrt(graph_.epsilon) * magnitude(coupling, i);
    if (local != nullptr) probes_[k]->measure();
    const double constant = row.B->properties.has_constant ? row.constant : mu;
    add_diagonal(coupling, &UnknownAtRest::curvature,
                 [&](std::size_t i) { return local != nullptr ? local[i] : constant; });
  }

  /// Of a row's argument. Never zero.
  double magnitude(const Coupling& coupling, std::size_t i) const {
    const EntrySize& row = sizes_.rows[coupling.rows][i];
    return std::max(row.magnitude, (length() > 0 ? length() : 1) * row.unit);
  }

  const Conditions& conditions_;
  const ProblemGraph& graph_;
  const Sizes& sizes_;
  List<UnknownAtRest> unknowns_;
  List<Sums> sums_;  ///< Of each component. Those that hold an entry of x have the lowest numbers.
  DataShares shares_;
  Arena owner_;
  List<const Row*> probed_;
  List<CurvatureProbe*> probes_;
};

}  // namespace opsplit::detail
