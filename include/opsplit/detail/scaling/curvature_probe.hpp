#pragma once

#include <algorithm>
#include <cmath>

#include "opsplit/detail/graph/operator_entries.hpp"

namespace opsplit::detail {

/// The second derivative of a smooth entrywise function in each entry, by a central difference. Its Lipschitz constant
/// is only the largest that any entry has anywhere.
class CurvatureProbe {
 public:
  /// Whether the entries of the row's function can differ in it, and be probed.
  static bool applies_to(const Row& row) {
    const auto& is = row.B->properties;
    return is.is_smooth && is.takes_entrywise_steps && is.has_constant && !is.is_quadratic && !is.is_affine &&
           !is.iterates && row.K.range.is_tileable() && row.K.range.type->reals_per_entry == 1;
  }

  /// At the row's argument for the u that point_in(plan) gives.
  OPSPLIT_COLD CurvatureProbe(const Row& of, FunctionRef<VectorExpr(Plan&)> point_in)
      : row(of), numbers(entry_count(row.K.range)), rises_(numbers), earlier_(numbers) {
    vectors_.add_zeros({row.K.range, row.K.range});
    const VectorExpr argument = materialize(row.K.affine(point_in(plan_)));
    const VectorExpr width(plan_, vectors_.blocks()[0]);
    const Coefficient constant = Coefficient::by_reference(constant_);
    // Only a part of C is lowered with its gradient. The others give that of their Moreau envelope, whose second
    // derivative is at least half of theirs.
    const auto slope = [&](const VectorExpr& at) {
      return materialize(row.kind == Row::Kind::forward ? row.B->evaluate(at)
                                                        : 2 * row.B->inverse_resolvent(Step(constant), constant * at));
    };
    store(vectors_.blocks()[1], slope(argument + width) - slope(argument - width));
    plan_.compile();
  }

  /// Replaces the half-widths in `numbers` by the curvatures.
  [[gnu::cold]] void measure() {
    constant_ = row.B->constant();
    write_doubles(numbers.begin(), vectors_.blocks()[0]);
    const bool is_finite = constant_ > 0 && plan_.evaluate();
    read_doubles(vectors_.blocks()[1], rises_.begin());
    for (std::size_t i = 0; i < numbers.size(); ++i)
      numbers[i] = is_finite ? std::min(constant_, std::abs(rises_[i]) / (2 * numbers[i])) : constant_;
  }

  /// Sets `numbers` to the weights of a sum of squares, which alone has the same curvatures over a short width and over
  /// a very long one. False for any other function.
  [[gnu::cold]] bool measure_weights() {
    for (const double width : {1.0, 1 / row.K.range.type->epsilon}) {
      earlier_ = numbers;
      std::ranges::fill(numbers, width);
      measure();
    }
    const bool agree =
        std::ranges::equal(earlier_, numbers, [](double a, double b) { return std::abs(a - b) <= b / 2; });
    return row.K.range.maximum_over_ranks(agree ? 0 : 1) == 0;
  }

  const Row& row;
  List<double> numbers;

 private:
  List<double> rises_, earlier_;
  Storage vectors_;
  Plan plan_;
  double constant_ = 0;
};

}  // namespace opsplit::detail
