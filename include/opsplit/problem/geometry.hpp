#pragma once

#include <cmath>
#include <vector>

#include "opsplit/linear/norm_estimate.hpp"
#include "opsplit/spaces/plan/step.hpp"

namespace opsplit {

/// Sizes that a problem has by itself, whatever the start and the steps. They scale with its units.
struct Scales {
  double length = 0;  ///< Of x: the least distance from the origin at which some part of the problem is at rest.
  double reach = 0;   ///< The largest such distance.
  double slope = 0;   ///< Of A x, C x and L* v: the least force that some part of the problem exerts.
};

/// The steps of one term: sigma for v, gamma1 and theta1 for s and p, gamma2 and theta2 for y and q.
struct TermStepSizes {
  double sigma = 0, gamma1 = 0, theta1 = 0, gamma2 = 0, theta2 = 0;
};

/// The steps of one iteration.
struct StepSizes {
  double tau = 0;
  std::vector<TermStepSizes> terms;
  double relaxation = 1;
};

namespace detail {

/// Any step suits an operator of norm zero.
inline double nonzero(const NormRange& norm) { return norm.bound > 0 ? norm.bound : 1; }

struct TermGeometry {
  bool split = false;
  NormRange L, K, M;
  Metric metric;  ///< Of v. The norm of L is taken between this and the metric of x.
  double strong_convexity = 0;
};

struct ForwardGeometry {
  NormRange L;
  double constant = 0;
};

/// The numbers that step rules and stopping tests know a problem by.
struct Geometry {
  Team* team = nullptr;
  Metric metric;  ///< Of x.
  std::vector<TermGeometry> terms;
  std::vector<ForwardGeometry> forward;

  double mu = 0;           ///< The constant of C.
  double mu_attained = 0;  ///< The same without the margins of estimated norms.
  bool mu_known = true;    ///< False if some part of C has no constant, so that `mu` comes from backtracking.
  bool backtracks = false;
  double strong_convexity = 0;  ///< Declared by A and by those parts of C that have no linear operator.
  double stiffness = 0;         ///< The force per length of all parts that declare a constant.

  Scales scales;
  double natural_step = 1;  ///< A first guess at tau from those scales.
  double epsilon = 0;       ///< Of the coarsest scalar type.
};

}  // namespace detail
}  // namespace opsplit
