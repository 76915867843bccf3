#pragma once

#include <Eigen/Core>
#include <concepts>
#include <cstddef>
#include <ostream>
#include <span>
#include <type_traits>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/simd/kernels.hpp"
#include "opsplit/detail/spaces/fresh_memory.hpp"

namespace opsplit {
namespace detail {

template <class Derived>
void accept_eigen(const Eigen::EigenBase<Derived>&);

/// Any Eigen object or expression.
template <class T>
concept EigenObject = requires(const T& object) { detail::accept_eigen(object); };

/// An Eigen matrix or array that owns its entries.
template <class V>
concept EigenPlain = EigenObject<V> && std::derived_from<V, Eigen::PlainObjectBase<V>>;

/// An `Eigen::Map` with no stride, whose entries lie as those of a plain object do.
template <class V>
inline constexpr bool is_plain_map = false;
template <class Plain, int Options>
inline constexpr bool is_plain_map<Eigen::Map<Plain, Options>> = EigenPlain<std::remove_const_t<Plain>>;

template <class V>
concept EigenContiguous = EigenPlain<V> || is_plain_map<V>;

template <class T>
concept EigenPermutation = EigenObject<T> && std::same_as<typename T::StorageKind, Eigen::PermutationStorage>;

template <EigenPlain V>
V eigen_zero(Index rows, Index cols) {
  if constexpr (V::MaxSizeAtCompileTime == Eigen::Dynamic) {
    if (const auto bytes = static_cast<std::size_t>(rows * cols) * sizeof(typename V::Scalar); bytes >= 2 * huge_page) {
      V zero(rows, cols);
      clear_fresh_memory(zero.data(), bytes);
      return zero;
    }
  }
  return V::Zero(rows, cols);
}

/// What only reads.
template <EigenContiguous V>
struct EigenReadingTraits {
  using Real = typename V::RealScalar;

  static Real dot(const V& x, const V& y) { return sum_of_products(reals(x), reals(y), real_count(x)); }
  static Accumulator squared_norm(const V& x) { return sum_of_squares(reals(x), real_count(x)); }

  /// Entries are matched by their place in memory, so true matrices must also agree in storage order.
  template <EigenContiguous W>
  static bool same_shape(const V& x, const W& y) {
    const bool same_order = bool{V::IsRowMajor} == bool{W::IsRowMajor} || x.rows() == 1 || x.cols() == 1;
    return x.rows() == y.rows() && x.cols() == y.cols() && same_order;
  }

  static void print_shape(std::ostream& stream, const V& x) {
    stream << x.rows();
    if (x.cols() != 1) stream << 'x' << x.cols() << (V::IsRowMajor && x.rows() != 1 ? " (row-major)" : "");
  }

 protected:
  static const Real* reals(const V& x) { return as_reals(x.data()); }
  static Index real_count(const V& x) { return x.size() * reals_per<typename V::Scalar>; }
};

}  // namespace detail

/// Eigen's vectors, matrices and arrays, with the inner product Re sum conj(x) y.
template <class V>
  requires detail::EigenPlain<V> && detail::FloatingScalar<typename V::Scalar>
struct VectorTraits<V> : detail::EigenReadingTraits<V> {
  using Real = typename V::RealScalar;

  static void axpby(Real a, const V& x, Real b, V& y) {
    const std::array inputs{VectorTraits::reals(x), VectorTraits::reals(y)};
    const std::array weights{a, b};
    detail::linear_combination<1, Real>({inputs.data(), weights.data(), 2}, {detail::as_reals(y.data())},
                                        VectorTraits::real_count(x));
  }

  static V zero_like(const V& x) { return detail::eigen_zero<V>(x.rows(), x.cols()); }
  static std::span<typename V::Scalar> entries(V& x) { return {x.data(), static_cast<std::size_t>(x.size())}; }
};

/// A `Map` is no vector, since a copy shares its entries. Borrowed with `std::cref`, it serves as data.
template <class V>
  requires detail::is_plain_map<V> && detail::FloatingScalar<typename V::Scalar>
struct VectorTraits<V> : detail::EigenReadingTraits<V> {
  using Viewed = typename V::PlainObject;

  static Viewed zero_like(const V& x) { return Viewed::Zero(x.rows(), x.cols()); }
  static std::span<typename V::Scalar> entries(V& x) {
    return {const_cast<typename V::Scalar*>(x.data()), static_cast<std::size_t>(x.size())};  // which is only read
  }
};

}  // namespace opsplit
