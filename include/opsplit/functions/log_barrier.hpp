#pragma once

#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"

// phi(x) = -log x for x > 0
// phi*(p) = -1 - log(-p) for p < 0

namespace opsplit {
namespace detail::scalar {

struct LogBarrier {
  template <class T>
  static T prox(T step, T x) {
    return positive_root(x, step);
  }

  template <class T>
  static T conjugate_prox(T step, T x, T w) {
    return T{} - positive_root(T{} - x, step * w);
  }

  static void epigraph(auto& form, double w, const auto& x) { bound_exponential(form, {-form.bound(w)}, {1.0}, {x}); }

  static double prox_derivative(double step, double x) {
    const double u = prox(step, x);
    return u / (u + step / u);
  }

  template <class Real>
  static Real value(Real x) {
    return x <= 0 ? Limits<Real>::infinity() : -std::log(x);
  }

  template <class Real>
  static Real conjugate(Real p) {
    return value(-p) - 1;
  }
};

}  // namespace detail::scalar

/// -sum w[i] log x[i].
template <detail::ParameterArgument W = double>
auto log_barrier(W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::LogBarrier{}, as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
