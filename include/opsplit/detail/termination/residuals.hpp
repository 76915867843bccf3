#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include "opsplit/detail/termination/conditions.hpp"
#include "opsplit/detail/termination/objections.hpp"
#include "opsplit/detail/termination/sizes.hpp"
#include "opsplit/detail/termination/structure.hpp"
#include "opsplit/problem/residual.hpp"
#include "opsplit/solve/options.hpp"

namespace opsplit::detail::stopping {

/// What a test of the residuals has to know of the solve.
struct Request {
  double tolerance;
  double accuracy;      ///< What inner iterations were asked for.
  double mu;            ///< The constant of C.
  double start_length;  ///< Of the point that the solve began at.
  double last_plain;    ///< `Verdict::plain` of the last scheduled test, if this is one. Otherwise 0.
  bool has_stalled;     ///< The error has stopped falling, at the level of rounding.
  double margin = 1;    ///< Multiplies all sizes.
};

struct Verdict {
  double residual = not_a_number;  ///< The largest relative one; NaN if something is not finite.
  double plain = infinity;         ///< The largest norm of a sum over that of its largest summand.
  bool is_rounding = false;  ///< All that exceeds the tolerance is as small as the arithmetic allows with these steps.
  double balanced_step = 0;  ///< A tau with which it may allow more.
  bool is_complete = true;   ///< Otherwise `residual` is only `plain`.
};

/// Compares the equations with their sizes, and then asks the vetoes. A block passes if each of its entries does, and
/// its norm too.
class ResidualTest {
 public:
  OPSPLIT_COLD ResidualTest(const ProblemGraph& graph, const StepSizes& steps, bool by_entries,
                            FunctionRef<TrialPoint(Plan&)> trial_in)
      : conditions_(graph, steps, by_entries, trial_in),
        table_(conditions_.table),
        structure_(table_),
        objections_(table_),
        quantiles_(most_samples(table_), table_.components.size(), table_.ranks != nullptr) {
    for_each_block([&](const Equations& block) { blocks_ += block.scaling != nullptr ? 2 : 1; });
  }

  Plan& plan() { return conditions_.plan; }
  std::size_t blocks() const { return blocks_; }
  void forget_data() { mu_ = not_a_number; }

  OPSPLIT_COLD Verdict run(const Request& request, std::vector<BlockResidual>& list) {
    conditions_.accuracy = request.accuracy;
    if (!plan().evaluate()) return {};
    Verdict verdict = read_norms(list);
    // The sizes take several passes over the matrices. They can wait while the norms are far from passing, and falling.
    verdict.is_complete =
        !(table_.at.by_entries && verdict.plain > 10 * request.tolerance && verdict.plain < 0.8 * request.last_plain);
    if (std::isnan(verdict.plain) || !verdict.is_complete) return verdict;

    measure(request);
    const double margin =
        request.margin * (table_.at.by_entries ? 1
                                               : share_without_outliers(table_.x()[0].value, conditions_.roots(),
                                                                        conditions_.nonzeros()));
    verdict.residual = 0;
    verdict.is_rounding = true;
    BlockResidual* listed = list.data();
    for_each_block([&](const auto& block) { compare(block, margin * request.tolerance, listed, verdict); });
    for (BlockResidual& block : list) block.size *= margin;
    verdict.residual /= margin;
    if (!(verdict.residual <= request.tolerance)) return verdict;

    if (std::exchange(is_origin_due_, false)) conditions_.read_origin();
    const double objection = objections_.worst(request.mu, request.tolerance) / veto_margin;
    if (objection <= request.tolerance) return verdict;
    list[0] = {.norm = std::min(objection, 1.0), .size = 1};  // as the residual of x
    return {list[0].norm, verdict.plain, false, verdict.balanced_step};
  }

 private:
  /// An iteration comes to rest within so many roundings.
  static constexpr double stagnation = 4 * rounding;

  static std::size_t most_samples(const Table& table) {
    std::size_t count = 0;
    for (const Arguments* block : table.arguments) count += block->kind != Kind::smooth ? block->entries.size() : 0;
    return std::max(count, table.components.size());
  }

  /// In the order of the point's.
  void for_each_block(const auto& visit) const {
    for (std::size_t block = 0; block < table_.graph.blocks.size(); ++block) {
      for (const Unknowns* each : table_.unknowns)
        if (each->block == block) visit(*each);
      for (const Arguments* each : table_.arguments)
        if (each->block == block && each->is_tested) visit(*each);
    }
  }

  void measure(const Request& request) {
    Setting& at = table_.at;
    if (std::exchange(mu_, request.mu) != request.mu || !at.by_entries) {
      structure_.read(request.mu);
      is_origin_due_ = true;
    }
    const double usual = tolerance_of({}, at.epsilon);
    at.tolerance = request.tolerance > 0 ? std::min(request.tolerance, usual) : usual;
    at.has_stalled = request.has_stalled;
    at.zero_length = at.epsilon * std::min(at.epsilon, 1e-12) * request.start_length;  // far below a first rounding
    conditions_.read_point();
    add_up_terms(table_);
    add_up_rounding(table_);
    find_scales(table_, quantiles_);
    find_sizes(table_);
  }

  double scale_of(const Unknowns& /*block*/) const { return table_.graph.scales.slope; }
  double scale_of(const Arguments& block) const {
    return table_.graph.scales.length * (block.row != nullptr ? row_norm(table_.graph, *block.row) : 1);
  }

  /// By the norms of the summands and the problem's scales alone.
  OPSPLIT_COLD Verdict read_norms(std::vector<BlockResidual>& list) const {
    double worst = 0;
    BlockResidual* listed = list.data();
    for_each_block([&](const auto& block) {
      const Block& own = table_.graph.blocks[block.block];
      *listed = {own.name, own.term, false, block.plain.sum(), block.plain.largest_summand()};
      if (table_.at.by_entries) listed->size = max_or_nan(listed->size, vanishing * scale_of(block));
      worst = std::isfinite(listed->norm + listed->size) ? max_or_nan(worst, listed->relative()) : not_a_number;
      listed += block.scaling != nullptr ? 2 : 1;
    });
    return {worst, worst};
  }

  /// The rounding error of an entry, if that of its neighbours has reached it.
  double noise_of(const Argument& y) const {
    return table_.at.epsilon * table_.components[y.component].length_noise * y.unit;
  }
  double noise_of(const Unknown& u) const {
    const Component& part = table_.components[u.component];
    return table_.at.epsilon * (part.force_noise / u.unit + u.stiffness * part.length_noise);
  }

  /// The step tau with which the rounding errors of both kinds of equation weigh alike. Where x tends to zero and so
  /// has no length, one that makes its error far smaller, and can still remove the error that is there.
  double balanced_step(const Component& part, bool is_argument) const {
    if (part.length < infinity && part.force < infinity) return part.length / part.force;
    return is_argument && part.force < infinity ? std::max(resting_step(table_.at) / 16, table_.at.tau / 1e4)
                                                : table_.at.natural_step;
  }

  struct Worst {
    double ratio = -1, norm = 0, size = 0, entry = -1, component = 0;
    double excess = 0;  ///< 1 if an entry fails, and 2 if one does by more than rounding.
  };

  template <class Entries>
  Worst worst_of(const Entries& block, double tolerance) const {
    const double uncertainty = table_.at.by_entries && block.has_witness ? table_.at.epsilon / 2 : 0;
    Worst worst;
    for (double i = 0; const auto& entry : block.entries) {
      const double norm = entry.error + (uncertainty > 0 ? uncertainty * entry.value / entry.step : 0);
      const double size = std::max(entry.size, entry.allowance);
      if (const double ratio = ratio_of(norm, size); ratio > worst.ratio || std::isnan(ratio))
        worst = {ratio, norm, size, i, static_cast<double>(entry.component), worst.excess};
      if (!(norm <= tolerance * size))
        worst.excess = std::max(worst.excess, norm <= stagnation * noise_of(entry) ? 1.0 : 2.0);
      ++i;
    }
    Communicator* const ranks = table_.ranks_of(block);
    if (ranks == nullptr) return worst;
    // Of the ranks with the worst ratio, the one with the last entry speaks for all.
    if (worst.entry >= 0)
      worst.entry =
          static_cast<double>(block.space.type->run_from(block.space.object, static_cast<Index>(worst.entry)).first);
    const auto ratio = static_cast<double>(maximum_over(ranks, worst.ratio));
    const auto entry = static_cast<double>(maximum_over(ranks, worst.ratio < ratio ? -1 : worst.entry));
    const double own = worst.entry == entry ? 1 : 0;
    std::array shared{own * worst.norm, own * worst.size, own * worst.component, worst.excess};
    ranks->combine_array(shared, true);
    return {ratio, shared[0], shared[1], entry, shared[2], shared[3]};
  }

  /// Completes what `read_norms` has listed. Summands that all vanish are measured against a fraction of the entries'
  /// sizes. For a gradient that fraction is squared, since the error of x is the gradient's times the square of a
  /// condition number.
  template <class Entries>
  void compare(const Entries& block, double tolerance, BlockResidual*& listed, Verdict& verdict) const {
    constexpr bool is_argument = std::is_same_v<Entries, Arguments>;
    const double floor = table_.norm(block, [](const Equation& entry) {
      return std::max((is_argument ? vanishing : vanishing * vanishing) * entry.size, entry.allowance);
    });
    const Worst worst = worst_of(block, tolerance);
    BlockResidual found{listed->block, listed->term, block.scaling != nullptr, block.scaled.sum(),
                        std::max(block.scaled.largest_summand(), floor)};
    verdict.is_rounding =
        verdict.is_rounding && worst.excess < 2 &&
        (worst.excess > 0 || found.norm <= tolerance * found.size ||
         found.norm <= stagnation * table_.norm(block, [&](const auto& entry) { return noise_of(entry); }));
    if (block.scaling != nullptr) {
      listed->size = std::max(listed->size, std::max(floor, found.size * vanishing) / block.scaling->least);
      verdict.residual = max_or_nan(verdict.residual, listed++->relative());
    }
    if (!(worst.ratio <= found.relative())) {
      found.norm = worst.norm;
      found.size = worst.size;
      found.entry = table_.at.by_entries ? static_cast<Index>(worst.entry) : -1;
    }
    if (found.relative() >= verdict.residual && worst.entry >= 0)
      verdict.balanced_step = balanced_step(table_.components[static_cast<std::size_t>(worst.component)], is_argument);
    verdict.residual = max_or_nan(verdict.residual, (*listed++ = found).relative());
  }

  Conditions conditions_;
  Table& table_;
  Structure structure_;
  Objections objections_;
  Quantiles quantiles_;
  std::size_t blocks_ = 0;
  double mu_ = not_a_number;  ///< With which the data were read. Backtracking changes it.
  bool is_origin_due_ = true;
};

}  // namespace opsplit::detail::stopping
