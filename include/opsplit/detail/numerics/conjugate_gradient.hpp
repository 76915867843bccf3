#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <type_traits>

#include "opsplit/detail/numerics/cg_recurrence.hpp"
#include "opsplit/detail/spaces/temporary.hpp"

namespace opsplit::detail {

struct CgLimits {
  Accumulator tolerance = 0;  ///< On the norm of the residual. Rounding is always enough.
  double flatness = 0;        ///< A curvature of at most this fraction of the largest so far counts as none.
  Index most_steps = 10'000;  ///< And `steps_per_entry` more for each entry, which only a faulty operator uses up.
  Index steps_per_entry = 100;
};

/// On H d = r, for a positive semidefinite H. Adds factor d to `sum`, and uses up r. multiply(d, out) sets out = H d,
/// and returns <d, H d>. `precondition`, if there is one, works in place.
template <HilbertVector V>
CgOutcome conjugate_gradient(std::type_identity_t<FunctionRef<Accumulator(const V&, V&)>> multiply, V& r,
                             const CgLimits& limits, Accumulator factor, V& sum,
                             const std::type_identity_t<FunctionRef<void(V&)>>* precondition = nullptr) {
  // With r scaled to length 1, no inner product leaves the range of its type.
  const Accumulator unit = std::max<Accumulator>(length_of(r), std::numeric_limits<RealOf<V>>::min());
  if (!std::isfinite(unit)) return CgOutcome::failed;
  const Temporary<V> direction(r);
  const Temporary<V> image(r);
  axpby(0, r, 1 / unit, *direction);
  r = *direction;

  const Accumulator enough = std::pow(std::max<Accumulator>(limits.tolerance / unit, epsilon_of<V>), 2);
  const Index most_steps = limits.most_steps + limits.steps_per_entry * (size_of(r) < 0 ? 1000 : size_of(r));
  Index steps = 0;
  Accumulator steepest = 0;
  const auto energy = [&]() -> Accumulator {
    const Accumulator squared = squared_norm(r);
    if (squared <= enough) return 0;
    if (precondition == nullptr) return squared;
    (*precondition)(*image = r);
    return inner_product(r, *image);
  };
  const auto turn = [&](Accumulator beta) -> Accumulator {
    axpby(1, precondition != nullptr ? *image : r, beta, *direction);
    const Accumulator curvature = multiply(*direction, *image);
    const Accumulator quotient = curvature / squared_norm(*direction);
    steepest = std::max(steepest, quotient);
    return !std::isfinite(quotient) ? quotient : quotient <= limits.flatness * steepest ? 0 : curvature;
  };
  const auto advance = [&](Accumulator alpha) {
    ++steps;
    axpby(factor * unit * alpha, *direction, 1, sum);
    axpby(-alpha, *image, 1, r);
    return energy();
  };
  const CgOutcome outcome = cg_recurrence(energy(), 0, most_steps, turn, advance);
  return outcome == CgOutcome::interrupted && steps == most_steps ? CgOutcome::failed : outcome;
}

/// Makes x NaN, which is how a prox says that it cannot cope.
template <HilbertVector V>
void mark_as_failed(V& x) {
  axpby(not_a_number, *Temporary<V>(x), 1, x);
}

}  // namespace opsplit::detail
