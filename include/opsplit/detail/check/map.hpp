#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "opsplit/detail/check/bench.hpp"
#include "opsplit/detail/check/subject.hpp"
#include "opsplit/detail/check/tiles.hpp"

// Checks of a single-valued map C, which may be a gradient.

namespace opsplit::detail::checking {

template <class V>
class MapChecks {
 public:
  MapChecks(const Subject<V>& subject, Bench& bench) : c_(subject), bench_(bench) {}

  void run(const V& x, const V& y) {
    const Sample u = sample(x);
    check_pair(u, sample(y));
    check_pair(u, sample(mixed(1 - 0x1p-6, x, 0x1p-6, y)));
    if (c_.jacobian) {
      const auto at = [&](const V& point) { return sample(point).image; };
      const auto along = [&](const V& point, const V& d) { return bench_.output(d, c_.jacobian, point, d); };
      bench_.expect("Jacobian", error_of_derivative(at, along, x, y, bench_.tolerance), u.size);
    }
    if (bench_.options.in_place) {
      V both = x;
      c_.map(both, both);
      bench_.expect_equal("in place", both, u.image, u.size);
    }
    if constexpr (TiledVector<V>) {
      if (c_.map_tile)
        bench_.expect_equal("tiles", by_tiles(x, x, {.sites = size_of(x) / c_.blocks}, c_.map_tile), u.image, u.size);
    }
  }

  /// Random pairs miss the direction in which C changes fastest, so this follows it by power iteration.
  void climb(const V& x) {
    const Sample u = sample(x);
    const Accumulator distance = (length(x) + bench_.options.scale) / 8;
    const Accumulator least = std::numeric_limits<RealOf<V>>::min();
    V direction = bench_.noise(x);
    for (int step = 0; step < power_steps && length(direction) > least; ++step) {
      const Sample v = sample(mixed(1, x, distance, times(1 / length(direction), direction)));
      check_pair(u, v);
      direction = minus(v.image, u.image);
    }
  }

 private:
  /// Rounding in the image is relative to `size`.
  struct Sample {
    V x, image;
    Accumulator size;
  };

  Sample sample(const V& x) {
    const V image = bench_.output(x, c_.map, x);
    const Accumulator gain = c_.lipschitz_constant.value_or(c_.cocoercivity ? 1 / *c_.cocoercivity : 0);
    return {x, image, length(image) + gain * (length(x) + bench_.options.scale)};
  }

  void check_pair(const Sample& u, const Sample& v) {
    const V dx = minus(v.x, u.x);
    const V dc = minus(v.image, u.image);
    const Accumulator size = u.size + v.size;
    const Accumulator slack = size * length(dx);
    const Accumulator product = wide_dot(dc, dx);
    bench_.expect("monotonicity", -product, slack);
    if (c_.lipschitz_constant)
      bench_.expect("Lipschitz constant", length(dc) - *c_.lipschitz_constant * length(dx), size);
    if (c_.cocoercivity)
      bench_.expect("cocoercivity", squared_norm(dc) - product / *c_.cocoercivity,
                    slack / *c_.cocoercivity + size * (length(dc) + bench_.tolerance * size));
    if (c_.strong_convexity != 0)
      bench_.expect("strong convexity", c_.strong_convexity * squared_norm(dx) - product, slack);
    if (c_.primal.value) {
      // A convex function's rise lies between those of its two tangents. No step of a difference has to be tuned.
      const Accumulator from = c_.primal.value(u.x);
      const Accumulator to = c_.primal.value(v.x);
      const Accumulator outside = std::max(wide_dot(u.image, dx) - (to - from), (to - from) - wide_dot(v.image, dx));
      bench_.expect("gradient", outside, std::abs(from) + std::abs(to) + size * (length(u.x) + length(v.x)));
    }
  }

  const Subject<V>& c_;
  Bench& bench_;
};

}  // namespace opsplit::detail::checking
