#pragma once

#include <cmath>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/plan/vector_expr.hpp"

// f(x) = c

namespace opsplit::detail {

/// What all constant functions share.
struct Flat {
  template <HilbertVector V>
  void prox(RealOf<V> /*step*/, const V& x, V& out) const {
    out = x;
  }

  template <HilbertVector V>
  void conjugate_prox(RealOf<V> /*step*/, const V& x, V& out) const {
    gradient(x, out);
  }

  template <HilbertVector V>
  void gradient(const V& x, V& out) const {
    out = x;
    set_zero(out);
  }

  static double lipschitz_constant() { return 0; }
};

/// As a part of C it adds nothing to an iteration.
class ConstantFunction : public Flat {
 public:
  using OpsplitAffine = void;
  using OpsplitConstant = void;
  static constexpr bool prefers_forward = true;

  explicit ConstantFunction(double c) : c_(c) {
    require(std::isfinite(c), "a number in a formula must be finite, but is ", c);
  }

  static VectorExpr record_gradient(const VectorExpr& x) { return VectorExpr::zero(x.plan(), x.space()); }
  Coefficient record_value(const VectorExpr& /*x*/) const { return c_; }

  void opsplit_negate() { c_ = -c_; }
  Accumulator value(const HilbertVector auto& /*x*/) const { return c_; }
  Accumulator conjugate_value(const HilbertVector auto& p) const { return indicator(length_of(p) == 0) - c_; }

 private:
  double c_;
};

}  // namespace opsplit::detail
