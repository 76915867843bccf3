#pragma once

#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"
#include "opsplit/detail/catalogue/wright_omega.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"

// phi(x) = exp(x) - b x
// phi*(p) = q log q - q for q = p + b >= 0
//
// The prox u solves u + d = x + step b with d = step exp(u), and so d + log d = x + step b + log step.

namespace opsplit {
namespace detail::scalar {

struct PoissonLoss {
  static constexpr bool one_at_a_time = true;

  /// Of the two forms of u, the first cancels for a large d, and the second underflows for a small.
  template <class Real>
  static Real prox(Real step, Real x, Real b) {
    const Real z = x + step * b;
    if (z == Limits<Real>::infinity()) return std::log(x / step + b);
    const Real d = wright_omega(z + std::log(step));
    return d < 1 ? z - d : log_of_ratio(d, step);
  }

  /// p = w (exp(u) - b) = x - step u, where u is the prox of (w / step) phi at x / step.
  template <class Real>
  static Real conjugate_prox(Real step, Real x, Real w, Real b) {
    const Real z = (x + w * b) / step;
    if (z == Limits<Real>::infinity()) return x;
    const Real shift = log_of_ratio(w, step);
    const Real d = wright_omega(z + shift);
    return d < 1 ? step * d - w * b : at_least(x - step * (std::log(d) - shift), -w * b);
  }

  static void epigraph(auto& form, double w, const auto& x, double b) {
    form.cost(-w * b * x);
    bound_exponential(form, {x}, {1.0}, {form.bound(w)});
  }

  static double prox_derivative(double step, double x, double b) { return 1 / (1 + step * std::exp(prox(step, x, b))); }

  template <class Real>
  static Real value(Real x, Real b) {
    const Real mean = std::exp(x);
    return b == 0 || std::isinf(mean) ? mean : mean - b * x;
  }

  template <class Real>
  static Real conjugate(Real p, Real b) {
    const Real q = p + b;
    return q <= 0 ? unless_between<Real>(p, -b, 0) : q * (std::log(q) - 1);
  }

  template <class Real>
  static Real log_of_ratio(Real a, Real b) {
    return std::isnormal(a / b) ? std::log(a / b) : std::log(a) - std::log(b);
  }
};

}  // namespace detail::scalar

/// sum w[i] (exp(x[i]) - b[i] x[i]): the negative log-likelihood of Poisson counts b with means exp(x), up to a
/// constant.
template <detail::ParameterArgument B, detail::ParameterArgument W = double>
auto poisson_loss(B&& b, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::PoissonLoss{}, as_weights(std::forward<W>(weights)),
                   parameter("the counts b", not_negative, std::forward<B>(b)));
}

}  // namespace opsplit
