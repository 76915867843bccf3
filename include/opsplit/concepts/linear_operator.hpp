#pragma once

#include <Eigen/Core>
#include <concepts>

#include "opsplit/concepts/tile.hpp"
#include "opsplit/concepts/traits.hpp"
#include "opsplit/concepts/vector.hpp"

namespace opsplit {

/// Has `apply_adjoint`, for whatever vectors. Formulas ask for this; solving them asks for `LinearOperator`.
template <class L>
concept AnyLinearOperator = detail::roles<L>.apply;

/// A bounded linear map from the space of X to that of Y. `out` has the right shape, holds anything, and is never
/// the input. Its spaces come from `rows()` and `cols()`, or from `domain()` and `range()`, which return a zero of
/// each; with neither it maps any space to itself. `norm_bound()` is optional.
template <class L, class X = Eigen::VectorXd, class Y = X>
concept LinearOperator = HilbertVector<X> && HilbertVector<Y> && requires(const L& op, X& x, Y& y) {
  detail::members(op).apply(std::as_const(x), y);
  detail::members(op).apply_adjoint(std::as_const(y), x);
};

/// A linear operator that can give its output on one tile, and so is fused with its neighbours.
template <class L, class X = Eigen::VectorXd, class Y = X>
concept TiledLinearOperator = TiledVector<X> && TiledVector<Y> &&
                              requires(const L& op, const detail::InputTile<X>& x, const detail::InputTile<Y>& y,
                                       const detail::OutputTile<X>& x_out, const detail::OutputTile<Y>& y_out) {
                                { detail::members(op).tiling() } -> std::same_as<Tiling>;
                                detail::members(op).apply_tile(x, y_out);
                                detail::members(op).apply_adjoint_tile(y, x_out);
                              };

namespace detail {

template <class L>
concept HasNormBound = requires(const L& op) {
  { members(op).norm_bound() } -> std::convertible_to<double>;
};

template <class L>
concept HasSpectrum = requires(const L& op) { members(op).normal_spectrum(); };

template <class L>
concept HasSymbol = requires(const L& op) { members(op).opsplit_symbol(); };

template <class L>
concept HasRowsAndCols = requires(const L& op) {
  { members(op).rows() } -> std::convertible_to<Index>;
  { members(op).cols() } -> std::convertible_to<Index>;
};

}  // namespace detail
}  // namespace opsplit
