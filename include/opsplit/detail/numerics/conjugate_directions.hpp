#pragma once

#include <cmath>
#include <cstddef>
#include <numeric>

#include "opsplit/detail/support/function_ref.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// Solves H x = b for a strongly monotone H, symmetric or not. Each direction is made conjugate to all earlier ones, so
/// that the residual is orthogonal to them. Then <b, x> = <H x, x> is positive wherever it stops, and a preconditioner
/// that differs from H by rank k needs k + 1 steps.
class ConjugateDirections {
 public:
  using Numbers = List<double>;

  /// `x` holds b at first. It stops when the residual, with its entries times `units`, has fallen to this share.
  void solve(Numbers& x, FunctionRef<void(const Numbers&, Numbers&)> multiply, FunctionRef<void(Numbers&)> precondition,
             const Numbers& units, double share, std::size_t most_steps) {
    residual_ = x;
    x.assign(x.size());
    const double enough = share * length(units);
    for (std::size_t k = 0; k < most_steps && length(units) > enough; ++k) {
      if (k == directions_.size()) directions_.push_back({x, x, 0});
      auto& [p, image, curvature] = directions_[k];
      precondition(p = residual_);
      multiply(p, image);
      for (std::size_t j = 0; j < k; ++j) {
        const double beta = dot(directions_[j].p, image) / directions_[j].curvature;
        add(p, -beta, directions_[j].p);
        add(image, -beta, directions_[j].image);
      }
      curvature = dot(p, image);
      if (!(curvature > 0)) return;  // by rounding
      const double alpha = dot(p, residual_) / curvature;
      add(x, alpha, p);
      add(residual_, -alpha, image);
    }
  }

 private:
  struct Direction {
    Numbers p, image;
    double curvature;
  };

  static double dot(const Numbers& a, const Numbers& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  }

  static void add(Numbers& to, double factor, const Numbers& x) {
    for (std::size_t j = 0; j < x.size(); ++j) to[j] += factor * x[j];
  }

  double length(const Numbers& units) const {
    double squares = 0;
    for (std::size_t j = 0; j < units.size(); ++j) squares += std::pow(residual_[j] * units[j], 2);
    return std::sqrt(squares);
  }

  Numbers residual_;
  List<Direction> directions_;
};

}  // namespace opsplit::detail
