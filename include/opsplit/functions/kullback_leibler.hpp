#pragma once

#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"
#include "opsplit/detail/conic/nonsymmetric.hpp"

// phi(x) = x - b + b log(b / x) for x >= 0, with 0 log 0 = 0
// phi*(p) = -b log(1 - p) for p <= 1

namespace opsplit {
namespace detail::scalar {

struct KullbackLeibler {
  template <class T>
  static T prox(T step, T x, T b) {
    return positive_root(x - step, step * b);
  }

  /// The lesser root of (w - p) (x - p) = step w b, as the product of the roots over the greater. It is kept from
  /// rounding to w, where the conjugate is infinite.
  template <class T>
  static T conjugate_prox(T step, T x, T w, T b) {
    const T p = w * ((x - step * b) / (w + positive_root(x - w, step * w * b)));
    return at_most(p, if_at_most(b, T{}, w, w * number<T>(1 - 4 * Limits<T>::epsilon())));
  }

  static void epigraph(auto& form, double w, const auto& x, double b) {
    form.cost(w * x);
    if (b == 0) return form.inequality({x});
    bound_exponential(form, {-form.bound(w * b)}, {1.0}, {1 / b * x});
  }

  static double prox_derivative(double step, double x, double b) {
    const double u = prox(step, x, b);
    return u > 0 ? 1 / (1 + step / u * (b / u)) : 0;
  }

  template <class Real>
  static Real value(Real x, Real b) {
    if (x < 0) return Limits<Real>::infinity();
    if (b == 0) return x;
    const Real logarithm = std::abs(x - b) < b / 2 ? std::log1p((x - b) / b) : std::log(x) - std::log(b);
    return x - b - b * logarithm;
  }

  template <class Real>
  static Real conjugate(Real p, Real b) {
    if (b == 0) return unless_between<Real>(at_least<Real>(p, 0), 0, 1);
    return p >= 1 ? Limits<Real>::infinity() : -b * std::log1p(-p);
  }
};

}  // namespace detail::scalar

/// sum w[i] (x[i] - b[i] + b[i] log(b[i] / x[i])): the negative log-likelihood of Poisson counts b with means x.
template <detail::ParameterArgument B, detail::ParameterArgument W = double>
auto kullback_leibler(B&& b, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::KullbackLeibler{}, as_weights(std::forward<W>(weights)),
                   parameter("the counts b", not_negative, std::forward<B>(b)));
}

}  // namespace opsplit
