#pragma once

#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"

// phi(x) = max(tau x, (tau - 1) x)
// phi*(p) = 0 for tau - 1 <= p <= tau

namespace opsplit {
namespace detail::scalar {

struct Quantile {
  template <class T>
  static T prox(T step, T x, T tau) {
    return x - conjugate_prox(step, x, step, tau);
  }

  template <class T>
  static T conjugate_prox(T /*step*/, T x, T w, T tau) {
    return clamped(x, w * (tau - number<T>(1)), w * tau);
  }

  static void epigraph(auto& form, double w, const auto& x, double tau) {
    form.ramp(w, {x});
    form.cost(w * (tau - 1) * x);
  }

  static double prox_derivative(double step, double x, double tau) {
    return x > step * tau || x < step * (tau - 1) ? 1 : 0;
  }

  template <class Real>
  static Real value(Real x, Real tau) {
    return x * (x < 0 ? tau - 1 : tau);
  }

  template <class Real>
  static Real conjugate(Real p, Real tau) {
    return unless_between(p, tau - 1, tau);
  }
};

}  // namespace detail::scalar

/// The pinball loss, sum w[i] phi(x[i]). Of the residuals b - m, it is least where m is the tau-quantile of b.
template <detail::ParameterArgument Tau, detail::ParameterArgument W = double>
auto quantile(Tau&& tau, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::Quantile{}, as_weights(std::forward<W>(weights)),
                   parameter("the quantile levels", unit_interval, std::forward<Tau>(tau)));
}

/// sum w[i] max(x[i], 0).
template <detail::ParameterArgument W = double>
auto sum_of_positive_parts(W&& weights = 1) {
  return quantile(1, std::forward<W>(weights));
}

}  // namespace opsplit
