#pragma once

#include "opsplit/detail/catalogue/constant.hpp"
#include "opsplit/detail/conic/conic_form.hpp"

// f(x) = 0

namespace opsplit {
namespace detail {

struct Zero : Flat {
  using OpsplitZero = void;

  static void opsplit_negate() {}
  Accumulator value(const HilbertVector auto& /*x*/) const { return 0; }
  Accumulator conjugate_value(const HilbertVector auto& x) const { return indicator(length_of(x) == 0); }

  static void opsplit_epigraph(const Epigraph& /*at*/) {}
  static void opsplit_conjugate_epigraph(const Epigraph& at) {
    for (const ConicTerm& y : at.y) at.form.equation({y});
  }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// The zero function, and with it the zero operator.
inline detail::Zero zero() { return {}; }

}  // namespace opsplit
