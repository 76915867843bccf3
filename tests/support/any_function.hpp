#pragma once

// Functions of the catalogue in lists, so that a problem is compiled once for all of them.

#include <Eigen/Core>
#include <opsplit/opsplit.hpp>
#include <vector>

namespace judge {

template <class Real>
using Functions = std::vector<opsplit::DynamicFunction<Eigen::VectorX<Real>>>;

template <class Real>
const Functions<Real>& entrywise_functions() {
  using namespace opsplit;
  static const Functions<Real> all{l1_norm(0.5),        hinge(),
                                   quantile(0.25),      huber(0.5),
                                   logistic(),          kullback_leibler(2),
                                   elastic_net(0.5, 1), epsilon_insensitive(0.5),
                                   squared_hinge(),     negative_entropy(),
                                   log_barrier(),       squared_l2_norm()};
  return all;
}

/// These and the sets take vectors of four entries, but for the last two cones, which take three.
template <class Real>
const Functions<Real>& coupled_functions() {
  using namespace opsplit;
  static const Functions<Real> all{
      l2_norm(),          linf_norm(),         group_norm(2),        group_norm(2, {1, 4}),
      nuclear_norm(2, 2), spectral_norm(2, 2), total_variation_1d(), sum_of_largest(2),
      cubed_l2_norm(),    huber_of_norm(0.5),  group_huber(2, 0.5),  sparse_group_norm(2, 0.5, 0.5)};
  return all;
}

template <class Real>
const Functions<Real>& sets() {
  using namespace opsplit;
  static const Functions<Real> all{l2_ball(1),
                                   l1_ball(1),
                                   simplex(),
                                   capped_simplex(1, 0.5),
                                   second_order_cone(),
                                   group_ball(2, 1),
                                   half_space(Eigen::VectorX<Real>::Ones(4), 1),
                                   rotated_cone(),
                                   semidefinite_cone(),
                                   exponential_cone(),
                                   power_cone(0.3)};
  return all;
}

}  // namespace judge
