#pragma once

#include <cmath>
#include <concepts>
#include <tuple>
#include <utility>

#include "opsplit/detail/catalogue/parameter.hpp"
#include "opsplit/detail/catalogue/scalar_math.hpp"
#include "opsplit/detail/conic/conic_form.hpp"

// A formula is a convex function phi of one real number, as a struct of static members that end in its parameters:
//
//   prox(step, x, ...)                the prox of step phi
//   conjugate_prox(step, x, w, ...)   the prox of step (w phi)*, for w > 0
//   prox_derivative(step, x, ...)     that of the prox, in double
//   value(x, ...), conjugate(p, ...)  phi and phi*
//
// Optional: `derivative(x, ...)` with its Lipschitz constant `curvature`; `modulus(...)` of strong convexity, which
// must not fall as a parameter rises; `is_even`, which lets it act on moduli and norms; `is_norm`; `epigraph(form, w,
// x, ...)`, which states w phi(x) as cones; and `one_at_a_time` if the proxes and the derivative cannot take registers.

namespace opsplit::detail::scalar {

template <class Formula>
concept Smooth = requires { Formula::curvature; };

template <class Formula>
concept Norm = requires { Formula::is_norm; };

/// w[i] phi(x; parameters[i]). As with any weight, 0 gives the zero function even where phi is infinite.
template <class Formula, class Weights, class... Parameters>
class Weighted {
 public:
  static constexpr bool uniform = (Weights::uniform && ... && Parameters::uniform);
  static constexpr bool is_smooth = Smooth<Formula>;
  static constexpr bool is_even = requires { Formula::is_even; };
  static constexpr bool is_norm = Norm<Formula>;
  static constexpr bool one_at_a_time = requires { Formula::one_at_a_time; };

  Weighted(Formula /*formula*/, Weights weights, Parameters... parameters)
      : weights_(std::move(weights)), parameters_(std::move(parameters)...) {}

  template <class T>
  T prox(Index i, T step, T x) const {
    const T w = weights_.template at<T>(i);
    return if_at_most(w, T{}, x, with<T>(i, [&](auto... rest) { return Formula::prox(step * w, x, rest...); }));
  }

  template <class T>
  T conjugate_prox(Index i, T step, T x) const {
    const T w = weights_.template at<T>(i);
    return if_at_most(w, T{}, w,
                      with<T>(i, [&](auto... rest) { return Formula::conjugate_prox(step, x, w, rest...); }));
  }

  double prox_derivative(Index i, double step, double x) const {
    const auto w = weights_.template at<double>(i);
    return w == 0 ? 1 : with<double>(i, [&](auto... rest) { return Formula::prox_derivative(step * w, x, rest...); });
  }

  static constexpr bool has_epigraph = requires(ConicForm& form, ConicTerm x, const Parameters&... each) {
    Formula::epigraph(form, 1, x, each.least()...);
  };

  void epigraph(Index i, ConicForm& form, double weight, const ConicTerm& x) const {
    if (const auto w = weights_.template at<double>(i); w > 0)
      std::apply([&](const auto&... each) { Formula::epigraph(form, weight * w, x, each.template at<double>(i)...); },
                 parameters_);
  }

  template <class T>
  T derivative(Index i, T x) const {
    return weights_.template at<T>(i) * with<T>(i, [&](auto... rest) { return Formula::derivative(x, rest...); });
  }

  template <std::floating_point Real>
  Accumulator value(Index i, Real x) const {
    const Real w = weights_.template at<Real>(i);
    return w == 0 ? 0 : Accumulator{w} * with<Real>(i, [&](auto... rest) { return Formula::value(x, rest...); });
  }

  template <std::floating_point Real>
  Accumulator conjugate(Index i, Real p) const {
    const Real w = weights_.template at<Real>(i);
    if (w == 0) return indicator(p == 0);
    return Accumulator{w} * with<Real>(i, [&](auto... rest) { return Formula::conjugate(p / w, rest...); });
  }

  template <std::floating_point Real>
  Accumulator dual_norm(Index i, Real p) const {
    return p == 0 ? 0 : std::abs(p) / weights_.template at<Real>(i);
  }

  double lipschitz_constant() const { return Formula::curvature * weights_.greatest(); }

  double strong_convexity() const {
    if constexpr (requires { &Formula::modulus; })
      return weights_.least() *
             std::apply([](const auto&... each) { return Formula::modulus(each.least()...); }, parameters_);
    else
      return 0;
  }

  void for_each_parameter(const auto& visit) const {
    std::apply([&](const auto&... each) { (visit(each), ..., visit(weights_)); }, parameters_);
  }

  /// A zero like the first parameter that is a vector.
  auto domain() const {
    return std::apply([&](const auto&... each) { return first_domain(each..., weights_); }, parameters_);
  }

 private:
  template <class T>
  T with(Index i, const auto& call) const {
    return [&]<std::size_t... K>(std::index_sequence<K...> /*all*/) {
      return call(std::get<K>(parameters_).template at<T>(i)...);
    }(std::index_sequence_for<Parameters...>{});
  }

  template <class First>
  static auto first_domain(const First& first, const auto&... others) {
    if constexpr (First::uniform)
      return first_domain(others...);
    else
      return first.domain();
  }

  Weights weights_;
  std::tuple<Parameters...> parameters_;
};

}  // namespace opsplit::detail::scalar
