#pragma once

#include <Eigen/Core>
#include <cstring>
#include <type_traits>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/simd/registers.hpp"

namespace opsplit::detail {

/// One SIMD register of reals, or a single real when `Packed` is false. Explicit registers vectorise at -O2 and
/// without -fno-math-errno, where plain loops do not.
template <class Real, bool Packed>
struct SimdPack {
  using Register = std::conditional_t<Packed, typename WidestRegister<Real>::type, Real>;
  static constexpr Index width = sizeof(Register) / sizeof(Real);

  Register value;

  EIGEN_ALWAYS_INLINE static SimdPack all(Real x) { return {x - Register{}}; }
  EIGEN_ALWAYS_INLINE static SimdPack load(const Real* from) {
    SimdPack loaded;
    std::memcpy(&loaded.value, from, sizeof(Register));
    return loaded;
  }
  EIGEN_ALWAYS_INLINE void store(Real* to) const {
    if constexpr (width == 1) {
      *to = value;
    } else {
      // Not memcpy, which might write to anything, so that every pointer would be loaded again after it.
      using Unaligned [[gnu::aligned(sizeof(Real))]] = Register;
      *reinterpret_cast<Unaligned*>(to) = value;
    }
  }

  Real sum() const {
    return fold([](Real a, Real b) { return a + b; });
  }
  Real largest() const {
    return fold([](Real a, Real b) { return a < b ? b : a; });
  }

  EIGEN_ALWAYS_INLINE friend SimdPack operator+(SimdPack a, SimdPack b) { return {a.value + b.value}; }
  EIGEN_ALWAYS_INLINE friend SimdPack operator-(SimdPack a, SimdPack b) { return {a.value - b.value}; }
  EIGEN_ALWAYS_INLINE friend SimdPack operator*(SimdPack a, SimdPack b) { return {a.value * b.value}; }
  EIGEN_ALWAYS_INLINE friend SimdPack operator/(SimdPack a, SimdPack b) { return {a.value / b.value}; }
  EIGEN_ALWAYS_INLINE friend SimdPack multiply_add(SimdPack a, SimdPack b, SimdPack c) {
    return {a.value * b.value + c.value};
  }
  /// NaN if a is.
  friend SimdPack larger(SimdPack a, SimdPack b) { return {a.value < b.value ? b.value : a.value}; }
  friend SimdPack square_root(SimdPack a) { return {register_root(a.value)}; }
  friend SimdPack reciprocal_root(SimdPack a) { return {register_reciprocal_root(a.value)}; }
  friend SimdPack quick_reciprocal(SimdPack a) { return {register_reciprocal(a.value)}; }
  friend bool any_above(SimdPack a, SimdPack b) { return register_any_above(a.value, b.value); }

  /// a <= b ? yes : no, lane by lane.
  friend SimdPack if_at_most(SimdPack a, SimdPack b, SimdPack yes, SimdPack no) {
    return {a.value <= b.value ? yes.value : no.value};
  }

 private:
  /// Joins `Count` lanes in pairs, pairs of pairs, and so on.
  template <Index Count = width>
  EIGEN_ALWAYS_INLINE Real fold(const auto& join, Index first = 0) const {
    if constexpr (width == 1)
      return value;
    else if constexpr (Count == 1)
      return value[first];
    else
      return join(fold<Count / 2>(join, first), fold<Count / 2>(join, first + Count / 2));
  }
};

/// Calls body(lanes, i) to cover [0, size): with full registers of reals while they fit, then one entry at a time. Only
/// the type of `lanes` matters.
template <class Scalar, class Body>
void for_each_lanes(Index size, const Body& body) {
  using Real = typename Eigen::NumTraits<Scalar>::Real;
  using Full = SimdPack<Real, true>;
  Index i = 0;
  for (; i + Full::width <= size; i += Full::width) body(Full{}, i);
  for (; i < size; ++i) body(SimdPack<Real, false>{}, i);
}

}  // namespace opsplit::detail
