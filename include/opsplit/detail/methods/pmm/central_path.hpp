#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "opsplit/detail/methods/pmm/interior_step.hpp"
#include "opsplit/detail/support/deadline.hpp"

namespace opsplit::detail {

/// A start for the method of multipliers, where every row is an `Interval`. A semismooth Newton step crosses only a few
/// kinks, and a linear program can take hundreds. The central path passes them all in a few dozen steps.
class CentralPath {
  using Numbers = Program::Numbers;

 public:
  explicit CentralPath(Program& program) : program_(program), step_(program) {}

  /// After the program has read its data. `weight` is a size of v over one of u.
  [[gnu::cold]] void read_data(double weight) { exists_ = step_.allocate(IntervalFinder(program_, weight).find()); }

  /// Sets u, v and their `weight`. False if it did not come near an end, and they are then of no use.
  ///
  /// Where u or v diverges, it seeks the least violation of the rows instead: they all give way, and are still
  /// so stiff that the objective does not count. The multipliers of that point prove that there is no feasible one.
  bool follow(double& weight, Numbers& u, Numbers& v) {
    if (!exists_) return false;
    const double raise = std::exchange(program_.solver->sparse_raise, Tuning::path_raise);
    Ending ending = Ending::far;
    // From a start that is far smaller than the solution, the steps shrink to nothing.
    for (const double size : {1.0, 1e5, 1e10})
      if (ending == Ending::far) ending = run(weight, 0, size, u, v);
    double found = weight_;
    if (ending == Ending::diverged) {
      found = weight * Tuning::stiffness_of_least_violation;
      ending = run(found, 1 / found, 1, u, v);
      // The violation over the length of u. If there is none, the objective falls without end.
      if (weight_ / found < Tuning::path_tolerance) ending = Ending::far;
    }
    program_.solver->sparse_raise = raise;
    if (ending == Ending::near) weight = found;
    return ending == Ending::near;
  }

 private:
  enum class Ending : std::uint8_t { near, far, diverged };
  using Errors = InteriorStep::Errors;

  /// The gap counts for more, since the terms of an objective may cancel.
  static double gap_of(const Errors& now) { return 100 * now.gap; }
  static double error_of(const Errors& now) {
    return std::max({now.of_z / now.u_length, now.of_v / now.v_length, gap_of(now)});
  }

  /// Counts the steps since the last that gained a tenth, and remembers the last that halved the error.
  struct Progress {
    void note(const Errors& now, double mu) {
      const double error = error_of(now);
      ++idle;
      if (error < 0.9 * best || (gap_of(now) >= error && mu < 0.9 * last_mu)) {
        idle = 0;
        last_mu = mu;
      }
      if (error < halved / 2) {
        halved = error;
        v_length = now.v_length;
      }
      best = std::min(best, error);
    }

    double best = infinity, last_mu = infinity, halved = infinity, v_length = infinity;
    int idle = 0;
  };

  /// Leaves its best point in u and v.
  Ending run(double weight, double compliance, double size, Numbers& u, Numbers& v) {
    if (!step_.start(weight, compliance, size)) return Ending::far;
    const bool is_rigid = compliance == 0;
    Progress progress;
    Errors last{infinity, infinity};
    double balance = 1;
    double t = 1;
    double first_length = 0;
    bool is_usable = false;
    for (int count = 0; count < Tuning::most_path_steps && t > 0 && !Deadline::is_up(); ++count) {
      const Errors now = step_.measure();
      const double error = error_of(now);
      if (!std::isfinite(error + now.u_length + now.v_length)) break;
      if (count == 0) first_length = size * now.u_length;
      const bool is_balanced = !is_rigid || !(now.implied_gap > Tuning::path_near);
      if (!is_balanced && now.u_length > Tuning::path_runaway * first_length) return Ending::diverged;
      if (error < progress.best) {
        is_usable = is_balanced || size == 1;
        std::ranges::copy(step_.u, u.begin());
        std::ranges::copy(step_.v, v.begin());
        weight_ = now.v_length / now.u_length;
      }
      progress.note(now, step_.mu);
      if (is_rigid && now.v_length > Tuning::path_divergence * progress.v_length) return Ending::diverged;
      if (error < Tuning::path_tolerance || progress.idle >= patience_at(now)) break;
      balance = std::clamp(balance * rebalanced(std::exchange(last, now), now, t), 1e-4, 1e4);
      t = step_.take(is_rigid ? balance * now.v_length / now.u_length : weight);
    }
    return is_usable && progress.best < Tuning::path_near ? Ending::near : Ending::far;
  }

  /// Once the gap is far ahead, it is rounding that holds the rest back.
  static int patience_at(const Errors& now) { return gap_of(now) < error_of(now) / 10 ? 3 : 20; }

  /// A step of t removes that share of both errors, unless a proximal term holds it back. That one is then weakened.
  static double rebalanced(const Errors& last, const Errors& now, double t) {
    constexpr double factor = 10;
    if (now.of_z / now.u_length > now.of_v / now.v_length) return now.of_z > (1 - t / 2) * last.of_z ? factor : 1;
    return now.of_v > (1 - t / 2) * last.of_v ? 1 / factor : 1;
  }

  Program& program_;
  InteriorStep step_;
  double weight_ = 1;  ///< At the best point.
  bool exists_ = false;
};

}  // namespace opsplit::detail
