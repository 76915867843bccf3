#pragma once

#include <utility>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/data.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/spaces/own.hpp"

// f(x) = <c, x>

namespace opsplit {
namespace detail {

template <class Data>
struct Linear {
  using OpsplitAffine = void;
  static constexpr bool prefers_forward = true;
  static constexpr const char* name = "the vector c of linear(c)";

  Data c;
  int sign = 1;  ///< Kept apart, since c may be borrowed.

  void opsplit_negate() { sign = -sign; }

  template <Beside<Data> V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    out = x;
    axpby(-step * static_cast<RealOf<V>>(sign), as_vector(name, c, x), 1, out);
  }

  template <Beside<Data> V>
  void gradient(const V& x, V& out) const {
    out = as_vector(name, c, x);
    if (sign < 0) axpby(-1, as_vector(name, c, x), 0, out);
  }

  template <Beside<Data> V>
  void conjugate_prox(RealOf<V> /*step*/, const V& x, V& out) const {
    gradient(x, out);
  }

  template <class Scalar>
    requires HasEntries<Unwrapped<Data>>
  void gradient_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = static_cast<RealOf<Unwrapped<Data>>>(sign) * matching(unwrap(c), x);
  }

  template <Beside<Data> V>
  Accumulator value(const V& x) const {
    return sign * Accumulator{inner_product(as_vector(name, c, x), x)};
  }

  template <Beside<Data> V>
  Accumulator conjugate_value(V x) const {
    axpby(-sign, as_vector(name, c, x), 1, x);
    return indicator(length_of(x) <= membership_slack<RealOf<V>> * length_of(unwrap(c)));
  }

  void opsplit_epigraph(const Epigraph& at) const
    requires HasEntries<Unwrapped<Data>>
  {
    at.for_each(
        [&](Index i, const ConicTerm& y) { at.form.cost(at.weight * sign * entries(unwrap(c)).data()[i] * y); });
  }

  static double lipschitz_constant() { return 0; }
  auto domain() const { return zero_like(unwrap(c)); }
  void validate(const HilbertVector auto& x) const { require_fits(name, unwrap(c), x); }

  OPSPLIT_CALLABLE
};

}  // namespace detail

/// <c, x>.
template <detail::VectorArgument C>
auto linear(C&& c) {
  detail::Linear<detail::Owned<C>> f{detail::own(std::forward<C>(c))};
  f.validate(f.domain());
  return f;
}

}  // namespace opsplit
