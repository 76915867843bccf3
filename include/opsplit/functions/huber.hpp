#pragma once

#include <algorithm>
#include <utility>

#include "opsplit/detail/catalogue/entrywise.hpp"
#include "opsplit/detail/catalogue/of_group_norm.hpp"
#include "opsplit/detail/catalogue/of_norm.hpp"
#include "opsplit/detail/catalogue/of_weighted_norm.hpp"

// phi(x) = x^2 / 2 if |x| <= delta, and delta (|x| - delta / 2) beyond
// phi*(p) = p^2 / 2 for |p| <= delta

namespace opsplit {
namespace detail::scalar {

struct Huber {
  static constexpr bool is_even = true;
  static constexpr double curvature = 1;

  template <class T>
  static T prox(T step, T x, T delta) {
    return clamped(x / (number<T>(1) + step), x - step * delta, x + step * delta);
  }

  template <class T>
  static T conjugate_prox(T step, T x, T w, T delta) {
    return clipped(x * (w / (w + step)), w * delta);
  }

  template <class T>
  static T derivative(T x, T delta) {
    return clipped(x, delta);
  }

  static Accumulator multiplier(const auto& curve, Accumulator s, Accumulator t, Accumulator delta) {
    return std::max(curve.reaching(s * delta), t / s);
  }

  static void epigraph(auto& form, double w, const auto& x, double delta) {
    if (delta == 0) return;
    const ConicTerm inner = form.unknown();
    form.square(w, inner);
    form.modulus(w * delta, {x, -inner});
  }

  static double prox_derivative(double step, double x, double delta) {
    return std::abs(x) < delta * (1 + step) ? 1 / (1 + step) : 1;
  }

  template <class Real>
  static Real value(Real x, Real delta) {
    const Real slope = clipped(x, delta);
    return slope * (x - slope / 2);
  }

  template <class Real>
  static Real conjugate(Real p, Real delta) {
    return p * p / 2 + unless_between(p, -delta, delta);
  }

  static auto thresholds(ParameterArgument auto&& delta) {
    return parameter("the thresholds", not_negative, std::forward<decltype(delta)>(delta));
  }
};

}  // namespace detail::scalar

/// sum w[i] phi(|x[i]|).
template <detail::ParameterArgument D, detail::ParameterArgument W = double>
auto huber(D&& threshold, W&& weights = 1) {
  using namespace detail;
  return entrywise(scalar::Huber{}, as_weights(std::forward<W>(weights)),
                   scalar::Huber::thresholds(std::forward<D>(threshold)));
}

/// phi(|x|).
inline auto huber_of_norm(double threshold) {
  using namespace detail;
  return of_norm(scalar::Huber{}, scalar::Huber::thresholds(threshold));
}

/// phi of `l2_norm(weights)`.
template <detail::ParameterArgument W>
auto huber_of_norm(double threshold, W&& weights) {
  using namespace detail;
  return SmoothOfWeightedNorm(scalar::Huber{}, as_weights(std::forward<W>(weights)),
                              scalar::Huber::thresholds(threshold).template at<double>(0));
}

/// The sum over the groups g of w[g] phi(the group's Euclidean norm). A number of blocks groups as in `group_norm`.
template <detail::Grouping G, detail::ParameterArgument D, detail::ParameterArgument W = double>
auto group_huber(G groups, D&& threshold, W&& weights = 1) {
  using namespace detail;
  return of_group_norms(std::move(groups), scalar::Huber{}, as_weights(std::forward<W>(weights)),
                        scalar::Huber::thresholds(std::forward<D>(threshold)));
}

}  // namespace opsplit
