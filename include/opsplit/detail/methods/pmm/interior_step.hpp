#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/methods/pmm/intervals.hpp"
#include "opsplit/detail/steps/tuning.hpp"

namespace opsplit::detail {

/// A step of the proximal method of multipliers with its kinks rounded off, as in [PIQP]. Each end of a row's
/// `Interval` has a slack s and a multiplier m, and s m = mu stands for their complementarity. The predictor and
/// corrector of Mehrotra take mu towards zero, and Gondzio's correctors lengthen the step. The matrix is P + 1 / tau +
/// N* D N again.
class InteriorStep {
  using Numbers = Program::Numbers;

 public:
  /// In the program's units.
  struct Errors {
    double of_z = 0, of_v = 0;  ///< Of the equations between lengths, and of those between forces.
    double u_length = 0, v_length = 0;
    double gap = 0;          ///< The sum of s m, over that of the moduli of the objective's terms.
    double implied_gap = 0;  ///< The sum of |u| times the error of its force, over that of |u c|.
  };

  explicit InteriorStep(Program& program) : program_(program) {}

  /// False if no interval has an end.
  [[gnu::cold]] bool allocate(const List<Interval>& intervals) {
    rows_.clear();
    for (const Interval& interval : intervals) rows_.push_back({interval});
    ends_ = 0;
    for_all_ends([&](End& /*end*/) { ++ends_; });
    u = du_ = gradient_ = on_u_ = inverse_tau_ = Numbers(program_.c.size());
    v = z_ = dz_ = on_v_ = Numbers(rows_.size());
    return ends_ > 0;
  }

  /// From a least-squares point with springs for the ends, and equal products s m that are large for its errors.
  /// `weight` is a size of v over one of u. Each row gives way by `compliance` times its multiplier. `size`
  /// multiplies each s and m.
  bool start(double weight, double compliance, double size) {
    compliance_ = compliance;
    set_steps(weight);
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      RowState& row = rows_[i];
      const double spring = weight / squared_unit(i);
      const double extra = !row.has_end() ? 0 : row.is_dual ? 1 / spring : spring;
      z_[i] = -program_.r[i];
      v[i] = 0;
      row.ends = {};
      row.stiffness = row.slope + extra;
      row.pull = imbalance(i) + extra * (a_of(i) - std::clamp(0.0, row.low, row.high));
    }
    std::ranges::copy(program_.c, gradient_.begin());
    if (!factorize()) return false;
    solve();
    std::ranges::copy(du_, u.begin());
    double squares = 0;
    double count = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      v[i] = rows_[i].dv;
      z_[i] += dz_[i] - v[i] / rows_[i].sigma;
      squares += rows_[i].has_end() ? v[i] * v[i] * squared_unit(i) : 0;
      count += rows_[i].has_end() ? 1 : 0;
    }
    return start_ends(size * Tuning::first_slack * std::sqrt(squares / count), weight);
  }

  /// Before each step.
  Errors measure() {
    program_.solver->multiply(u.begin(), z_.begin());
    program_.solver->multiply_adjoint(v.begin(), gradient_.begin());
    program_.solver->multiply_by_p(u.begin(), on_u_.begin());
    Errors sums;
    double objective = 0;
    double linear = 0;
    for (std::size_t j = 0; j < u.size(); ++j) {
      const double unit = program_.column_units[j];
      gradient_[j] += on_u_[j] + program_.c[j];
      sums.of_v += std::pow(gradient_[j] * unit, 2);
      sums.implied_gap += std::abs(u[j] * gradient_[j]);
      linear += std::abs(u[j] * program_.c[j]);
      sums.u_length += std::pow(u[j] / unit, 2);
      objective += std::abs(u[j] * (on_u_[j] + program_.c[j]));
    }
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const auto add = [&, unit = program_.row_units[i]](bool is_force, double error) {
        (is_force ? sums.of_v : sums.of_z) += std::pow(is_force ? error * unit : error / unit, 2);
      };
      z_[i] -= program_.r[i] + compliance_ * squared_unit(i) * v[i];
      add(!rows_[i].is_dual, imbalance(i));
      for_each_end(i, [&](End& end, double /*sign*/, double slack) {
        add(rows_[i].is_dual, slack - end.s);
        sums.gap += end.s * end.m;
      });
      sums.v_length += v[i] * v[i] * squared_unit(i);
      objective += std::abs(v[i] * z_[i]);
    }
    mu = sums.gap / ends_;
    return {std::sqrt(sums.of_z),     std::sqrt(sums.of_v), std::sqrt(sums.u_length),
            std::sqrt(sums.v_length), sums.gap / objective, sums.implied_gap / linear};
  }

  /// Returns the share of Newton's step that it took.
  double take(double weight) {
    set_steps(weight);
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      rows_[i].stiffness = rows_[i].slope;
      for_each_end(i, [&](End& end, double /*sign*/, double /*slack*/) {
        rows_[i].stiffness += end.m / end.s;
        end.gain = -end.s * end.m;
      });
    }
    if (!factorize()) return 0;
    const double predicted = std::min(1.0, find_direction());
    double reached = 0;
    for_all_ends([&](const End& end) { reached += end.product_at(predicted) / ends_; });
    const double target = mu * std::min(1.0, std::pow(reached / mu, 3));
    for_all_ends([&](End& end) { end.gain += target - (predicted < 0.1 ? predicted : 1) * end.ds * end.dm; });
    const double t = std::min(1.0, 0.99 * lengthen(find_direction(), target));

    for (std::size_t j = 0; j < u.size(); ++j) u[j] += t * du_[j];
    for (std::size_t i = 0; i < rows_.size(); ++i) v[i] += t * rows_[i].dv;
    for_all_ends([&](End& end) {
      end.s += t * end.ds;
      end.m += t * end.dm;
    });
    return t;
  }

  Numbers u, v;
  double mu = 0;

 private:
  struct End {
    double product_at(double t) const { return (s + t * ds) * (m + t * dm); }

    double s = 0, m = 0, ds = 0, dm = 0;
    double gain = 0, correction = 0;  ///< What the step is to add to s m, and the last corrector's share of that.
  };

  struct RowState : Interval {
    std::array<End, 2> ends{};
    double stiffness = 0, pull = 0;  ///< Linearised, db = stiffness da + pull.
    double sigma = 0, dv = 0;
  };

  double squared_unit(std::size_t i) const { return program_.row_units[i] * program_.row_units[i]; }
  double a_of(std::size_t i) const { return rows_[i].is_dual ? v[i] : z_[i]; }

  /// By how much b falls short.
  double imbalance(std::size_t i) const {
    const RowState& row = rows_[i];
    return row.offset + row.slope * a_of(i) + row.ends[1].m - row.ends[0].m - (row.is_dual ? z_[i] : v[i]);
  }

  /// visit(end, sign, slack), with the true slack sign (a - bound).
  template <class Visit>
  void for_each_end(std::size_t i, const Visit& visit) {
    RowState& row = rows_[i];
    if (row.low > -infinity) visit(row.ends[0], 1, a_of(i) - row.low);
    if (row.high < infinity) visit(row.ends[1], -1, row.high - a_of(i));
  }

  template <class Visit>
  void for_all_ends(const Visit& visit) {
    for (RowState& row : rows_) {
      if (row.low > -infinity) visit(row.ends[0]);
      if (row.high < infinity) visit(row.ends[1]);
    }
  }

  void set_steps(double weight) {
    for (std::size_t j = 0; j < u.size(); ++j)
      inverse_tau_[j] = weight / Tuning::path_primal_reach / program_.column_units[j] / program_.column_units[j];
    const double sigma = 1 / (1 / (weight * Tuning::path_dual_reach) + compliance_);
    for (std::size_t i = 0; i < rows_.size(); ++i) rows_[i].sigma = sigma / squared_unit(i);
  }

  /// A geometric mean lets wide intervals raise mu, but not a few far bounds.
  bool start_ends(double force, double weight) {
    double spread = 0;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const double least = rows_[i].is_dual ? force / program_.row_units[i] : force / weight * program_.row_units[i];
      for_each_end(i, [&](End& end, double /*sign*/, double slack) {
        end.s = std::max(slack, least);
        spread += std::log(end.s / least) / ends_;
      });
    }
    mu = force * force / weight * std::exp(spread);
    for_all_ends([&](End& end) { end.m = mu / end.s; });
    return mu > 0 && mu < infinity;
  }

  bool factorize() {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const RowState& row = rows_[i];
      program_.diagonal[i] = 1 / ((row.is_dual ? row.stiffness : 1 / row.stiffness) + 1 / row.sigma);
    }
    return program_.solver->factorize(inverse_tau_.begin(), program_.diagonal.begin(), program_.couplings);
  }

  /// For du, dz = N du and dv. A row's own argument moves by dz - dv / sigma.
  void solve() {
    constexpr int refinements = 3;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const RowState& row = rows_[i];
      on_v_[i] = row.is_dual ? -row.pull * program_.diagonal[i] : row.pull / (1 + row.stiffness / row.sigma);
    }
    program_.solver->multiply_adjoint(on_v_.begin(), du_.begin());
    for (std::size_t j = 0; j < u.size(); ++j) du_[j] = -du_[j] - gradient_[j];
    program_.solver->solve(du_.begin(), refinements);
    program_.solver->multiply(du_.begin(), dz_.begin());
    for (std::size_t i = 0; i < rows_.size(); ++i) rows_[i].dv = on_v_[i] + program_.diagonal[i] * dz_[i];
  }

  /// Newton's direction for the ends' gains. Returns the longest step that keeps s and m positive.
  double find_direction() {
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      rows_[i].pull = imbalance(i);
      for_each_end(i, [&](End& end, double sign, double slack) {
        end.ds = slack - end.s;
        rows_[i].pull -= sign * (end.gain - end.m * end.ds) / end.s;
      });
    }
    solve();
    double longest = infinity;
    for (std::size_t i = 0; i < rows_.size(); ++i) {
      const RowState& row = rows_[i];
      const double da = row.is_dual ? row.dv : (dz_[i] - row.pull / row.sigma) / (1 + row.stiffness / row.sigma);
      for_each_end(i, [&](End& end, double sign, double /*slack*/) {
        end.ds += sign * da;
        end.dm = (end.gain - end.m * end.ds) / end.s;
        if (end.s + longest * end.ds < 0) longest = -end.s / end.ds;
        if (end.m + longest * end.dm < 0) longest = -end.m / end.dm;
      });
    }
    return longest;
  }

  /// Corrects the products that a longer step would take more than tenfold from their target.
  double lengthen(double longest, double target) {
    for (int count = 0; count < Tuning::most_correctors && longest < Tuning::long_enough_step; ++count) {
      const double aim = std::min(1.0, 1.5 * longest + 0.2);
      for_all_ends([&](End& end) {
        const double product = end.product_at(aim);
        end.gain += end.correction = std::max(std::clamp(product, target / 10, target * 10) - product, -10 * target);
      });
      const double corrected = find_direction();
      if (!(corrected >= longest)) {
        for_all_ends([](End& end) { end.gain -= end.correction; });
        return find_direction();
      }
      longest = corrected;
    }
    return longest;
  }

  Program& program_;
  List<RowState> rows_;
  Numbers du_, gradient_, on_u_, inverse_tau_;
  Numbers z_, dz_, on_v_;
  double ends_ = 0, compliance_ = 0;
};

}  // namespace opsplit::detail
