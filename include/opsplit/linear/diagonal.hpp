#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/linear/operator_spaces.hpp"
#include "opsplit/linear/sizes.hpp"
#include "opsplit/spaces/own.hpp"

// (L x)[i] = d[i] x[i]

namespace opsplit {
namespace detail {

template <class Data>
struct DiagonalOperator {
  using Entry = ScalarOf<Unwrapped<Data>>;

  /// Complex factors need complex vectors.
  template <class Scalar>
  static constexpr bool multiplies = std::is_floating_point_v<Entry> || !std::is_floating_point_v<Scalar>;

  Data d;

  Index rows() const { return size_of(unwrap(d)); }
  Index cols() const { return rows(); }
  Tiling tiling() const { return {.sites = std::max<Index>(rows(), 1)}; }

  double norm_bound() const {
    double largest = 0;
    for (const Entry& entry : entries(unwrap(d))) largest = std::max(largest, std::abs(std::complex<double>(entry)));
    return rounded_up(largest);
  }

  void validate_entries() const { require(all_finite(unwrap(d)), "the diagonal has a non-finite entry"); }

  template <TiledVector X>
  X range_for(const X& x) const {
    return zero_like(x);
  }

  template <Evidence Allowed, class Y>
  auto domain_for(const Y& y) const {
    if constexpr (Present<Y> || Allowed == Evidence::data)
      return y;
    else
      return zero_like(unwrap(d));
  }

  template <FloatingScalar Scalar>
    requires multiplies<Scalar>
  void apply_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    if (out.blocks() > 0) out.block() = matching(unwrap(d), out).template cast<Factor<Scalar>>() * x.block();
  }

  template <FloatingScalar Scalar>
    requires multiplies<Scalar>
  void apply_adjoint_tile(const Tile<const Scalar>& y, const Tile<Scalar>& out) const {
    if (out.blocks() > 0)
      out.block() = matching(unwrap(d), out).template cast<Factor<Scalar>>().conjugate() * y.block();
  }

  template <TiledVector X, TiledVector Y>
    requires multiplies<ScalarOf<X>>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    apply_tile(whole_tile(x, 1), whole_tile(out, 1));
  }

  template <TiledVector Y, TiledVector X>
    requires multiplies<ScalarOf<X>>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    apply_adjoint_tile(whole_tile(y, 1), whole_tile(out, 1));
  }

 private:
  /// d in the precision of a tile.
  template <class Scalar>
  using Factor = std::conditional_t<std::is_floating_point_v<Entry>, typename Eigen::NumTraits<Scalar>::Real, Scalar>;
};

/// An Eigen array or matrix of `bool`.
template <class T>
concept BoolArray = EigenObject<T> && std::is_same_v<typename T::Scalar, bool>;

}  // namespace detail

/// Multiplies each entry by that of d, which is real or complex.
template <VectorArgument Data>
  requires TiledVector<detail::Unwrapped<detail::Owned<Data>>>
auto diagonal(Data&& d) {
  return detail::DiagonalOperator<detail::Owned<Data>>{detail::own(std::forward<Data>(d))};
}

/// Sets the entries to zero at which `keep` is false.
template <detail::BoolArray Keep>
auto mask(const Keep& keep) {
  return diagonal(keep.template cast<double>());
}

}  // namespace opsplit
