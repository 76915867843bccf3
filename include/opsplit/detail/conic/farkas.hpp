#pragma once

#include "opsplit/detail/conic/program_units.hpp"

namespace opsplit::detail {

/// Tests a ray (x, s, z) as a proof that a `ConicProgram` has no solution. With s and z in their cones, it is one if
///
///     P x + A* z = 0,    A x + s = 0,    (P + P*) x = 0,    <q, x> + <b, z> < 0.
///
/// Each equation has to hold for its own terms, so that no choice of units can make a proof. Entries that should be
/// zero are noise and meet no equation, so one that fails drops its entries, until all hold.
class FarkasRay {
 public:
  /// The ray is changed. `epsilon` is the rounding of the data. It is left to the caller to see that s and z are
  /// still in their cones.
  [[gnu::cold]] bool holds(const ConicProgram& program, const ProgramUnits& units, double epsilon) {
    const std::size_t n = x.size();
    const auto for_each_term = [&](const auto& visit) {
      for (const SparseEntry& a : program.A.entries) {
        visit(a.col, a.value, z[a.row]);
        visit(2 * n + a.row, a.value, x[a.col]);
      }
      for (const SparseEntry& a : program.P) {
        visit(a.row, a.value, x[a.col]);
        if (program.is_symmetric) continue;
        visit(n + a.row, a.value, x[a.col]);
        visit(n + a.col, a.value, x[a.row]);
      }
      for (std::size_t i = 0; i < s.size(); ++i) visit(2 * n + i, 1, s[i]);
    };
    const double least_error = epsilon > 0x1p-52 ? 4 * epsilon : 0;
    for (bool has_dropped = true; has_dropped;) {
      sums_.assign(2 * n + s.size());
      for_each_term([&](std::size_t e, double a, const double& entry) { sums_[e].add(a * entry); });
      has_dropped = false;
      for_each_term([&](std::size_t e, double a, double& entry) {
        if (a * entry == 0 || sums_[e].error() <= std::max(entry_error, least_error)) return;
        entry = 0;
        has_dropped = true;
      });
    }
    Sum margin;
    for (std::size_t j = 0; j < n; ++j) margin.add(-program.q[j] * x[j]);
    for (std::size_t i = 0; i < z.size(); ++i) margin.add(-program.b[i] * z[i]);
    Sum all;
    for (std::size_t e = 0; e < sums_.size(); ++e) {
      const double unit = e < 2 * n ? units.columns[e % n] : units.worth / units.rows[e - 2 * n];
      all.value += std::abs(sums_[e].value) * unit;
      all.terms += sums_[e].terms * unit;
    }
    equations_error = all.error();
    return margin.value > 0 && is_proof(equations_error, margin.error(), least_error, epsilon);
  }

  /// Otherwise z alone is the proof, and says that there is no feasible point.
  bool rests_on_x(const ConicProgram& program) const {
    double cost = 0;
    for (std::size_t j = 0; j < x.size(); ++j) cost += program.q[j] * x[j];
    return cost < 0 || std::ranges::any_of(program.P, [&](const SparseEntry& a) { return a.value * x[a.col] != 0; });
  }

  /// Whether a ray that was found for the cost `reduced` lowers the cost q as fast, and beyond the rounding of q.
  bool descends(const List<double>& q, const List<double>& reduced, double epsilon) const {
    Sum gain;
    double found = 0;
    for (std::size_t j = 0; j < x.size(); ++j) {
      gain.add(-q[j] * x[j]);
      found -= reduced[j] * x[j];
    }
    return std::abs(gain.value - found) < found / 2 && gain.error() > 256 * epsilon;
  }

  /// The equations' error and the margin are relative to their terms. A solution would have to be larger than the data
  /// by margin / error. That has to be 1e10, or 1e4 if the error is as small as rounding lets it be.
  static bool is_proof(double error, double margin, double least_error, double epsilon) {
    constexpr double rounding = 1e-13;
    return margin > 256 * epsilon &&
           error <= std::max({1e-10 * margin, std::min(rounding, 1e-4 * margin), std::min(least_error, 1e-3 * margin)});
  }

  List<double> x, s, z;
  double equations_error = 0;  ///< Relative, in the last test.

 private:
  /// Half of the digits: a small entry is only as accurate as the largest.
  static constexpr double entry_error = 1e-8;

  struct Sum {
    void add(double term) {
      value += term;
      terms += std::abs(term);
    }
    double error() const { return value == 0 ? 0 : std::abs(value) / terms; }

    double value = 0, terms = 0;
  };

  List<Sum> sums_;
};

}  // namespace opsplit::detail
