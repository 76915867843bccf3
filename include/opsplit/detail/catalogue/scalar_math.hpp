#pragma once

#include <array>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <limits>

#include "opsplit/detail/catalogue/separable.hpp"
#include "opsplit/detail/simd/simd_pack.hpp"

// Arithmetic on a type T that is either a real number or a register of them, so that a formula is written once.
// T{} is zero. A NaN in the first argument of a bound comes through.

namespace opsplit::detail::scalar {

template <class T>
struct RealIn {
  using type = T;
};
template <class Real, bool Packed>
struct RealIn<SimdPack<Real, Packed>> {
  using type = Real;
};

template <class T>
using Limits = std::numeric_limits<typename RealIn<T>::type>;

template <class T>
T number(auto x) {
  if constexpr (std::floating_point<T>)
    return static_cast<T>(x);
  else
    return T::all(static_cast<typename RealIn<T>::type>(x));
}

/// entry(0), entry(1), ... as far as they fit.
template <class T>
T gathered(const auto& entry) {
  if constexpr (std::floating_point<T>) {
    return static_cast<T>(entry(0));
  } else {
    std::array<typename RealIn<T>::type, static_cast<std::size_t>(T::width)> lanes;
    for (Index k = 0; auto& lane : lanes) lane = static_cast<typename RealIn<T>::type>(entry(k++));
    return T::load(lanes.data());
  }
}

template <std::floating_point Real>
Real if_at_most(Real a, Real b, Real yes, Real no) {
  return a <= b ? yes : no;
}

template <std::floating_point Real>
Real square_root(Real x) {
  return std::sqrt(x);
}

template <class T>
T at_least(T x, T low) {
  return if_at_most(x, low, low, x);
}

template <class T>
T at_most(T x, T high) {
  return if_at_most(high, x, high, x);
}

template <class T>
T clamped(T x, T low, T high) {
  return at_most(at_least(x, low), high);
}

template <class T>
T clipped(T x, T radius) {
  return clamped(x, T{} - radius, radius);
}

/// The root u >= 0 of u^2 = c u + d, for d >= 0. Nothing cancels, and c^2 may overflow.
template <class T>
T positive_root(T c, T d) {
  const T half = number<T>(0.5) * at_least(c, T{} - c);
  const T square = half * half;
  const T sum = half + if_at_most(d, number<T>(Limits<T>::epsilon()) * square, half, square_root(square + d));
  return if_at_most(c, T{}, d / at_least(sum, number<T>(Limits<T>::min())), sum);
}

/// 0 if low <= x <= high to within the rounding of the bounds, and otherwise infinity.
template <std::floating_point Real>
Real unless_between(Real x, Real low, Real high) {
  const bool inside =
      x >= low - membership_slack<Real> * std::abs(low) && x <= high + membership_slack<Real> * std::abs(high);
  return inside ? 0 : Limits<Real>::infinity();
}

/// x, of the given `length`, rescaled to `wanted`. Dividing first keeps a quotient of extreme lengths in range.
template <class Scalar, std::floating_point Real>
Scalar rescaled(Scalar x, Real length, Real wanted) {
  return wanted == length || length == 0 ? x : x / length * wanted;
}

template <class Scalar>
Accumulator wide_square(Scalar x) {
  if constexpr (std::floating_point<Scalar>)
    return Accumulator{x} * x;
  else
    return wide_square(x.real()) + wide_square(x.imag());
}

}  // namespace opsplit::detail::scalar
