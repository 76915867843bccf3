#pragma once

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "opsplit/functions/group_norm.hpp"

// f(x) = sum over sites i of w[i] g(x at i), for a group norm g and w >= 0
//
// Since g is homogeneous, the prox of r g at x is r times that of g at x / r. So the sites of a tile, once divided by
// their radii, go through the vectorised loops of g together.

namespace opsplit::detail {

class SiteWeightedNorm : public Separable<SiteWeightedNorm> {
 public:
  static constexpr bool acts_on_products = false;

  SiteWeightedNorm(GroupNorm norm, Eigen::ArrayXd weights) : norm_(std::move(norm)), weights_(std::move(weights)) {
    for (const double weight : weights_)
      require(weight >= 0 && std::isfinite(weight), "the pixels' weights must be finite and not negative, but one is ",
              weight);
  }

  Index blocks() const { return norm_.blocks(); }

  template <class Real, class Scalar>
  void prox_tile(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    project<true>(step, x, out);
  }

  template <class Real, class Scalar>
  void conjugate_prox_tile(Real /*step*/, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    project<false>(Real{1}, x, out);
  }

  template <class Scalar>
  Accumulator value_tile(const Tile<const Scalar>& x) const {
    Accumulator total = 0;
    for (Index site = x.first(); site < x.first() + x.size(); ++site)
      total += weights_[site] * norm_.value_tile(part<const Scalar>(x, site, 1));
    return total;
  }

  template <class Scalar>
  Accumulator dual_norm_tile(const Tile<const Scalar>& x) const {
    Accumulator largest = 0;
    for (Index site = x.first(); site < x.first() + x.size(); ++site)
      if (const Accumulator length = norm_.dual_norm_tile(part<const Scalar>(x, site, 1)); length != 0)
        largest = max_or_nan(largest, length / weights_[site]);
    return largest;
  }

  template <class Scalar>
  Accumulator conjugate_value_tile(const Tile<const Scalar>& x) const {
    return indicator(dual_norm_tile(x) <= 1 + membership_slack<Scalar>);
  }

  template <Tileable V>
  void validate_size(const V& x) const {
    static_assert(!Distributed<V>, "weights for each pixel cannot be distributed");
    require(size_of(x) == blocks() * weights_.size(), "a norm of ", blocks(), " blocks with weights for ",
            weights_.size(), " sites cannot take a vector of size ", size_of(x));
  }
  void validate(const Tileable auto& x) const { validate_size(x); }

  OPSPLIT_CALLABLE

 private:
  /// Some sites of a tile.
  template <class Entry, class Scalar>
  static Tile<Entry> part(const Tile<Scalar>& x, Index first, Index count) {
    Scalar* const start = x.data(0, first);
    return {start,
            {.block_stride = x.blocks() > 1 ? x.data(1, first) - start : 0, .origin = first},
            x.blocks(),
            first,
            count};
  }

  /// Writes the projection on `step` times the dual ball, or if `Remainder`, x minus it. A site is divided by no less
  /// than epsilon^2 of its size, which keeps it finite and changes the result by less than rounding.
  template <bool Remainder, class Real, class Scalar>
  void project(Real step, const Tile<const Scalar>& x, const Tile<Scalar>& out) const {
    using Limits = std::numeric_limits<Real>;
    constexpr Index most = 128;
    using Numbers = Eigen::Array<Real, Eigen::Dynamic, 1, 0, most>;
    for (Index first = x.first(), end = first + x.size(); first < end; first += most) {
      const Index count = std::min(most, end - first);
      Numbers radius = step * weights_.segment(first, count).template cast<Real>();
      radius = (radius < Limits::min()).select(0, radius);
      Numbers unit = radius.max(Limits::min());
      for (Index k = 0; k < blocks(); ++k) {
        const auto block = x.segment(k, first, count);
        unit = unit.max(Limits::epsilon() * Limits::epsilon() * block.real().abs().max(block.imag().abs()));
      }
      const Numbers inverse = unit.inverse();
      for (Index k = 0; k < blocks(); ++k) out.segment(k, first, count) = inverse * x.segment(k, first, count);
      if constexpr (Remainder)
        norm_.prox_tile(Real{1}, part<const Scalar>(out, first, count), part<Scalar>(out, first, count));
      else
        norm_.conjugate_prox_tile(Real{1}, part<const Scalar>(out, first, count), part<Scalar>(out, first, count));
      for (Index k = 0; k < blocks(); ++k) out.segment(k, first, count) *= Remainder ? unit : radius;
    }
  }

  GroupNorm norm_;
  Eigen::ArrayXd weights_;
};

}  // namespace opsplit::detail
