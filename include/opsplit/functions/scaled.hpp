#pragma once

#include <cmath>
#include <concepts>
#include <functional>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/map.hpp"
#include "opsplit/concepts/monotone_operator.hpp"
#include "opsplit/detail/catalogue/calculus/inner_part.hpp"
#include "opsplit/detail/plan/coefficient.hpp"
#include "opsplit/detail/spaces/own.hpp"

// (w f)(x) = w f(x), and the same for a monotone operator. A weight of zero gives the zero function.

namespace opsplit {
namespace detail {

/// A number, or a `double` borrowed with `std::cref`, which may change between solves.
template <class T>
concept WeightArgument = std::is_arithmetic_v<T> || std::same_as<T, std::reference_wrapper<const double>> ||
                         std::same_as<T, std::reference_wrapper<double>>;

class Weight {
 public:
  template <WeightArgument Number>
  explicit Weight(Number number) {
    if constexpr (std::is_arithmetic_v<Number>)
      owned_ = static_cast<double>(number);
    else
      borrowed_ = &number.get();
    validate();
  }

  bool is_borrowed() const { return borrowed_ != nullptr; }
  double value() const { return borrowed_ != nullptr ? *borrowed_ : owned_; }
  Coefficient coefficient() const { return borrowed_ != nullptr ? Coefficient::by_reference(*borrowed_) : owned_; }

  void validate() const {
    require(value() >= 0 && std::isfinite(value()), "a weight must be finite and not negative, but is ", value());
  }

 private:
  double owned_ = 1;
  const double* borrowed_ = nullptr;
};

/// An affine function, which alone stays convex when its sign changes.
template <class F>
concept Negatable = requires(F& f) { f.opsplit_negate(); };

/// The weight of `f`. An affine function takes over the sign of a negative number.
template <WeightArgument Number, class F>
Weight weight_for([[maybe_unused]] F& f, Number number) {
  if constexpr (Negatable<F> && std::is_arithmetic_v<Number>) {
    if (static_cast<double>(number) < 0) f.opsplit_negate();
    return Weight(std::abs(static_cast<double>(number)));
  } else {
    return Weight(number);
  }
}

template <class F>
struct Scaled {
  static constexpr Roles opsplit_roles = roles<F>;
  static constexpr bool is_indicator = Indicator<F>;
  static constexpr bool has_scalar_hessian = Quadratic<F>;
  static constexpr bool takes_entrywise_steps = TakesEntrywiseSteps<F>;
  static constexpr bool prefers_forward = requires { requires Members<F>::prefers_forward; };

  Weight weight;
  F inner;

  template <class V>
    requires Proximable<F, V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    resolvent(step, x, out);
  }

  template <class V>
    requires MaximallyMonotone<F, V>
  void resolvent(RealOf<V> step, const V& x, V& out) const {
    resolve_part<false>(*this, step, x, out);
  }

  template <class V>
    requires MaximallyMonotone<F, V>
  void inverse_resolvent(RealOf<V> step, const V& x, V& out) const {
    resolve_part<true>(*this, step, x, out);
  }

  template <class V>
    requires HasGradient<F, V>
  void gradient(const V& x, V& out) const {
    evaluate(x, out);
  }

  template <class V>
    requires MonotoneMap<F, V>
  void evaluate(const V& x, V& out) const {
    map_part(*this, x, out);
  }

  template <class V>
    requires HasValue<F, V>
  Accumulator value(const V& x) const {
    return value_of_part<false>(*this, x);
  }

  template <class V>
    requires HasConjugateValue<F, V>
  Accumulator conjugate_value(const V& x) const {
    return value_of_part<true>(*this, x);
  }

  double lipschitz_constant() const
    requires HasConstant<F>
  {
    return weight.value() * constant_of(inner);
  }

  double cocoercivity() const
    requires DeclaredCocoercive<F>
  {
    return 1 / lipschitz_constant();
  }

  void opsplit_negate()
    requires Negatable<F>
  {
    inner.opsplit_negate();
  }

  double strong_convexity() const { return weight.value() * strong_convexity_of(inner); }
  auto domain() const { return declared_domain(inner); }

  void validate(const HilbertVector auto& x) const {
    weight.validate();
    detail::validate(inner, x);
  }

  OPSPLIT_CALLABLE
};

/// A function or operator as such, rather than a formula built from some.
template <class T>
concept Atom = AnyMonotoneOperator<T> && !requires { typename std::remove_cvref_t<T>::OpsplitFormula; };

}  // namespace detail

/// A multiple of a function or of a monotone operator. The weight must not be negative, unless f is affine.
template <detail::WeightArgument Number, detail::Atom F>
auto operator*(Number weight, F&& f) {
  auto inner = detail::own(std::forward<F>(f));
  const detail::Weight checked = detail::weight_for(inner, weight);
  return detail::Scaled<detail::Owned<F>>{checked, std::move(inner)};
}

namespace detail {
using opsplit::operator*;  // so that argument-dependent lookup finds it for the library's own types
}
}  // namespace opsplit
