#pragma once

#include <random>

#include "opsplit/detail/numerics/matrix_columns.hpp"
#include "opsplit/detail/support/deadline.hpp"

namespace opsplit::detail {

/// Coordinate descent on  sum of h[k](w[k]) + ridge |w|^2 / 2 + <cost, w> + q(M w),  where q is a quadratic with a
/// diagonal Hessian.
///
/// After one sweep over all coordinates, those that have not moved are left out: unknowns that a sparsity penalty holds
/// at zero, or samples beyond a hinge. The sweeps then cost only what that working set does. Columns have much in
/// common, and a fixed order of them can be ten times slower than a random one.
class CoordinateSweeps {
 public:
  /// resolve(k, step, u) is the prox of h[k].
  using Resolve = FunctionRef<double(std::size_t, double, double)>;

  CoordinateSweeps(std::size_t rows, std::size_t cols)
      : w(cols), cost(cols), slopes(rows), curvatures(rows), diagonal_(cols), working_(cols) {}

  /// After a change of M or of the curvatures.
  void forget_diagonal() { std::ranges::fill(diagonal_, not_a_number); }

  /// Until a sweep over the working set moves w by `share` of what the first did. Returns the entries of M that it
  /// read.
  double run(Resolve resolve, double share, double most_entries) {
    entries_ = 0;
    working_.assign(w.size());
    for (std::size_t k = 0; k < w.size(); ++k) working_[k] = k;
    std::minstd_rand random;  // NOLINT(cert-msc32-c,cert-msc51-cpp): a solve always takes the same course
    double enough = 0;
    for (int count = 0; entries_ < most_entries && !Deadline::is_up(); ++count) {
      for (std::size_t k = working_.size(); k > 1; --k) std::swap(working_[k - 1], working_[random() % k]);
      const double moved = sweep(resolve);
      if (count == 0) enough = share * share * moved;
      if (!(moved > enough)) break;
    }
    return entries_;
  }

  MatrixColumns M;
  List<double> w, cost;
  List<double> slopes, curvatures;  ///< The gradient of q at M w, which follows w, and its Hessian.
  double ridge = 0;
  bool is_even = false;  ///< All curvatures are the first.

 private:
  /// Returns the sum of the squared moves, each in the curvature of its coordinate.
  double sweep(Resolve resolve) {
    double moved = 0;
    std::size_t kept = 0;
    for (const std::size_t k : working_) {
      if (std::isnan(diagonal_[k]))
        diagonal_[k] = ridge + M.sum(k, curvatures.begin(), [](auto a, auto curvature) { return a * a * curvature; });
      // An empty column has no curvature, and takes a step that is merely long.
      const double step = 1 / std::max(diagonal_[k], std::numeric_limits<float>::min() * 1e10);
      const double slope = cost[k] + ridge * w[k] + M.sum(k, slopes.begin(), [](auto a, auto y) { return a * y; });
      const double next = resolve(k, step, w[k] - step * slope);
      const double move = next - std::exchange(w[k], next);
      entries_ += M.count(k) + overhead;
      if (move == 0) continue;
      M.add(k, is_even ? move * curvatures[0] : move, is_even ? nullptr : curvatures.begin(), slopes.begin());
      moved += diagonal_[k] * move * move;
      working_[kept++] = k;
    }
    while (working_.size() > kept) working_.pop_back();
    return moved;
  }

  static constexpr double overhead = 20;  ///< Of a prox, in entries.

  List<double> diagonal_;
  List<std::size_t> working_;
  double entries_ = 0;
};

}  // namespace opsplit::detail
