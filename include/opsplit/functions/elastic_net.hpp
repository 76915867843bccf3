#pragma once

#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"

// phi(x) = a |x| + b x^2 / 2
// phi*(p) = max(|p| - a, 0)^2 / (2 b)

namespace opsplit {
namespace detail::scalar {

struct ElasticNet {
  static constexpr bool is_even = true;

  template <class T>
  static T prox(T step, T x, T a, T b) {
    return (x - clipped(x, step * a)) / (number<T>(1) + step * b);
  }

  template <class T>
  static T conjugate_prox(T step, T x, T w, T a, T b) {
    const T within = clipped(x, w * a);
    return within + (x - within) * (w * b / (w * b + step));
  }

  static void epigraph(auto& form, double w, const auto& x, double a, double b) {
    const ConicTerm y = form.held(x);
    if (a > 0) form.modulus(w * a, {y});
    form.square(w * b, y);
  }

  static double prox_derivative(double step, double x, double a, double b) {
    return std::abs(x) >= step * a ? 1 / (1 + step * b) : 0;
  }

  template <class Real>
  static Real value(Real x, Real a, Real b) {
    return std::abs(x) * (a + b * std::abs(x) / 2);
  }

  template <class Real>
  static Real conjugate(Real p, Real a, Real b) {
    const Real beyond = p - clipped(p, a);
    return b == 0 ? unless_between(p, -a, a) : beyond / b * beyond / 2;
  }

  static double modulus(double /*a*/, double b) { return b; }
};

}  // namespace detail::scalar

/// sum a[i] |x[i]| + b[i] |x[i]|^2 / 2.
template <detail::ParameterArgument A, detail::ParameterArgument B>
auto elastic_net(A&& a, B&& b) {
  using namespace detail;
  return entrywise(scalar::ElasticNet{}, as_weights(1), parameter("the l1 weights", not_negative, std::forward<A>(a)),
                   parameter("the l2 weights", not_negative, std::forward<B>(b)));
}

}  // namespace opsplit
