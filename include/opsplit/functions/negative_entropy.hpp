#pragma once

#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"
#include "opsplit/detail/catalogue/wright_omega.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"

// phi(x) = x log x for x >= 0, with 0 log 0 = 0
// phi*(p) = exp(p - 1)

namespace opsplit {
namespace detail::scalar {

struct NegativeEntropy {
  static constexpr bool one_at_a_time = true;

  template <class Real>
  static Real prox(Real step, Real x) {
    const Real y = x / step - 1 - std::log(step);
    return std::isfinite(y) ? step * wright_omega(y) : at_least<Real>(x, 0);
  }

  /// p = x - w d = w (1 + log(w d / step)). The first form cancels for a large d, and the second underflows for a
  /// small.
  template <class Real>
  static Real conjugate_prox(Real step, Real x, Real w) {
    const Real shift = std::log(step) - std::log(w) - 1;
    if (x / w == Limits<Real>::infinity()) return w * (1 + std::log(x) - std::log(step));
    const Real d = wright_omega(x / w + shift);
    return d < 1 ? x - w * d : w * (std::log(d) - shift);
  }

  static void epigraph(auto& form, double w, const auto& x) { bound_exponential(form, {-form.bound(w)}, {x}, {1.0}); }

  static double prox_derivative(double step, double x) {
    const double u = prox(step, x);
    return u / (u + step);
  }

  template <class Real>
  static Real value(Real x) {
    return x < 0 ? Limits<Real>::infinity() : x == 0 ? 0 : x * std::log(x);
  }

  template <class Real>
  static Real conjugate(Real p) {
    return std::exp(p - 1);
  }
};

}  // namespace detail::scalar

/// sum w[i] x[i] log x[i].
template <detail::ParameterArgument W = double>
auto negative_entropy(W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::NegativeEntropy{}, as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
