#pragma once

#include <cmath>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/catalogue/shifted_system.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/range_temporary.hpp"
#include "opsplit/detail/linear/spectral_resolvent.hpp"
#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/functions/half_squared_distance.hpp"
#include "opsplit/linear/chain.hpp"
#include "opsplit/linear/diagonal.hpp"
#include "opsplit/linear/norm_bound.hpp"

// f(x) = |A x - b|^2 / 2

namespace opsplit {
namespace detail {

/// As a `Composition`, this is taken apart in a problem into `distance` and `A`, unless it is forced into a backward
/// step.
template <class Operator, class Data>
struct LeastSquares {
  using OpsplitComposition = void;

  Operator A;
  HalfSquaredDistance<Data> distance;
  SpectralResolvent by_transform{A};
  ShiftedSystem system{};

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
    axpby(0, x, 1 / Accumulator{step}, *point);
    out = x;
    set_zero(out);
    add_gradient_at_prox(1, 1 / Accumulator{step}, *point, tolerance, out);
  }

  /// <p, x> - f(x) at an x with gradient p. Infinite if conjugate gradients find none to within rounding.
  template <HilbertVector V>
  Accumulator conjugate_value(const V& p) const {
    const Temporary<V> residual(p);
    const Temporary<V> x(p);
    set_zero(*x);
    gradient(*x, *residual);
    const Accumulator size = squared_norm(*residual) + squared_norm(p);
    axpby(1, p, -1, *residual);
    const Accumulator enough = size * std::pow(1024 * epsilon_of<V>, 2);
    const CgLimits limits{.tolerance = std::sqrt(enough), .most_steps = 100, .steps_per_entry = 10};
    conjugate_gradient(normal_product<V>(0, 1), *residual, limits, 1, *x);
    gradient(*x, *residual);
    axpby(1, p, -1, *residual);
    return squared_norm(*residual) <= 4 * enough ? inner_product(p, *x) - value(*x) : indicator(false);
  }

  template <HilbertVector V>
  Accumulator value(const V& x) const {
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

  OPSPLIT_CALLABLE

 private:
  /// Adds factor (Id + step A* A)^-1 gradient(x) to `sum`, by transforms if A has a spectrum.
  /// That operator is at least Id, so the residual bounds the distance from the exact answer.
  template <class V>
  void add_gradient_at_prox(Accumulator factor, Accumulator step, const V& x, Accumulator tolerance, V& sum) const {
    const Temporary<V> slope(x);
    gradient(x, *slope);
    if constexpr (HasSpectrum<Operator> && TiledVector<V>)
      if (by_transform.apply(static_cast<double>(step), *slope)) return axpby(factor, *slope, 1, sum);
    const CgOutcome outcome = system.solve(A, ShiftedSystem::Form::gram, step, normal_product<V>(1, step), *slope,
                                           tolerance / std::abs(factor), factor, sum);
    if (outcome != CgOutcome::solved && outcome != CgOutcome::interrupted) mark_as_failed(sum);
  }

  /// With shift Id + step A* A, as conjugate gradients want it.
  template <class V>
  auto normal_product(Accumulator shift, Accumulator step) const {
    return [this, shift, step](const V& d, V& out) {
      const auto between = range_vector(d);
      members(A).apply(d, *between);
      members(A).apply_adjoint(std::as_const(*between), out);
      axpby(shift, d, step, out);
      return shift * squared_norm(d) + step * squared_norm(*between);
    };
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

/// distance(A x), where the distance has weights that cannot be multiplied into A and b.
template <class Operator, class Distance>
struct WeightedLeastSquares {
  using OpsplitComposition = void;

  Operator A;
  Distance distance;

  template <HilbertVector V>
  void gradient(const V& x, V& out) const {
    const auto image = image_of(x);
    const auto slope = range_temporary(A, x);
    distance.gradient(std::as_const(*image), *slope);
    members(A).apply_adjoint(std::as_const(*slope), out);
  }

  Accumulator value(const HilbertVector auto& x) const { return distance.value(*image_of(x)); }
  double lipschitz_constant() const { return distance.lipschitz_constant() * std::pow(norm_bound(A), 2); }
  auto domain() const { return domain_zero<Evidence::sizes>(A, distance.domain()); }

  void validate(const HilbertVector auto& x) const {
    validate_operator(A, x);
    distance.validate(*range_temporary(A, x));
  }

  OPSPLIT_CALLABLE

 private:
  auto image_of(const auto& x) const {
    auto image = range_temporary(A, x);
    members(A).apply(x, *image);
    return image;
  }
};

}  // namespace detail

/// |A x - b|^2 / 2.
template <AnyLinearOperator Operator, detail::VectorArgument B>
auto least_squares(Operator&& A, B&& b) {
  detail::LeastSquares<detail::Owned<Operator>, detail::Owned<B>> f{detail::own(std::forward<Operator>(A)),
                                                                    half_squared_distance(std::forward<B>(b))};
  detail::with_context([&] { f.distance.validate(detail::range_zero(f.A, f.domain())); }, "least_squares");
  return f;
}

/// sum w[i] |(A x - b)[i]|^2 / 2. Unless b or w is borrowed, it is the least squares of sqrt(w) A and sqrt(w) b.
template <AnyLinearOperator Operator, detail::VectorArgument B, detail::ParameterArgument W>
auto least_squares(Operator&& A, B&& b, W&& weights) {
  using namespace detail;
  using Data = Owned<B>;
  if constexpr (std::is_arithmetic_v<std::remove_cvref_t<W>>) {
    return weights * least_squares(std::forward<Operator>(A), std::forward<B>(b));
  } else if constexpr (EigenPlain<Data> && EigenPlain<Owned<W>>) {
    auto plain = least_squares(std::forward<Operator>(A), std::forward<B>(b));
    Data& data = plain.distance.b;
    const auto checked = as_weights(std::forward<W>(weights));
    checked.require_shape(data);
    const auto root = checked.vector().array().sqrt().template cast<RealOf<Data>>().matrix().eval();
    data.array() *= root.array();
    if constexpr (EigenObject<Owned<Operator>> && !EigenPermutation<Owned<Operator>> && Data::ColsAtCompileTime == 1) {
      using Entry = typename Owned<Operator>::Scalar;
      plain.A = root.reshaped().template cast<Entry>().asDiagonal() * plain.A;
      return plain;
    } else {
      return least_squares(compose(diagonal(root), std::move(plain.A)), std::move(data));
    }
  } else {
    auto distance = half_squared_distance(std::forward<B>(b), std::forward<W>(weights));
    WeightedLeastSquares<Owned<Operator>, decltype(distance)> f{own(std::forward<Operator>(A)), std::move(distance)};
    with_context([&] { f.validate(f.domain()); }, "least_squares");
    return f;
  }
}

}  // namespace opsplit
