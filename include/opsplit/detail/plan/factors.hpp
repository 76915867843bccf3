#pragma once

// Takes a vector of a product space apart into its innermost factors, and puts it together again.

#include <cstddef>

#include "opsplit/detail/plan/transform.hpp"

namespace opsplit::detail {

OPSPLIT_COLD inline List<VectorRef> factors_of(VectorRef space) {
  List<VectorRef> factors;
  space.for_each_factor([&](VectorRef factor) { factors.push_back(factor); });
  return factors;
}

/// `space` is that of the factor with this number.
OPSPLIT_COLD inline VectorExpr record_factor(const VectorExpr& whole, std::size_t number, VectorRef space) {
  return record_on_whole(whole, space, 0, [type = whole.space().type, number](Accumulator, const void* in, void* out) {
    std::size_t k = 0;
    type->for_each_factor(in, [&](VectorRef factor) {
      if (k++ == number) factor.type->assign(out, factor.object);
    });
  });
}

/// The vector of `space` whose factors are copies of those of `parts`.
OPSPLIT_COLD inline VectorExpr record_join(Plan& plan, const List<Buffer*>& parts, VectorRef space) {
  struct Join final : Statement {
    Outcome run_whole() override {
      VectorRef* next = targets.begin();
      writes[0]->vector.for_each_factor([&](VectorRef factor) { *next++ = factor; });
      next = targets.begin();
      for (const Buffer* part : reads) part->vector.for_each_factor([&](VectorRef factor) { next++->assign(factor); });
      return Outcome::done;
    }
    List<VectorRef> targets;
  };
  Join& statement = plan.make<Join>();
  statement.reads = parts;
  statement.targets = factors_of(space);
  plan.add(statement);
  return {plan, *statement.writes.push_back(&plan.temporary(space))};
}

}  // namespace opsplit::detail
