#pragma once

#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"

// phi(x) = x^2
// phi*(p) = p^2 / 4

namespace opsplit {
namespace detail::scalar {

struct Square {
  static constexpr bool is_even = true;
  static constexpr double curvature = 2;

  template <class T>
  static T prox(T step, T x) {
    return x / (number<T>(1) + step + step);
  }

  template <class T>
  static T conjugate_prox(T step, T x, T w) {
    return x * ((w + w) / (w + w + step));
  }

  template <class T>
  static T derivative(T x) {
    return x + x;
  }

  static void epigraph(auto& form, double w, const auto& x) { form.square(2 * w, x); }

  static double prox_derivative(double step, double /*x*/) { return 1 / (1 + 2 * step); }

  template <class Real>
  static Real value(Real x) {
    return x * x;
  }

  template <class Real>
  static Real conjugate(Real p) {
    return p * p / 4;
  }

  static double modulus() { return 2; }
};

}  // namespace detail::scalar

/// sum w[i] |x[i]|^2, with no factor of a half.
template <detail::ParameterArgument W = double>
auto squared_l2_norm(W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::Square{}, as_weights(std::forward<W>(weights)));
}

}  // namespace opsplit
