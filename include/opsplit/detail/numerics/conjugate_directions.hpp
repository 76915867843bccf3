#pragma once

#include <Eigen/Core>
#include <cmath>
#include <cstddef>

#include "opsplit/detail/support/function_ref.hpp"
#include "opsplit/detail/support/list.hpp"

namespace opsplit::detail {

/// Solves H x = b, where H need not be symmetric, by directions that are each made conjugate to all earlier ones. A
/// preconditioner that differs from H by rank k then needs k + 1 steps.
class ConjugateDirections {
 public:
  using Numbers = List<double>;

  /// What the residual is made orthogonal to. With the `directions`, a strongly monotone H has <b, x> = <H x, x> > 0
  /// wherever it stops. With their `images` the residual is least, for any H.
  enum class Against : bool { directions, images };

  ConjugateDirections(Against against, std::size_t most_steps) : against_(against), most_steps_(most_steps) {}

  /// So that `solve` allocates nothing.
  void reserve(std::size_t size) {
    residual_.assign(size);
    directions_.assign(most_steps_, {residual_, residual_, 0});
  }

  /// `x` holds b at first. It stops when the residual, with its entries times `units`, has fallen to this share, and
  /// returns the share that is left.
  double solve(Numbers& x, FunctionRef<void(const Numbers&, Numbers&)> multiply,
               FunctionRef<void(Numbers&)> precondition, const Numbers& units, double share) {
    const auto length = [&] { return std::sqrt((view(units) * view(residual_)).square().sum()); };
    const auto along = [&](const Direction& d, const Numbers& y) {
      return against_ == Against::directions ? (view(d.p) * view(y)).sum()
                                             : (view(units).square() * view(d.image) * view(y)).sum();
    };
    residual_ = x;
    x.assign(x.size());
    const double first = length();
    double error = first;
    for (steps = 0; steps < most_steps_ && error > share * first; ++steps, error = length()) {
      if (steps == directions_.size()) directions_.push_back({x, x, 0});
      Direction& d = directions_[steps];
      precondition(d.p = residual_);
      multiply(d.p, d.image);
      for (std::size_t j = 0; j < steps; ++j) {
        const double beta = along(directions_[j], d.image) / directions_[j].curvature;
        add(d.p, -beta, directions_[j].p);
        add(d.image, -beta, directions_[j].image);
      }
      d.curvature = along(d, d.image);
      if (!(d.curvature > 0 && std::isfinite(d.curvature))) break;  // by rounding
      const double alpha = along(d, residual_) / d.curvature;
      add(x, alpha, d.p);
      add(residual_, -alpha, d.image);
    }
    return first == 0 ? 0 : error / first;
  }

  std::size_t steps = 0;  ///< Of the last solve.

 private:
  struct Direction {
    Numbers p, image;
    double curvature;
  };

  static Eigen::Map<const Eigen::ArrayXd> view(const Numbers& x) { return {x.begin(), std::ssize(x)}; }
  static void add(Numbers& to, double factor, const Numbers& x) {
    Eigen::ArrayXd::Map(to.begin(), std::ssize(to)) += factor * view(x);
  }

  Against against_;
  std::size_t most_steps_;
  Numbers residual_;
  List<Direction> directions_;
};

}  // namespace opsplit::detail
