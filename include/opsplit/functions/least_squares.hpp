#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/functions/calculus/range_temporary.hpp"
#include "opsplit/functions/half_squared_distance.hpp"
#include "opsplit/functions/separable.hpp"
#include "opsplit/linear/norm_bound.hpp"
#include "opsplit/linear/operator_spaces.hpp"
#include "opsplit/linear/spectral_resolvent.hpp"
#include "opsplit/spaces/temporary.hpp"

// f(x) = |A x - b|^2 / 2

namespace opsplit {
namespace detail {

/// In a problem this is taken apart into `distance` and `A`, unless it is forced into a backward step.
template <class Operator, class Data>
struct LeastSquares {
  Operator A;
  HalfSquaredDistance<Data> distance;
  SpectralResolvent by_transform{A};

  template <HilbertVector V>
  void gradient(const V& x, V& out) const {
    members(A).apply_adjoint(std::as_const(*misfit(x)), out);
  }

  template <HilbertVector V>
  void prox(RealOf<V> step, const V& x, V& out, RealOf<V> tolerance = 0) const {
    out = x;
    add_gradient_at_prox(-step, step, x, tolerance, out);
  }

  /// The gradient at the prox of x / step, found as such and not as a difference.
  template <HilbertVector V>
  void conjugate_prox(RealOf<V> step, const V& x, V& out, RealOf<V> tolerance = 0) const {
    const Temporary<V> point(x);
    axpby(0, x, 1 / Wide{step}, *point);
    out = x;
    set_zero(out);
    add_gradient_at_prox(1, 1 / Wide{step}, *point, tolerance, out);
  }

  /// <p, x> - f(x) at an x with gradient p. Infinite if conjugate gradients find none to within rounding.
  template <HilbertVector V>
  Wide conjugate_value(const V& p) const {
    const Temporary<V> residual(p);
    const Temporary<V> x(p);
    set_zero(*x);
    gradient(*x, *residual);
    const Wide size = squared_norm(*residual) + squared_norm(p);
    axpby(1, p, -1, *residual);
    const Index most_steps = size_of(p) < 0 ? 10'000 : 100 + 10 * size_of(p);
    const Wide enough = size * std::pow(1024 * epsilon_of<V>, 2);
    descend(0, 1, enough, most_steps, *residual, *x);
    gradient(*x, *residual);
    axpby(1, p, -1, *residual);
    return squared_norm(*residual) <= 4 * enough ? inner_product(p, *x) - value(*x) : indicator(false);
  }

  template <HilbertVector V>
  Wide value(const V& x) const {
    return squared_norm(*misfit(x)) / 2;
  }

  double lipschitz_constant() const { return std::pow(norm_bound(A), 2); }
  auto domain() const { return domain_zero<Evidence::sizes>(A, distance.domain()); }

  void validate(const HilbertVector auto& x) const {
    validate_operator(A, x);
    distance.validate(*range_temporary(A, x));
    if constexpr (EigenMatrix<Operator>)
      require(members(A).rows() == unwrap(distance.b).rows(), "the matrix has ", members(A).rows(),
              " rows, but the data b has ", unwrap(distance.b).rows());
  }

 private:
  /// Adds factor (Id + step A* A)^-1 gradient(x) to `sum`, by transforms if A has a spectrum and else by conjugate
  /// gradients. That operator is at least Id, so the residual bounds the distance from the exact answer.
  template <class V>
  void add_gradient_at_prox(Wide factor, Wide step, const V& x, Wide tolerance, V& sum) const {
    const Temporary<V> slope(x);
    gradient(x, *slope);
    if constexpr (HasSpectrum<Operator> && TiledVector<V>)
      if (by_transform.apply(static_cast<double>(step), *slope)) return axpby(factor, *slope, 1, sum);
    const Temporary<V> residual(*slope);
    axpby(0, *slope, factor, *residual);
    const Wide enough = std::max(tolerance * tolerance, squared_norm(*residual) * epsilon_of<V> * epsilon_of<V>);
    descend(1, step, enough, std::numeric_limits<Index>::max(), *residual, sum);
    if (!all_finite(*slope)) axpby(not_a_number, *slope, 1, sum);
  }

  /// Conjugate gradients on shift Id + step A* A, until the square of the residual is `enough`.
  template <class V>
  void descend(Wide shift, Wide step, Wide enough, Index most_steps, V& residual, V& x) const {
    const Temporary<V> direction(residual);
    const Temporary<V> product(residual);
    const auto between = range_vector(x);
    Wide squared = squared_norm(residual);
    for (Index steps = 0; squared > enough && steps < most_steps; ++steps) {
      members(A).apply(std::as_const(*direction), *between);
      members(A).apply_adjoint(std::as_const(*between), *product);
      axpby(shift, *direction, step, *product);
      const Wide length = squared / (shift * squared_norm(*direction) + step * squared_norm(*between));
      axpby(length, *direction, 1, x);
      axpby(-length, *product, 1, residual);
      const Wide previous = std::exchange(squared, squared_norm(residual));
      axpby(1, residual, squared / previous, *direction);
    }
  }

  /// A x - b.
  auto misfit(const auto& x) const {
    auto result = range_vector(x);
    members(A).apply(x, *result);
    distance.gradient(*result, *result);
    return result;
  }

  /// Any vector of the range of A, which b tells without allocating.
  auto range_vector(const auto& x) const {
    return Temporary<decltype(range_zero(A, x))>([&](const auto& idle) { return same_shape(idle, unwrap(distance.b)); },
                                                 [&] { return range_zero(A, x); });
  }
};

}  // namespace detail

/// |A x - b|^2 / 2.
template <AnyLinearOperator Operator, detail::VectorArgument B>
auto least_squares(Operator&& A, B&& b) {
  detail::LeastSquares<detail::Owned<Operator>, detail::Owned<B>> f{detail::own(std::forward<Operator>(A)),
                                                                    half_squared_distance(std::forward<B>(b))};
  detail::naming([&] { f.distance.validate(detail::range_zero(f.A, f.domain())); }, "least_squares");
  return f;
}

}  // namespace opsplit
