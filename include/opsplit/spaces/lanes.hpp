#pragma once

#include <Eigen/Core>
#include <cmath>
#include <type_traits>

#include "opsplit/concepts/vector.hpp"

namespace opsplit::detail {

template <class Real, bool Packed>
struct RegisterOf {
  using type = Real;
};

template <class Real>
struct RegisterOf<Real, true> {
  using type = typename Eigen::internal::packet_traits<Real>::type;
};

/// One SIMD register of reals, or a single real when `Packed` is false. Explicit registers vectorise at -O2 and
/// without -fno-math-errno, where plain loops do not. This is the only file that touches Eigen's packet layer.
template <class Real, bool Packed>
struct Lanes {
  using Register = typename RegisterOf<Real, Packed>::type;
  static constexpr Index width = sizeof(Register) / sizeof(Real);

  Register value;

  EIGEN_ALWAYS_INLINE static Lanes all(Real x) { return {Eigen::internal::pset1<Register>(x)}; }
  EIGEN_ALWAYS_INLINE static Lanes load(const Real* from) { return {Eigen::internal::ploadu<Register>(from)}; }
  EIGEN_ALWAYS_INLINE void store(Real* to) const { Eigen::internal::pstoreu(to, value); }
  Real sum() const { return Eigen::internal::predux(value); }
  Real largest() const { return Eigen::internal::predux_max(value); }

  EIGEN_ALWAYS_INLINE friend Lanes operator+(Lanes a, Lanes b) { return {Eigen::internal::padd(a.value, b.value)}; }
  EIGEN_ALWAYS_INLINE friend Lanes operator-(Lanes a, Lanes b) { return {Eigen::internal::psub(a.value, b.value)}; }
  EIGEN_ALWAYS_INLINE friend Lanes operator*(Lanes a, Lanes b) { return {Eigen::internal::pmul(a.value, b.value)}; }
  EIGEN_ALWAYS_INLINE friend Lanes operator/(Lanes a, Lanes b) { return {Eigen::internal::pdiv(a.value, b.value)}; }
  EIGEN_ALWAYS_INLINE friend Lanes multiply_add(Lanes a, Lanes b, Lanes c) {
    return {Eigen::internal::pmadd(a.value, b.value, c.value)};
  }
  friend Lanes larger(Lanes a, Lanes b) { return {Eigen::internal::pmax(a.value, b.value)}; }
  friend Lanes square_root(Lanes a) { return {Eigen::internal::psqrt(a.value)}; }
  friend Lanes reciprocal_root(Lanes a) { return {Eigen::internal::prsqrt(a.value)}; }

  /// a <= b ? yes : no, lane by lane.
  friend Lanes if_at_most(Lanes a, Lanes b, Lanes yes, Lanes no) {
    if constexpr (width == 1)
      return a.value <= b.value ? yes : no;
    else
      return {Eigen::internal::pselect(Eigen::internal::pcmp_le(a.value, b.value), yes.value, no.value)};
  }
};

/// Calls body(lanes, i) to cover [0, size): with full registers while they fit, then one entry at a time. Complex
/// entries always go one at a time. Only the type of `lanes` matters.
template <class Scalar, class Body>
void for_each_lanes(Index size, const Body& body) {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  Index i = 0;
  if constexpr (std::is_same_v<Scalar, Real>) {
    using Full = Lanes<Real, true>;
    for (; i + Full::width <= size; i += Full::width) body(Full{}, i);
  }
  for (; i < size; ++i) body(Lanes<Real, false>{}, i);
}

/// |x|^2 of the entries at `from`.
template <class L, class Scalar>
L load_squares(const Scalar* from) {
  if constexpr (Eigen::NumTraits<Scalar>::IsComplex)
    return {Eigen::numext::abs2(*from)};
  else
    return L::load(from) * L::load(from);
}

template <class L, class Scalar>
void store_scaled(L factor, const Scalar* from, Scalar* to) {
  if constexpr (Eigen::NumTraits<Scalar>::IsComplex)
    *to = factor.value * *from;
  else
    (factor * L::load(from)).store(to);
}

}  // namespace opsplit::detail
