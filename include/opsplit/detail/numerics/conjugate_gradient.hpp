#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <type_traits>
#include <utility>

#include "opsplit/detail/spaces/temporary.hpp"
#include "opsplit/detail/support/deadline.hpp"
#include "opsplit/detail/support/function_ref.hpp"

namespace opsplit::detail {

struct CgLimits {
  Accumulator tolerance = 0;  ///< On the norm of the residual. Rounding is always enough.
  double flatness = 0;        ///< A curvature of at most this fraction of the largest so far counts as none.
  Index most_steps = 10'000;  ///< And `steps_per_entry` more for each entry, which only a faulty operator uses up.
  Index steps_per_entry = 100;
};

enum class CgOutcome : std::uint8_t { solved, flat, interrupted, failed };

/// Conjugate gradients [HS] on H d = r, for a positive semidefinite H. Adds factor d to `sum`, and uses up r.
/// multiply(d, out) sets out = H d, and returns <d, H d>.
template <HilbertVector V>
CgOutcome conjugate_gradient(std::type_identity_t<FunctionRef<Accumulator(const V&, V&)>> multiply, V& r,
                             const CgLimits& limits, Accumulator factor, V& sum) {
  // With r scaled to length 1, no inner product leaves the range of its type.
  const Accumulator unit = std::max<Accumulator>(length_of(r), std::numeric_limits<RealOf<V>>::min());
  if (!std::isfinite(unit)) return CgOutcome::failed;
  const Temporary<V> direction(r);
  const Temporary<V> image(r);
  axpby(0, r, 1 / unit, *direction);
  r = *direction;

  const Accumulator enough = std::pow(std::max<Accumulator>(limits.tolerance / unit, epsilon_of<V>), 2);
  const Index most_steps = limits.most_steps + limits.steps_per_entry * (size_of(r) < 0 ? 1000 : size_of(r));
  Accumulator squared = squared_norm(r);
  Accumulator steepest = 0;
  for (Index steps = 0; !(squared <= enough); ++steps) {
    if (Deadline::interrupts(steps)) return CgOutcome::interrupted;
    const Accumulator curvature = multiply(*direction, *image);
    const Accumulator quotient = curvature / squared_norm(*direction);
    if (steps == most_steps || !std::isfinite(quotient)) return CgOutcome::failed;
    steepest = std::max(steepest, quotient);
    if (quotient <= limits.flatness * steepest) return CgOutcome::flat;
    axpby(factor * unit * squared / curvature, *direction, 1, sum);
    axpby(-squared / curvature, *image, 1, r);
    const Accumulator previous = std::exchange(squared, squared_norm(r));
    axpby(1, r, squared / previous, *direction);
  }
  return CgOutcome::solved;
}

/// Makes x NaN, which is how a prox says that it cannot cope.
template <HilbertVector V>
void mark_as_failed(V& x) {
  axpby(not_a_number, *Temporary<V>(x), 1, x);
}

}  // namespace opsplit::detail
