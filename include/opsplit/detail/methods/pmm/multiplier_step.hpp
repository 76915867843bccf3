#pragma once

#include <cmath>
#include <cstddef>
#include <utility>

#include "opsplit/detail/methods/pmm/program.hpp"
#include "opsplit/detail/numerics/conjugate_directions.hpp"
#include "opsplit/detail/steps/tuning.hpp"
#include "opsplit/detail/support/deadline.hpp"

namespace opsplit::detail {

/// One step of the proximal point algorithm on the primal-dual inclusion of a `Program`, as in [QPALM]. From the
/// centre (u0, v0) it solves
///
///     G(u) = P u + c + (u - u0) / tau + N* v(u) = 0,    v(u) = prox[sigma G*](v0 + sigma (N u - r))
///
/// by Newton's method. A map gives its part of v(u) directly. G is strongly monotone, and its derivative is
/// P + 1 / tau + N* D N.
class MultiplierStep {
  using Numbers = Program::Numbers;

 public:
  struct Summary {
    int newton_steps = 0;
    bool is_solved = false;
    bool has_failed = false;  ///< It ended so far from the root that the multipliers were left as they were.
    double u_length = 0, v_length = 0, u_moved = 0, v_moved = 0;  ///< In the program's units.
  };

  MultiplierStep(Program& program, double epsilon) : program_(program), epsilon_(epsilon) {}

  [[gnu::cold]] void allocate() {
    u = u0_ = u_trial_ = gradient_ = direction_ = on_u_ = inverse_tau_ = Numbers(program_.c.size());
    v = v0_ = z_ = q_ = along_ = slope_ = v_trial_ = sigma_ = Numbers(program_.r.size());
  }

  /// Moves u and v. The steps are those for rows of length 1.
  Summary take(double tau, double sigma, int most_steps = Tuning::most_newton_steps) {
    begin(tau, sigma);
    Summary summary;
    if (!resolve_at(0)) return summary;
    v = v_trial_;
    double excess = 0;
    for (double previous = infinity;; ++summary.newton_steps) {
      const double error = find_gradient();
      measure(summary);
      // The error in the metric of the steps must be less than the step itself, or be rounding.
      const double stride = std::hypot(summary.u_moved / std::sqrt(tau), summary.v_moved / std::sqrt(sigma));
      excess = error / (stride / std::sqrt(tau) + 4 * epsilon_ * (summary.v_length + c_length_));
      summary.is_solved = summary.newton_steps > 0 && !(excess > 1);
      if (summary.is_solved || summary.newton_steps >= most_steps ||
          (was_full_ && error > previous && is_same_piece_) || Deadline::is_up())
        break;
      previous = error / 2;
      if (!find_direction() || !move()) break;
    }
    summary.has_failed = !summary.is_solved && excess > (summary.newton_steps == 0 ? 1 : 3);
    if (summary.has_failed) v = v0_;
    measure(summary);
    return summary;
  }

  /// Only the lengths mean anything.
  Summary lengths() const {
    Summary summary;
    measure(summary);
    return summary;
  }

  /// The element of G's domain that goes with v.
  double argument(std::size_t i) const { return z_[i] + (v0_[i] - v[i]) / sigma_[i]; }

  Numbers u, v;

 private:
  void begin(double tau, double sigma) {
    u0_ = u;
    v0_ = v;
    program_.set_sigma(sigma);
    for (std::size_t j = 0; j < u.size(); ++j)
      inverse_tau_[j] = 1 / tau / program_.column_units[j] / program_.column_units[j];
    program_.solver->multiply(u.begin(), z_.begin());
    for (std::size_t i = 0; i < v.size(); ++i) {
      sigma_[i] = sigma / program_.row_units[i] / program_.row_units[i];
      z_[i] -= program_.r[i];
      along_[i] = 0;
    }
    was_full_ = false;
    c_length_ = length_of(u.size(), [&](std::size_t j) { return program_.c[j] * program_.column_units[j]; });
    refinements_ = tau * sigma > 1e6 ? 2 : 0;  // a factor without pivoting loses about that many digits
  }

  bool resolve_at(double t) {
    for (std::size_t i = 0; i < v.size(); ++i) q_[i] = v0_[i] + sigma_[i] * (z_[i] + t * along_[i]);
    for (std::size_t j = 0; program_.has_maps && j < u.size(); ++j)
      u_trial_[j] = u[j] + (t == 0 ? 0 : t * direction_[j]);
    return program_.resolve(q_, v_trial_) && program_.evaluate_maps(u_trial_.begin(), v_trial_.begin());
  }

  template <class Entry>
  static double length_of(std::size_t size, const Entry& entry) {
    double squares = 0;
    for (std::size_t i = 0; i < size; ++i) squares += entry(i) * entry(i);
    if (squares > 1e-280 && squares < 1e280) return std::sqrt(squares);
    return static_cast<double>(
        euclidean_norm(static_cast<Index>(size), [&](Index i) { return entry(static_cast<std::size_t>(i)); }));
  }

  void measure(Summary& summary) const {
    const Numbers& columns = program_.column_units;
    const Numbers& rows = program_.row_units;
    summary.u_length = length_of(u.size(), [&](std::size_t j) { return u[j] / columns[j]; });
    summary.v_length = length_of(v.size(), [&](std::size_t i) { return v[i] * rows[i]; });
    summary.u_moved = length_of(u.size(), [&](std::size_t j) { return (u[j] - u0_[j]) / columns[j]; });
    summary.v_moved = length_of(v.size(), [&](std::size_t i) { return (v[i] - v0_[i]) * rows[i]; });
  }

  /// Returns its length.
  double find_gradient() {
    program_.solver->multiply_adjoint(v.begin(), gradient_.begin());
    program_.solver->multiply_by_p(u.begin(), on_u_.begin());
    for (std::size_t j = 0; j < u.size(); ++j)
      gradient_[j] += (on_u_[j] + program_.c[j]) + inverse_tau_[j] * (u[j] - u0_[j]);
    return length_of(u.size(), [&](std::size_t j) { return gradient_[j] * program_.column_units[j]; });
  }

  bool find_direction() {
    if (!program_.differentiate() ||
        !program_.solver->factorize(inverse_tau_.begin(), program_.diagonal.begin(), program_.couplings))
      return false;
    for (std::size_t j = 0; j < u.size(); ++j) direction_[j] = -gradient_[j];
    const auto by_factor = [&](Numbers& x) { program_.solver->solve(x.begin(), refinements_); };
    if (program_.low_rank.sizes.empty() && !program_.has_unlisted_block()) {
      by_factor(direction_);
    } else {
      // Differences have half of the digits, and a low rank is exact after so many steps.
      const double share = program_.has_unlisted_block() ? 1e-2 : std::sqrt(epsilon_);
      directions_.solve(
          direction_, [&](const Numbers& d, Numbers& image) { multiply_by_derivative(d, image); }, by_factor,
          program_.column_units, share);
    }
    program_.solver->multiply(direction_.begin(), along_.begin());
    return true;
  }

  /// image = G'(u) d
  void multiply_by_derivative(const Numbers& d, Numbers& image) {
    program_.solver->multiply(d.begin(), along_.begin());
    program_.multiply_by_derivative(along_, slope_);
    for (const Program::Block* block : program_.blocks)
      if (block->is_unlisted) take_difference(block->first, block->size);
    program_.solver->multiply_adjoint(slope_.begin(), image.begin());
    program_.solver->multiply_by_p(d.begin(), on_u_.begin());
    for (std::size_t j = 0; j < d.size(); ++j) image[j] += on_u_[j] + inverse_tau_[j] * d[j];
  }

  /// Sets these entries of `slope_` to that of v along N d.
  void take_difference(std::size_t first, std::size_t size) {
    for (std::size_t i = 0; i < v.size(); ++i) q_[i] = v0_[i] + sigma_[i] * z_[i];
    const double here = length_of(size, [&](std::size_t i) { return q_[first + i]; });
    const double move = length_of(size, [&](std::size_t i) { return sigma_[first + i] * along_[first + i]; });
    if (here == 0 || move == 0) return;
    const double t = std::sqrt(epsilon_) * here / move;
    for (std::size_t i = first; i < first + size; ++i) q_[i] += t * sigma_[i] * along_[i];
    if (!program_.resolve(q_, v_trial_)) return;
    for (std::size_t i = first; i < first + size; ++i) slope_[i] = (v_trial_[i] - v[i]) / t;
  }

  /// To about the root in (0, 1] of the slope <G(u + t d), d>, which rises with t. That costs only proxes.
  bool move() {
    program_.solver->multiply_by_p(direction_.begin(), on_u_.begin());
    double at_zero = 0;
    double curvature = 0;
    for (std::size_t j = 0; j < u.size(); ++j) {
      at_zero += gradient_[j] * direction_[j];
      curvature += (on_u_[j] + inverse_tau_[j] * direction_[j]) * direction_[j];
    }
    if (!(at_zero < 0 && at_zero > -infinity)) return false;
    const auto slope = [&](double t) {
      if (!resolve_at(t)) return infinity;
      if (t == 1) snap_to_tangent();
      double sum = at_zero + t * curvature;
      for (std::size_t i = 0; i < v.size(); ++i) sum += (v_trial_[i] - v[i]) * along_[i];
      return std::isnan(sum) ? infinity : sum;
    };

    const double t = find_root(slope, at_zero);
    if (t == 0) return false;
    was_full_ = t == 1;
    for (std::size_t j = 0; j < u.size(); ++j) u[j] += t * direction_[j];
    for (std::size_t i = 0; i < v.size(); ++i) z_[i] += t * along_[i];
    std::swap(v, v_trial_);
    return true;
  }

  /// The rounding error of v(u) is epsilon sigma |N u|, and would be that of the duals. Where the tangent v + D N d is
  /// within it, that is as true, and it makes G vanish.
  void snap_to_tangent() {
    is_same_piece_ = true;
    program_.multiply_by_derivative(along_, slope_);
    for (std::size_t i = 0; i < v.size(); ++i) {
      const double tangent = v[i] + slope_[i];
      const double rounding = 4 * epsilon_ * (std::abs(v0_[i]) + sigma_[i] * (std::abs(z_[i]) + std::abs(along_[i])));
      if (std::abs(v_trial_[i] - tangent) <= rounding)
        v_trial_[i] = tangent;
      else
        is_same_piece_ = false;
    }
  }

  /// By the secant, and by bisection where that gains too little. The slope's last argument is the result, unless 0.
  template <class Slope>
  static double find_root(const Slope& slope, double at_zero) {
    constexpr int most_trials = 60;
    const double enough = -at_zero / 10;
    double low = 0;
    double high = 1;
    double at_low = at_zero;
    double at_high = slope(1);
    if (at_high <= enough) return 1;
    for (int trial = 0; trial < most_trials; ++trial) {
      const double secant = low + (high - low) * at_low / (at_low - at_high);
      const double middle = high > 4 * low && low > 0 ? std::sqrt(low * high) : (low + high) / 2;
      const double t = trial % 2 == 0 && secant > low ? secant : middle;
      const double value = slope(t);
      if (std::abs(value) <= enough) return t;
      (value < 0 ? low : high) = t;
      (value < 0 ? at_low : at_high) = value;
      if (high - low <= high / 2) break;
    }
    return slope(high) < infinity ? high : 0;
  }

  Program& program_;
  double epsilon_;
  Numbers u0_, u_trial_, gradient_, direction_, on_u_, inverse_tau_;
  Numbers v0_, z_, q_, along_, slope_, v_trial_, sigma_;  ///< z = N u - r, `along` = N direction, `slope` = D along.
  ConjugateDirections directions_{ConjugateDirections::Against::directions, 64};  ///< Each keeps two vectors.
  double c_length_ = 0;
  int refinements_ = 0;
  bool was_full_ = false, is_same_piece_ = false;
};

}  // namespace opsplit::detail
