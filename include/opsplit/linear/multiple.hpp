#pragma once

#include <cmath>
#include <optional>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/application.hpp"
#include "opsplit/detail/linear/entries.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/linear/spectrum.hpp"

namespace opsplit {
namespace detail {

/// x -> factor L x.
template <class Operator>
struct Multiple {
  double factor;
  Operator L;

  template <class X, class Y>
    requires LinearOperator<Operator, X, Y>
  void apply(const X& x, Y& out) const {
    out = express(Computed<X>(x), std::as_const(out)).value();
  }

  template <class Y, class X>
    requires LinearOperator<Operator, X, Y>
  void apply_adjoint(const Y& y, X& out) const {
    out = express_adjoint(Computed<Y>(y), std::as_const(out)).value();
  }

  double norm_bound() const
    requires HasNormBound<Operator>
  {
    return std::abs(factor) * static_cast<double>(members(L).norm_bound());
  }

  std::optional<Spectrum> normal_spectrum() const
    requires HasSpectrum<Operator>
  {
    std::optional<Spectrum> spectrum = members(L).normal_spectrum();
    if (spectrum) spectrum->eigenvalues *= factor * factor;
    return spectrum;
  }

  template <class X>
    requires ListsEntries<Operator, X>
  bool list_entries(const X& x, EntrySink& sink) const {
    return sink.times(factor, [&] { return detail::list_entries(L, x, sink); });
  }

  template <HilbertVector X>
  void validate(const X& x) const {
    validate_domain(L, x);
  }

  void validate_entries() const { detail::validate_entries(L); }

  template <HilbertVector X>
  auto range_for(const X& x) const {
    return range_zero(L, x);
  }

  template <Evidence Allowed, class Y>
  auto domain_for(const Y& y) const {
    return domain_zero<Allowed>(L, y);
  }

  template <template <class> class Expr, class X, class Y>
  Expr<Y> express(const Expr<X>& x, const Y& like) const {
    return factor * applied(L, x, like);
  }

  template <template <class> class Expr, class Y, class X>
  Expr<X> express_adjoint(const Expr<Y>& y, const X& like) const {
    return factor * adjoint_applied(L, y, like);
  }

  OPSPLIT_CALLABLE
};

template <class Operator>
struct Bounded : Multiple<Operator> {
  double bound;

  double norm_bound() const { return bound; }

  OPSPLIT_CALLABLE
};

inline double reciprocal_of_divisor(double divisor) {
  require(std::isfinite(divisor) && divisor != 0, "a divisor must be finite and not zero, but is ", divisor);
  return 1 / divisor;
}

}  // namespace detail

/// A multiple of an operator. Eigen's own product serves for its matrices.
template <class Number, detail::NonEigenOperator Operator>
  requires std::is_arithmetic_v<Number>
auto operator*(Number factor, Operator&& L) {
  detail::require(std::isfinite(static_cast<double>(factor)), "an operator's factor must be finite, but is ", factor);
  return detail::Multiple<detail::Owned<Operator>>{static_cast<double>(factor), detail::own(std::forward<Operator>(L))};
}

template <detail::NonEigenOperator Operator, class Number>
  requires std::is_arithmetic_v<Number>
auto operator*(Operator&& L, Number factor) {
  return factor * std::forward<Operator>(L);
}

template <detail::NonEigenOperator Operator, class Number>
  requires std::is_arithmetic_v<Number>
auto operator/(Operator&& L, Number divisor) {
  return detail::reciprocal_of_divisor(static_cast<double>(divisor)) * std::forward<Operator>(L);
}

/// L, with the promise that its norm is at most `bound`. That spares the estimate.
template <AnyLinearOperator Operator>
auto with_norm_bound(Operator&& L, double bound) {
  return detail::Bounded<detail::Owned<Operator>>{{1, detail::own(std::forward<Operator>(L))}, bound};
}

namespace detail {
using opsplit::operator*;  // so that argument-dependent lookup finds them for the library's own types
using opsplit::operator/;
}  // namespace detail
}  // namespace opsplit
