#pragma once

#include <optional>

namespace opsplit::detail {

/// How near to the edge of a method's condition the steps are to go.
struct Boldness {
  static constexpr double most_overshoot = 0.9;

  /// How far to overshoot. That speeds up the slow parts of the error and slows down the fast ones.
  double overshoot = 0;
  /// The largest relaxation that the user has asked for, which the steps must allow.
  std::optional<double> relaxation{};
};

/// What a method's convergence theorem asks of its steps. `coupling` is the sum of sigma |L|^2 over the terms, and
/// a pair's `product` is theta1 gamma1 |K|^2 or theta2 gamma2 |M|^2, which must be below 1.
struct StepCondition {
  /// The product to aim for.
  double (*product)(const Boldness&);
  /// A good tau for this coupling.
  double (*tau_for)(double coupling, double mu, const Boldness&);
  /// A good coupling for this tau; not positive if no coupling would do.
  double (*coupling_for)(double tau, double mu, const Boldness&);
  /// How much of the `pull` that the movements ask for is worth its cost in tau.
  double (*share_of)(double pull, double mu);
  /// A good relaxation for these steps.
  double (*relaxation_for)(double tau, double coupling, double mu, const Boldness&);
  /// The paper's common step, for the largest of sqrt(sum |L|^2), |K| and |M|.
  double (*paper_step)(double norm, double mu);
  /// Throws unless the theorem holds.
  void (*require_admissible)(double tau, double coupling, double largest_product, double mu, double relaxation);
};

}  // namespace opsplit::detail
