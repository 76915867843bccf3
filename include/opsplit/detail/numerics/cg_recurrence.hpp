#pragma once

#include <cmath>
#include <cstdint>

#include "opsplit/concepts/vector.hpp"
#include "opsplit/detail/support/deadline.hpp"
#include "opsplit/detail/support/function_ref.hpp"

namespace opsplit::detail {

enum class CgOutcome : std::uint8_t { solved, flat, interrupted, failed };

/// Conjugate gradients [HS] on H d = r with a preconditioner P, on vectors that the caller keeps:
///
///     turn(beta):      p = P r + beta p                    returns <p, H p>
///     advance(alpha):  d += alpha p,  r -= alpha H p       returns <r, P r>
///
/// `energy` is the first <r, P r>, which has to fall to `enough`.
inline CgOutcome cg_recurrence(Accumulator energy, Accumulator enough, Index most_steps,
                               FunctionRef<Accumulator(Accumulator)> turn,
                               FunctionRef<Accumulator(Accumulator)> advance) {
  Accumulator beta = 0;
  for (Index step = 0; !(energy <= enough); ++step) {
    if (!std::isfinite(energy)) return CgOutcome::failed;
    if (step == most_steps || Deadline::interrupts(step)) return CgOutcome::interrupted;
    const Accumulator curvature = turn(beta);
    if (!std::isfinite(curvature)) return CgOutcome::failed;
    if (curvature <= 0) return CgOutcome::flat;
    const Accumulator next = advance(energy / curvature);
    beta = next / energy;
    energy = next;
  }
  return CgOutcome::solved;
}

}  // namespace opsplit::detail
