#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/termination/moduli.hpp"

namespace opsplit::detail {

/// An empty row of an entrywise function, such as a ray that misses the image, has no bearing on x. Its dual is the
/// slope at its constant argument, and may be huge: iterating towards it would mislead the steps and the test. So it is
/// found before the iteration, and the row is left out of the test by `Row::mask`.
class EmptyRows {
 public:
  /// A constraint's dual is zero or has a certificate, and the empty rows of a stencil have no data.
  static bool can_occur_in(const ProblemGraph& graph, const Row& row) {
    const auto& is = row.B->properties;
    const bool is_whole =
        graph.ranks == nullptr || (row.K.domain.communicator() == nullptr && row.K.entries->are_known());
    return is_whole && row.kind == Row::Kind::plain && !row.is_restated && is.takes_entrywise_steps &&
           !is.is_indicator && !is.iterates && !row.K.is_identity() && row.K.node->tiling.sites == 0 &&
           row.K.domain.is_tileable() && row.K.range.is_tileable() && row.K.range.type->reals_per_entry == 1;
  }

  OPSPLIT_COLD EmptyRows(Row& row, VectorRef dual)
      : row_(row), dual_(dual), duals_(entry_count(dual)), last_(duals_), next_(duals_), moduli_(row.K, true) {
    empty_.entries = mask_.entries = duals_;
    row.mask = &mask_;
    const VectorRef v = vectors_.add_zero(row.K.range);
    const Coefficient sigma = Coefficient::by_reference(sigma_);
    update(v, row.B->inverse_resolvent(Step(sigma), VectorExpr(step_, v) - sigma * row.K.shift(step_)));
    const VectorExpr argument = -row.K.shift(at_argument_);
    value_ =
        row.B->value(materialize(weighted(&empty_, argument) + weighted(&mask_, row.B->resolvent(Step(1), argument))));
    step_.compile();
    at_argument_.compile();
    find();
  }

  /// Reads the data again, and gives the empty rows of the iterate their duals.
  [[gnu::cold]] void settle() {
    if (!find()) return;
    read_doubles(dual_, next_.begin());
    for (std::size_t i = 0; i < next_.size(); ++i)
      if (mask_.entries[i] == 0) next_[i] = duals_[i];
    write_doubles(next_.begin(), dual_);
  }

 private:
  /// Each step of the proximal point method on the duals is so much longer than the last.
  static constexpr double growth = 16;

  bool on_any_rank(bool here) const { return dual_.maximum_over_ranks(here ? 1 : 0) > 0; }

  /// Whether there are any.
  [[gnu::cold]] bool find() {
    std::ranges::fill(mask_.entries, 0.0);
    moduli_.multiply(
        false, [](std::size_t /*j*/) { return 1.0; }, [&](std::size_t i, double /*sum*/) { mask_.entries[i] = 1; });
    if (!on_any_rank(mask_.entries.contains(0))) return false;
    for (std::size_t i = 0; i < duals_.size(); ++i) empty_.entries[i] = 1 - mask_.entries[i];
    const bool is_infinite = at_argument_.evaluate() && std::isinf(value_());

    find_duals();
    collectively(dual_.communicator(), [&] {
      for (std::size_t i = 0; i < duals_.size(); ++i) {
        if (mask_.entries[i] == 1 || !std::isnan(duals_[i])) continue;
        // Outside the domain the dual grows as the step does, and the iteration will prove that. On its edge nothing
        // can.
        require(!is_infinite || std::abs(next_[i]) > growth / 2 * std::abs(last_[i]), "row ",
                dual_.type->run_from(dual_.object, static_cast<Index>(i)).first, " of the operator of term ", row_.part,
                " is empty, and the function is infinite at what is left of its argument");
        mask_.entries[i] = 1;
      }
    });
    return true;
  }

  /// Each is taken as soon as it stands still, before a longer step can add rounding. NaN if it never does.
  [[gnu::cold]] void find_duals() {
    const double epsilon = dual_.type->epsilon;
    const VectorRef v = vectors_.blocks()[0];
    std::ranges::fill(duals_, not_a_number);
    std::ranges::fill(next_, 0.0);
    write_doubles(next_.begin(), v);
    bool is_open = true;
    for (sigma_ = epsilon * epsilon; is_open && sigma_ * epsilon * epsilon < 1 && step_.evaluate(); sigma_ *= growth) {
      last_ = next_;
      read_doubles(v, next_.begin());
      is_open = false;
      for (std::size_t i = 0; i < duals_.size(); ++i) {
        if (mask_.entries[i] == 1 || !std::isnan(duals_[i])) continue;
        if (std::abs(next_[i] - last_[i]) <= std::sqrt(epsilon) * std::abs(next_[i]))
          duals_[i] = next_[i];
        else
          is_open = true;
      }
      is_open = on_any_rank(is_open);
    }
  }

  const Row& row_;
  VectorRef dual_;
  List<double> duals_, last_, next_;
  ModuliProducts moduli_;
  Diagonal mask_, empty_;
  Storage vectors_;
  Plan step_, at_argument_;
  Coefficient value_;
  double sigma_ = 1;
};

}  // namespace opsplit::detail
