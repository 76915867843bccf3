// The component has included the umbrella header already.
#ifndef OPSPLIT_CALLABLE
#error "opsplit::precompiled must bring its header"
#endif

int main() {
  using namespace opsplit;
  const auto result = solve(minimize(half_squared_distance(Eigen::VectorXd{{5}}) + 2.0 * l1_norm()));
  return result.x.isApprox(Eigen::VectorXd{{3}}, 1e-5) ? 0 : 1;
}
