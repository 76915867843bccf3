#pragma once

#include "opsplit/detail/conic/farkas.hpp"
#include "opsplit/detail/conic/path_system.hpp"
#include "opsplit/detail/support/deadline.hpp"
#include "opsplit/detail/support/function_ref.hpp"

namespace opsplit::detail {

/// Solves a `ConicProgram` by interior-point steps on its homogeneous embedding:
///
///     P x + A* z + q tau = 0,    A x + s = b tau,    kappa + <q, x> + <b, z> + <x, P x> / tau = 0,
///
/// with s o z = tau kappa = mu. Mehrotra's predictor and corrector take mu and the three errors to zero together. In
/// the end either (x, z) / tau is a solution, or tau vanishes and they are a `FarkasRay`.
class CentralPath {
 public:
  enum class Ending : std::uint8_t { far, rough, near, infeasible, unbounded };

  /// Sets P and q to those of the tangent at x, for a map that is not affine. False if that is not finite there.
  using Linearize = FunctionRef<bool(const List<double>& x)>;

  /// `epsilon` is the rounding of the data.
  CentralPath(const ConicProgram& program, double epsilon) : program_(program), system_(program), epsilon_(epsilon) {}

  /// Whenever the program has been built. False if its factor is too large.
  [[gnu::cold]] bool analyze(Ordering ordering, const GramLimits& limits) {
    if (!system_.analyze(ordering, limits)) return false;
    const std::size_t n = program_.q.size();
    const std::size_t m = program_.b.size();
    for (List<double>* each : {&x, &now_.x, &last_.x, &step_.x, &forces_, &at_, &ray.x}) each->assign(n);
    for (List<double>* each : {&z, &now_.s, &now_.z, &last_.s, &last_.z, &step_.s, &step_.z, &scaled_s_, &scaled_z_,
                               &slacks_, &scaled_slacks_, &scaled_, &aim_, &centre_, &ray.s, &ray.z})
      each->assign(m);
    for (List<double>* each : {&shifts_, &weights_, &of_tau_, &right_}) each->assign(n + m);
    std::size_t room = 0;
    for (const Cone& cone : program_.cones) room += cone.kind->work_size(cone.size);
    work_.assign(room);
    cones_.clear();
    degree_ = 1;
    is_curved_ = false;
    for (double* work = work_.begin(); const Cone& cone : program_.cones) {
      cones_.push_back({cone.size, cone.parameter, &now_.s[cone.first], &now_.z[cone.first], work});
      work += cone.kind->work_size(cone.size);
      degree_ += cone.kind->degree(cone.size);
      is_curved_ = is_curved_ || !cone.kind->is_entrywise;
      cone.kind->centre(cone.size, cone.parameter, &centre_[cone.first]);
    }
    return true;
  }

  bool may_fit_later() const { return system_.may_fit_later; }

  /// Of one step.
  double work() const { return system_.work(); }

  /// As far as the arithmetic allows. Leaves its best point in x and z, or a proof in `ray`. With `linearize` it starts
  /// from x.
  Ending follow(const Linearize* linearize = nullptr) {
    linearize_ = linearize;
    if (!start()) return Ending::far;
    const double first_mu = mu_;
    Progress progress;
    double least_gap = infinity;
    for (int step = 0; step < most_steps && !Deadline::is_up(); ++step) {
      const double error = measure();
      if (std::isnan(error)) break;
      if (step == 0) room_ = 10 * std::max(imbalance_, force_) / mu_;
      if (error < progress.best) keep_point();
      least_gap = std::min(least_gap, now_.kappa / now_.tau);
      tends_to_ray = now_.kappa / now_.tau > 1000 * least_gap;
      if (progress.is_done_at(error, mu_) || !scale_cones()) break;
      // Towards a ray, x or z vanishes, and the shifts must not follow it.
      if (!tends_to_ray && now_.kappa < 100 * first_mu * now_.tau)
        ratio_ = force_ / length_;
      else if (const Ending proved = seek_proof(); proved != Ending::far)
        return proved;
      if (progress.has_stalled() || mu_ < 1e-40 * first_mu || !take_step()) break;
    }
    return progress.ending();
  }

  List<double> x, z;
  FarkasRay ray;
  /// Towards a solution kappa / tau falls. If it has risen again, a point may look good only against an offset.
  bool tends_to_ray = false;

 private:
  using Cone = ConicProgram::Cone;
  using Map = Barrier::Map;

  static constexpr int most_steps = 200;
  /// Relative errors: four digits beyond the usual tolerance, since the stopping test asks them of each entry, and the
  /// usual tolerance, past which a few steps without gain are the fault of rounding.
  static constexpr double tolerance = 1e-10, near = 1e-6;
  /// Of the linear equations: the error that is sought, and the one past which the shifts are raised.
  static constexpr double accuracy = 1e-5, spoilt = 0.1;

  struct Iterate {
    List<double> x, s, z;
    double tau = 1, kappa = 1;
  };

  struct Progress {
    /// Where each step gains two digits, one more is the cheapest way to any tolerance.
    bool is_done_at(double error, double mu) {
      idle = error < 0.75 * best || (mu < last_mu / 2 && error > near) ? 0 : idle + 1;
      if (idle == 0) last_mu = mu;
      const bool is_fast = error < best / 10;
      best = std::min(best, error);
      return error < (is_fast ? tolerance / 1000 : tolerance);
    }
    bool has_stalled() const { return idle >= (best < near ? 3 : 12); }
    Ending ending() const { return best < near ? Ending::near : best < 1e-2 ? Ending::rough : Ending::far; }

    double best = infinity, last_mu = infinity;
    int idle = 0;  ///< Steps without gain.
  };

  void keep_point() {
    for (std::size_t j = 0; j < x.size(); ++j) x[j] = now_.x[j] / now_.tau;
    for (std::size_t i = 0; i < z.size(); ++i) z[i] = now_.z[i] / now_.tau;
  }

  /// Whether visit(kind, cone, its first row) holds for all.
  bool for_all_cones(const auto& visit) const {
    for (std::size_t c = 0; c < cones_.size(); ++c)
      if (!visit(*program_.cones[c].kind, cones_[c], program_.cones[c].first)) return false;
    return true;
  }

  bool scale_cones() const {
    return for_all_cones(
        [](const Barrier& kind, const ConeAt& cone, std::size_t /*first*/) { return kind.scale(cone); });
  }

  void apply(Map map, List<double>& y) const {
    for (std::size_t c = 0; c < cones_.size(); ++c)
      program_.cones[c].kind->apply(cones_[c], map, &y[program_.cones[c].first]);
  }

  static double dot(const List<double>& a, const double* b) {
    double sum = 0;
    for (std::size_t k = 0; k < a.size(); ++k) sum += a[k] * b[k];
    return sum;
  }

  /// visit(first row, end, the multiple of the centre that is nearest to y), for each cone, or each entry of one.
  void for_each_depth(const List<double>& y, const auto& visit) const {
    for (const Cone& cone : program_.cones) {
      const std::size_t together = cone.kind->is_entrywise ? 1 : cone.size;
      for (std::size_t first = cone.first; first < cone.first + cone.size; first += together) {
        double along = 0;
        for (std::size_t i = first; i < first + together; ++i) along += y[i] * centre_[i];
        visit(first, first + together, along == 0 ? 0 : along / cone.kind->degree(together));
      }
    }
  }

  /// On the path, with slacks of at least `size` units, or as far inside as `slacks_` are.
  void centre_at(double size) {
    mu_ = now_.kappa = units_.worth * size * size;
    now_.tau = 1;
    for_each_depth(slacks_, [&](std::size_t first, std::size_t end, double depth) {
      const double slack = std::max(depth, size * units_.rows[first]);
      for (std::size_t i = first; i < end; ++i) {
        now_.s[i] = slack * centre_[i];
        now_.z[i] = mu_ / slack * centre_[i];
      }
    });
  }

  /// x is where springs in place of the cones would hold it, and the slacks are ten times their stretch. A cone
  /// that has the origin well inside pulls towards that, and not towards its own far boundary.
  bool start() {
    const std::size_t n = x.size();
    units_.measure(program_, centre_);
    std::ranges::fill(slacks_, 0.0);
    centre_at(1);
    scale_cones();
    shift_ = tolerance;
    ratio_ = units_.worth;
    if (!factorize()) return false;
    for_each_depth(program_.b, [&](std::size_t first, std::size_t end, double depth) {
      for (std::size_t i = first; i < end; ++i) scaled_[i] = program_.b[i] - std::max(depth, 0.0) * centre_[i];
    });
    apply(Map::scaling, scaled_);
    for (std::size_t j = 0; j < n; ++j) of_tau_[j] = -program_.q[j];
    std::ranges::copy(scaled_, of_tau_.begin() + n);
    system_.solve(of_tau_, weights_, accuracy);
    std::copy_n(linearize_ != nullptr ? x.begin() : of_tau_.begin(), n, now_.x.begin());
    double squares = 0;
    for (std::size_t i = 0; i < z.size(); ++i) {
      squares += centre_[i] != 0 ? of_tau_[n + i] * of_tau_[n + i] / units_.worth / degree_ : 0;
      slacks_[i] = program_.b[i] - program_.A.times(i, now_.x);
    }
    centre_at(10 * std::max(1.0, std::sqrt(squares)));
    return true;
  }

  /// Finds the errors, and returns the largest relative one of the solution that the iterate stands for. On a
  /// curved cone, s and z may be off by the root of their product.
  double measure() {
    const auto& [X, s, Z, tau, kappa] = now_;
    std::ranges::fill(forces_, 0.0);
    for (const SparseEntry& a : program_.P) forces_[a.row] += a.value * X[a.col];
    double terms = std::abs(dot(forces_, X.begin())) / tau;
    length_ = force_ = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      terms += std::abs(program_.q[j] * X[j]);
      force_ = std::max(force_, (std::abs(forces_[j]) + std::abs(program_.q[j]) * tau) * units_.columns[j]);
      length_ = std::max(length_, std::abs(X[j]) / units_.columns[j]);
      forces_[j] += program_.q[j] * tau;
    }
    length_ = std::max(length_, 1e-3 * tau);
    double of_rows = 0;
    for (std::size_t i = 0; i < z.size(); ++i) {
      slacks_[i] = s[i] - program_.b[i] * tau + program_.A.times(i, X);
      for (const double force = Z[i]; const SparseEntry& a : program_.A[i]) forces_[a.col] += a.value * force;
      terms += std::abs(program_.b[i] * Z[i]);
      force_ = std::max(force_, std::abs(Z[i]) * units_.rows[i]);
      of_rows = std::max(of_rows, std::abs(slacks_[i]) / (length_ * units_.rows[i] + std::abs(s[i])));
    }
    force_ = std::max(force_, 1e-3 * tau * units_.worth);
    imbalance_ = 0;
    for (std::size_t j = 0; j < x.size(); ++j)
      imbalance_ = std::max(imbalance_, std::abs(forces_[j]) * units_.columns[j]);
    const double gap = dot(s, Z.begin());
    mu_ = (gap + tau * kappa) / degree_;
    const double share = (gap / tau + kappa) / (terms + 1e-6 * tau * units_.worth);
    const double error = std::max({of_rows, imbalance_ / force_, share, is_curved_ ? std::sqrt(share) / 1000 : 0});
    return std::isfinite(dot(forces_, X.begin()) + gap) ? error : not_a_number;
  }

  /// The shifts are those of a proximal step, 1 / `shift_` times longer than one that balances the sizes of x and z.
  bool factorize() {
    const std::size_t n = x.size();
    const double root = std::sqrt(ratio_);
    for (std::size_t j = 0; j < n; ++j) {
      shifts_[j] = shift_ * ratio_ / units_.columns[j] / units_.columns[j];
      weights_[j] = units_.columns[j] / root;
    }
    for (const Cone& cone : program_.cones) {
      for (std::size_t i = cone.first; i < cone.first + cone.size; ++i) {
        shifts_[n + i] = shift_ / ratio_ * units_.rows[i] * units_.rows[i];
        weights_[n + i] = cone.kind->degree(cone.size) > 0 ? 1 : root / units_.rows[i];
      }
    }
    return system_.factorize(cones_, shifts_);
  }

  /// y = the step of x and of the scaled z that removes a share of the errors, with this `aim` for the cones. False if
  /// rounding has spoilt it.
  bool solve(double share, const List<double>& aim, List<double>& y) {
    for (std::size_t j = 0; j < x.size(); ++j) y[j] = -share * forces_[j];
    for (std::size_t i = 0; i < z.size(); ++i) y[x.size() + i] = -share * scaled_slacks_[i] - aim[i];
    return system_.solve(y, weights_, accuracy) <= spoilt;
  }

  /// Newton's direction that removes a `share` of the errors and takes the products to `target`, with the correction
  /// from the last direction. Returns how far it can go.
  ///
  /// It is taken apart into theta times the iterate, with theta = dtau / tau, and a rest. Then only errors and products
  /// enter the equations, so that nothing cancels, and the shifts hold back only what changes the solution.
  double find_direction(double share, double target) {
    const std::size_t n = x.size();
    for_all_cones([&](const Barrier& kind, const ConeAt& cone, std::size_t i) {
      kind.aim(cone, target, &scaled_s_[i], &scaled_z_[i], &aim_[i]);
      return true;
    });
    solve(share, aim_, right_);
    const auto work_of = [&](const List<double>& y) { return dot(forces_, y.begin()) - dot(scaled_slacks_, &y[n]); };
    const double product = target - now_.tau * now_.kappa - step_.tau * step_.kappa;
    const double theta = (product + dot(scaled_, aim_.begin()) + share * degree_ * mu_ + work_of(right_)) /
                         (degree_ * mu_ - work_of(of_tau_));
    step_.tau = theta * now_.tau;
    step_.kappa = product / now_.tau - theta * now_.kappa;
    for (std::size_t j = 0; j < n; ++j) step_.x[j] = right_[j] + theta * of_tau_[j];
    for (std::size_t i = 0; i < z.size(); ++i) {
      step_.z[i] = right_[n + i] + theta * of_tau_[n + i];
      scaled_z_[i] = step_.z[i] + theta * scaled_[i];
      scaled_s_[i] = aim_[i] - scaled_z_[i];
      step_.s[i] = theta * now_.s[i] - (share + theta) * slacks_[i] - program_.A.times(i, step_.x);
    }
    apply(Map::adjoint, step_.z);
    for (const Cone& cone : program_.cones)
      if (cone.kind->degree(cone.size) == 0) std::fill_n(&step_.s[cone.first], cone.size, 0.0);
    for (std::size_t j = 0; j < n; ++j) step_.x[j] += theta * now_.x[j];
    for (std::size_t i = 0; i < z.size(); ++i) step_.z[i] += theta * now_.z[i];
    double longest = 1 / std::max({0.5, -step_.tau / now_.tau, -step_.kappa / now_.kappa});
    for_all_cones([&](const Barrier& kind, const ConeAt& cone, std::size_t i) {
      longest = kind.longest_step(cone, true, &step_.z[i], kind.longest_step(cone, false, &step_.s[i], longest));
      return true;
    });
    return longest;
  }

  /// Without the correction of the last.
  double find_first_direction(double share, double target) {
    for (List<double>* each : {&scaled_s_, &scaled_z_}) std::ranges::fill(*each, 0.0);
    step_.tau = step_.kappa = 0;
    return find_direction(share, target);
  }

  bool take_step() {
    scaled_ = now_.s;
    scaled_slacks_ = slacks_;
    apply(Map::scaling, scaled_);
    apply(Map::scaling, scaled_slacks_);
    for (std::size_t i = 0; i < z.size(); ++i) aim_[i] = -2 * scaled_[i];
    while (!factorize() || !solve(1, aim_, of_tau_)) {
      shift_ *= 100;
      if (shift_ > 1e-3) return false;
    }
    const double sigma = std::pow(1 - std::min(1.0, find_first_direction(1, 0)), 3);
    double longest = find_direction(1 - sigma, sigma * mu_);
    // The correction is an expansion, which misleads where the step is short.
    if (longest < 0.1) longest = find_first_direction(1 - std::max(sigma, 0.5), std::max(sigma, 0.5) * mu_);
    return move(std::min(1.0, 0.99 * longest));
  }

  /// A map that bends adds to the error of the forces. The step is halved until that error falls, or stays within
  /// a fixed multiple of mu.
  bool move(double t) {
    const double before = imbalance_;
    last_ = now_;
    for (; t > 1e-8; t /= 2) {
      for (const auto part : {&Iterate::x, &Iterate::s, &Iterate::z})
        for (std::size_t k = 0; k < (now_.*part).size(); ++k) (now_.*part)[k] = (last_.*part)[k] + t * (step_.*part)[k];
      now_.tau = last_.tau + t * step_.tau;
      now_.kappa = last_.kappa + t * step_.kappa;
      if (linearize_ == nullptr) return true;
      for (std::size_t j = 0; j < x.size(); ++j) at_[j] = now_.x[j] / now_.tau;
      if ((*linearize_)(at_) && !std::isnan(measure()) && imbalance_ <= std::max(before, room_ * mu_)) return true;
    }
    return false;
  }

  [[gnu::cold]] Ending seek_proof() {
    if (linearize_ != nullptr) return Ending::far;
    for (const bool has_x : {false, true}) {
      ray.x = now_.x;
      ray.s = now_.s;
      ray.z = now_.z;
      if (has_x && program_.is_symmetric) std::ranges::fill(ray.z, 0.0);
      for (List<double>* part : {&ray.x, &ray.s})
        if (!has_x) std::ranges::fill(*part, 0.0);
      if (ray.holds(program_, units_, epsilon_) && (!has_x || ray.rests_on_x(program_)) && is_ray_inside(has_x))
        return has_x ? Ending::unbounded : Ending::infeasible;
    }
    return Ending::far;
  }

  /// It has to be deeper inside a curved cone than the equations' error could move it. The boundary can hide a solution
  /// that is as large as the square of the data, or their exponential. A ray of descent often lies on the boundary of
  /// an epigraph, and may if its error is rounding.
  [[gnu::cold]] bool is_ray_inside(bool descends) {
    constexpr double rounding = 8 * std::numeric_limits<double>::epsilon();
    const double doubt =
        descends && ray.equations_error <= rounding ? 0 : 100 * std::max(ray.equations_error, rounding);
    const auto is_inside = [&](bool is_dual, const List<double>& point, const List<double>& from) {
      return for_all_cones([&](const Barrier& kind, const ConeAt& cone, std::size_t first) {
        double largest = 0;
        double before = 0;
        for (std::size_t i = first; i < first + cone.size; ++i) {
          largest = std::max(largest, std::abs(point[i]));
          before = std::max(before, std::abs(from[i]));
        }
        // The step stops just short of the ray, which must not be lost in what is left of the start.
        const double depth = kind.is_entrywise ? 0 : doubt * before;
        for (std::size_t i = first; largest > 0 && i < first + cone.size; ++i)
          step_.s[i] = point[i] * (kind.is_entrywise ? 1 : before / largest) - from[i] - depth * centre_[i];
        return largest == 0 || kind.longest_step(cone, is_dual, &step_.s[first], 0.999) == 0.999;
      });
    };
    return is_inside(false, ray.s, now_.s) && is_inside(true, ray.z, now_.z);
  }

  const ConicProgram& program_;
  PathSystem system_;
  ProgramUnits units_;
  double epsilon_;
  const Linearize* linearize_ = nullptr;
  List<ConeAt> cones_;
  List<double> work_, centre_;
  double degree_ = 1;
  bool is_curved_ = false;
  Iterate now_, last_, step_;
  List<double> forces_, slacks_;  ///< The errors of the first two equations.
  double mu_ = 0, imbalance_ = 0, length_ = 1, force_ = 1, shift_ = 0, room_ = 0, ratio_ = 1;
  List<double> scaled_, scaled_slacks_, scaled_s_, scaled_z_;  ///< G s, G times its error, and the two steps.
  List<double> aim_, at_;
  List<double> shifts_, weights_, of_tau_, right_;
};

}  // namespace opsplit::detail
