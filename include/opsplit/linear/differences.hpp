#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <optional>
#include <utility>
#include <vector>

#include "opsplit/concepts/linear_operator.hpp"
#include "opsplit/linear/grid.hpp"
#include "opsplit/linear/operator_spaces.hpp"
#include "opsplit/linear/stencil.hpp"

// Along each axis, (D u)[i] = u[i + 1] - u[i], and 0 in the last place. All three operators give one block per axis.

namespace opsplit {
namespace detail {

/// One stencil along each axis of a grid, applied to a single block or, if `Stacked`, to each axis's own.
template <int Order, bool Stacked>
class Differences {
 public:
  Differences(Grid grid, const Stencil& stencil)
      : grid_(std::move(grid)), sites_(grid_.size()), stencil_(stencil), transposed_(stencil.transposed()) {
    Index stride = 1;
    for (const Index length : grid_.shape) {
      axes_.push_back({length, stride, std::ssize(axes_)});
      if (length > 1) reach_ = stride;
      stride *= length;
    }
  }

  const Grid& grid() const { return grid_; }
  Index rows() const { return std::ssize(axes_) * sites_; }
  Index cols() const { return Stacked ? rows() : sites_; }
  Tiling tiling() const { return {sites_, reach_}; }

  /// Exact but for rounding: along an axis of length k, D* D has the largest eigenvalue 4 cos^2(pi / 2k).
  double norm_bound() const {
    double squared = 0;
    for (const Axis& axis : axes_) {
      if (axis.length == 1) continue;
      const double along = std::pow(2 * std::cos(std::numbers::pi / (2 * static_cast<double>(axis.length))), 2 * Order);
      squared = Stacked ? std::max(squared, along) : squared + along;
    }
    return std::sqrt(squared) * (1 + 8 * std::numeric_limits<double>::epsilon());
  }

  template <FloatingScalar Scalar>
  void apply_tile(const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    each_axis(StencilSum<Scalar>(stencil_, x, Stacked, sites_), out);
  }

  template <FloatingScalar Scalar>
  void apply_adjoint_tile(const Tile<const Scalar>& y, const Tile<Scalar>& out) const {
    if constexpr (Stacked)
      each_axis(StencilSum<Scalar>(transposed_, y, true, sites_), out);
    else
      StencilSum<Scalar>(transposed_, y, true, sites_).write(axes_, out, 0);
  }

  template <TiledVector X, TiledVector Y>
  void apply(const X& x, Y& out) const {
    require_sizes(size_of(x), size_of(out));
    apply_tile(whole_tile(x, cols() / sites_), whole_tile(out, rows() / sites_));
  }

  template <TiledVector Y, TiledVector X>
  void apply_adjoint(const Y& y, X& out) const {
    require_sizes(size_of(out), size_of(y));
    apply_adjoint_tile(whole_tile(y, rows() / sites_), whole_tile(out, cols() / sites_));
  }

  /// The operator N with *this = N K, which certifies a duality gap where the two meet in a parallel sum.
  std::optional<Differences<1, true>> quotient(const Differences<1, false>& K) const
    requires(Order == 2);

 private:
  template <class Scalar>
  void each_axis(StencilSum<Scalar>&& sum, const Tile<Scalar>& out) const {
    for (const Axis& axis : axes_) sum.write({&axis, 1}, out, axis.block);
  }

  void require_sizes(Index domain, Index range) const {
    require(domain == cols() && range == rows(), "an operator of size ", rows(), 'x', cols(),
            " cannot map between vectors of sizes ", domain, " and ", range);
  }

  Grid grid_;
  Index sites_;
  Index reach_ = 0;
  Stencil stencil_, transposed_;
  std::vector<Axis> axes_;
};

}  // namespace detail

/// The paper's D1: D along each axis.
inline detail::Differences<1, false> gradient(Grid grid) {
  return {std::move(grid), {.first = {0, -1, 1}, .interior = {0, -1, 1}, .last = {0, 0, 0}}};
}

/// The paper's L1: -D* along each axis, on that axis's block.
inline detail::Differences<1, true> backward_differences(Grid grid) {
  return {std::move(grid), {.first = {0, 1, 0}, .interior = {-1, 1, 0}, .last = {-1, 0, 0}}};
}

/// The paper's D2 = L1 D1: -D* D along each axis.
inline detail::Differences<2, false> second_differences(Grid grid) {
  return {std::move(grid), {.first = {0, -1, 1}, .interior = {1, -2, 1}, .last = {1, -1, 0}}};
}

template <int Order, bool Stacked>
std::optional<detail::Differences<1, true>> detail::Differences<Order, Stacked>::quotient(
    const Differences<1, false>& K) const
  requires(Order == 2)
{
  if (K.grid() != grid_) return std::nullopt;
  return backward_differences(grid_);
}

}  // namespace opsplit
