#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <complex>
#include <type_traits>
#include <utility>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/detail/linear/operator_spaces.hpp"
#include "opsplit/detail/linear/sizes.hpp"
#include "opsplit/detail/plan/transform.hpp"
#include "opsplit/detail/spaces/own.hpp"
#include "opsplit/detail/support/entry_sink.hpp"

// (L x)[i] = d[i] x[i]

namespace opsplit {
namespace detail {

template <class Data>
struct DiagonalOperator {
  using OpsplitSampling = void;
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
    return rounded_up(static_cast<double>(maximum_over(communicator_of(unwrap(d)), largest)));
  }

  bool list_entries(const TiledVector auto& /*x*/, EntrySink& sink) const {
    for (Index i = 0; const Entry& entry : entries(unwrap(d))) {
      sink(i, i, static_cast<double>(std::real(entry)), static_cast<double>(std::imag(entry)));
      ++i;
    }
    return true;
  }

  void validate_entries() const { require(all_finite(unwrap(d)), "the diagonal has a non-finite entry"); }

  template <Tileable X>
  void validate(const X& x) const {
    if constexpr (Distributed<X> || Distributed<Unwrapped<Data>>) require_fits("the diagonal", unwrap(d), x);
  }

  template <Tileable X>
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

  template <Tileable X, Tileable Y>
    requires multiplies<ScalarOf<X>>
  void apply(const X& x, Y& out) const {
    require_sizes(*this, x, out);
    validate(x);
    apply_tile(whole_tile(x, 1), whole_tile(out, 1));
  }

  template <Tileable Y, Tileable X>
    requires multiplies<ScalarOf<X>>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(*this, out, y);
    validate(y);
    apply_adjoint_tile(whole_tile(y, 1), whole_tile(out, 1));
  }

  template <Distributed V>
  VectorExpr record(const Recorded<V>& x, const V& like) const {
    return transform_tiles(x, like, {}, 0,
                           [this](Accumulator /*unused*/, const InputTile<V>& in, const OutputTile<V>& out) {
                             this->apply_tile(in, out);
                           });
  }

  template <Distributed V>
  VectorExpr record_adjoint(const Recorded<V>& y, const V& like) const {
    return transform_tiles(y, like, {}, 0,
                           [this](Accumulator /*unused*/, const InputTile<V>& in, const OutputTile<V>& out) {
                             this->apply_adjoint_tile(in, out);
                           });
  }

  OPSPLIT_CALLABLE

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
template <detail::VectorArgument Data>
  requires detail::HasEntries<detail::Unwrapped<detail::Owned<Data>>>
auto diagonal(Data&& d) {
  return detail::DiagonalOperator<detail::Owned<Data>>{detail::own(std::forward<Data>(d))};
}

/// Sets the entries to zero at which `keep` is false.
template <detail::BoolArray Keep>
auto mask(const Keep& keep) {
  return diagonal(keep.template cast<double>());
}

}  // namespace opsplit
