#pragma once

#include <cmath>
#include <cstddef>
#include <limits>

#include "opsplit/detail/check/bench.hpp"
#include "opsplit/detail/check/subject.hpp"
#include "opsplit/detail/check/tiles.hpp"

// The resolvent splits x into p + step q with q in A p, and so gives points of the graph of A to check.

namespace opsplit::detail::checking {

template <class V>
class ResolventChecks {
 public:
  ResolventChecks(const Subject<V>& subject, Bench& bench, Accumulator step)
      : a_(subject), bench_(bench), step_(step) {}

  void run(const V& x, const V& y) {
    const Split u = split(x);
    const Split v = split(y);
    check_point(u);
    check_pair(u, v);
    if (a_.derivative) check_derivative(u, v);
    if (a_.primal.value) {
      check_values(u, v);
      check_values(v, u);
      check_values(u, split(mixed(1 - 0x1p-6, x, 0x1p-6, y)));
    }
  }

 private:
  using Side = typename Subject<V>::Side;

  /// Rounding in p is relative to `size`, and in q to `size / step`.
  struct Split {
    V x, p, q;
    Accumulator size;
  };

  Split split(const V& x) {
    const V p = bench_.output(x, a_.primal.resolvent, step_, x);
    const V q = a_.dual.resolvent ? bench_.output(x, a_.dual.resolvent, 1 / step_, times(1 / step_, x))
                                  : times(1 / step_, minus(x, p));
    return {x, p, q, length(x) + length(p) + bench_.options.scale};
  }

  void check_point(const Split& u) {
    const V nearer = mixed(0.25, u.x, 0.75, u.p);
    bench_.expect_equal("resolvent identity", bench_.output(u.x, a_.primal.resolvent, step_ / 4, nearer), u.p, u.size);
    check_side(a_.primal, step_, u.x, u.p, u.size);
    if (a_.dual.resolvent) {
      bench_.expect_equal("Moreau's identity", mixed(1, u.p, step_, u.q), u.x, u.size);
      check_side(a_.dual, 1 / step_, times(1 / step_, u.x), u.q, u.size / step_);
    }
    if (a_.map) {
      const Accumulator gain = 1 + step_ * a_.lipschitz_constant.value_or(a_.cocoercivity ? 1 / *a_.cocoercivity : 0);
      const V image = bench_.output(u.x, a_.map, u.p);
      bench_.expect_equal("resolvent of the map", mixed(1, u.p, step_, image), u.x, gain * u.size);
    }
  }

  void check_pair(const Split& u, const Split& v) {
    const V dx = minus(u.x, v.x);
    const V dp = minus(u.p, v.p);
    const Accumulator size = u.size + v.size;
    const Accumulator slack = size * (length(dx) + bench_.tolerance * size);
    const Accumulator excess = squared_norm(dp) - wide_dot(dp, dx);
    bench_.expect("firm nonexpansiveness", excess, slack);
    if (const Accumulator modulus = step_ * a_.strong_convexity; modulus != 0)
      bench_.expect("strong convexity", excess + modulus * squared_norm(dp),
                    slack + modulus * size * (length(dp) + bench_.tolerance * size));
  }

  void check_derivative(const Split& u, const Split& v) {
    const auto at = [&](const V& x) { return bench_.output(x, a_.primal.resolvent, step_, x); };
    const auto along = [&](const V& x, const V& d) { return bench_.output(d, a_.derivative, step_, x, d); };
    bench_.expect("derivative of the prox", error_of_derivative(at, along, u.x, v.x, bench_.tolerance), u.size);
  }

  /// q is a subgradient at p: f(p') >= f(p) + <q, p' - p>, and f(p) + f*(q) = <p, q>.
  void check_values(const Split& u, const Split& v) {
    const Accumulator f = a_.primal.value(u.p);
    const Accumulator other = a_.primal.value(v.p);
    const Accumulator slack = std::abs(f) + u.size * (u.size + v.size) / step_;
    const Accumulator rise = wide_dot(minus(u.x, u.p), minus(v.p, u.p)) / step_;
    bench_.expect("value at the prox",
                  std::isfinite(f) ? f + rise - other : std::numeric_limits<Accumulator>::infinity(), slack);
    if (!a_.dual.value) return;
    const Accumulator conjugate = a_.dual.value(u.q);
    // A q found by subtraction may have been rounded out of the conjugate's domain.
    if (!a_.dual.resolvent && std::isinf(conjugate)) return;
    bench_.expect("Fenchel-Young equality", std::abs(f + conjugate - wide_dot(u.p, u.q)), slack + std::abs(conjugate));
  }

  /// The other ways to reach `result`, the resolvent at x, and the value there.
  void check_side(const Side& side, Accumulator step, const V& x, const V& result, Accumulator size) {
    if (bench_.options.in_place) {
      V both = x;
      side.resolvent(step, both, both);
      bench_.expect_equal("in place", both, result, size);
    }
    if constexpr (TiledVector<V>) {
      const Tiling tiling{.sites = size_of(x) / a_.blocks};
      if (side.resolvent_tile)
        bench_.expect_equal("tiles", by_tiles(x, x, tiling, side.resolvent_tile, static_cast<RealOf<V>>(step)), result,
                            size);
      if (side.entrywise_tile && a_.blocks == 1) check_entrywise_steps(side, step, x, result, size);
      if (side.value && side.value_tile) {
        Accumulator sum = 0;
        Accumulator terms = size * size / step;
        for_each_tile(result, tiling, [&](const InputTile<V>& tile) {
          const Accumulator term = side.value_tile(tile);
          sum += term;
          terms += std::abs(term);
        });
        const Accumulator whole = side.value(result);
        bench_.expect("tiles", sum == whole ? 0 : std::abs(sum - whole), terms);
      }
    }
  }

  /// Every other entry takes half the step.
  void check_entrywise_steps(const Side& side, Accumulator step, const V& x, V expected, Accumulator size)
    requires TiledVector<V>
  {
    using Steps = typename Subject<V>::Steps;
    const V halved = bench_.output(x, side.resolvent, step / 2, x);
    Steps steps = Steps::Constant(size_of(x), static_cast<RealOf<V>>(step));
    for (Index i = 1; i < steps.size(); i += 2) {
      steps[i] /= 2;
      entries(expected)[static_cast<std::size_t>(i)] = entries(halved)[static_cast<std::size_t>(i)];
    }
    const auto call = [&](const InputTile<V>& in, const OutputTile<V>& out) {
      side.entrywise_tile(steps.segment(in.first(), in.size()), in, out);
    };
    bench_.expect_equal("entrywise steps", by_tiles(x, x, {.sites = size_of(x)}, call), expected, size);
  }

  const Subject<V>& a_;
  Bench& bench_;
  Accumulator step_;
};

}  // namespace opsplit::detail::checking
