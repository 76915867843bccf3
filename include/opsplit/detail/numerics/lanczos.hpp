#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <utility>

#include "opsplit/concepts/error.hpp"
#include "opsplit/detail/numerics/norm_range.hpp"
#include "opsplit/detail/plan/reduction.hpp"
#include "opsplit/detail/plan/vector_expr.hpp"
#include "opsplit/detail/spaces/block_vector.hpp"
#include "opsplit/detail/support/deadline.hpp"

namespace opsplit::detail {

/// The largest eigenvalue of a symmetric tridiagonal matrix that is not negative definite, by bisection on the signs
/// of its pivots. `coupling[i]` joins rows i - 1 and i.
inline double largest_eigenvalue(const double* diagonal, const double* coupling, std::size_t size) {
  const auto exceeds_all = [&](double shift) {
    double pivot = 1;
    for (std::size_t i = 0; i < size && pivot > 0; ++i)
      pivot = shift - diagonal[i] - (i > 0 ? coupling[i] * (coupling[i] / pivot) : 0);
    return pivot > 0;
  };
  double low = 0;
  for (std::size_t i = 0; i < size; ++i) low = std::max(low, diagonal[i]);
  double high = 4 * low;  // no coupling of a positive semidefinite matrix exceeds its largest diagonal entry
  for (int bit = 0; bit < 54; ++bit) {
    const double middle = (low + high) / 2;
    (exceeds_all(middle) ? high : low) = middle;
  }
  return high;
}

/// Measures the norm of L by Lanczos's method [La] on L* L. Allocates only when it is constructed.
class Lanczos {
 public:
  /// gram(u) records L* L u, and clue(plan) the vector from which `correct` starts.
  OPSPLIT_COLD Lanczos(VectorRef like, FunctionRef<VectorExpr(const VectorExpr&)> gram,
                       FunctionRef<VectorExpr(Plan&)> clue)
      : rest_(vectors_.add_zero(like)), epsilon_(like.type->epsilon) {
    const VectorRef basis = vectors_.add_zero(like);
    update({{basis, VectorExpr::zero(start_, like)}, {rest_, clue(start_)}});

    const Coefficient beta = Coefficient::by_reference(beta_);
    const VectorExpr next = materialize(1 / beta * VectorExpr(multiply_, rest_));
    const VectorExpr image = materialize(gram(next) - beta * VectorExpr(multiply_, basis));
    diagonal_entry_ = dot(image, next);
    update({{basis, next}, {rest_, image}});

    const Coefficient alpha = Coefficient::by_reference(alpha_);
    const VectorExpr orthogonal = materialize(VectorExpr(project_, rest_) - alpha * VectorExpr(project_, basis));
    coupling_entry_ = norm_of(orthogonal);
    update(rest_, orthogonal);
    for (Plan* plan : {&multiply_, &start_, &project_}) {
      plan->join(multiply_);
      plan->compile();
    }
  }

  /// From a fixed pseudo-random start. Leaves `range` if the operator is as it was at the last call, or if its
  /// vectors cannot be filled. It settles for a known `bound` as soon as that proves to be nearly attained.
  OPSPLIT_COLD void measure(NormRange& range, double bound = infinity) {
    start_.evaluate();
    if (!rest_.type->fill_with_noise(rest_.object) || !begin()) return;
    require(advance(), "an operator gave a non-finite value while its norm was estimated");
    if (range.known && alpha_ == fingerprint_) return;
    fingerprint_ = alpha_;
    range = converge(bound);
  }

  /// Applies L* L once to the clue, and measures from there if that shows the bound to be too low. True if it did.
  OPSPLIT_COLD bool correct(NormRange& range) {
    if (range.exact || !start_.evaluate() || !begin() || !advance()) return false;
    if (std::hypot(alpha_, beta_) <= (range.known ? range.bound * range.bound : 0)) return false;
    const double attained = converge().attained;  // a clue may lie in an invariant subspace, so this is never exact
    range = {.bound = std::max(attained, range.known ? range.bound : 0) * margin, .attained = attained, .known = true};
    return true;
  }

  /// Set it where a low estimate is noticed, and applications are dear. It then settles for a bound within 4%, which
  /// costs a solve of some hundred iterations less than the steps that it spares.
  bool is_dear = false;

 private:
  static constexpr std::size_t most_steps = 60;
  static constexpr double margin = 1.01, nearly = 0.9;

  bool begin() {
    steps_ = 0;
    alpha_ = 0;
    project_.evaluate();
    beta_ = coupling_entry_();
    return beta_ > 0 && std::isfinite(beta_);
  }

  bool advance() {
    coupling_[steps_] = beta_;
    if (!multiply_.evaluate()) return false;
    alpha_ = diagonal_[steps_++] = diagonal_entry_();
    project_.evaluate();
    beta_ = coupling_entry_();
    return std::isfinite(alpha_ + beta_);
  }

  /// Goes on until the Krylov space is exhausted, or the estimate has all but stood still for several steps.
  OPSPLIT_COLD NormRange converge(double bound = infinity) {
    constexpr int patience = 6;
    // One stray singular value among n shows in the coupling only as 1/sqrt(n), which float must not take for rounding.
    const double negligible = std::min(1024 * epsilon_, 1e-6);
    double largest = 0;
    int quiet = 0;
    do {
      const double previous = std::exchange(largest, largest_eigenvalue(diagonal_.data(), coupling_.data(), steps_));
      if (std::sqrt(largest) >= nearly * bound) return {bound, std::sqrt(largest), true, true};
      if (beta_ <= negligible * largest)
        return {std::sqrt(largest + beta_) * (1 + 16 * epsilon_), std::sqrt(largest), true, true};
      // Where eigenvalues crowd at the top the error falls like 1 / k^2, so it is k / 2 times the gain of step k.
      const double error = static_cast<double>(steps_) * (1 - previous / largest) / 2;
      if (is_dear && steps_ >= 4 && error < 0.06)
        return {margin * std::sqrt((1 + error) * largest), std::sqrt(largest), true};
      quiet = largest - previous < 3e-4 * largest ? quiet + 1 : 0;
      if (Deadline::interrupts_set_up()) fingerprint_ = not_a_number;  // so the next solve measures again
    } while (quiet < patience && steps_ < most_steps && !Deadline::interrupts_set_up() && advance());
    return {.bound = margin * std::sqrt(largest), .attained = std::sqrt(largest), .known = true};
  }

  Storage vectors_;
  VectorRef rest_;
  Plan start_, multiply_, project_;
  Coefficient diagonal_entry_, coupling_entry_;
  std::array<double, most_steps> diagonal_{}, coupling_{};
  std::size_t steps_ = 0;
  double alpha_ = 0, beta_ = 0, fingerprint_ = 0, epsilon_;
};

}  // namespace opsplit::detail
