#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>
#include <type_traits>

#include "opsplit/concepts/callback.hpp"
#include "opsplit/concepts/error.hpp"
#include "opsplit/spaces/plan/form.hpp"
#include "opsplit/spaces/plan/reduction.hpp"

namespace opsplit::detail {

/// The largest eigenvalue of a symmetric tridiagonal matrix that is not negative definite, by bisection on the signs
/// of its pivots. `coupling[i]` joins rows i - 1 and i.
inline double largest_eigenvalue(std::span<const double> diagonal, std::span<const double> coupling) {
  const auto exceeds_all = [&](double shift) {
    double pivot = 1;
    for (std::size_t i = 0; i < diagonal.size() && pivot > 0; ++i)
      pivot = shift - diagonal[i] - (i > 0 ? coupling[i] * (coupling[i] / pivot) : 0);
    return pivot > 0;
  };
  double low = std::max(std::ranges::max(diagonal), 0.0);
  double high = 4 * low;  // no coupling of a positive semidefinite matrix exceeds its largest diagonal entry
  for (int bit = 0; bit < 54; ++bit) {
    const double middle = (low + high) / 2;
    (exceeds_all(middle) ? high : low) = middle;
  }
  return high;
}

/// What is known of an operator's norm.
struct NormRange {
  double bound = 1;     ///< Steps are chosen from this.
  double attained = 0;  ///< A step that the user gives is refused only if it is too long even for this.
  bool known = false;   ///< False while `bound` is a mere placeholder.
  bool exact = false;   ///< No later measurement can raise `bound`.
};

/// Measures the norm of L by Lanczos's method on L* L. Allocates only when it is constructed.
class NormEstimate {
 public:
  /// gram(u) records L* L u, and clue(plan) the vector from which `correct` starts.
  template <HilbertVector X>
  [[gnu::cold]] NormEstimate(const X& like, std::type_identity_t<Callback<Form<X>(const Form<X>&)>> gram,
                             std::type_identity_t<Callback<Form<X>(Plan&)>> clue)
      : epsilon_(epsilon_of<X>) {
    X& basis = start_.adopt(zero_like(like));
    X& rest = start_.adopt(zero_like(like));
    fill_ = [&rest] {
      FixedNoise noise;
      return fill_with_noise(rest, noise);
    };
    update<X>({{basis, Form<X>::zero(start_, like)}, {rest, clue(start_)}});

    const Coefficient beta = Coefficient::watching(beta_);
    const Form<X> next = hold(1 / beta * Form<X>(multiply_, rest));
    const Form<X> image = hold(gram(next) - beta * Form<X>(multiply_, basis));
    diagonal_entry_ = dot(image, next);
    update<X>({{basis, next}, {rest, image}});

    const Form<X> orthogonal = hold(Form<X>(project_, rest) - Coefficient::watching(alpha_) * Form<X>(project_, basis));
    coupling_entry_ = norm_of(orthogonal);
    update(rest, orthogonal);
    for (Plan* plan : {&multiply_, &start_, &project_}) {
      plan->join(multiply_.team());
      plan->compile();
    }
  }

  /// From a fixed pseudo-random start. Leaves `range` if the operator is as it was at the last call, or if its
  /// vectors cannot be filled.
  void measure(NormRange& range) {
    start_.evaluate();
    if (!fill_() || !begin()) return;
    require(advance(), "an operator gave a non-finite value while its norm was estimated");
    if (range.known && alpha_ == fingerprint_) return;
    fingerprint_ = alpha_;
    range = converge();
  }

  /// Applies L* L once to the clue, and measures from there if that shows the bound to be too low. True if it did.
  bool correct(NormRange& range) {
    if (range.exact || !start_.evaluate() || !begin() || !advance()) return false;
    if (std::hypot(alpha_, beta_) <= (range.known ? range.bound * range.bound : 0)) return false;
    const double attained = converge().attained;  // a clue may lie in an invariant subspace, so this is never exact
    range = {.bound = std::max(attained, range.known ? range.bound : 0) * margin, .attained = attained, .known = true};
    return true;
  }

 private:
  static constexpr std::size_t most_steps = 60;
  static constexpr double margin = 1.01;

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
  NormRange converge() {
    constexpr int patience = 6;
    // One stray singular value among n shows in the coupling only as 1/sqrt(n), which float must not take for rounding.
    const double negligible = std::min(1024 * epsilon_, 1e-6);
    double largest = 0;
    int quiet = 0;
    do {
      const double previous = std::exchange(largest, largest_eigenvalue({diagonal_.data(), steps_}, coupling_));
      if (beta_ <= negligible * largest)
        return {std::sqrt(largest + beta_) * (1 + 16 * epsilon_), std::sqrt(largest), true, true};
      quiet = largest - previous < 3e-4 * largest ? quiet + 1 : 0;
    } while (quiet < patience && steps_ < most_steps && advance());
    return {.bound = margin * std::sqrt(largest), .attained = std::sqrt(largest), .known = true};
  }

  Plan start_, multiply_, project_;
  std::function<bool()> fill_;
  Coefficient diagonal_entry_, coupling_entry_;
  std::array<double, most_steps> diagonal_{}, coupling_{};
  std::size_t steps_ = 0;
  double alpha_ = 0, beta_ = 0, fingerprint_ = 0, epsilon_;
};

}  // namespace opsplit::detail
