#pragma once

#include <utility>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/detail/catalogue/data.hpp"
#include "opsplit/detail/conic/conic_form.hpp"
#include "opsplit/detail/plan/reduction.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/functions/calculus/shifted.hpp"
#include "opsplit/functions/squared_l2_norm.hpp"

// f(x) = |x - b|^2 / 2

namespace opsplit {
namespace detail {

template <class Data>
struct HalfSquaredDistance {
  static constexpr bool takes_entrywise_steps = true;
  static constexpr bool has_scalar_hessian = true;
  static constexpr bool tiled = HasEntries<Unwrapped<Data>>;
  static constexpr const char* name = "the data b";

  Data b;

  template <Beside<Data> V>
  void prox(RealOf<V> step, const V& x, V& out) const {
    blend(step / (1 + step), 1 / (1 + step), x, out);
  }

  template <Beside<Data> V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out) const {
    blend(-step / (1 + step), 1 / (1 + step), x, out);
  }

  template <Beside<Data> V>
  void gradient(const V& x, V& out) const {
    blend(-1, 1, x, out);
  }

  template <Beside<Data> V>
  Accumulator value(const V& x) const {
    const Temporary<V> difference(x);
    gradient(x, *difference);
    return squared_norm(*difference) / 2;
  }

  template <Beside<Data> V>
  Accumulator conjugate_value(const V& x) const {
    return squared_norm(x) / 2 + inner_product(as_vector(name, b, x), x);
  }

  template <class Scalar>
    requires tiled
  [[gnu::flatten]] void prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = (1 / (1 + step)) * (x.block() + step * matching(unwrap(b), x));
  }

  template <class Scalar>
    requires tiled
  void conjugate_prox_tile(const auto& step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = (1 / (1 + step)) * (x.block() - step * matching(unwrap(b), x));
  }

  template <class Scalar>
    requires tiled
  void gradient_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    out.block() = x.block() - matching(unwrap(b), x);
  }

  void prox_derivative(const auto& step, const TiledVector auto& x, auto& visit) const {
    for (Index i = 0; i < size_of(x); ++i) visit(i, i, 1 / (1 + step(i)));
  }

  void opsplit_epigraph(const Epigraph& at) const
    requires tiled
  {
    at.for_each([&](Index i, const ConicTerm& y) {
      at.form.square(at.weight, y - static_cast<double>(entries(unwrap(b)).data()[i]));
    });
  }

  // For a solver. With a scalar step all of these are linear, and so join the sums around them.

  template <Beside<Data> V>
  VectorExpr record_gradient(const Recorded<V>& x) const {
    return x - datum(b, x);
  }

  template <Beside<Data> V>
  VectorExpr record_prox(const Coefficient& step, const Recorded<V>& x) const {
    return 1 / (1 + step) * (x + step * datum(b, x));
  }

  template <class V>
  Coefficient record_value(const Recorded<V>& x) const {
    const Coefficient distance = norm_of(x - datum(b, x));
    return distance * distance / 2;
  }

  template <class V>
  Coefficient record_conjugate_value(const Recorded<V>& x) const {
    const VectorExpr p = materialize(x);
    const Coefficient length = norm_of(p);
    return length * length / 2 + dot(p, datum(b, x));
  }

  static double lipschitz_constant() { return 1; }
  static double strong_convexity() { return 1; }
  auto domain() const { return zero_like(unwrap(b)); }
  template <HilbertVector V>
  void validate(const V& x) const {
    static_assert(std::same_as<RealOf<V>, RealOf<Unwrapped<Data>>>,
                  "the data b and x have different scalar types: convert one with .cast<double>()");
    require_fits(name, unwrap(b), x);
  }

  OPSPLIT_CALLABLE

 private:
  template <class V>
  void blend(Accumulator of_b, Accumulator of_x, const V& x, V& out) const {
    out = x;
    axpby(of_b, as_vector(name, b, x), of_x, out);
  }
};

}  // namespace detail

/// |x - b|^2 / 2.
template <detail::VectorArgument B>
auto half_squared_distance(B&& b) {
  detail::HalfSquaredDistance<detail::Owned<B>> f{detail::own(std::forward<B>(b))};
  f.validate(f.domain());
  return f;
}

/// sum w[i] |x[i] - b[i]|^2 / 2.
template <detail::VectorArgument B, detail::ParameterArgument W>
auto half_squared_distance(B&& b, W&& weights) {
  const auto make = [&] { return translate(squared_l2_norm(std::forward<W>(weights)), std::forward<B>(b)); };
  return 0.5 * detail::with_context(make, "half_squared_distance");
}

}  // namespace opsplit
