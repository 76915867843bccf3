#pragma once

#include <cmath>

#include "opsplit/detail/catalogue/scalar_math.hpp"

// phi(x) = |x|, from which the l1, l2 and group norms are made

namespace opsplit::detail::scalar {

struct Absolute {
  static constexpr bool is_even = true;
  static constexpr bool is_norm = true;

  template <class T>
  static T prox(T step, T x) {
    return x - clipped(x, step);
  }

  template <class T>
  static T conjugate_prox(T /*step*/, T x, T w) {
    return clipped(x, w);
  }

  static Accumulator multiplier(const auto& curve, Accumulator s, Accumulator /*t*/) { return curve.reaching(s); }

  static void epigraph(auto& form, double w, const auto& x) { form.modulus(w, {x}); }

  static double prox_derivative(double step, double x) { return std::abs(x) >= step ? 1 : 0; }

  template <class Real>
  static Real value(Real x) {
    return std::abs(x);
  }

  template <class Real>
  static Real conjugate(Real p) {
    return unless_between<Real>(p, -1, 1);
  }
};

}  // namespace opsplit::detail::scalar
