#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "opsplit/detail/catalogue/weighted_formula.hpp"
#include "opsplit/detail/conic/second_order.hpp"
#include "opsplit/detail/simd/kernels.hpp"

// f(x) = phi(|x|) for an even phi, in any Hilbert space. Its proxes and its gradient only change the length of x.

namespace opsplit::detail {

/// |x|, summed in pieces so that a long projection is still found to be on its sphere.
template <HilbertVector V>
Accumulator accurate_norm(const V& x) {
  if constexpr (TiledVector<V>) {
    constexpr Index piece = 256;
    const Index count = size_of(x) * reals_per<ScalarOf<V>>;
    Accumulator total = 0;
    for (Index first = 0; first < count; first += piece)
      total += sum_of_squares(as_reals(entries(x).data()) + first, std::min(piece, count - first));
    return std::sqrt(total);
  } else {
    return length_of(x);
  }
}

template <class Phi>
class OfNorm {
 public:
  explicit OfNorm(Phi phi) : phi_(std::move(phi)) {}

  template <HilbertVector V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    rescale(x, out, [&](Accumulator r) { return phi_.prox(0, Accumulator{step}, r); });
  }

  template <HilbertVector V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    rescale(x, out, [&](Accumulator r) { return phi_.conjugate_prox(0, Accumulator{step}, r); });
  }

  template <HilbertVector V>
  Accumulator value(const V& x) const {
    return phi_.value(0, accurate_norm(x));
  }

  /// In the type of x, whose rounding decides what is on the edge of the domain.
  template <HilbertVector V>
  Accumulator conjugate_value(const V& x) const {
    return phi_.conjugate(0, static_cast<RealOf<V>>(accurate_norm(x)));
  }

  Accumulator dual_norm(const HilbertVector auto& x) const
    requires Phi::is_norm
  {
    return phi_.dual_norm(0, accurate_norm(x));
  }

  void opsplit_epigraph(const Epigraph& at) const
    requires Phi::has_epigraph
  {
    state_of_length(at.form, at.y, at.weight, phi_, 0);
  }

  OPSPLIT_CALLABLE

 protected:
  template <class V>
  static void rescale(const V& x, V& out, const auto& new_length) {
    require_output(x, out);
    const Accumulator r = accurate_norm(x);
    const Accumulator factor = r == 0 ? 0 : new_length(r) / r;
    if (&x == &out) {
      axpby(0, V(x), factor, out);
    } else {
      out = x;
      axpby(0, x, factor, out);
    }
  }

  Phi phi_;
};

template <class Phi>
class SmoothOfNorm : public OfNorm<Phi> {
 public:
  using OfNorm<Phi>::OfNorm;

  template <HilbertVector V>
  void gradient(const V& x, V& out) const {
    this->rescale(x, out, [&](Accumulator r) { return this->phi_.derivative(0, r); });
  }

  double lipschitz_constant() const { return this->phi_.lipschitz_constant(); }

  OPSPLIT_CALLABLE
};

template <class Formula, class... Parameters>
auto of_norm(Formula formula, Parameters... parameters) {
  scalar::Weighted phi(formula, as_weights(1), std::move(parameters)...);
  if constexpr (scalar::Smooth<Formula>)
    return SmoothOfNorm<decltype(phi)>(std::move(phi));
  else
    return OfNorm<decltype(phi)>(std::move(phi));
}

}  // namespace opsplit::detail
