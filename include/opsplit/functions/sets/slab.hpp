#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/detail/catalogue/calculus/operand.hpp"
#include "opsplit/detail/catalogue/data.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/spaces/own.hpp"

// {x : lower <= <a, x> <= upper}

namespace opsplit {
namespace detail {

/// <a, x>, with the size of its terms, which bounds the effect of rounding x.
struct WideProduct {
  template <class V>
  WideProduct(const V& a, const V& x) {
    add(a, x);
  }

  Accumulator sum = 0, terms = 0, squared_a = 0;

 private:
  template <class V>
  void add(const V& a, const V& x) {
    if constexpr (TiledVector<V>) {
      const auto* from_a = as_reals(entries(a).data());
      const auto* from_x = as_reals(entries(x).data());
      const Index count = size_of(x) * reals_per<ScalarOf<V>>;
      for (Index i = 0; i < count; ++i) {
        const Accumulator term = Accumulator{from_a[i]} * from_x[i];
        sum += term;
        terms += std::abs(term);
        squared_a += Accumulator{from_a[i]} * from_a[i];
      }
    } else if constexpr (Collection<V>) {
      for_each_component([&](const auto& first, const auto& second) { this->add(first, second); }, a, x);
    } else {
      sum += inner_product(a, x);
      terms += length_of(a) * length_of(x);
      squared_a += squared_norm(a);
    }
  }
};

template <class Normal>
class Slab {
 public:
  static constexpr bool is_indicator = true;

  Slab(Normal a, double lower, double upper) : a_(std::move(a)), lower_(lower), upper_(upper) {
    require(lower <= upper && lower < infinity && upper > -infinity, "the set is empty: <a, x> has the lower bound ",
            lower, " and the upper bound ", upper);
    validate(domain());
  }

  /// A move is rounded at the size of the point that it starts from, so a far point needs more than one.
  template <Beside<Normal> V>
  void prox(RealOf<V> /*step*/, const V& x, V& out) const {
    constexpr int most_moves = 64;
    const auto& a = as_vector(name, a_, x);
    out = x;
    for (int move = 0; move < most_moves; ++move) {
      const WideProduct product(a, out);
      const Accumulator beyond = excess(product, 1);
      if (std::abs(beyond) <= (move == 0 ? 0 : doubt<V>(product) / 4)) break;
      axpby(-beyond / product.squared_a, a, 1, out);
      if (std::isnan(beyond)) break;
    }
  }

  template <Beside<Normal> V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    const auto& a = as_vector(name, a_, x);
    const WideProduct product(a, x);
    assign(out, excess(product, step) / product.squared_a, a);
  }

  template <Beside<Normal> V>
  Accumulator value(const V& x) const {
    const WideProduct product(as_vector(name, a_, x), x);
    return indicator(std::abs(excess(product, 1)) <= doubt<V>(product));
  }

  /// Finite only at multiples of a.
  template <Beside<Normal> V>
  Accumulator conjugate_value(const V& x) const {
    const auto& a = as_vector(name, a_, x);
    const WideProduct product(a, x);
    const Accumulator t = product.sum / product.squared_a;
    const Temporary<V> across(x);
    axpby(-t, a, 1, *across);
    if (!(length_of(*across) <= 32 * epsilon_of<V> * length_of(x))) return indicator(false);
    return t > 0 ? t * upper_ : t < 0 ? t * lower_ : 0;
  }

  void opsplit_epigraph(const Epigraph& at) const
    requires HasEntries<Unwrapped<Normal>>
  {
    const ConicTerm product = at.form.unknown();
    at.form.between(product, lower_, upper_);
    at.form.equation({-product});
    at.for_each([&](Index i, const ConicTerm& y) { at.form.extend(entries(unwrap(a_)).data()[i] * y); });
  }

  auto domain() const { return zero_like(unwrap(a_)); }

  void validate(const HilbertVector auto& x) const {
    require_fits(name, unwrap(a_), x);
    require(length_of(unwrap(a_)) > 0, name, " must not be zero");
    require(std::isnormal(squared_norm(unwrap(a_))), name,
            " has a square that is out of range: rescale it and the bounds");
  }

  OPSPLIT_CALLABLE

 private:
  static constexpr const char* name = "the normal a";

  /// How far <a, x> lies beyond `scale` times the bounds.
  Accumulator excess(const WideProduct& product, Accumulator scale) const {
    return product.sum - std::clamp(product.sum, scale * lower_, scale * upper_);
  }

  /// The second term is for a move that underflows.
  template <class V>
  static Accumulator doubt(const WideProduct& product) {
    const Accumulator least = std::numeric_limits<RealOf<V>>::min();
    return 32 * epsilon_of<V> * product.terms + least * (product.squared_a + std::sqrt(product.squared_a));
  }

  Normal a_;
  double lower_, upper_;
};

}  // namespace detail

/// The indicator of lower <= <a, x> <= upper.
template <detail::VectorArgument A>
auto slab(A&& a, double lower, double upper) {
  return detail::Slab<detail::Owned<A>>(detail::own(std::forward<A>(a)), lower, upper);
}

/// The indicator of <a, x> <= b.
template <detail::VectorArgument A>
auto half_space(A&& a, double b) {
  return slab(std::forward<A>(a), -detail::infinity, b);
}

/// The indicator of <a, x> = b.
template <detail::VectorArgument A>
auto hyperplane(A&& a, double b) {
  return slab(std::forward<A>(a), b, b);
}

}  // namespace opsplit
