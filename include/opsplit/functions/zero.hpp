#pragma once

#include "opsplit/detail/catalogue/constant.hpp"

// f(x) = 0

namespace opsplit {
namespace detail {

struct Zero : Flat {
  using OpsplitZero = void;

  static void opsplit_negate() {}
  Accumulator value(const HilbertVector auto& /*x*/) const { return 0; }
  Accumulator conjugate_value(const HilbertVector auto& x) const { return indicator(length_of(x) == 0); }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// The zero function, and with it the zero operator.
inline detail::Zero zero() { return {}; }

}  // namespace opsplit
